"""Where a zone's power came from in the days before a cut-off, and which neighbours are late."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ...engine.columns import step_of
from ...engine.emissions.assumptions import assumption_notes
from ...engine.emissions.interconnection import Interconnection
from ...engine.emissions.tracing import assumed_share, doubt, origins
from ...engine.errors import Note
from ...engine.forecasting.missing import ENDED_AFTER
from ...engine.forecasting.problem import DAY
from ...engine.wording import some_of
from ...validation.sufficiency import duration

NEGLIGIBLE_SHARE = 0.001
"""Of the consumption. A zone that supplies less is not listed."""
_MATERIAL_SHARE = 0.01
"""Of the last day's consumption. A stand-in for more degrades the night."""


@dataclass(frozen=True)
class Imports:
    """Shares are of the zone's consumption over the period."""

    zone: str
    consumption: pd.Series
    """MW, in the traced intervals of the period."""
    origins: Mapping[str, float]
    """By the zone that generated it, largest first."""
    intensities: Mapping[str, float]
    """Of what each of those zones supplied."""
    assumed: float
    doubt: pd.DataFrame
    """How far its intensity may be off for output of no stated fuel, here or elsewhere: `low` and `high`."""
    assumptions: Sequence[Note]
    warnings: Sequence[Note]
    notes: Sequence[Note]


def imports_of(
    whole: Interconnection,
    zone: str,
    newest: pd.Timestamp,
    cut_off: pd.Timestamp,
    period: pd.Timedelta = 7 * DAY,
    setting: str = "default_intensities",
) -> Imports:
    """Over the `period` to `newest`, the zone's last traced interval. `setting` is what takes the user's figures."""
    times = whole.generation.index
    grid = whole.rows(slice(*times.searchsorted([newest - period, newest], side="right")))
    shares = origins(grid, zone).dropna()
    # A zone that exports more than its data explains has still consumed something.
    consumption = grid.supply()[zone][shares.index].clip(lower=1e-6)
    power = shares.mul(consumption, axis=0)
    usual = (power.sum() / consumption.sum()).sort_values(ascending=False, kind="stable")
    listed = {str(name): float(share) for name, share in usual.items() if share >= NEGLIGIBLE_SHARE}
    intensities = {name: float(power[name] @ grid.production[name][power.index] / power[name].sum()) for name in listed}
    assumed = float((assumed_share(grid)[zone] * consumption).sum() / consumption.sum())
    assumptions = assumption_notes(grid, {zone, *listed}, setting)
    warnings = [note for note in assumptions if note.name == "unknown_neighbour"]
    notes: list[Note] = []
    weights = (grid.exchanges(zone).abs().mean() / consumption.mean()).fillna(1.0)
    for subject, end, weight in _late(whole, zone, newest, usual, weights):
        text = f"{subject} at {end:%Y-%m-%d %H:%M} UTC, {duration(cut_off - end)} before the cut-off."
        material = weight * min(1.0, (newest + step_of(whole.generation) - end) / DAY) >= _MATERIAL_SHARE
        effect = "Run the day again once the data is in." if material else "That bears on under 1% of the consumption."
        (warnings if material else notes).append(Note("late_neighbour", f"{text} Stand-ins are traced. {effect}"))
    return Imports(zone, consumption, listed, intensities, assumed, doubt(grid)[zone], assumptions, warnings, notes)


def _late(
    grid: Interconnection, zone: str, newest: pd.Timestamp, shares: pd.Series, borders: pd.Series
) -> list[tuple[str, pd.Timestamp, float]]:
    """What ends before the zone's own data, when, and the share of the consumption that it usually bears on."""
    step, late = step_of(grid.generation), []

    def end_of(reported: pd.Series) -> pd.Timestamp | None:
        last = reported.index[reported].max()
        return last + step if newest - ENDED_AFTER < last < newest else None

    for other in grid.zones:
        if other != zone and (end := end_of(grid.reported[other])):
            late.append((f"The generation of {other} ends", end, shares[other]))
    by_end: dict[pd.Timestamp, dict[str, float]] = {}
    for first, second in grid.borders:
        if end := end_of(grid.flows_reported[first, second]):
            other = first if second == zone else second
            weight = borders[other] if zone in (first, second) else min(shares[first], shares[second])
            by_end.setdefault(end, {})[f"{first}-{second}"] = weight
    for end, weights in by_end.items():
        names = sorted(weights, key=lambda name: -weights[name])
        late.append((f"The flows on {some_of(names)} end", end, sum(weights.values())))
    return late
