"""What a series cannot be: under its floor, over its capacity, or anything but zero while it is dark."""

import numpy as np
import pandas as pd

from ..arrays import Flags, Floats
from ..columns import step_of
from ..forecasting.lookback import Lookback, pick
from ..forecasting.problem import DAY, Problem

_DARK_DAYS = 14
_MOST_GROWTH, _DAYS_TO_PEAK = 1.75, 28
"""Without a stated capacity, output stays under this multiple of its highest value, once it has so many days."""
_TWILIGHT_SHARE = 0.02
"""Of the highest output so far."""
_TWILIGHT_DEGREES = -4.0
"""The sun's elevation under which no panel gives anything."""


def dark_rows(target: pd.Series, times: pd.DatetimeIndex, problem: Problem) -> Flags:
    """By the sun's position where there is a place. Otherwise those hours that have lately given nothing."""
    traits = problem.traits
    if traits.place and traits.type == "solar":
        from pvlib.solarposition import ephemeris

        edges = (times + share * step_of(target) for share in (0.0, 0.5, 1.0))
        highest = np.max([ephemeris(edge, *traits.place)["elevation"].to_numpy() for edge in edges], axis=0)
        return np.asarray(highest < _TWILIGHT_DEGREES)
    if traits.type not in ("solar", "other", None):
        return np.zeros(len(times), dtype=bool)
    values = target.to_numpy(dtype=float)
    lookback = Lookback.of(target.to_frame(), times, problem).of_values(values)
    # The hours on either side have to be dark too, since dawn and dusk move.
    around = [lookback.row + side * lookback.steps(1) for side in (-1, 0, 1)]
    back = [(lookback.nearest_day + day) * lookback.per_day for day in range(_DARK_DAYS)]
    seen = np.array([[pick(values, rows - steps, lookback.newest) for steps in back] for rows in around])
    if traits.type == "solar":  # some files have no rows at night
        return np.asarray((~(seen > 0).any(axis=(0, 1)) | np.isnan(seen[1]).all(axis=0)) & _gave(values, lookback))
    return np.asarray((seen[1] == 0).all(axis=0) & ~(np.abs(seen) > 0).any(axis=(0, 1)) & _gave(values, lookback))


def within_bounds(forecast: pd.DataFrame, target: pd.Series, dark: Flags, problem: Problem) -> pd.DataFrame:
    """`target` is as known for the last row. One that has never been negative is taken not to be, unless it may."""
    traits, times = problem.traits, pd.DatetimeIndex(forecast.index)
    least, most, days = _so_far(target, times, problem)
    floor = np.where((least >= 0) & (not traits.is_signed), 0.0, -np.inf) if traits.lowest is None else traits.lowest
    ceiling = np.where((traits.lowest == 0) & (days >= _DAYS_TO_PEAK) & (most > 0), _MOST_GROWTH * most, np.inf)
    if traits.highest is not None and (traits.member or not traits.is_several):
        ceiling = np.full(len(times), traits.highest)
    values = np.clip(forecast.to_numpy().T, floor, ceiling)
    return pd.DataFrame(np.where(dark, 0.0, values).T, times, forecast.columns)


def twilight_rows(median: pd.Series, target: pd.Series, problem: Problem) -> Flags:
    """Where solar output is expected to be next to nothing. Its errors there say little about those by day."""
    if problem.traits.type != "solar":
        return np.zeros(len(median), dtype=bool)
    _, most, _ = _so_far(target, pd.DatetimeIndex(median.index), problem)
    return np.asarray(median.to_numpy() < _TWILIGHT_SHARE * most)


def _so_far(target: pd.Series, times: pd.DatetimeIndex, problem: Problem) -> tuple[Floats, Floats, Floats]:
    """By each row's cut-off: the lowest and the highest value, and how many days of values there are."""
    values, seen = (
        np.append(np.nan, target.to_numpy(dtype=float)),
        target.index.searchsorted(problem.observed_until(times)),
    )
    days = np.cumsum(~np.isnan(values)) * (step_of(target) / DAY)
    return np.fmin.accumulate(values)[seen], np.fmax.accumulate(values)[seen], days[seen]


def _gave(values: Floats, lookback: Lookback) -> Flags:
    """Whether it was above zero within the days that were looked at. A plant that is out is not in the dark."""
    latest = np.maximum.accumulate(np.where(values > 0, np.arange(len(values)), -len(values)))
    return np.asarray(lookback.newest - latest.take(lookback.newest, mode="clip") < _DARK_DAYS * lookback.per_day // 2)
