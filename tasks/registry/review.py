"""What a reviewer does: compare a version with the champion, promote or reject it, or roll back."""

from contextlib import suppress

from ...engine.errors import GridpriorError, InputError, Note, WorkspaceError
from ..storage.present import latest_day
from ..workspace import writing_to
from .client import CHALLENGER, CHAMPION, TESTED, Registry
from .deciding.audit import approved_number
from .deciding.comparison import Review, cross_validated
from .promotion.changes import decision_on, note_outside_change, set_champion
from .promotion.notes import command
from .promotion.standing import decision_day, has_come, holder, is_eligible, predecessors, rejection_of, suits, terms_of
from .records import Decision, Version
from .recovery import unseen_notes
from .training.grid_network import NETWORK, load_network
from .withdrawal import is_withdrawn

_REVIEW = "review"
"""The tag of a version that a person has approved or rejected."""


def look(registry: Registry, job: str) -> list[Note]:
    """What was done in MLflow or to the trail since the last night. It goes on the record at once, if that can be."""
    approved = approved_number(registry.decisions(job))
    if not registry.audit(job).is_settled or registry.aliases(job).get(CHAMPION) != approved:
        with suppress(WorkspaceError, OSError), writing_to(registry.project.root):  # a night may be running
            note_outside_change(registry, job)
    return unseen_notes(registry, job)


def natural_challenger(registry: Registry, job: str) -> Version:
    """The version that waits for review; failing that, the best other one of the newest origin."""
    if CHALLENGER in registry.aliases(job):
        return registry.version(job, CHALLENGER)
    others = [version for version in registry.versions(job) if CHAMPION not in version.aliases]
    others.sort(key=lambda v: (v.origin, -(v.loss or 0), v.number), reverse=True)
    if (found := next((version for version in others if is_eligible(registry, version)), None)) is None:
        raise InputError(f"{registry.project.model_name(job)} has no version to compare with the champion yet.")
    return found


def compare(registry: Registry, challenger: Version, champion: Version) -> Review:
    """Both on the same days, each day forecast by a fit that had not seen it, up to the project's present."""
    for version in (challenger, champion):
        _check_usable(registry, version)
    day = max(decision_day(registry, challenger.job) or champion.origin, challenger.origin, champion.origin)
    return cross_validated(registry, challenger, champion, day)


def needs_no_test(version: Version, champion: Version) -> bool:
    """A newer fit of the champion's own model needs none, and one that waits for review has had it."""
    waits = CHALLENGER in version.aliases and bool(version.tested)
    return waits or (version.is_refit_of(champion) and version.origin >= champion.origin)


def promote(registry: Registry, version: Version, *, by: str, why: str, force: bool = False) -> None:
    """Unless it `needs_no_test`, it must pass, or be forced on the record."""
    note_outside_change(registry, version.job)
    champion = holder(registry.versions(version.job), CHAMPION)
    if champion and champion.number == version.number:
        raise InputError(f"Version {version.number} is the champion already.")
    _check_usable(registry, version)
    if champion and version.job != NETWORK and is_eligible(registry, champion) and not needs_no_test(version, champion):
        verdict = compare(registry, version, champion).verdict
        if not (verdict.passes or force):
            raise GridpriorError(
                f"Version {version.number} does not pass: {verdict.reason}. --force promotes it anyway."
            )
        why += f" ({'Passed' if verdict.passes else 'Forced'}: {verdict.reason}.)"
    elif CHALLENGER in version.aliases and version.tested:
        why += f" ({version.tested})"
    set_champion(registry, version, by=by, why=why, chosen_on=decision_day(registry, version.job))
    registry.mark(version, _REVIEW, f"Approved by {by}")


def reject(registry: Registry, version: Version, *, by: str, why: str) -> Decision:
    """No night proposes it again, nor its later fits, unless it is only a refit of the champion's own model."""
    note_outside_change(registry, version.job)
    versions = registry.versions(version.job)
    if (champion := holder(versions, CHAMPION)) and champion.number == version.number:
        back = command(registry.project, "rollback", version.job, reason=True)
        raise InputError(f"Version {version.number} is the champion. To go back to the one before: {back}")
    routine = bool(champion and version.is_refit_of(champion))
    registry.record(
        version.job, decision := decision_on(registry, version, action="reject", by=by, why=why, routine=routine)
    )
    registry.mark(version, _REVIEW, f"Rejected by {by}")
    registry.mark(version, TESTED, f"{by} rejected it on {decision.at:%Y-%m-%d}: {why}")
    if (waiting := holder(versions, CHALLENGER)) and rejection_of(registry, waiting):
        registry.set_alias(version.job, CHALLENGER, None)
        for other in versions:  # the next night looks for the next best
            if other.origin == waiting.origin and other.tested and other.number != version.number and other != champion:
                registry.unmark(other, TESTED)
    return decision


def rollback(registry: Registry, job: str, *, by: str, why: str) -> Version:
    """Give the alias back to the champion before this one."""
    note_outside_change(registry, job)
    line = predecessors(registry.decisions(job))
    sound = {one.number: one for one in registry.versions(job) if not one.damaged}
    before = (sound[number] for number in reversed(line[:-1]) if number in sound and number != line[-1])
    usable = (one for one in before if has_come(registry, one) and not is_withdrawn(registry.project, one))
    if (earlier := next(usable, None)) is None:
        raise InputError(f"{registry.project.model_name(job)} has no earlier champion to go back to.")
    _check_usable(registry, earlier)
    set_champion(registry, earlier, by=by, why=why, chosen_on=decision_day(registry, job), action="rollback")
    if left := sound.get(line[-1]):
        registry.mark(left, _REVIEW, f"Rolled back by {by}")
    return earlier


def _check_usable(registry: Registry, version: Version) -> None:
    if version.job == NETWORK:
        load_network(registry, version)
    else:
        registry.load(version)
    if is_withdrawn(registry.project, version):
        raise InputError(f"Version {version.number} learned from data that has since been withdrawn. Choose another.")
    if not suits(registry, version):
        raise InputError(
            f"Version {version.number} was fitted for other settings or another data set than {version.job} has now."
        )
    latest = latest_day(registry.project, terms_of(registry.project, version.job).job)
    if latest and version.origin > latest:
        raise InputError(
            f"Version {version.number} was fitted for {version.origin}, but the clock and the data reach only "
            f"{latest}. Choose another: see gridprior models list."
        )
