"""The night's step that names the inputs which have not come, where a model leans on them."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import pandas as pd

from ....engine.columns import is_known_ahead, step_of
from ....engine.errors import Note
from ....engine.forecaster import Forecaster
from ....engine.forecasting.missing import Missing, leaned_on, missing_inputs
from ....engine.wording import some_of
from ....validation.sufficiency import duration
from ...forecasts.inputs import JobInput
from ...forecasts.issuing import Lineup
from ...storage.journal import MissingInput
from ..context import Context, Outcome, warnings
from .data_steps import PreparedJob


def lacks_inputs(job: JobInput) -> bool:
    return bool(missing_inputs(job.table, job.settings.problem, job.day))


def check_inputs(context: Context, prepared: PreparedJob, lineup: Lineup) -> Outcome[list[MissingInput]]:
    job, workers = prepared.input, context.workers
    needed = missing = missing_inputs(job.table, job.settings.problem, job.day)
    if forecaster := lineup.forecasters.get(lineup.champion):
        task = workers.submit(_needed, prepared.on_workers, forecaster, missing)
        with suppress(Exception):  # the forecast will meet the same fault and name it; until then, everything counts
            needed = workers.result(task, f"the check of the inputs of {job.name}")
    columns = {one.column for one in needed}
    lacking = [
        MissingInput(job=job.name, column=one.column, intervals=len(one.times), needed=one.column in columns)
        for one in missing
    ]
    # What came and was set aside has a warning of its own, but is awaited all the same.
    late = [one for one in needed if not _was_set_aside(one, job.set_aside)]
    return Outcome(lacking, warnings(_notes(job, late), job.name))


def _was_set_aside(missing: Missing, lost: pd.DataFrame) -> bool:
    """An observation may be worked out from others, and go with them. A forecast or a price goes only by itself."""
    own = lost[lost["column"] == missing.column] if is_known_ahead(missing.column) else lost
    return bool(missing.times.isin(own["time"]).all())


def _needed(job: JobInput, forecaster: Forecaster, missing: Sequence[Missing]) -> list[Missing]:
    problem = job.settings.problem

    def forecast(table: pd.DataFrame) -> pd.DataFrame:
        return forecaster.forecast(table, job.day).loc[problem.midnight(job.day) :]

    return leaned_on(forecast, job.table, missing, problem)


def _notes(job: JobInput, missing: Sequence[Missing]) -> list[Note]:
    zone, step, notes = job.settings.timezone, step_of(job.table), []
    if ahead := [one for one in missing if is_known_ahead(one.column)]:
        whole = len(job.settings.problem.rows(job.table, job.day, job.day))
        named = [
            one.column + ("" if len(one.times) == whole else f" (for {duration(len(one.times) * step)})")
            for one in ahead
        ]
        text = f"Made without {', '.join(named)} for {job.day}, and so less accurate. Run the day again once it is in."
        notes.append(Note("missing_forecast", text))
    observed = sorted(
        (one for one in missing if not is_known_ahead(one.column)),
        key=lambda one: one.column != job.settings.problem.target,
    )
    if observed and not job.stale:
        names = some_of((one.column for one in observed), 4)
        end, cut_off = (time.tz_convert(zone) for time in (observed[0].times[0], job.cut_off))
        advice = (
            "The cut-off has not come yet: run the day again after it."
            if cut_off > datetime.now(UTC)
            else "Run the day again once they are in; if they are always this late, lengthen the job's gap."
        )
        text = (
            f"The usable values of {names} end at {end:%Y-%m-%d %H:%M}, {duration(cut_off - end)} before the cut-off, "
            f"so the forecast is less accurate. {advice}"
        )
        notes.append(Note("missing_observations", text))
    return notes
