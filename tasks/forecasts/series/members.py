"""Each series of a job of many, and each group's sum, forecast for the delivery day. Runs on a worker."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Literal, Self

import numpy as np
import pandas as pd

from ....engine.columns import is_known_ahead, step_of
from ....engine.demand.fleet.total import GONE_AFTER_DAYS
from ....engine.errors import Note
from ....engine.forecaster import FoldKey, Forecaster
from ....engine.forecasting.folds import COLD_START_DAYS, MINIMUM_DAYS
from ....engine.forecasting.model import Model
from ....engine.forecasting.operator_forecast import OPERATOR, operator_forecast, operator_scores
from ....engine.forecasting.problem import DAY, Problem
from ....engine.jobs import forecast_file
from ....engine.models.naive import Naive
from ....engine.panel import member_problem, member_runs, shared_fits, stacked
from ....engine.series.tables import Panel
from ....engine.wording import some_of
from ....validation.completeness import SHARE_REPORTING
from ...storage.forecast_files import as_published
from ..fitting import scores_of, settled
from ..inputs import JobInput
from ..issuing import cause_of
from ..refusal import refusal

BATCH = 25
State = Literal["ok", "new", "late", "stuck", "idle", "without inputs", "stood in", "failed", "dead", "too new"]
_DEAD_AFTER = GONE_AFTER_DAYS * DAY
"""As in the actual sum, which fills a silent series in for so long."""
_IDLE_AFTER = 3 * DAY
_MEANINGS = {
    "failed": "neither the model nor the baseline could forecast it",
    "dead": "no usable value for two weeks, so no forecast",
    "too new": "under three days of values, so no forecast",
    "stuck": "its newest values were set aside, so forecast from earlier ones",
    "late": "its newest values have not come, so forecast from earlier ones",
    "idle": "zero for three days or more",
    "without inputs": "forecast without some of its inputs",
    "stood in": "the model gave nothing plausible, so forecast by the baseline",
    "new": "under three weeks of values, so its band is less sure",
}
_STUCK = ("flat_line", "repeated", "dropout")
"""In the names of the checks that find a feed which goes on with wrong values."""


@dataclass(frozen=True)
class Member:
    name: str
    state: State
    forecast: pd.DataFrame | None = None
    """Its forecast file for the day. One that has failed, is dead or is too new has none."""
    scores: Mapping[str, float | None] = field(default_factory=dict)
    cause: str = ""
    """Why the model, and then the baseline, gave it no forecast."""


@dataclass(frozen=True)
class Group:
    level: str
    name: str
    members: int
    forecast: pd.DataFrame


@dataclass(frozen=True)
class Members:
    series: Sequence[Member]
    groups: Sequence[Group] = ()

    @property
    def file(self) -> pd.DataFrame:
        return stacked({one.name: as_published(one.forecast) for one in self.series if one.forecast is not None})


@dataclass(frozen=True)
class Order:
    """What every batch of a job is told."""

    model: str
    problem: Problem
    shared: Mapping[FoldKey, Model]
    day: date
    max_age: timedelta
    stuck: Collection[str]

    @classmethod
    def of(cls, job: JobInput, forecaster: Forecaster) -> Self:
        lost = job.set_aside
        stuck = set(lost["column"][lost["reason"].str.contains("|".join(_STUCK))]) if len(lost) else set()
        shared = shared_fits(forecaster, job.day)
        return cls(forecaster.name, job.settings.problem, shared, job.day, job.settings.max_age, stuck)


def batches_of(panel: Panel) -> list[Sequence[str]]:
    return [panel.names[start : start + BATCH] for start in range(0, len(panel.names), BATCH)]


def forecast_members(batch: Panel, order: Order) -> list[Member]:
    return [forecast_member(name, batch.of(name), member_problem(order.problem, name), order) for name in batch.names]


def forecast_member(name: str, table: pd.DataFrame, problem: Problem, order: Order) -> Member:
    """If the job's model fails on it or is not plausible, the baseline stands in for this series alone."""
    actual, midnight = table[problem.target], problem.midnight(order.day)
    if (state := _state(name, table, problem, order)) in ("dead", "too new"):
        return Member(name, state)
    causes = []
    for model in dict.fromkeys([order.model, problem.preset.baseline]):
        try:
            [(_, run)] = member_runs(model, table, problem, order.shared, order.day, order.day)
        except Exception as error:  # whatever a model does wrong with one series, the others go out
            causes.append(f"{model} failed on {name}. {cause_of(error)}")
            continue
        run = forecast_file(run, problem)
        if model != problem.preset.baseline and (refused := refusal(run.loc[midnight:], actual, problem)):
            causes.append(f"What {model} gave for {name} is not plausible. {refused.cause}")
            continue
        scores = _scores(settled(run, problem).loc[actual.dropna().index[0] + COLD_START_DAYS * DAY :], table, problem)
        return Member(name, "stood in" if causes else state, run.loc[midnight:], scores, " ".join(causes))
    return Member(name, "failed", cause=" ".join(causes))


