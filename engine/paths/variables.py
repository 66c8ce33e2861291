"""What the grid network is over: each job's target, and the errors of the forecasts that the jobs lean on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd
import scipy

from ..arrays import Floats
from ..columns import is_known_ahead, step_of
from ..emissions.accounting import Account
from ..emissions.expected_mix import fuel_errors, generation_errors
from ..forecasting.calendar import local_hours
from ..forecasting.problem import DAY, LEVELS, Problem, percentile_name
from ..presets import PRESETS
from ..reserves.imbalance import part_errors, with_total_wind
from .margins import MAX_SCORE, Margins

Role = Literal["load", "wind", "solar", "reserves", "demand", "generation", "tonnes", "emissions", "series"]
ROLES: tuple[Role, ...] = ("load", "wind", "solar", "reserves", "demand", "generation", "tonnes", "emissions", "series")
"""Within one time slice, arcs run in this order: from the operator's errors to what they cause."""
FEWEST_DAYS = 7
_SIZE_HALF_LIFE_DAYS = 7
_IDLE_SHARE = 0.03
"""Where an error's expected size is under this share of its mean, as solar's is at night, it is taken as none."""


@dataclass(frozen=True, eq=False)
class Variable:
    """A series with its out-of-sample percentiles, on whole local days up to the last one that is forecast."""

    name: str
    role: Role
    dataset: str
    problem: Problem
    step: pd.Timedelta
    percentiles: pd.DataFrame
    actual: pd.Series
    """On the same rows, and NaN where it is not known."""
    expected: pd.Series
    """The forecast whose steps tell where the series will be rough: the median, or the operator's own."""

    @property
    def is_job(self) -> bool:
        return self.role in PRESETS

    @property
    def lowest(self) -> float:
        lowest = self.problem.traits.lowest if self.is_job else None
        return -np.inf if lowest is None else lowest

    @property
    def is_issued_whole(self) -> bool:
        """Whether all of a day's percentiles are out before it begins."""
        return self.problem.horizon is None and not self.problem.rolling_forecasts

    @cached_property
    def widths(self) -> pd.Series:
        """Of the 80% band, by local day; NaN for a row that is certain."""
        return (self.percentiles["p90"] - self.percentiles["p10"]).where(lambda own: own > 0).set_axis(self.days)

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.percentiles.index)

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        return self.problem.local_days(self.times)

    def rows(self, day: date) -> slice:
        return slice(*(self.days.searchsorted(pd.Timestamp(day), side) for side in ("left", "right")))

    def margins(self, tails: tuple[float, float] = (1.0, 1.0)) -> Margins:
        levels = [float(name[1:]) / 100 for name in self.percentiles.columns]
        return Margins(np.array(levels), self.percentiles.to_numpy(), tails)

    def known_for(self, day: date) -> Floats:
        """The actual values that a forecast of `day` may use."""
        cut_off = self.problem.observed_until(pd.DatetimeIndex([self.problem.midnight(day)]))[0]
        return self.actual.where(self.times < cut_off).to_numpy(dtype=float)

    def as_known_for(self, day: date) -> Self:
        return replace(self, actual=pd.Series(self.known_for(day), self.times))

    def scores(self, tails: tuple[float, float], observed: Floats) -> Floats:
        """Normal scores to learn from, so bounded."""
        return np.asarray(np.clip(self.margins(tails).scores(observed), -MAX_SCORE, MAX_SCORE))


def job_variable(job: str, dataset: str, problem: Problem, table: pd.DataFrame, run: pd.DataFrame) -> Variable:
    """From a job's table, and its `run` of calibrated forecasts."""
    percentiles = run[problem.percentiles].clip(lower=problem.traits.lowest)
    actual = table[problem.target].reindex(run.index)
    return Variable(job, problem.job, dataset, problem, step_of(table), percentiles, actual, percentiles["p50"])


