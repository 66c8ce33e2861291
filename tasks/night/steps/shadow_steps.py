"""The night's steps for challengers: each forecasts beside the champion, and all are scored as they were issued."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from ....engine.errors import Note, WorkspaceError
from ....engine.forecaster import Forecaster
from ....engine.forecasting.evaluation import daily_losses
from ....engine.forecasting.operator_forecast import OPERATOR
from ....engine.models.users.columns import column_gaps
from ...forecasts.inputs import JobInput
from ...forecasts.issuing import Lineup, cause_of
from ...forecasts.procuring import published_file
from ...forecasts.refusal import refusal
from ...products.track_record import TrackRecord, counting_editions
from ...storage.forecast_files import as_published
from ...storage.issued.editions import Edition
from ...storage.issued.live_scores import PUBLISHED, REFERENCE, read_live, write_live
from ...storage.issued.store import Draft, IssuedStore
from ...storage.issued.tables import Shadows, write_shadows
from ..context import Context, Outcome, alerts
from .data_steps import PreparedJob


def forecast_shadows(context: Context, job: PreparedJob, lineup: Lineup) -> Outcome[Shadows]:
    """No fault of a challenger touches the report."""
    workers, name, made, notes = context.workers, job.input.name, {}, []
    tasks = {
        (forecaster.name, number): workers.submit(_shadow, job.on_workers, forecaster, stage="shadow", priority=-1)
        for number, forecaster in lineup.shadows.items()
    }
    for (model, number), task in tasks.items():
        try:
            made[model, number], found = workers.result(task, f"the challenger {model} of {name}")
            notes += found
        except Exception as error:
            notes.append(Note("shadow_failed", f"The challenger {model} made no forecast. {cause_of(error)}"))
    return Outcome(made, alerts(notes, name))


def _shadow(job: JobInput, forecaster: Forecaster) -> tuple[pd.DataFrame, list[Note]]:
    problem, model = job.settings.problem, forecaster.name
    run = published_file(forecaster.forecast(job.table, job.day), model, job.table, problem, job.settings.rule)
    forecast = run.loc[problem.midnight(job.day) :]
    notes = column_gaps(problem, model, job.table, pd.DatetimeIndex(forecast.index))
    if refused := refusal(forecast, job.actual, problem):
        notes.append(Note("shadow_failed", f"The forecast of the challenger {model} is not plausible. {refused.cause}"))
    return as_published(forecast), notes


def keep_shadows(_: Context, draft: Draft, job: str, shadows: Shadows) -> Outcome[None]:
    write_shadows(draft.folder / f"{job}.parquet", shadows)
    return Outcome(None)


def score_shadows(
    context: Context, prepared: PreparedJob, record: TrackRecord, store: IssuedStore, recent: Sequence[Edition]
) -> Outcome[None]:
    """Only the days whose published score has changed are read, which on most nights are two."""
    job, live = prepared.input, read_live(context.project.root, prepared.input.name)
    daily = record.daily.set_axis(pd.DatetimeIndex(record.daily.index).strftime("%Y-%m-%d"))
    before = live[live["role"] == PUBLISHED].set_index("date").reindex(daily.index)
    changed = ~(daily["rows"] < before["rows"]) & ~np.isclose(daily["loss"], before["loss"], rtol=1e-12, atol=0)
    scored, editions = [], {str(one.day): one for one in counting_editions(recent, job)}
    for day in (day for day in daily.index[changed] if day in editions):
        edition = editions[day]
        with suppress(WorkspaceError):  # `score` has named it
            rows = _scores(job, store, edition, daily.loc[day].to_dict())
            logged = bool(live.loc[live["date"] == day, "in_mlflow"].any())
            scored.append(pd.DataFrame(rows).assign(date=day, edition=edition.name, in_mlflow=logged))
    if scored:
        new = pd.concat(scored)
        write_live(context.project.root, job.name, pd.concat([live[~live["date"].isin(new["date"])], new]))
    return Outcome(None)


def _scores(
    job: JobInput, store: IssuedStore, edition: Edition, published: dict[str, float]
) -> list[dict[str, object]]:
    forecasts, rows = store.forecasts_of(edition, job.name), list[dict[str, object]]()
    for (role, model, version), forecast in forecasts.items():
        daily = (
            [published]
            if role == PUBLISHED
            else daily_losses(forecast, job.actual, job.settings.problem).to_dict("records")
        )
        rows += [{"role": role, "model": model, "version": version, **one} for one in daily]  # type: ignore[dict-item]
    if pd.notna(theirs := published["operator_mae"]):
        rows.append({"role": REFERENCE, "model": OPERATOR, "version": 0, "mae": theirs, "rows": published["rows"]})
    return rows
