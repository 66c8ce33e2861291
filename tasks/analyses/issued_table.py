"""What a project has issued over some days, as one table with the actual values beside it."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Literal

import pandas as pd

from ...engine.errors import GridpriorError, InputError, Note
from ...engine.forecasting.problem import LEVELS, percentile_name
from ...engine.wording import some_of
from ..forecasts.recall import recall
from ..project.project_file import Project
from ..storage.issued.editions import Edition, binding
from ..storage.issued.report import JobReport
from ..storage.issued.store import IssuedStore
from ..storage.issued.verdicts import row_by_row
from ..storage.store import Store

WhichEdition = int | Literal["latest", "all"] | None
_FACTS = {
    "job": "str",
    "series": "str",
    "delivery_day": "datetime64[s]",
    "edition": "int64",
    "published_at": "datetime64[us, UTC]",
    "model": "str",
    "version": "Int64",
}


def as_instant(time: str | datetime, timezone: str) -> datetime:
    try:
        stamp = pd.Timestamp(datetime.fromisoformat(time) if isinstance(time, str) else time)
        return stamp if stamp.tzinfo else stamp.tz_localize(timezone)
    except (TypeError, ValueError):
        raise InputError(f"as_of: {time!r} is not one instant. Write it like 2026-01-31T18:00+01:00.") from None


def issued_table(
    project: Project,
    first: date | None = None,
    last: date | None = None,
    job: str | None = None,
    series: str | None = None,
    as_of: datetime | None = None,
    edition: WhichEdition = None,
) -> tuple[pd.DataFrame, list[Note]]:
    if first and last and last < first:
        raise InputError(f"--end {last} is before --start {first}.")
    if not (edition is None or edition in ("latest", "all") or (isinstance(edition, int) and edition > 0)):
        raise InputError(f'edition: give a number from 1, "latest" or "all", not {edition!r}.')
    store = IssuedStore(project.root)
    editions = store.editions(first or date.min, last or date.max)
    jobs = list(
        dict.fromkeys([*project.settings.forecast_jobs, *(one for own in editions for one in own.forecast_jobs)])
    )
    if job and job not in jobs:
        raise InputError(f'{project.root}: no job with a forecast is named "{job}", only {", ".join(jobs)}.')
    notes = [Note("issued_damaged", f"{folder}: it cannot be read, and is left out.") for folder in store.damaged()]
    if as_of:
        editions, edition = [one for one in editions if one.published <= as_of], edition or "latest"
    tables = [
        table for name in jobs if job in (None, name) for table in _of_job(project, name, editions, edition, notes)
    ]
    if series and tables and series not in (offered := {name for table in tables for name in table["series"].unique()}):
        raise InputError(
            f'No forecast of these days is of the series "{series}", only of {some_of(sorted(offered), 20)}.'
        )
    standard = ["mean", *map(percentile_name, LEVELS)]
    nothing = pd.DataFrame(
        index=pd.DatetimeIndex([], tz="UTC", name="time"), columns=[*standard, "actual"], dtype=float
    )
    found = pd.concat([table[table["series"] == series] if series else table for table in tables] or [nothing])
    values = [name for name in found.columns if name not in (*_FACTS, "actual")]
    return found.reindex(columns=[*_FACTS, *values, "actual"]).astype(_FACTS), notes


def _of_job(
    project: Project, job: str, editions: Sequence[Edition], which: WhichEdition, notes: list[Note]
) -> Iterator[pd.DataFrame]:
    store, actuals = IssuedStore(project.root), dict[str, pd.DataFrame]()
    for day, group in groupby((one for one in editions if job in one.forecast_jobs), key=lambda one: one.day):
        own = list(group)
        made = [one for one in own if not one.jobs[job].made_in or one.jobs[job].override_in == one.number] or own[:1]
        if which is None:
            chosen = [binding(made, store.report(made[0], job).job_settings.problem.midnight(day))]
        elif isinstance(which, int):
            chosen = [one for one in made if one.number <= which][-1:] * any(one.number == which for one in own)
        else:
            chosen = made if which == "all" else made[-1:]
        for edition in chosen:
            report = store.report(edition, job)
            # Each forecast stands beside the quantity that it was of, whatever the job's basis or factors are now.
            if (key := f"{report.settings} {report.rules}") not in actuals:
                try:
                    actuals[key] = _actual(project, report, editions[-1].day)
                except GridpriorError as error:
                    actuals[key] = pd.DataFrame(dtype=float)
                    notes.append(Note("no_actuals", f"{job} has no actual values. {error}"))
            facts = job, report.job_settings.problem.traits.label, pd.Timestamp(day), edition.number, edition.published
            labels = dict(zip(_FACTS, (*facts, report.model.name, report.model.version), strict=True))
            if edition.jobs[job].overrides:
                text = f"{job} on {day} is overridden in edition {edition.number}, so it is not the model's own."
                notes.append(Note("overridden", text))
            values = store.values_in_force(edition, job)
            file = values.assign(**labels | ({"series": values["series"]} if "series" in values else {}))
            yield file.assign(actual=row_by_row(actuals[key], file))


def _actual(project: Project, report: JobReport, last: date) -> pd.DataFrame:
    """Each series to the end of the day `last`, as a night after that would have it from the newest data."""
    settings = report.job_settings.model_copy(update={"inputs": (), "gap": timedelta(0), "issued_at": None})
    others = {name: Store(project.root, name).version for name in report.data.other_versions or ()}
    job = recall(project, report.job, settings, last + timedelta(days=1), None, report.rules, other_versions=others)
    return job.panel.actual if job.panel else job.actual.to_frame(settings.problem.traits.label)
