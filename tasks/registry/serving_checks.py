"""The night's checks, for a registered version that is given a table by someone else.

A night that meets stale data or a wild forecast turns to a simpler model. A version has none, so it refuses.
"""

from collections.abc import Mapping
from datetime import date, timedelta

import pandas as pd

from ...engine.errors import InputError, Note
from ...engine.forecaster import Forecaster
from ...engine.forecasting.folds import WARM_UP_DAYS, warm_up_days
from ...engine.forecasting.missing import missing_inputs
from ...validation.clocks import clock_notes
from ...validation.plausibility import implausible_forecast
from ...validation.sufficiency import RECENT_COVERAGE, sufficiency_notes
from ..forecasts.refusal import refusal
from ..forecasts.set_aside import doubt_of

_REVISED = 2.0
"""A factor by which no revision changes the size of a column's past."""


def sizes_of(table: pd.DataFrame, forecaster: Forecaster) -> dict[str, float]:
    """The 90th percentile of each column's size, on the days before the origin that calibrate the band."""
    problem = forecaster.problem
    start, end = (problem.midnight(forecaster.origin - timedelta(days=back)) for back in (WARM_UP_DAYS, 0))
    sizes = table[(table.index >= start) & (table.index < end - problem.gap)].abs().quantile(0.9).dropna()
    return {str(column): float(size) for column, size in sizes.items()}


def check_input(
    table: pd.DataFrame, forecaster: Forecaster, day: date, max_age: timedelta, sizes: Mapping[str, float]
) -> list[Note]:
    """Refuse a screened table that cannot tell about `day`, and give the doubts about one that can."""
    problem = forecaster.problem
    actual, cut_off = table[problem.target], problem.midnight(day) - problem.gap
    notes = list(sufficiency_notes(actual, cut_off, max_age, warm_up_days(problem)))
    if stale := next((note for note in notes if note.name == "stale_data"), None):
        raise InputError(f"The input cannot tell about {day}. {stale.text}")
    # How young the model is was settled by its fit. What counts here is whether the table holds all that it saw.
    notes = [note for note in notes if note.name not in ("cold_start", "short_history")]
    record = next(iter(forecaster.record.values())).index
    record = record[record < cut_off]
    if len(record) and (share := actual.reindex(record).notna().mean()) < RECENT_COVERAGE:
        text = (
            f"The band is calibrated on {problem.target} since {record[0]:%Y-%m-%d}, and the input has {share:.0%} of "
            "it, so the band may be too narrow. Give a year of history."
        )
        notes.append(Note("short_history", text))
    else:
        _require_same_units(sizes_of(table, forecaster), sizes)
    if absent := [column for column in sizes if column not in table or not table[column].count()]:
        text = f"This version was fitted with {', '.join(absent)}, of which the input has no usable value."
        notes.append(Note("missing_inputs", text))
    if (day - forecaster.origin).days >= 2 * problem.retrain_days:
        text = f"This version was fitted for {forecaster.origin}, and a night refits every {problem.retrain_days} days."
        notes.append(Note("old_version", text))
    return notes


def check_forecast(
    forecast: pd.DataFrame,
    known: pd.DataFrame,
    forecaster: Forecaster,
    day: date,
    lost: pd.DataFrame,
    *,
    target_given: bool,
) -> list[Note]:
    """What a night would say of this forecast. `lost` are the newest values that were set aside."""
    problem = forecaster.problem
    cut_off = problem.midnight(day) - problem.gap
    if refused := refusal(forecast, known[problem.target], problem):
        raise InputError(f"The forecast for {day} is not plausible. {refused.cause} Check the input.")
    notes = [
        doubt_of(lost, known, forecaster, forecast, target_given=target_given),
        *clock_notes(known, problem.timezone, cut_off, cut_off),
        implausible_forecast(forecast, known[problem.target], cut_off),
    ]
    if missing := [one.column for one in missing_inputs(known, problem, day) if one.column not in set(lost["column"])]:
        text = f"The forecast for {day} lacks the newest intervals of {', '.join(missing)}."
        notes.append(Note("missing_inputs", text))
    return list(filter(None, notes))


def _require_same_units(given: Mapping[str, float], fitted: Mapping[str, float]) -> None:
    """A column that is in another unit throughout agrees with its own past, but not with what the fit saw."""
    for column, size in fitted.items():
        if size and given.get(column) and not 1 / _REVISED <= (factor := given[column] / size) <= _REVISED:
            raise InputError(
                f"The input's {column} is {factor:,.4g} times what this version was fitted on, for the same days. "
                "Check its unit, and that it is of the same zone."
            )
