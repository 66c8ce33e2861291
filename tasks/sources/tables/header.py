"""The separator and the header of a text table, under whatever lines stand above it."""

import csv
import re
from dataclasses import dataclass
from itertools import takewhile

from ..cells import Lines, tidy, words_of
from ..time.dates import is_compact_date, looks_like_clock, looks_like_date
from ..units import find_unit

TIME_WORDS = (
    r"(.* )?(\w*time|time\w*|\w*date|datum|ts|ds|dt|mtu|day|tag|jour|zeit\w*|fecha|data|tijd\w*|tid\w*|aika|horodat\w*"
    r"|period|start|end|from|von|epoch|unix|utc|year|vuosi|mkt|yyyymmdd)( .*)?"
)
_NUMBER = re.compile(r"[-+(]?[\d.,' ]*\d[\d.,]*(e[-+]?\d+)?[-)]?", re.IGNORECASE)
_UNIT_WORDS = re.compile(
    r"[\[(].*[\])]|units?|utc|local|text|-|%|\S+/\S+|[yYdDmMhH]{2,4}[-/.:].*|m|mm|hpa", re.IGNORECASE
)


@dataclass(frozen=True)
class Header:
    separator: str
    names: list[str]
    titles: Lines
    lines_above: int
    """How many lines come before the first row of data."""


@dataclass(frozen=True)
class _Row:
    cells: list[str]
    end: int
    filled: int
    dated: bool
    numbers: int


def separator_of(text: str) -> str:
    """By the consistency of the first rows (van den Burg et al., 2019). A comma where there is only one column."""
    import clevercsv  # slow to import, and most workers read no text

    dialect = clevercsv.Sniffer().sniff(text[:12_000], delimiters=",;\t|")
    return dialect.delimiter or "," if dialect else ","


def find_header(lines: list[str]) -> Header | None:
    """The row above the first run of rows that hold a time beside something else."""
    rows = _split(lines, separator := separator_of("".join(lines)))
    run = _dated_run(rows) or _numbered_run(rows)
    return _header(separator, rows, *run) if run else None


def _split(lines: list[str], separator: str) -> list[_Row]:
    """The rows that are not blank. Only the first cells of a wide row are looked at."""
    reader, rows = csv.reader(lines, delimiter=separator, skipinitialspace=True), []
    try:
        for raw in reader:
            head = [tidy(cell) for cell in raw[:24]] + [tidy(cell) for cell in raw[24:][-4:]]
            if filled := len(raw) - raw.count("") if any(head) else 0:
                dated = filled > 1 and any(looks_like_date(cell) for cell in head if len(cell) > 5)
                numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in head if len(cell) < 40)
                dated |= filled == 1 and len(raw) > 1 and any(map(looks_like_date, head[:1]))
                rows.append(_Row(raw, reader.line_num, filled, dated, numbers))
            if len(rows) > 30 and all(row.dated for row in rows[-30:]):
                break
    except csv.Error:
        pass
    return rows


def _dated_run(rows: list[_Row]) -> tuple[int, int] | None:
    """Where the data starts and how long it runs. Title lines may hold dates too, but only a few in a row."""
    runs: list[list[int]] = []
    running = False
    for place, row in enumerate(rows):
        if row.dated and running and (row.numbers or not _names_time(row)):
            runs[-1][1] += 1
        elif row.dated:
            runs.append([place, 1])
            running = True
        elif running:
            running = row.numbers > 0 and row.filled >= rows[place - 1].filled and not _names_time(row)
    if not runs:
        return None
    enough = min(5, max(length for _, length in runs))
    long = [(start, length) for start, length in runs if length >= enough]
    if enough == 5:
        return long[0]
    start, length = max(runs, key=lambda run: (rows[run[0]].numbers > 0, rows[run[0]].filled, run[1]))
    numbered = _numbered_run(rows)
    return numbered if numbered and numbered[1] > length and numbered[0] > start else (start, length)


