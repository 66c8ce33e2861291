"""What a night leaves for reviewers: the review queue's page, and the night and its live scores in MLflow."""

from collections.abc import Mapping, Sequence
from functools import partial

from ...engine.errors import Note, ServiceError
from ..analyses.review.queue import review_queue
from ..analyses.review.queue_page import write_queue
from ..forecasts.issuing import cause_of
from ..project.batches import whole_project
from ..registry.client import Registry
from ..registry.evidence.nights import log_live, log_night
from ..registry.records import Version
from ..registry.training.grid_network import NETWORK
from ..storage.issued.editions import Edition
from ..storage.issued.live_scores import read_live, write_live
from ..storage.issued.results import IssuedForecast
from ..storage.journal import Finding, Status, by_text
from .context import Context, alerts


def keep_evidence(
    context: Context,
    status: Status,
    edition: Edition | None,
    issued: Mapping[str, IssuedForecast],
    findings: Sequence[Finding],
) -> list[Finding]:
    """The report is out by now, so a fault here is only an alert."""
    if not context.registry.is_open:
        return []
    stages = context.workers.stages.items()
    metrics = {f"{name}.{figure}": value for name, stage in stages for figure, value in stage}
    tags: dict[str, str] = {"status": status}
    if edition:
        tags |= {"report": f"reports/{context.day}/index.html", "edition": str(edition.number)}
    messages = by_text(findings)
    try:
        with context.registry.use(ServiceError) as registry, registry.asking_once():
            versions = _published(registry, edition, issued) if edition else []
            registry.track(
                partial(log_night, day=context.day, tags=tags, versions=versions, messages=messages, metrics=metrics)
            )
            for job in issued:
                _log_live(context, registry, job)
            whole = whole_project(context.project)
            write_queue(whole, review_queue(registry if whole is context.project else Registry(whole)))
    except Exception as error:
        text = f"MLflow's record of this night, or the review page, may be out of date. {cause_of(error)}"
        return alerts([Note("stages_not_logged", text)])
    return []


def _published(registry: Registry, edition: Edition, issued: Mapping[str, IssuedForecast]) -> list[Version]:
    numbers = {job: own.report.model.version for job, own in issued.items() if edition.has(job)}
    numbers[NETWORK] = next(filter(None, (edition.jobs[job].network for job in numbers)), None)
    return [one for job, number in numbers.items() for one in registry.versions(job) if one.number == number]


def _log_live(context: Context, registry: Registry, job: str) -> None:
    """MLflow cannot change a point, so a day waits until a later one has values, and with that all of its own."""
    scores = read_live(context.project.root, job)
    if scores.empty or not (due := ~scores["in_mlflow"] & (scores["date"] < scores["date"].max())).any():
        return
    registry.track(partial(log_live, job=job, scores=scores[due]))
    write_live(context.project.root, job, scores.assign(in_mlflow=scores["in_mlflow"] | due))
