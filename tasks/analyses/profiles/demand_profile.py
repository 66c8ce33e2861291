"""A question about past demand, answered from files with no project: its distribution, and the homes' load shapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise

import pandas as pd

from ....engine.demand.load_shapes import LoadShapes
from ....engine.demand.multiscale.cases import aggregate_cases, home_cases, hourly_table, total_of
from ....engine.demand.multiscale.conditions import Condition
from ....engine.demand.multiscale.queries import Answer, ask
from ....engine.errors import InputError, Note
from ....engine.wording import some_of
from ....validation.screening import screen
from ...reports.parts.figures import TextTable, decimals, number
from ...sources.reading import Reading

CAUTION = (
    "These are associations, not effects. Prices are often high when demand is expected to be, so this does not say "
    "what changing a price would do. For that, use gridprior response."
)
SERIES = {"estimate": "Estimate", "network": "Network", "matching": "Matching", "all": "All hours"}
_ANY_HOME = "any"
_MOST_CASES = 300_000


@dataclass(frozen=True)
class Profile:
    title: str
    unit: str
    answer: Answer
    shapes: LoadShapes | None
    notes: Sequence[Note]

    def summary_table(self) -> TextTable:
        summary, places = self.answer.summary, self._places
        rows = [[name, *(number(value, places) for value in summary.loc[name])] for name in summary.index]
        rows.append(["hours read", "", "", f"{self.answer.matches:,}", f"{self.answer.cases:,}"])
        return TextTable(f"Mean and percentiles, {self.unit}", ["", *SERIES.values()], rows)

    def distribution_table(self) -> TextTable:
        edges = [number(edge, self._places) for edge in self.answer.bins.edges]
        rows = [
            [f"{low} to {high}", *(number(100 * chance, 1) for chance in probabilities)]
            for (low, high), probabilities in zip(pairwise(edges), self.answer.probabilities.to_numpy(), strict=True)
        ]
        return TextTable("Chance of each range, %", [self.unit, *SERIES.values()], rows)

    @property
    def _places(self) -> int:
        return decimals(float(self.answer.summary["all"].abs().mean()))


def shape_table(shapes: LoadShapes) -> TextTable:
    shares = 100 * shapes.days.sum() / shapes.days.to_numpy().sum()
    rows = [
        [str(shape), number(share, 1), f"{hours.argmax():02d}:00", number(100 * hours.max(), 1)]
        for shape, share, hours in zip(shapes.shapes.index, shares, shapes.shapes.to_numpy(), strict=True)
    ]
    return TextTable("Load shapes", ["Shape", "Days, %", "Peak hour", "Energy in it, %"], rows)


def entropy_table(shapes: LoadShapes) -> TextTable:
    entropy = shapes.entropy.sort_values(ascending=False, kind="stable")
    days = shapes.days.loc[entropy.index].to_numpy()
    rows = [
        [str(home), number(bits, 2), str(own.argmax() + 1) if own.any() else "none", f"{own.sum():,}"]
        for home, bits, own in zip(entropy.index, entropy, days, strict=True)
    ]
    return TextTable("Entropy of each home, most varied first", ["Home", "Bits", "Usual shape", "Whole days"], rows)


def profile_demand(
    reading: Reading, timezone: str, given: Sequence[tuple[str, Sequence[Condition]]], shapes: int | None = None
) -> Profile:
    """`given` holds what the user wrote and what it means. Without a condition on `home`, demand is the total."""
    conditions = [condition for _, own in given for condition in own]
    named = [name for condition in conditions for name in condition.names]
    meters, screened, notes = list(reading.meters), screen(reading.frame, reading.meters), list(reading.notes)
    if len(screened.quarantined):
        notes.append(Note("quarantined", f"Values that failed validation are left out: {len(screened.quarantined):,}."))
    try:
        table = hourly_table(screened.frame, meters, timezone)
        if named:
            homes = _homes(named, meters)
            subject, unit = "Hourly demand" + (" of one home" if len(homes) > 1 else ""), "kWh"
            cases = home_cases(table, homes, timezone, ahead=False, fleet=meters, most=_MOST_CASES)
            if len(homes) * len(table) > _MOST_CASES:
                notes.append(Note("sampled", f"A sample of {_MOST_CASES:,} hours of the {len(homes):,} homes is used."))
        else:
            subject, unit, table = _with_total(table, meters)
            cases = aggregate_cases(table, timezone, ahead=False)
        answer = ask(cases, [condition for condition in conditions if not condition.names])
        found = None if shapes is None else LoadShapes.fit(table[meters or ["load"]], timezone, shapes)
    except InputError as error:
        raise type(error)(f"{reading.source}: {error}") from None
    title = f"{subject}, given {' and '.join(text for text, _ in given)}" if given else subject
    return Profile(title, unit, answer, found, [*notes, *answer.notes])


def _homes(named: Sequence[str], meters: Sequence[str]) -> list[str]:
    if not meters:
        raise InputError("A home is given, but the data has no meter readings. Leave home out to ask about the load.")
    for name in named:
        if name not in meters and name != _ANY_HOME:
            close = get_close_matches(name, meters, 3) or meters[:3]
            raise InputError(f'There is no home "{name}". Give a meter such as {", ".join(close)}, or {_ANY_HOME}.')
    return list(dict.fromkeys(named)) if set(named) <= set(meters) else list(meters)


def _with_total(table: pd.DataFrame, meters: Sequence[str]) -> tuple[str, str, pd.DataFrame]:
    """What the total is called, its unit, and the table with it as `load`."""
    if "load" in table:
        return "Hourly load", "MW", table
    if not meters:
        found = some_of(table.columns, 12)
        raise InputError(f"A profile needs a `load` column or meter readings, and the data has: {found}.")
    subject = (
        f"Hourly demand of {meters[0]}" if len(meters) == 1 else f"Hourly demand of {len(meters):,} homes together"
    )
    return subject, "kWh", table.assign(load=total_of(table, meters))
