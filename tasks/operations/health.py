"""How a project is doing: the age of its data, its last runs, and what is still open."""

import os
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from ...engine.columns import is_known_ahead
from ...engine.errors import GridpriorError
from ...validation.sufficiency import duration
from ..project.batches import Batch, batches
from ..project.project_file import Project
from ..reports.parts.figures import TextTable, number
from ..sources.reading import interval_of
from ..storage.batch_journal import batch_runs, run_title
from ..storage.journal import Run
from ..storage.store import Store
from ..workspace import LOCK, SERVE_LOCK
from .delays import delay_alerts, delays, delays_table
from .schedule import due_days, ticks, waits_until, wall_clock

_RUNS_SHOWN = 7
_LEAST_FREE_BYTES = 1_000_000
"""Less than any night writes."""
_REGISTRY_NOTES = ("review_waiting", "champion_outperformed")
"""These end when someone acts, so they are read from the registry and not from the journal."""


def health(project: Project) -> tuple[list[TextTable], list[str]]:
    """The tables that `status` shows, and the open alerts."""
    now, measured = datetime.now(UTC), {}
    for dataset in {source.dataset for source in project.settings.sources}:
        with suppress(GridpriorError):  # the first table says what is wrong
            measured[dataset] = delays(Store(project.root, dataset), project.settings.timezone, now)
    tables = [_freshness_table(project), delays_table(dict(sorted(measured.items()))), _runs_table(project)]
    return [table for table in tables if table.rows], [
        *_disk_alerts(project.root),
        *open_alerts(project, now),
        *(alert for batch in batches(project) for alert in delay_alerts(batch, measured, now)),
    ]


def _disk_alerts(root: Path) -> list[str]:
    """What may keep a night from leaving any trace in the journal."""
    if shutil.disk_usage(root).free < _LEAST_FREE_BYTES:
        return [f"{root}: the disk is full, so no night can run. Free some space."]
    if os.statvfs(root).f_flag & os.ST_RDONLY:
        return [f"{root}: the disk is mounted read-only, so no night can run."]
    return []


def _freshness_table(project: Project) -> TextTable:
    rows = []
    for dataset in dict.fromkeys(source.dataset for source in project.settings.sources):
        try:
            store = Store(project.root, dataset)
            frame = store.load()
        except GridpriorError as error:
            rows.append([dataset, str(error), "", "", ""])
            continue
        observed = frame[[column for column in frame.columns if not is_known_ahead(column)]].dropna(how="all")
        end = (frame if observed.empty else observed).index[-1] + interval_of(frame)
        local = (
            time.tz_convert(project.settings.timezone)
            for time in (end, pd.Timestamp(store.manifest.versions[-1].arrived))
        )
        rows.append(
            [
                dataset,
                *(f"{time:%Y-%m-%d %H:%M}" for time in local),
                duration(datetime.now(UTC) - end),
                str(store.version),
            ]
        )
    return TextTable("Data", ["Data set", "Observed to", "Last arrival", "Age", "Version"], rows)


def _runs_table(project: Project) -> TextTable:
    runs = [run for batch in batches(project) for run in batch_runs(batch).values()]
    rows = [
        [run_title(run), _status(project, run), f"{run.started:%Y-%m-%d %H:%M}", number(run.seconds, 0)]
        for run in sorted(runs, key=lambda run: run.started)[-_RUNS_SHOWN:]
    ]
    return TextTable("Last runs", ["Delivery day", "Status", "Started, UTC", "Seconds"], rows)


def open_alerts(project: Project, now: datetime) -> list[str]:
    """What the last run and the schedule's newest found, the nights owed, and the versions that wait for a reviewer."""
    journals = [(batch, list(batch_runs(batch).values())) for batch in batches(project)]
    if not any(runs for _, runs in journals):
        return []
    alerts = [alert for batch, runs in journals for alert in _batch_alerts(batch, runs, now)]
    published = any(run.status in ("ok", "degraded") for _, runs in journals for run in runs)
    return alerts + (_registry_alerts(project) if published else [])


def _batch_alerts(project: Project, runs: list[Run], now: datetime) -> list[str]:
    last, days, alerts = max(runs, key=lambda run: run.started, default=None), ticks(project, now), []
    for run in (run for run in runs if run is last or run.day == max(days, default=None)):
        settled = run.model_copy(update={"findings": [one for one in run.findings if one.name not in _REGISTRY_NOTES]})
        alerts += [f"{run_title(run)}: {message}" for message in settled.messages()]
        if run.status == "failed" and not any(one.level == "warning" for one in run.findings):
            alerts.append(f"{run_title(run)}: the run failed, and recorded no cause. Run that date again.")
        if _status(project, run) == "interrupted":
            alerts.append(f"{run_title(run)}: the run was interrupted. Run that date again; nothing stored is lost.")
    if (project.root / SERVE_LOCK).exists() and not _is_held(project.root / LOCK):
        excused = {last.day} if last and last.status == "failed" else set()  # it is still due, but was tried
        if _is_held(project.root / SERVE_LOCK):
            wall = wall_clock(project, now - project.settings.schedule.poll)
            excused |= {day for day, tick in days.items() if wall < waits_until(project, tick)}
        if owed := [day for day in due_days(project, now) if day not in excused]:
            whose = f" of {', '.join(project.settings.jobs)}" if isinstance(project, Batch) else ""
            alerts.append(f"The schedule{whose} owes {', '.join(map(str, owed))}. Is gridprior serve running?")
    return alerts


def _registry_alerts(project: Project) -> list[str]:
    from ..analyses.review.queue import reviewed_models
    from ..registry.client import Registry
    from ..registry.promotion.notes import open_notes
    from ..registry.review import look

    try:
        registry = Registry(project)
        with registry.asking_once():
            jobs = reviewed_models(registry)
            return [
                f"{job}: {note.text}" for job in jobs for note in (*look(registry, job), *open_notes(registry, job))
            ]
    except GridpriorError as error:  # which must not hide what the journal says
        return [str(error)]


def _status(project: Project, run: Run) -> str:
    return "interrupted" if run.status == "running" and not _is_held(project.root / LOCK) else run.status


def _is_held(lock: Path) -> bool:
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True
