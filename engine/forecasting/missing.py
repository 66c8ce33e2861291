"""The inputs that a day-ahead forecast should have by now and lacks, and how far they could move it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import combinations

import pandas as pd

from ..columns import is_known_ahead
from .problem import DAY, Problem

ENDED_AFTER = 28 * DAY
"""A column that has been silent this long is no longer expected: the calibration has learned to do without it."""
_RECENT = 14 * DAY
_USUAL_SHARE = 0.8
"""A value is expected at the times of day at which its column had one on this share of its recent days."""
_MATERIAL = 0.05
"""In band widths. Under normal errors, an unknown input that moves the forecast less adds under 0.5% to its loss."""


@dataclass(frozen=True)
class Missing:
    column: str
    times: pd.DatetimeIndex
    """Intervals of the delivery day if the column is known ahead, and otherwise the newest before the cut-off."""


def missing_inputs(known: pd.DataFrame, problem: Problem, day: date) -> list[Missing]:
    """What the table, as known for `day`, lacks of the day's known-ahead values and of the newest observations."""
    rows, index = problem.rows(known, day, day), pd.DatetimeIndex(known.index)
    cut_off, found = problem.observed_until(rows[:1])[0], []
    for column in known.columns:
        present = index[known[column].notna().to_numpy()]
        if present.empty or (column != problem.target and present[-1] < cut_off - ENDED_AFTER):
            continue
        if not is_known_ahead(column):
            absent = index[(index > present[-1]) & (index < cut_off)]
        elif problem.published_until(rows[:1], column)[0] > rows[-1]:
            absent, present = rows.difference(present), present[present < rows[0]]
        else:
            continue  # a rolling forecast of tomorrow does not exist tonight
        if len(absent) and column != problem.target:
            absent = absent[_clock(absent, problem).isin(_usual_times(index, present, problem))]
        if len(absent):
            found.append(Missing(column, absent))
    return found


def influence(
    forecast: Callable[[pd.DataFrame], pd.DataFrame], known: pd.DataFrame, missing: Sequence[Missing], problem: Problem
) -> float:
    """How far a forecast's median and band move, in band widths, with low, high or no values of what is missing."""
    low, high = (forecast(_filled(known, missing, problem, level)) for level in (0.1, 0.9))
    width = float((low["p97.5"] - low["p2.5"]).mean())
    moves = (one - other for one, other in combinations([low, high, forecast(known)], 2))
    return max(float(move[["p2.5", "p50", "p97.5"]].abs().to_numpy().mean()) for move in moves) / max(width, 1e-12)


def leaned_on(
    forecast: Callable[[pd.DataFrame], pd.DataFrame], known: pd.DataFrame, missing: Sequence[Missing], problem: Problem
) -> list[Missing]:
    """The missing inputs that could move a forecast, alone or together. The observations count as one."""

    def counts(columns: Collection[str]) -> bool:
        if problem.target in columns:
            return True
        # The others get usual values, since a model may do without one input for lack of another.
        usual = _filled(known, [one for one in missing if one.column not in columns], problem, 0.5)
        tried = [one for one in missing if one.column in columns]
        return influence(forecast, usual, tried, problem) > _MATERIAL

    observed = [one.column for one in missing if not is_known_ahead(one.column)]
    groups = filter(None, [observed, *([one.column] for one in missing if is_known_ahead(one.column))])
    slight = [group for group in groups if not counts(group)]
    spared = [column for group in slight for column in group]
    return list(missing) if len(slight) > 1 and counts(spared) else [one for one in missing if one.column not in spared]


def _clock(times: pd.DatetimeIndex, problem: Problem) -> pd.TimedeltaIndex:
    return times.tz_convert(problem.timezone).tz_localize(None) - problem.local_days(times)


def _usual_times(index: pd.DatetimeIndex, present: pd.DatetimeIndex, problem: Problem) -> pd.Index:
    recent = index[(index > present.max() - _RECENT) & (index <= present.max())]
    shares = pd.Series(recent.isin(present)).groupby(_clock(recent, problem)).mean()
    return shares.index[shares >= _USUAL_SHARE]


def _filled(known: pd.DataFrame, missing: Sequence[Missing], problem: Problem, level: float) -> pd.DataFrame:
    """Each missing value replaced by a quantile of its column's recent values at that time of day."""
    filled = known.copy()
    for one in missing:
        values = known[one.column].dropna()
        recent = values[values.index > values.index[-1] - 2 * _RECENT]
        usual = recent.groupby(_clock(pd.DatetimeIndex(recent.index), problem)).quantile(level)
        filled.loc[one.times, one.column] = usual.reindex(_clock(one.times, problem)).to_numpy()
    return filled
