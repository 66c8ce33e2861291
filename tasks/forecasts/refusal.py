"""A forecast that is not plausible gives way to the next simplest model's, in a night and a backtest alike."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from ...engine.catalogue import simpler_than
from ...engine.errors import Note
from ...engine.forecasting.lookback import daily_updates
from ...engine.forecasting.plausibility import Limits, implausible_rows
from ...engine.forecasting.problem import Problem
from ...engine.wording import some_of
from ...validation.sufficiency import utc_text


@dataclass(frozen=True)
class Refusal:
    times: pd.DatetimeIndex
    """The rows that are not to be issued."""
    cause: str

    def note(self, model: str, stand_in: str | None) -> Note:
        instead = f"so {stand_in} stands in" if stand_in else "and no simpler model is left. Do not rely on it"
        return Note("forecast_refused", f"The forecast of {model} is not plausible, {instead}. {self.cause}")


def refusal(
    forecast: pd.DataFrame,
    actual: pd.Series,
    problem: Problem,
    judge: Callable[[pd.DataFrame, pd.Series], pd.Series] = implausible_rows,
) -> Refusal | None:
    """Of rows of one local day, by the values of `actual` that were known when the day's first row was issued."""
    times = pd.DatetimeIndex(forecast.index)
    midnight = problem.midnight(problem.local_days(times[:1])[0].date())
    history = actual.iloc[: actual.index.searchsorted(problem.observed_until(pd.DatetimeIndex([midnight]))[0])]
    if (faults := judge(forecast, history)).empty:
        return None
    first = pd.Timestamp(faults.index[0])
    lowest, highest = map(_figure, Limits.of(history).seen)
    median, low, high = (_figure(forecast[name][first]) for name in ("p50", "p2.5", "p97.5"))
    cause = (
        f"The known {problem.target} runs from {lowest} to {highest}. At {utc_text(first)} the forecast was {median} "
        f"({low} to {high}): {faults.iloc[0]}."
    )
    # Rows that are issued one by one cannot be taken back for a fault of a later row.
    whole = problem.horizon is None and not problem.rolling_forecasts
    return Refusal(times if whole else pd.DatetimeIndex(faults.index), cause)


def issuers(
    model: str, forecast_of: Callable[[str], pd.DataFrame], actual: pd.Series, problem: Problem
) -> tuple[pd.Series, list[Note]]:
    """For each row of some past days, the model whose forecast is issued. A stand-in is asked for only if need be."""
    issuer, notes = pd.Series(model, forecast_of(model).index), []
    for name, stand_in in pairwise([model, *simpler_than(problem.job, model), None]):
        if name is None or not (due := issuer == name).any():
            break
        own = forecast_of(name)[due]
        days = (own.iloc[today] for today, _ in daily_updates(pd.DatetimeIndex(own.index), problem))
        if refused := list(filter(None, (refusal(day, actual, problem) for day in days))):
            notes.append(_with_later_days(refused[0].note(name, stand_in), refused[1:], problem))
        for one in refused:
            issuer[one.times] = stand_in or name
    return issuer, notes


def as_issued_by(issuer: pd.Series, rows_of: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """Each row from the table of its own model."""
    rows: list[pd.DataFrame] = [rows_of(name)[issuer == name] for name in issuer.unique()]
    return pd.concat(rows).reindex(issuer.index)


def _with_later_days(note: Note, later: list[Refusal], problem: Problem) -> Note:
    days = some_of((problem.local_days(one.times)[0].date() for one in later), 10)
    return Note(note.name, f"{note.text} The same holds for {days}.") if later else note


def _figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 10 else f"{number:.2g}"
