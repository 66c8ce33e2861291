"""Two versions on the same days: in cross-validation, and live, as their forecasts went into the store."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import pandas as pd

from ....engine.errors import WorkspaceError
from ....engine.forecasting.comparison.verdicts import Verdict, judge
from ....engine.forecasting.evaluation import daily_losses, reliability, row_losses
from ....engine.forecasting.problem import Problem
from ....engine.jobs import forecast_file
from ...forecasts.fitting import scores_of, settled
from ...forecasts.recall import recall
from ...storage.issued.live_scores import read_live
from ...storage.issued.store import IssuedStore
from ..client import Registry
from ..records import Card, Version

_LIVE_DAYS = 365


@dataclass(frozen=True)
class Contender:
    version: Version
    card: Card
    scores: dict[str, float | None]
    daily: pd.DataFrame
    reliability: dict[float, float]
    rows: pd.DataFrame
    """The losses of each interval."""

    @property
    def label(self) -> str:
        return f"{self.version.model}, version {self.version.number}"


@dataclass(frozen=True)
class Review:
    problem: Problem
    challenger: Contender
    champion: Contender
    verdict: Verdict
    actual: pd.Series


def cross_validated(registry: Registry, challenger: Version, champion: Version, day: date) -> Review:
    """Each day up to `day` is forecast by a fit that had not seen it, from the data as it is now."""
    settings = registry.project.forecast_job(challenger.job)
    known, problem = recall(registry.project, challenger.job, settings, day), settings.problem
    runs = [
        settled(forecast_file(registry.load(version).forecast(known.table, day), problem), problem)
        for version in (challenger, champion)
    ]
    return _review(registry, (challenger, champion), runs, known.actual, problem)


def live(registry: Registry, review: Review) -> Review | None:
    """The same two, by what they forecast each night. None until a day that both forecast has been scored."""
    pair = review.challenger.version, review.champion.version
    scored = live_days(registry, *pair)
    if scored[0].empty:
        return None
    store, runs = IssuedStore(registry.project.root), []
    editions = {one.name: one for one in store.editions(scored[0].index[0].date(), scored[0].index[-1].date())}
    for version, days in zip(pair, scored, strict=True):
        files = []
        for name, role, number in zip(days["edition"], days["role"], days["version"], strict=True):
            with suppress(WorkspaceError, KeyError):  # the night names a damaged edition
                files.append(store.forecasts_of(editions[name], version.job)[role, version.model, number])
        if not files:
            return None
        runs.append(pd.concat(files))
    return _review(registry, pair, runs, review.actual, review.problem)


def live_days(registry: Registry, challenger: Version, champion: Version) -> list[pd.DataFrame]:
    """The live scores of each, on the newest days that both have. Other fits count if their code is the same."""
    scores, found = read_live(registry.project.root, challenger.job), []
    definitions = {one.number: one.definition for one in registry.versions(challenger.job)}
    refit = challenger.is_refit_of(champion)
    for version in (challenger, champion):
        alike = scores["version"].map(lambda number: definitions.get(number, "")) == version.definition
        own = scores[(scores["model"] == version.model) & (scores["version"] == version.number if refit else alike)]
        own = own.iloc[(own["version"] != version.number).argsort(kind="stable")].drop_duplicates("date")
        found.append(own.set_index(pd.DatetimeIndex(own["date"])).sort_index())
    days = found[0].index.intersection(found[1].index)[-_LIVE_DAYS:]
    return [own.loc[days] for own in found]


def _review(
    registry: Registry, pair: Sequence[Version], runs: Sequence[pd.DataFrame], actual: pd.Series, problem: Problem
) -> Review:
    rows = runs[0].index.intersection(runs[1].index)
    first, second = (
        Contender(
            version,
            registry.card(version),
            scores_of(run.loc[rows], actual, problem),
            daily_losses(run.loc[rows], actual, problem),
            reliability(run.loc[rows], actual),
            row_losses(run.loc[rows], actual, problem),
        )
        for version, run in zip(pair, runs, strict=True)
    )
    return Review(problem, first, second, judge(first.daily, second.daily, problem), actual)
