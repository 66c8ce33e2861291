"""`reports/review.html`: the review queue."""

from collections.abc import Sequence
from pathlib import Path

from ...project.project_file import Project
from ...registry.deciding.trail import Entry
from ...registry.promotion.notes import command
from ...reports.parts.figures import TextTable, number
from ...reports.parts.templating import render
from ...workspace import write_bytes
from .queue import Queue

_ENTRIES_SHOWN = 20


def passed_over_table(queue: Queue) -> TextTable:
    rows = [[one.job, f"{one.number} ({one.model})", one.tested] for one in queue.passed_over]
    return TextTable("Tested, and not waiting", ["Job", "Version", "Why"], rows)


def trail_table(entries: Sequence[tuple[str, Entry]], title: str) -> TextTable:
    newest_first = sorted(entries, key=lambda pair: (pair[1].at, pair[1].number), reverse=True)
    return TextTable(title, ["Job", "Entry", "What"], [[job, str(one.number), one.text] for job, one in newest_first])


def write_queue(project: Project, queue: Queue) -> Path:
    rows = [
        [one.job, f"{one.number} ({one.model})", str(one.origin), number(one.loss), number(one.coverage)]
        for one in queue.champions
    ]
    trail = trail_table(queue.entries, "The newest entries of the audit trail")
    tables = [
        passed_over_table(queue),
        TextTable("Champions", ["Job", "Version", "Forecasts from", "Loss", "Band held, %"], rows),
        TextTable(trail.title, trail.header, trail.rows[:_ENTRIES_SHOWN]),
    ]
    rollback = command(project, "rollback", "JOB", reason=True)
    page = render("review.html", settings=project.settings, queue=queue, tables=tables, rollback=rollback)
    write_bytes(path := project.reports / "review.html", page)
    return path
