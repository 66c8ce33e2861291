"""A job of many series: the fits that they share, and each one's forecast by the same path as a single series takes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from math import ceil
from typing import TypeVar

import pandas as pd

from . import catalogue
from .columns import step_of
from .forecaster import FoldKey, Forecaster, Runs, backtest_runs, fold_keys, is_shared, runs_of
from .forecasting.folds import Fold, Period, history_at, predict_period
from .forecasting.model import Model, PooledModel
from .forecasting.problem import DAY, Problem
from .series.bounds import dark_rows, within_bounds
from .series.tables import Panel
from .series.targets import member_target

_MOST_LEARNED_FROM = 100
_FEWEST_DAYS = 2
"""Of a series that is learned from."""
_Series = TypeVar("_Series")


def member_problem(problem: Problem, name: str) -> Problem:
    return replace(problem, series=member_target(problem.traits, name))


def pooled_fold(key: FoldKey, panel: Panel, problem: Problem) -> Fold:
    """A pooled member fitted on the series, and its forecast of their sum."""
    kind, period = catalogue.model_class(key[0]), key[1]
    assert issubclass(kind, PooledModel)
    cut_off = problem.observed_until(problem.rows(panel.table, period.first, period.first)[:1])[0]
    series = {
        name: (history_at(panel.of(name), problem, period.first), member_problem(problem, name))
        for name in _learned_from(panel, cut_off)
    }
    model = kind.fit_pooled(series, problem)
    return Fold(model, predict_period(model, panel.of_sum(), problem, period))


def shared_fits(forecaster: Forecaster, last: date) -> dict[FoldKey, Model]:
    """Those of a version, with the newest serving up to the day `last`."""
    newest = Period(forecaster.origin, last)
    own = {(member, newest): one for member, one in forecaster.models.items() if is_shared(member, forecaster.problem)}
    return {**forecaster.earlier, **own}


def member_runs(
    model: str, table: pd.DataFrame, problem: Problem, shared: Mapping[FoldKey, Model], first: date, last: date
) -> Runs:
    """One series' runs. A model that the series do not share is fitted on this one alone."""
    periods = sorted({period for _, period in shared})
    keys = fold_keys(problem, [model], periods)
    if not keys or not set(keys) <= set(shared) or periods[0].first > first:
        return backtest_runs(table, problem, [model], first, last)[model]
    folds = {}
    for key in keys:
        pooled = shared[key]
        assert isinstance(pooled, PooledModel)
        own = pooled.for_series(problem.traits.member, problem)
        folds[key] = Fold(own, predict_period(own, table, problem, key[1]))
    return runs_of(model, table, problem, folds, [period for period in periods if period.last >= first])


def far_forecasts(
    series: Mapping[str, tuple[pd.DataFrame, Problem]], problem: Problem, end: pd.Timestamp, times: pd.DatetimeIndex
) -> dict[str, pd.DataFrame]:
    """Rows more than a day after `end`, where the series stop, by a network that is fitted for such leads."""
    from .models.quantiles.network import QuantileNetwork

    history = {name: (table[table.index < end], own) for name, (table, own) in _thinned(list(series.items()))}
    network, found = QuantileNetwork.fit_pooled(history, problem, ceil((times[-1] - end) / DAY)), {}
    for name, (table, own) in series.items():
        grid = pd.date_range(table.index[0], max(table.index[-1], times[-1]), freq=step_of(table), name="time")
        known = table.reindex(grid.as_unit(times.unit))
        raw, target = network.for_series(name, own).predict(known, times), known[own.target]
        found[name] = within_bounds(raw, target, dark_rows(target, times, own), own)
    return found


def stacked(forecasts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One forecast file for several series, which a column `series` tells apart."""
    return pd.concat(forecasts, names=["series"]).reset_index("series")


def _learned_from(panel: Panel, cut_off: pd.Timestamp) -> Sequence[str]:
    counts = panel.actual[panel.table.index < cut_off].count()
    names = [str(name) for name in counts.index[counts * step_of(panel.table) >= _FEWEST_DAYS * DAY]]
    return _thinned(names or [str(counts.idxmax())])


def _thinned(series: list[_Series]) -> list[_Series]:
    return series[:: ceil(len(series) / _MOST_LEARNED_FROM)]
