"""The rows after a target's last value, for `gridprior forecast` and `gridprior.forecast` alike.

The first 24 hours are a backtest's, with the cut-off where the values end. Later ones come from a network that is
fitted for such leads. Rows that make no days of a clock are forecast by a dynamic network.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...engine.columns import is_known_ahead, step_of
from ...engine.dynamic.any_series.forecast import default_steps, forecast_series
from ...engine.errors import InputError, Note
from ...engine.forecasting.folds import COLD_START_DAYS, MINIMUM_DAYS
from ...engine.forecasting.problem import DAY, Problem
from ...engine.jobs import forecast_file
from ...engine.panel import far_forecasts, stacked
from ...engine.reserves.imbalance import with_total_wind
from ...engine.series.tables import sum_of
from ...engine.series.targets import Terms, series_of
from ...engine.wording import some_of
from ...validation.plausibility import implausible_forecast
from ...validation.screening import screen
from ...validation.sufficiency import duration, utc_text
from ..forecasts.set_aside import quarantine_notes
from ..sources.reading import Reading
from .backtest import Comparison, run_backtest
from .request import Request

_FINEST, _COARSEST = pd.Timedelta(minutes=5), pd.Timedelta(hours=6)
_LONGEST = 92 * DAY


def forecast_next(
    reading: Reading, request: Request, steps: int | None = None, order: int | None = None
) -> tuple[pd.DataFrame, list[Note]]:
    """By default as far as the inputs that are known ahead reach, or else 24 rows and at least a day."""
    frame, problem = with_total_wind(reading.frame), request.problem
    try:
        series = series_of(problem.traits, [str(name) for name in frame.columns])
    except InputError as error:
        raise InputError(f"--{error}") from None
    present = pd.DataFrame({name: sum_of(frame, terms) for name, terms in series.items()}).notna()
    if not len(rows := np.flatnonzero(present.any(axis=1))):
        raise InputError(f"{reading.source}: {problem.traits.label} has no value in any row.")
    if steps is not None and steps < 1:
        raise InputError(f"--steps: ask for 1 or more, not {steps}.")
    parts = {column for terms in series.values() for _, column in terms}
    last = int(rows[-1])
    steps = steps or default_steps(frame.drop(columns=list(parts)), last)
    if order or not _has_days(frame, last - int(rows[0]), steps):
        if request.models != ("auto",):
            raise InputError(
                f"--model needs five days of rows of 5min to 6h, reaches {_LONGEST.days} days, and takes no --order."
            )
        return _by_dynamic_network(replace(reading, frame=frame), series, problem, last, steps, order)
    times = pd.date_range(frame.index[last], periods=steps + 1, freq=step_of(frame), name="time")[1:]
    frame, notes = _with_later_rows_as_inputs(frame, parts, times)
    found, more = _by_the_models(replace(reading, frame=frame), request, times.as_unit("us"))
    return found, [*more, *notes]


def _has_days(frame: pd.DataFrame, rows: int, steps: int) -> bool:
    if not isinstance(frame.index, pd.DatetimeIndex) or len(frame) < 2:
        return False
    step = step_of(frame)
    divides_days = _FINEST <= step <= _COARSEST and not DAY % step
    return divides_days and rows * step >= (COLD_START_DAYS + 2) * DAY and steps * step <= _LONGEST


def _with_later_rows_as_inputs(
    frame: pd.DataFrame, parts: set[str], times: pd.DatetimeIndex
) -> tuple[pd.DataFrame, list[Note]]:
    """A column that covers the first day after the target's end is known ahead, whatever its name."""
    covered = frame.reindex(times[times < times[0] + DAY]).notna().all()
    names = [
        name
        for name in frame.columns
        if covered[name] and name not in parts and not is_known_ahead(name) and f"{name}_forecast" not in frame
    ]
    text = (
        f"The later rows of {some_of(names)} are taken as a forecast. "
        "If the earlier ones were measured, the band is too narrow."
    )
    renamed = frame.rename(columns={name: f"{name}_forecast" for name in names})
    return renamed, [Note("taken_as_forecast", text)] * bool(names)