def error_variables(job: Variable, table: pd.DataFrame, origin: date, plants: Account | None = None) -> list[Variable]:
    """The errors of the forecasts behind a job, with the percentiles that they had on its days before `origin`.

    `plants` adds that of their tonnes in each interval, which a target that counts imports does not tell.
    """
    if not job.is_issued_whole:
        return []
    problem, dataset, step, times, found = job.problem, job.dataset, job.step, job.times, []
    parts = part_errors(table := with_total_wind(table))
    errors: dict[Role, pd.Series | None] = {role: parts.get(role) for role in ROLES}
    first_day = problem.rows(table, origin, origin)
    if problem.traits.derived_from == "mix":
        errors["generation"] = generation_errors(table, first_day, problem)
    if plants:
        inputs = plants.fuels.join(table[[name for name in table if is_known_ahead(str(name))]])
        if (by_fuel := fuel_errors(inputs, first_day, problem)) is not None:
            kg_an_hour = (by_fuel * plants.weights.reindex_like(by_fuel)).sum(axis=1, skipna=False)
            errors["tonnes"] = kg_an_hour * (step / pd.Timedelta(hours=1)) / 1000
    known = times < problem.observed_until(first_day[:1])[0]
    for role, error in errors.items():
        if error is None or (error := error.reindex(times))[known].count() * step < FEWEST_DAYS * DAY:
            continue
        level = table.get(f"{role}_forecast", pd.Series(dtype=float)).reindex(times)
        if error[known].abs().max() > 0:
            # No forecast tells how much will be burnt, and that error doubles from summer to winter.
            size = _recent_size(error, problem) if role == "tonnes" else 1.0
            clock = problem.timezone if role == "load" else "UTC"
            percentiles = _error_percentiles(error.where(known) / size, level, clock).mul(size, axis=0)
            found.append(Variable(f"{dataset} {role} error", role, dataset, problem, step, percentiles, error, level))
    return found


def in_order(variables: Iterable[Variable]) -> list[Variable]:
    """Each once, in the order of `ROLES`. An error that two jobs bring is the first one's."""
    named: dict[str, Variable] = {}
    for variable in variables:
        named.setdefault(variable.name, variable)
    return sorted(named.values(), key=lambda variable: (ROLES.index(variable.role), variable.dataset, variable.name))


def signature(variables: Sequence[Variable]) -> list[tuple[str, float]]:
    """What a network has to share with the variables that it draws: their names, and their steps in seconds."""
    return [(variable.name, variable.step.total_seconds()) for variable in variables]


def _recent_size(error: pd.Series, problem: Problem) -> pd.Series:
    """For each row, the mean absolute error of the days before its cut-off. The first days take the first week's."""
    times, day = pd.DatetimeIndex(error.index), DAY / step_of(error)
    sizes = error.abs().ewm(halflife=_SIZE_HALF_LIFE_DAYS * day, min_periods=round(FEWEST_DAYS * day)).mean()
    known = np.append(np.nan, sizes)[times.searchsorted(problem.observed_until(times))]
    return pd.Series(known, times).fillna(sizes.dropna().iloc[0]) + 1e-9


def _error_percentiles(past: pd.Series, level: pd.Series, clock: str) -> pd.DataFrame:
    """The past errors' percentiles, scaled to the size that goes with each row's hour and forecast level."""
    sizes, times = past.abs().to_numpy(), pd.DatetimeIndex(past.index)
    known, hours = ~np.isnan(sizes), local_hours(times, clock)
    by_hour = pd.Series(sizes).groupby(hours).transform("mean").fillna(np.mean(sizes[known])).to_numpy()
    usual = level.where(known).groupby(hours).transform("mean")
    root = np.sqrt(level.fillna(usual).fillna(0.0).clip(lower=0.0).to_numpy())
    terms = np.column_stack([by_hour, root, root**2])
    scale = terms @ scipy.optimize.nnls(terms[known], sizes[known])[0]
    scale[scale < _IDLE_SHARE * scale[known].mean()] = 0.0
    used = known & (scale > 0)
    shape = np.quantile(past.to_numpy()[used] / scale[used], LEVELS)
    return pd.DataFrame(np.outer(scale, shape), times, [percentile_name(level) for level in LEVELS])