def _numbered_run(rows: list[_Row]) -> tuple[int, int] | None:
    """The same for times that are numbers (20240113, Excel days, Unix seconds), under a header that suits them."""
    runs = []
    for place, row in enumerate(rows[:-1]):
        start = place + 1 + _is_units(rows[place + 1])
        below = list(takewhile(lambda other: other.numbers or other.filled == 1, rows[start : start + 5]))
        if row.filled > 1 and below and below[0].numbers > 1 and (_names_time(row) or _heads_calendar(row, below[0])):
            runs.append((start, sum(other.numbers > 0 for other in below)))
    return max(runs, key=lambda run: (run[1], rows[run[0]].filled), default=None)


def _heads_calendar(row: _Row, below: _Row) -> bool:
    """Whether the row below has a date such as 20240113, or a year, a month and a day side by side."""
    cells = " ".join(tidy(cell) for cell in below.cells[:12])
    year, month, day = r"(19|20)\d\d", r"(0?[1-9]|1[0-2])", r"(0?[1-9]|[12]\d|3[01])"
    dated = re.search(rf"(?<!\S)({year} {month} {day}|{day} {month} {year})(?!\S)", cells)
    return not row.numbers and ((row.filled > 3 and bool(dated)) or any(map(is_compact_date, cells.split())))


def _names_time(row: _Row) -> bool:
    return not row.dated and any(re.fullmatch(TIME_WORDS, words_of(cell)) for cell in row.cells[:24])


def _is_units(row: _Row) -> bool:
    cells = [text for cell in row.cells[:24] if (text := tidy(cell))]
    units = [bool(find_unit(cell) or _UNIT_WORDS.fullmatch(cell)) for cell in cells]
    plain = [cell for cell, unit in zip(cells, units, strict=True) if not unit]
    return any(units) and not row.numbers and not any(re.fullmatch(TIME_WORDS, words_of(cell)) for cell in plain)


def _header(separator: str, rows: list[_Row], start: int, length: int) -> Header:
    width = max(row.filled for row in rows[start : start + length])

    def full(place: int) -> bool:
        return place >= 0 and rows[place].filled >= max(1, width - 1) and len(rows[place].cells) > 1

    while full(start - 2) and rows[start - 1].numbers and _is_spoilt(rows[start - 1]):
        start -= 1
    place = start - 1
    while place > 0 and rows[place].filled == 1 and width > 2 and any(map(full, range(max(0, place - 3), place))):
        place -= 1  # A comment or a caption between the header and the data.
    if place < 0 or (rows[place].filled < 2 and len(rows[place].cells) < 2):
        names = [f"column {number}" for number in range(1, len(rows[start].cells) + 1)]
        return Header(separator, names, _titles(rows[:start]), rows[place].end if place >= 0 else 0)

    names = [tidy(cell) for cell in rows[place].cells]
    filled = [name for name in names if name]
    units = _is_units(rows[place]) and place > 0 and (_names_time(rows[place - 1]) or full(place - 1))
    if units or (full(place - 1) and len(set(filled)) < len(filled)):
        place -= 1
        upper = [tidy(cell) for cell in rows[place].cells]
        pairs = zip(upper + [""] * len(names), names + [""] * len(upper), strict=True)
        names = [f"{a} [{b.strip('[]()')}]" if units and a and b else f"{a} {b}".strip() for a, b in pairs]
        names = names[: max(len(upper), len(rows[place + 1].cells))]
    names[0] = names[0].lstrip("# ")
    return Header(separator, names, _titles(rows[:place]), rows[start - 1].end)


def _is_spoilt(row: _Row) -> bool:
    """Whether a row with numbers and no date is data with a bad stamp, not a header of meter numbers or hours."""
    return not _names_time(row) and not any(looks_like_clock(cell) for cell in row.cells[2:6]) and row.numbers < 12


def _titles(rows: list[_Row]) -> Lines:
    lines = (tuple(text for cell in row.cells[:24] if (text := tidy(cell))) for row in rows)
    return tuple(line for line in lines if line)