def onto_sum(own: pd.DataFrame, members: Sequence[Member]) -> pd.DataFrame:
    """A sum's own forecast gives its band, which is moved onto the sum of its members' means."""
    means = [one.forecast["mean"] for one in members if one.forecast is not None]
    moved = own.add(sum(means, start=own["mean"] * 0.0) - own["mean"], axis="index")
    never_negative = all((one.forecast.to_numpy() >= 0).all() for one in members if one.forecast is not None)
    return moved.clip(lower=0.0) if never_negative else moved


def forecast_group(name: str, table: pd.DataFrame, order: Order) -> Member:
    return forecast_member(name, table, order.problem, replace(order, stuck=()))


def state_notes(members: Members, limits: Collection[str]) -> tuple[list[Note], list[Note]]:
    """Notes, and warnings: for a series that has a limit or has failed, or where over a tenth of them are affected."""
    notes, doubtful = [], [one for one in members.series if one.state not in ("ok", "new")]
    for state, meaning in _MEANINGS.items():
        if found := [one for one in members.series if one.state == state]:
            text = f"{some_of((one.name for one in found), 8)}: {meaning}. {found[0].cause}"
            notes.append(Note(f"series_{state.replace(' ', '_')}", text.rstrip()))
    many = len(doubtful) > (1 - SHARE_REPORTING) * len(members.series) + 1e-9
    grave = {
        f"series_{one.state.replace(' ', '_')}"
        for one in doubtful
        if many or one.name in limits or one.state == "failed"
    }
    return [note for note in notes if note.name not in grave], [note for note in notes if note.name in grave]


def _state(name: str, table: pd.DataFrame, problem: Problem, order: Order) -> State:
    known, step, cut_off = table[problem.target].dropna(), step_of(table), problem.midnight(order.day) - problem.gap
    if known.empty or (age := cut_off - known.index[-1] - step) > max(_DEAD_AFTER, order.max_age):
        return "dead"
    if len(known) * step < COLD_START_DAYS * DAY:
        return "too new"
    if name in order.stuck:
        return "stuck"
    if age > order.max_age:
        return "late"
    if not known[known.index > known.index[-1] - _IDLE_AFTER].any():
        return "idle"
    ahead = table[[column for column in table.columns if is_known_ahead(column)]]
    day = ahead.loc[problem.midnight(order.day) :]
    if not problem.rolling_forecasts and (day.isna().all() & ahead.loc[cut_off - _DEAD_AFTER :].notna().any()).any():
        return "without inputs"
    return "new" if len(known) * step < MINIMUM_DAYS * DAY else "ok"


def _scores(run: pd.DataFrame, table: pd.DataFrame, problem: Problem) -> dict[str, float | None]:
    actual = table[problem.target].reindex(run.index)
    if not (found := scores_of(run, actual, problem)):
        return {}
    naive = Naive(problem, (0.0,) * len(problem.levels)).predict(
        table.loc[run.index[0] - 28 * DAY :], pd.DatetimeIndex(run.index)
    )["p50"]
    theirs = operator_scores(operator_forecast(table, problem), {}, actual)
    return {name: found[name] for name in ("mae", "crps", "cover80", "coverage")} | {
        "naive_mae": float(np.nanmean(np.abs(naive - actual))),
        "reference_mae": theirs[OPERATOR]["mae"] if theirs else None,
    }
