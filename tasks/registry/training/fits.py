"""What a night asks of the registry: which fits it holds, to register a new one, and which version forecasts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from ....engine.catalogue import simpler_than
from ....engine.errors import Note
from ....engine.forecaster import Forecaster
from ....engine.presets import PRESETS
from ...forecasts.inputs import JobInput
from ...forecasts.issuing import Lineup
from ...storage.journal import Finding
from ..bundle import DamagedModelError
from ..client import CHALLENGER, CHAMPION, Registry
from ..deciding.last_night import note_night
from ..definitions import remember
from ..evidence.day_ahead import fit_files
from ..keys import fit_key, identity, is_fit_of, problem_key, suits_job
from ..promotion.notes import open_notes
from ..promotion.rules import settle
from ..promotion.standing import champion_model, earlier_card, holder, rivals_of, terms_of
from ..records import Candidate, Version
from ..recovery import recover
from ..withdrawal import is_withdrawn

_Read = TypeVar("_Read")
Loaded = Mapping[tuple[str, int], Forecaster]
"""Forecasters that were read already, by job and version number."""


@dataclass(frozen=True)
class Stock:
    """What the registry holds for one job at its origin."""

    leading: str
    """The model that is to forecast."""
    fresh: Mapping[str, Version]
    """By model, the fits that are there and sound."""
    due: list[str]
    """The models that are still to be fitted."""
    newest: int
    """The highest number of any version."""
    loaded: Loaded
    findings: list[Finding]


def take_stock(registry: Registry, job: JobInput) -> Stock:
    settings, terms = job.settings, terms_of(registry.project, job.name)
    loaded: dict[tuple[str, int], Forecaster] = {}

    def check(version: Version) -> Version:
        registry.card(version)
        registry.factors(version)
        if version.model in (leading, *simpler_than(settings.kind, leading)):
            loaded[job.name, version.number] = registry.load(version)
        else:
            registry.verify(version)
        return version

    remember(registry.project, settings.problem.user_models)
    with registry.asking_once():
        findings = recover(registry, job.name, job.day)
        versions = registry.versions(job.name)
        champion = holder(versions, CHAMPION)
        leading = champion_model(champion, registry.decisions(job.name), terms, job.day)
        names = dict.fromkeys([leading, terms.model, *terms.challengers, PRESETS[settings.kind].baseline])
        due = settings.problem, job.origin, job.training_hash()
        stored = [one for one in versions if one.model in names and is_fit_of(one, *due)]
        stored = [one for one in stored if not is_withdrawn(registry.project, one)]
        needed = [one for one in versions if one in stored or one == champion]
        sound = [one for one in needed if read_if_sound(registry, one, check, findings)]
        fresh = {one.model: one for one in sound if one in stored and suits_job(registry, one)}
    newest = max((one.number for one in versions), default=0)
    return Stock(leading, fresh, [name for name in names if name not in fresh], newest, loaded, findings)


def register_fit(registry: Registry, job: str, candidate: Candidate, after: int) -> Version:
    """`after` is the job's newest version when it was found to lack this fit."""
    card = candidate.card
    settings_key = problem_key(card.problem, card.dataset, card.links)
    key = fit_key(identity(card.problem, card.model), card.origin, settings_key, card.data_hash)
    # A step that is tried again may have registered it the first time.
    same = (one for one in registry.versions(job) if one.key == key and one.number > after)
    return next(same, None) or registry.register(job, fit_files(registry.project, job, candidate), key, settings_key)


def line_up(
    registry: Registry, job: JobInput, fresh: Mapping[str, Version], loaded: Loaded
) -> tuple[Lineup, list[Finding]]:
    """Apply the promotion rules, and load the job's champion with the simpler models behind it."""
    with registry.asking_once():
        chosen, findings = choose(registry, job.name, job.day, fresh)
        champion = chosen.model if chosen else job.settings.model
        used = {name: fresh[name] for name in simpler_than(job.settings.kind, champion) if name in fresh}
        used |= {champion: chosen} if chosen else {}
        earlier = earlier_card(registry, chosen) if chosen else None
        rivals = [fresh[name] for name in rivals_of(champion, terms_of(registry.project, job.name)) if name in fresh]
        if chosen and champion in fresh and fresh[champion].definition != chosen.definition:
            rivals.append(fresh[champion])
        waiting = holder(registry.versions(job.name), CHALLENGER)
        if waiting and waiting != chosen and waiting.origin <= job.day and suits_job(registry, waiting):
            rivals.append(waiting)
    forecasters = {name: loaded.get((job.name, one.number)) or registry.load(one) for name, one in used.items()}
    numbers = {name: version.number for name, version in used.items()}
    read = {
        one.number: loaded.get((job.name, one.number)) or read_if_sound(registry, one, registry.load, findings)
        for one in rivals
    }
    shadows = {number: forecaster for number, forecaster in read.items() if forecaster}
    return Lineup(champion, forecasters, numbers, earlier.network if earlier else None, shadows=shadows), findings


def choose(
    registry: Registry, name: str, day: date, fresh: Mapping[str, Version]
) -> tuple[Version | None, list[Finding]]:
    """The version of a registered model that serves `day`, and the alerts for its reviewer."""
    before = registry.decisions(name)
    chosen = settle(registry, name, day, fresh)
    notes = open_notes(registry, name)
    if before and registry.project.settings.registry.promotion == "review":
        notes += [
            Note("not_reviewed", f"Version {new.version} became the champion without a review. {new.why}")
            for new in registry.decisions(name)[len(before) :]
            if not new.routine and all(new.version != old.version for old in before)
        ]
    if used := [one.number for one in (chosen, *fresh.values()) if one]:
        note_night(registry.project, name, version=min(used))
    return chosen, [Finding(level="alert", job=name, name=note.name, text=note.text) for note in notes]


def stored_fit(
    registry: Registry, name: str, key: str, read: Callable[[Version], _Read], findings: list[Finding]
) -> tuple[Version, _Read] | None:
    """The sound version of a registered model that has this key, and what `read` makes of it."""
    for version in registry.versions(name):
        wanted = version.key == key and not is_withdrawn(registry.project, version)
        if wanted and (found := read_if_sound(registry, version, read, findings)) is not None:
            return version, found
    return None


def read_if_sound(
    registry: Registry, version: Version, read: Callable[[Version], _Read], findings: list[Finding]
) -> _Read | None:
    """None for a damaged version. Damage that is new is marked, and added to `findings`."""
    if version.damaged:
        return None
    try:
        return read(version)
    except DamagedModelError as error:
        registry.mark(version, "damaged")
        forecasts = CHAMPION in version.aliases and version.job in registry.project.settings.jobs
        text = f"{error} A new fit of {version.model} takes its place; check the disk."
        findings.append(
            Finding(level="warning" if forecasts else "alert", job=version.job, name="model_damaged", text=text)
        )
        return None


def data_versions(*jobs: JobInput) -> dict[str, int]:
    """The version of each data set that these jobs read."""
    return {name: at for job in jobs for name, at in {job.dataset: job.data_version, **job.other_versions}.items()}
