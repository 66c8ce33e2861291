"""The notes and rejected cells of one file, gathered while it is read."""

import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...engine.arrays import Ints
from ...engine.errors import InputError, Note
from ...engine.wording import some_of
from .reading import Explanation, Unsettled, rejected_rows

NO_TIME = int(np.iinfo(np.int64).min)
"""In an array of seconds since 1970, a row without a time. numpy reads it as NaT."""


@dataclass
class Findings:
    source: str
    notes: list[Note] = field(default_factory=list)
    rejected: list[pd.DataFrame] = field(default_factory=list)
    explanations: list[Explanation] = field(default_factory=list)
    clock: str = ""
    """How the stamps were read, and why."""
    set_aside: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For each reason, how many values were rejected, and the first of them."""

    def note(self, name: str, text: str) -> None:
        self.notes.append(Note(name, f"{self.source}: {text}"))

    def unsettled(self, name: str, text: str, *jobs: str) -> None:
        """A note that can move a number of these jobs, or of any. `text` gives the flag that settles it."""
        self.notes.append(Unsettled(name, f"{self.source}: {text}", jobs, self.source))

    def explain(self, header: str, why: str) -> None:
        """Account for a column that gives no values of its own."""
        self.explanations.append(Explanation(self.source, header, "", why))

    def reject(self, seconds: Ints, columns: Iterable[str], values: Iterable[Any], reason: str, line: int = 0) -> None:
        """Set values aside. The reading gets one note for each reason. `line` is that of the first."""
        self.rejected.append(rows := rejected_rows(seconds.astype("datetime64[s]"), columns, values, reason))
        if len(rows):
            where = f" on line {line}" if line else f" at {shown_time(seconds[0])}" * int(seconds[0] != NO_TIME)
            first = f"{quoted(rows['value'].iloc[0])} for {quoted(rows['column'].iloc[0])}{where}"
            count, first = self.set_aside.get(reason, (0, first))
            self.set_aside[reason] = count + len(rows), first

    def error(self, text: str, line: int | None = None) -> InputError:
        return InputError(f"{self.source}: {text}" if line is None else f"{self.source}, line {line}: {text}")


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and with nothing in it that could steer a terminal."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text.strip()[:70])
    return f'"{shown}..."' if len(text.strip()) > 70 else f'"{shown}"'


def flag(name: str, *sides: str) -> str:
    """An option as it can be pasted into a shell: `flag("--column", "Last", "load")`."""
    value = "=".join("".join(letter if letter.isprintable() else " " for letter in side) for side in sides)
    joint = "=" if value.startswith("-") else " "
    return name + joint + (shlex.quote(value) if re.search(r'["$`!\\]', value) else f'"{value}"')


def listed(texts: Sequence[str], most: int = 6) -> str:
    return some_of(map(quoted, texts), most)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def shown_time(seconds: int) -> str:
    return f"{np.datetime64(int(seconds), 's')}Z"