def _by_the_models(reading: Reading, request: Request, times: pd.DatetimeIndex) -> tuple[pd.DataFrame, list[Note]]:
    problem, model, end = request.problem, request.models[0], times[0]
    first = problem.local_days(times[:1])[0].date()
    problem = replace(problem, gap=problem.midnight(first) - end)
    history = reading.frame.index[0] + MINIMUM_DAYS * DAY < end
    near = times[times < end + DAY] if model in ("auto", "quantile-network") and history else times
    last = problem.local_days(near[-1:])[0].date()
    found = run_backtest(reading, replace(request, problem=problem), first, last, baselines=False)
    members = found.members or {"": found}
    forecasts = {name: own.forecasts[model].loc[near] for name, own in members.items()}
    notes = [note for note in found.notes if note.name != "nothing_to_score"]
    for name, own in members.items():
        notes += [replace(note, text=f"{name}: " * bool(name) + note.text) for note in _doubts(own, forecasts[name])]
    if len(far := times[len(near) :]):
        tables = {name: (own.table, replace(own.problem, gap=0 * DAY)) for name, own in members.items()}
        with threadpool_limits(1):
            later = far_forecasts(tables, replace(problem, gap=0 * DAY), end, far)
        forecasts = {name: pd.concat([own, forecast_file(later[name], problem)]) for name, own in forecasts.items()}
    elif near[-1] >= end + DAY:
        text = "The band is calibrated on the first 24 hours, and may be too narrow after them."
        notes.append(Note("beyond_calibration", text))
    return stacked(forecasts) if found.members else forecasts[""], notes


def _doubts(found: Comparison, forecast: pd.DataFrame) -> list[Note]:
    problem, end, notes = found.problem, forecast.index[0], []
    actual = found.table[problem.target]
    known, step = actual.dropna(), step_of(actual)
    if (lacking := end - known.index[-1] - step) > 0 * DAY:
        text = (
            f"The newest {duration(lacking)} of {problem.traits.label} are missing or were set aside, so the forecast "
            f"starts from the values before {utc_text(end - lacking)}."
        )
        notes.append(Note("missing_observations", text))
    recent = pd.DatetimeIndex(known.index[known.index > known.index[-1] - 14 * DAY])
    if unseen := int((~_clock(pd.DatetimeIndex(forecast.index)).isin(_clock(recent))).sum()):
        taken = "as dark" if problem.traits.type == "solar" else "with nothing to go by"
        text = f"{unseen:,} rows are at times of day that never have a value. They are forecast {taken}."
        notes.append(Note("times_never_observed", text))
    inputs = found.table.drop(columns=[name for name in found.table if not is_known_ahead(str(name))])
    if absent := [str(name) for name in inputs if inputs[name].reindex(forecast.index).isna().any()]:
        notes.append(Note("missing_inputs", f"The forecast lacks some or all intervals of {some_of(absent)}."))
    return [*notes, *filter(None, [implausible_forecast(forecast, actual, end)])]


def _by_dynamic_network(
    reading: Reading, series: Mapping[str, Terms], problem: Problem, last: int, steps: int, order: int | None
) -> tuple[pd.DataFrame, list[Note]]:
    frame, notes, forecasts = reading.frame, list(reading.notes), {}
    if isinstance(frame.index, pd.DatetimeIndex) and len(frame) > 1:
        screened = screen(frame, reading.meters, target=problem.series)
        frame, notes = screened.frame, notes + quarantine_notes(screened.quarantined, problem)
    for name, terms in series.items():
        table = frame.drop(columns=terms[0][1] if len(terms) == 1 else []).assign(**{name: sum_of(frame, terms)})
        lost = last - int(np.flatnonzero(table[name].notna())[-1]) if table[name].count() else 0
        found = forecast_series(
            table,
            name,
            steps + lost,
            order=order,
            timezone=problem.timezone,
            country=problem.country,
            percentiles=[round(100 * level, 6) for level in problem.extra_levels],
        )
        forecasts[name] = found.table.iloc[lost:].clip(problem.traits.lowest, problem.traits.highest)
        notes += found.notes
    return stacked(forecasts) if problem.traits.is_several else next(iter(forecasts.values())), notes


def _clock(times: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    return times - times.normalize()
