"""Putting a registered model in order before a night relies on it, and saying what had to be done."""

from datetime import UTC, date, datetime, timedelta
from typing import Literal

from ...engine.errors import Note
from ..storage.journal import Finding
from ..storage.present import latest_day, present_day
from .client import CHALLENGER, CHAMPION, FORMERLY_TESTED, TESTED, Registry
from .deciding.audit import approved_number
from .deciding.last_night import last_night, note_night
from .promotion.changes import change_champion, note_outside_change
from .promotion.standing import AUTOMATIC, OUTSIDE, holder, is_eligible, predecessors, terms_of
from .records import Decision, Version
from .withdrawal import is_withdrawn


def recover(registry: Registry, job: str, day: date) -> list[Finding]:
    """Honour a champion that a person set in MLflow, and take each alias from a version that may not have it."""
    findings = []

    def say(name: str, text: str | None, level: Literal["warning", "alert"] = "alert") -> None:
        findings.extend([Finding(level=level, job=job, name=name, text=text)] if text else [])

    if registry.restore_experiment():
        name = registry.project.settings.name
        say("registry_recovered", f"The experiment {name} was deleted in MLflow. The fits need it, so it is restored.")
    say("registry_lost", _lost_versions(registry, job), "warning")
    if place := registry.unserved_files:
        text = (
            f"The tracking server keeps the versions' files at {place}, where no other machine can load them. Start "
            "it with --artifacts-destination: see docs/how-to/review-models.md."
        )
        findings.append(Finding(level="alert", name="artifacts_not_served", text=text))
    note_outside_change(registry, job, day)
    for note in _unseen_entries(registry, job):
        say(note.name, note.text)
    note_night(registry.project, job, entry=registry.audit(job).trail.last[0])
    if (latest := latest_day(registry.project, terms_of(registry.project, job).job)) is None:
        return findings
    versions, approved = registry.versions(job), approved_number(registry.decisions(job))
    if kept := next((version for version in versions if version.number == approved), None):
        say("champion_restored", _put_back(registry, kept))
    elif approved:
        cause = f"The champion, version {approved}, was deleted in MLflow or has lost its tags."
        say("champion_deleted", _withdraw(registry, job, cause), "warning")
    for version in versions:
        if version.tested == FORMERLY_TESTED:
            registry.mark(version, TESTED, "It was set against the champion before this tag said what came of it.")
            registry.unmark(version, "reviewed")
        if version.origin > latest and version.tested:  # it gets its test when its day comes
            registry.unmark(version, TESTED)
    if (waiting := holder(versions, CHALLENGER)) and (fault := _fault(registry, waiting, latest)):
        registry.set_alias(job, CHALLENGER, None)
        say(fault[0], f"{fault[1]} It no longer waits for review.")
    if (champion := holder(registry.versions(job), CHAMPION)) and (fault := _fault(registry, champion, latest)):
        say(fault[0], _withdraw(registry, job, fault[1]))
    say("registry_recovered", _shorten_hold(registry, job))
    return findings


def unseen_notes(registry: Registry, job: str) -> list[Note]:
    """What was done in MLflow or to the trail since the last night, whether or not it is on the record yet."""
    notes = _unseen_entries(registry, job) + [Note("audit_trail_changed", text) for text in registry.audit(job).faults]
    approved, found = approved_number(registry.decisions(job)), registry.aliases(job).get(CHAMPION)
    if approved and found != approved:
        change = f"moved to version {found}" if found else "removed"
        notes.append(
            Note(
                "champion_moved", f"In MLflow the alias champion was {change}. The last approved is version {approved}."
            )
        )
    return notes


def _unseen_entries(registry: Registry, job: str) -> list[Note]:
    seen = last_night(registry.project, job).entry
    return [
        Note("audit_trail_changed" if entry.faults else "champion_moved", entry.text)
        for entry in registry.audit(job).trail.entries
        if entry.number > seen and entry.user and (entry.decision is None or entry.decision.by == OUTSIDE)
    ]


