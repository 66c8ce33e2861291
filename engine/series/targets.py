"""A target from what the user wrote: a column, a list, a pattern, or a sum or difference of columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import get_args

from ..columns import FUELS, is_known_ahead
from ..errors import InputError
from ..presets import Target, TargetType
from ..wording import some_of

Terms = list[tuple[int, str]]
"""Columns, each with its sign."""
_TYPE_WORDS: tuple[tuple[TargetType, str], ...] = (
    ("other", "speed|direction|gust|error|radiation|irradiance"),
    ("price", "price|tariff|lmp"),
    ("net-load", "net|residual"),
    ("solar", "solar|pv"),
    ("wind", "wind"),
    ("load", "load|demand"),
)
_MOST_PARTS = 4
SEVERAL = "the series"
"""The column of the target in a job of many series."""


def series_target(
    formula: str | Sequence[str],
    type: TargetType | None = None,
    capacity: float | None = None,
    place: Sequence[float] | None = None,
    reference: str | None = None,
) -> Target:
    """Without a `type`, the names say what it is."""
    entries = tuple(dict.fromkeys(entry.strip() for entry in ([formula] if isinstance(formula, str) else formula)))
    if not entries or not all(entries):
        raise InputError('target: name a column, a pattern such as "feeder_*", or a sum such as "load - wind - solar".')
    if type not in (None, *get_args(TargetType)):
        raise InputError(f'type: "{type}" is none of {", ".join(get_args(TargetType))}.')
    name = _column_for(entries)
    if name != SEVERAL:
        type = type or type_of(entries[0])
    if place and (type or type_of(entries[0])) != "solar" and not any(type_of(entry) == "solar" for entry in entries):
        raise InputError('place: only solar output follows the sun. Set type = "solar", or leave it out.')
    if place and not (len(place) == 2 and abs(place[0]) <= 90 and abs(place[1]) <= 180):
        raise InputError("place: give a latitude and a longitude in degrees, as in 50.8, 4.4.")
    if capacity is not None and not capacity > 0:
        raise InputError("capacity: give the most that it can be, above zero and in the target's unit.")
    if reference and not is_known_ahead(reference):
        raise InputError(f'reference: "{reference}" is not known ahead. Its name has to end in _forecast.')
    if reference and name == SEVERAL:
        raise InputError("reference: of several series, each has its own column NAME_forecast as its reference.")
    where = (place[0], place[1]) if place else None
    reference = reference or f"{name}_forecast"
    return _typed(
        Target(name, "", "formula", reference=reference, formula=entries, highest=capacity, place=where), type
    )


def member_target(several: Target, name: str) -> Target:
    """That of one of several series. Unless the job gives a type, its own name says what it is."""
    type = several.type or type_of(name)
    return _typed(replace(several, member=name), type)


def _typed(target: Target, type: TargetType | None) -> Target:
    lowest, is_weekly = 0.0 if type in ("wind", "solar") else None, type in ("load", "price")
    return replace(target, type=type, lowest=lowest, is_weekly=is_weekly, follows_net_load=type == "price")


def types_of(target: Target, columns: Collection[str]) -> dict[str, TargetType]:
    """What each column that goes into the target is, and each one's own forecast. The checks go by this."""
    types = {
        column: (target.type or type_of(name)) if len(terms) == 1 else type_of(column)
        for name, terms in series_of(target, columns).items()
        for _, column in terms
    }
    return types | {own: type for column, type in types.items() if (own := f"{column}_forecast") in columns}


def series_of(target: Target, columns: Collection[str]) -> dict[str, Terms]:
    """Each series that the target stands for among these columns, by its name."""
    found: dict[str, Terms] = {}
    for entry in target.formula:
        if entry in columns:
            found[entry] = [(1, entry)]
        elif len(terms := _terms(entry)) > 1:
            found[entry] = [(sign, column) for sign, name in terms for column in _matching(name, columns, target)]
        else:
            own = _matching(entry, columns, target)
            found |= {column if _is_pattern(entry) else entry: [(1, column)] for column in own}
    return found


def parts_of(target: Target) -> Terms:
    """The terms of a single sum or difference of a few columns; none for any other target."""
    terms = _terms(target.formula[0]) if target.formula and not target.is_several else []
    return terms if 1 < len(terms) <= _MOST_PARTS and not _is_pattern(target.formula[0]) else []


def columns_named(target: Target) -> list[str]:
    return [name for entry in target.formula for _, name in _terms(entry)]


def owner_of(column: str, names: Collection[str]) -> str | None:
    """The series whose own input a column is: its name and `_` lead the column's."""
    leads = (column[:place] for place in reversed(range(len(column))) if column[place] == "_")
    return next((lead for lead in leads if lead in names), None)


def _terms(entry: str) -> Terms:
    """An operator has a space on each side, since a name may hold a hyphen."""
    first, *rest = re.split(r"\s+([+-])\s+", entry)
    return [(1, first), *((1 if sign == "+" else -1, name) for sign, name in zip(rest[::2], rest[1::2], strict=True))]


def _column_for(entries: Sequence[str]) -> str:
    """A name that is never known ahead, so that no model can see its own answer."""
    if Target("", "", "formula", formula=tuple(entries)).is_several:
        return SEVERAL
    if len(_terms(entries[0])) > 1:
        return f"({entries[0]})"
    return f"{entries[0]}_actual" if is_known_ahead(entries[0]) else entries[0]


def type_of(entry: str) -> TargetType:
    """What a column, a sum or a difference is, by the words of its names."""
    terms = _terms(entry)
    words = [re.split(r"[^a-z]+", name.lower()) for _, name in terms]
    types: list[TargetType] = [
        next((type for type, marks in _TYPE_WORDS if set(own) & set(marks.split("|"))), "other") for own in words
    ]
    if all(sign > 0 for sign, _ in terms):
        return types[0] if len(set(types)) == 1 else "other"
    taken = (name in FUELS or type in ("wind", "solar") for (_, name), type in zip(terms[1:], types[1:], strict=True))
    return "price" if set(types) == {"price"} else "net-load" if types[0] == "load" and any(taken) else "other"


def _is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def _matching(name: str, columns: Collection[str], target: Target) -> list[str]:
    if name in columns:
        return [name]
    if _is_pattern(name):
        # The readers write a name that they do not know in lower case, with `_` between its words.
        patterns = name.replace("[", "[[]"), re.sub(r"[^\w*?]+", "_", name.lower())
        alike = {one for one in columns if any(fnmatchcase(one, own) for own in patterns)}
        alike = {one for one in alike if not one.endswith("_forecast")}
        found = sorted(column for column in alike if not owner_of(column, alike))
    else:
        found = [column for column in columns if _letters(column) == _letters(name)]
        aliases = [alias for own, alias in target.aliases if own == name and alias in columns]
        found = found if len(found) == 1 else aliases[:1]
    if not found:
        listed = some_of(columns, 40)
        raise InputError(f'target: the data has no column of numbers called "{name}". Choose from {listed}.')
    return found


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()
