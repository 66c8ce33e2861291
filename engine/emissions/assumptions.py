"""What tracing assumed over a period, in words."""

from collections.abc import Collection, Mapping

import pandas as pd

from ..errors import Note
from ..wording import some_of
from .doubt import other_notes
from .interconnection import STAND_IN_DAYS, Interconnection

_USUALLY = 0.25
"""The share of intervals from which a shortfall belongs to the zone's data, and is not a passing fault."""


def assumption_notes(grid: Interconnection, zones: Collection[str], setting: str) -> list[Note]:
    """For these zones and their borders. `setting` is the key or flag that takes the user's own figures."""
    zones = [zone for zone in grid.zones if zone in zones]
    borders = [border for border in grid.borders if set(border) <= set(zones)]
    flows, reported = (
        table[borders].set_axis([f"{first}-{second}" for first, second in borders], axis="columns")
        for table in (grid.flows, grid.flows_reported)
    )
    texts = {
        "generation_stood_in": (
            (~grid.reported & ~grid.defaulted)[zones],
            "Earlier values stand in for missing generation in {}.",
        ),
        "flows_stood_in": (~reported & flows.notna(), "Earlier values stand in for missing flows on {}."),
        "flows_unknown": (
            flows.isna(),
            f"Flows with no value in the {STAND_IN_DAYS} days before count as zero on {{}}.",
        ),
    }
    gaps = [
        Note(name, text.format(_shares(cells.mean())))
        for name, (cells, text) in texts.items()
        if cells.to_numpy().any()
    ]
    if unused := [zone for zone in grid.defaults if zone not in grid.zones]:
        gaps.append(Note("unused_default", f"{setting}: no flow names {', '.join(unused)}. Check the spelling."))
    other = [note for zone in zones for note in other_notes(grid.other_of(zone), grid.factors.in_zone(zone), zone)]
    return [*_default_notes(grid, zones, setting), *gaps, *_shortfall_notes(grid, zones), *other]


def charging_notes(grid: Interconnection, zones: Collection[str], *, traced: bool) -> list[Note]:
    """`traced` is whether the user asked for storage to be traced, which regional factors always do."""
    unknown = [zone for zone in zones if grid.discharge[zone].any() and not grid.charge[zone].any()]
    if not unknown or not (traced or grid.factors.is_regional):
        return []
    what = "is taken to have charged in the day's cleanest hours" if grid.factors.is_regional else "keeps its factor"
    text = f"Storage {what} in {', '.join(unknown)}, where the data does not say when it was charged."
    return [Note("no_charging", text)]


def _default_notes(grid: Interconnection, zones: Collection[str], setting: str) -> list[Note]:
    by_source: dict[tuple[str, bool], list[str]] = {}
    for zone in zones:
        if share := float(grid.defaulted[zone].mean()):
            default, part = grid.defaults[zone], "" if share == 1 else f" (in {_percent(share)} of intervals)"
            by_source.setdefault((default.source, default.is_guess), []).append(f"{zone} {default.value:g}{part}")
    return [
        Note(
            "unknown_neighbour" if is_guess else "default_intensity",
            f"With no generation data, power from these zones counts at {source}, in gCO2eq/kWh: {', '.join(named)}."
            + ("" if source == "your figure" else f" Add their data, or give your own figures with {setting}."),
        )
        for (source, is_guess), named in by_source.items()
    ]


def _shortfall_notes(grid: Interconnection, zones: Collection[str]) -> list[Note]:
    short, supply, notes = grid.shortfall() > 0, grid.supply(), []
    for zone in zones:
        if not (own := grid.reported[zone]).any() or short[zone][own].mean() < _USUALLY:
            continue
        load = grid.load[zone].dropna()
        fact = (
            f"Generation and net imports meet {supply[zone][load.index].sum() / load.sum():.0%} of the load of {zone}"
            if load.sum() > 0
            else f"The exports of {zone} exceed its generation and imports"
        )
        advice = "The rest is taken to have the same intensity. Add the generation or the borders that are missing."
        notes.append(Note("supply_short", f"{fact}. {advice}"))
    return notes


def _shares(shares: pd.Series) -> str:
    ranked: Mapping[object, float] = shares[shares > 0].sort_values(ascending=False, kind="stable").to_dict()
    named = [f"{name} ({_percent(share)})" for name, share in ranked.items()]
    named[0] = f"{named[0][:-1]} of intervals)"
    return some_of(named, 8)


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{100 * share:.{1 if share < 0.1 else 0}f}%"
