"""`discrete`: a two-slice discrete dynamic Bayesian network with a learned structure."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..columns import is_known_ahead, step_of
from ..forecasting.lookback import training_times
from ..forecasting.model import Arc, State
from ..forecasting.problem import DAY, Problem
from ..forecasting.staged import DISCRETISATION, STRUCTURE_LEARNING, StagedModel, Step
from ..networks.discrete import DiscreteNetwork
from ..networks.encoding.discretiser import Discretiser
from ..networks.graphs.dag import Dag

_TRAINING_DAYS = 730
_INPUT_BINS, _TARGET_BINS, _MAX_PARENTS, _MAX_KNOWN_AHEAD = 5, 10, 3, 6
_BLOCK_HOURS = 3
_PRIOR_ROWS = 50.0
_LEVELS = np.linspace(0, 1, 1001)
_PAST_SLICE = {
    "lag_day": "same time of day",
    "lag_week": "same time of week",
    "newest_minus_day_mean": "newest against its day",
    "week_mean": "mean of the week",
    "week_deviation": "spread of the week",
}
"""Each node's id, which stored models hold, and its label."""


@dataclass(frozen=True)
class _Cases:
    """The complete training rows, as numbers and as states."""

    problem: Problem
    ahead: tuple[str, ...]
    values: pd.DataFrame
    discretiser: Discretiser
    states: pd.DataFrame


@dataclass(frozen=True)
class DiscreteDbn(StagedModel):
    """The target node is the change from the newest level, so the bins stay useful when the level drifts."""

    problem: Problem
    ahead: tuple[str, ...]
    tables: DiscreteNetwork
    spread: tuple[float, ...]
    """Quantiles of the target node, which give each bin its inner shape and the outer bins their tails."""

    @classmethod
    def steps(cls) -> tuple[Step, ...]:
        return Step(DISCRETISATION, _discretise), Step(STRUCTURE_LEARNING, _learn_arcs, _compile_search)

    @classmethod
    def complete(cls, learned: tuple[_Cases, Dag]) -> Self:
        cases, dag = learned
        tables = DiscreteNetwork.fit(dag, cases.values, prior=_PRIOR_ROWS, discretiser=cases.discretiser)
        spread = np.quantile(cases.values[cases.problem.target], _LEVELS)
        return cls(cases.problem, cases.ahead, tables, tuple(spread.tolist()))

    def predict(self, known: pd.DataFrame, times: pd.DatetimeIndex) -> pd.DataFrame:
        target = self.problem.target
        level, cases = _slices(known, times, self.problem, self.ahead)
        evidence = cases[[node for node in self.tables.dag.nodes if node != target]]
        probabilities = self.tables.posterior(target, evidence, strict=False).to_numpy()
        bins = self.tables.discretiser.bins[target]
        ranks = np.array([0, *_LEVELS.take(np.searchsorted(self.spread, bins.edges[1:-1]), mode="clip"), 1])
        distinct, which = np.unique(probabilities, axis=0, return_inverse=True)
        wanted = [np.interp(self.problem.levels, np.append(0, row.cumsum()), ranks) for row in distinct]
        values = np.column_stack([probabilities @ bins.means, np.interp(wanted, _LEVELS, self.spread)[which]])
        return pd.DataFrame(level[:, None] + values, index=times, columns=["mean", *self.problem.percentiles])

    def network(self) -> list[Arc]:
        labels = {node: f"{self.problem.target}, {label} (earlier)" for node, label in _PAST_SLICE.items()}
        labels |= {f"{column}_change": f"{column}, change" for column in self.ahead}
        labels |= {"time_of_day": "time of day", "day_off": "day off"}
        return [(labels.get(parent, parent), labels.get(child, child)) for parent, child in self.tables.dag.arcs]

    def state(self) -> State:
        return State({"ahead": list(self.ahead), "tables": self.tables.to_dict(), "spread": list(self.spread)})

    @classmethod
    def restore(cls, state: State, problem: Problem) -> Self:
        values = state.values
        return cls(
            problem, tuple(values["ahead"]), DiscreteNetwork.from_dict(values["tables"]), tuple(values["spread"])
        )