def _fault(registry: Registry, version: Version, latest: date) -> tuple[str, str] | None:
    """Why a version may hold no alias, as a finding's name and text. Earlier releases promoted on any day asked for."""
    if version.origin > latest:
        reach = f"the clock and the data reach only {latest}"
        return "registry_recovered", f"Version {version.number} was fitted for {version.origin}, but {reach}."
    if is_withdrawn(registry.project, version):
        return "data_withdrawn", f"Version {version.number} learned from data that has since been withdrawn."
    return None


def _lost_versions(registry: Registry, job: str) -> str | None:
    """Said once, if the registry ends before the versions that made the last report."""
    project, used = registry.project, last_night(registry.project, job).version
    if not used or any(version.number >= used for version in registry.versions(job)):
        return None
    return (
        f"The registry no longer has version {used} of {project.model_name(job)}, which made the last report: it "
        "was deleted, renamed or replaced. So a person's choice of champion may be gone, new fits may repeat old "
        "numbers, and earlier reports do not reproduce. To undo that, restore the registry from a backup, or delete "
        "the new model in MLflow and give the old one its name back. Then run this day again."
    )


def _put_back(registry: Registry, approved: Version) -> str | None:
    """The alias returns to the approved version, on the terms that it had."""
    job = approved.job
    if (found := registry.aliases(job).get(CHAMPION)) == approved.number:
        return None
    ours = any(version.number == found for version in registry.versions(job))
    fault = "cannot forecast for the project as it is now" if ours else "gridprior did not register for it"
    change = f"moved to version {found}, which {fault}" if found else "removed"
    why = f"In MLflow the alias champion was {change}. It is back on version {approved.number}, the last approved."
    registry.set_alias(job, CHAMPION, approved)
    registry.record(job, _amended(registry.decisions(job)[-1], action="hold", why=why))
    return why


def _withdraw(registry: Registry, job: str, cause: str) -> str:
    """The champion before it returns on the terms that it had, a person's hold among them."""
    decisions, by_number = registry.decisions(job), {version.number: version for version in registry.versions(job)}
    earlier = (by_number[number] for number in reversed(predecessors(decisions)) if number in by_number)
    restored = next((version for version in earlier if is_eligible(registry, version)), None)
    if restored:
        why = f"{cause} Version {restored.number} is the champion again."
        terms = [decision for decision in decisions if decision.version == restored.number][-1]
        change_champion(registry, restored, _amended(terms, action="rollback", why=why))
    else:
        if CHAMPION in registry.aliases(job):
            registry.set_alias(job, CHAMPION, None)
        why = f"{cause} It is no longer the champion."
        if decisions:
            registry.record(job, _amended(decisions[-1], action="withdraw", why=why, held_until=None))
    return why


def _shorten_hold(registry: Registry, job: str) -> str | None:
    project, decisions = registry.project, registry.decisions(job)
    if not decisions or (last := decisions[-1]).held_until is None:
        return None
    chosen = next(decision for decision in decisions if decision.held_until == last.held_until)
    terms = terms_of(project, job)
    hold, latest = timedelta(days=terms.retrain_days), latest_day(project, terms.job, chosen.at)
    if latest is None or last.held_until <= latest + hold:
        return None
    if (champion := holder(registry.versions(job), CHAMPION)) is None or not is_eligible(registry, champion):
        return None  # a new fit takes over in any case
    until = (present_day(project, terms.job, chosen.at) or latest) + hold
    why = f"The hold on version {last.version} ran to {last.held_until}, from a day that had not come. It ends {until}."
    registry.record(job, _amended(last, action="hold", why=why, held_until=until))
    return why


def _amended(decision: Decision, **changes: object) -> Decision:
    return decision.model_copy(update={"by": AUTOMATIC, "at": datetime.now(UTC), "evidence": {}, **changes})
