"""Removing the model versions that nothing needs any more."""

from datetime import date, timedelta

from ..storage.issued.editions import Edition
from ..storage.issued.store import IssuedStore
from ..storage.present import latest_day
from .client import Registry
from .promotion.standing import predecessors
from .training.grid_network import NETWORK


def prune_models(registry: Registry, present: date) -> None:
    """Kept whatever its age: a version with an alias, one behind any edition of a report, and the rollback target."""
    project = registry.project
    store = IssuedStore(project.root)
    editions = [edition for edition in store.editions() if not store.is_retired(edition)]
    for job, settings in project.settings.forecast_jobs.items():
        if (latest := latest_day(project, job)) is None:
            continue
        oldest = min(present, latest) - timedelta(days=project.settings.retention.model_days)
        needed = {number for edition in editions if job in edition.jobs for number in edition.jobs[job].versions}
        needed |= set(predecessors(registry.decisions(job))[-2:])
        for version in registry.versions(job):
            replaced_on = version.origin + timedelta(days=settings.retrain_days)
            if replaced_on < oldest and not version.aliases and version.number not in needed:
                registry.delete(version)
    if project.settings.retention.report_days:  # otherwise every version is behind a report
        _prune_networks(registry, editions, present - timedelta(days=project.settings.retention.model_days))


def _prune_networks(registry: Registry, editions: list[Edition], oldest: date) -> None:
    needed = {entry.network for edition in editions for entry in edition.jobs.values()}
    needed |= set(predecessors(registry.decisions(NETWORK))[-2:])
    versions = registry.versions(NETWORK)
    for version in versions:
        replaced = any(version.origin < later.origin < oldest for later in versions)
        if replaced and not version.aliases and version.number not in needed:
            registry.delete(version)