def _discretise(history: pd.DataFrame, problem: Problem) -> _Cases:
    target = problem.target
    times = training_times(history, problem, _TRAINING_DAYS)
    ahead = tuple(column for column in history.columns if is_known_ahead(column))[:_MAX_KNOWN_AHEAD]
    level, cases = _slices(history, times, problem, ahead)
    cases[target] = history.loc[times, target] - np.nan_to_num(level, nan=history[target].mean())
    cases = cases.loc[:, cases.notna().mean() >= 0.6]
    while len(cases.dropna()) < len(cases) / 4:
        cases = cases.drop(columns=cases.count().idxmin())
    cases = cases.dropna()
    numbers = cases.select_dtypes("float").drop(columns=target)
    bins = {
        **Discretiser.fit(numbers, bins=_INPUT_BINS).bins,
        **Discretiser.fit(cases[[target]], bins=_TARGET_BINS).bins,
    }
    discretiser = Discretiser(bins)
    return _Cases(problem, ahead, cases, discretiser, discretiser.transform(cases))


def _compile_search() -> None:
    from ..networks.structure_learning.discrete_scores import BITS_MIN_CASES
    from ..networks.structure_learning.learning import learn_structure

    states = pd.Categorical(np.arange(BITS_MIN_CASES) % 2)
    learn_structure(pd.DataFrame({"a": states, "b": states}), score="aic", max_parents=_MAX_PARENTS)


def _learn_arcs(cases: _Cases) -> tuple[_Cases, Dag]:
    """The graph of the target and its ancestors."""
    from ..networks.structure_learning.learning import learn_structure  # it loads numba, which a forecast does without

    target, nodes = cases.problem.target, list(cases.values.columns)
    backwards = [(a, b) for a in nodes for b in nodes if a == target or (b in _PAST_SLICE and a not in _PAST_SLICE)]
    forbidden = [(a, b) for a, b in backwards if a != b]
    dag = learn_structure(cases.states, score="aic", max_parents=_MAX_PARENTS, forbidden=forbidden)
    return cases, dag.subgraph([node for node in nodes if node == target or node in dag.ancestors(target)])


def _slices(
    known: pd.DataFrame, times: pd.DatetimeIndex, problem: Problem, ahead: tuple[str, ...]
) -> tuple[np.ndarray, pd.DataFrame]:
    """The level that each row's change is measured from, and the other variables of both slices."""
    cut_off = problem.observed_until(times)
    newest = known.index.searchsorted(cut_off)

    def at_cut_off(series: pd.Series) -> np.ndarray:
        return np.append(np.nan, series.ffill().to_numpy())[newest]

    def days_back(series: pd.Series, days: np.ndarray) -> np.ndarray:
        return series.reindex(times - pd.to_timedelta(days, unit="D")).to_numpy()

    target, day = known[problem.target], max(DAY, step_of(known))
    day_mean, week = target.rolling(day).mean(), target.rolling(7 * day)
    level = at_cut_off(day_mean if problem.horizon is None else target)
    if problem.traits.is_error:
        level = np.zeros(len(times))
    nearest = np.asarray((times - cut_off) // DAY) + 1
    variables = {
        "lag_day": days_back(target, nearest) - level,
        "lag_week": days_back(target, 7 * -(-nearest // 7)) - level,
        "newest_minus_day_mean": at_cut_off(target - day_mean),
        "week_mean": at_cut_off(week.mean()) - level,
        "week_deviation": at_cut_off(week.std()),
        "time_of_day": pd.Categorical(times.tz_convert(problem.timezone).hour // _BLOCK_HOURS),
        "day_off": problem.is_day_off(problem.local_days(times)),
    }
    for column in ahead:
        values = known[column] if column in known else pd.Series(np.nan, index=known.index)
        now = np.where(times < problem.published_until(times, column), values.reindex(times), np.nan)
        variables |= {column: now, f"{column}_change": now - at_cut_off(values.rolling(day).mean())}
    return level, pd.DataFrame(variables, index=times)
