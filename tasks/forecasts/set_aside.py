"""Whether the values that validation set aside in the newest hours bear on a forecast. Runs on a worker."""

import pandas as pd

from ...engine.errors import Note
from ...engine.forecaster import Forecaster
from ...engine.forecasting.problem import Problem
from ...engine.jobs import forecast_file
from ...engine.wording import some_of
from ...validation.sufficiency import net_load_advice, utc_text
from .inputs import JobInput

_NEGLIGIBLE = 0.01
"""A move of the forecast, as a share of its 95% band's mean width."""


def quarantine_notes(quarantined: pd.DataFrame, problem: Problem) -> list[Note]:
    """What a backtest did without."""
    if quarantined.empty:
        return []
    reasons = ", ".join(f"{count:,} {name}" for name, count in quarantined["reason"].value_counts().items())
    text = f"Values that failed validation are neither used nor scored: {reasons}."
    return [Note("quarantined", text), *filter(None, [net_load_advice(quarantined, problem)])]


def set_aside_warning(job: JobInput, forecaster: Forecaster, forecast: pd.DataFrame) -> Note | None:
    return doubt_of(job.set_aside, job.table, forecaster, forecast, target_given=job.target_given)


def doubt_of(
    lost: pd.DataFrame, table: pd.DataFrame, forecaster: Forecaster, forecast: pd.DataFrame, *, target_given: bool
) -> Note | None:
    """A Note if the day's forecast would be different with ordinary values in place of those that were `lost`."""
    if lost.empty or not _moves(lost, table, forecaster, forecast, target_given=target_given):
        return None
    named = some_of(lost["column"].unique())
    first, last = utc_text(lost["time"].min()), utc_text(lost["time"].max())
    return Note(
        "values_set_aside",
        f"Values of {named} {f'at {first}' if first == last else f'from {first} to {last}'} failed validation "
        f"({', '.join(lost['reason'].unique())}). The forecast was made without them, and they would have moved it. "
        "Run the night again once the source has corrected them.",
    )


def _moves(
    lost: pd.DataFrame, table: pd.DataFrame, forecaster: Forecaster, forecast: pd.DataFrame, *, target_given: bool
) -> bool:
    """Models differ in what they read, so this one is asked: each gap takes the last value at its time of day."""
    problem, times, first = forecaster.problem, pd.DatetimeIndex(table.index), pd.DatetimeIndex(forecast.index[:1])
    day, cut_off = problem.local_days(first)[0].date(), problem.observed_until(first)[0]
    gaps = pd.DataFrame(False, index=times, columns=table.columns)
    for column, cells in lost[lost["column"].isin(table.columns)].groupby("column"):
        gaps[column] = times.isin(cells["time"])
    # A target that is worked out from other columns goes with them.
    if not target_given:
        gaps[problem.target] = times.isin(lost["time"]) & (times < cut_off)
    filled = table.fillna(table.groupby(times - times.normalize()).ffill().where(gaps))
    if filled.equals(table):
        return False
    try:
        other = forecast_file(forecaster.forecast(filled, day), problem).loc[forecast.index]
    except Exception:  # whatever a model does wrong, a report goes out
        return True
    return bool((other - forecast).abs().to_numpy().max() > _NEGLIGIBLE * (forecast["p97.5"] - forecast["p2.5"]).mean())
