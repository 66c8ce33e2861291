"""A change of champion, made so that the alias and the record agree even if it is cut short."""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from ...storage.present import is_current
from ...workspace import write_bytes
from ..client import CHALLENGER, CHAMPION, Registry
from ..deciding.audit import approved_number
from ..deciding.comparison import live_days
from ..records import Decision, Version
from .standing import OUTSIDE, decision_day, holder, is_eligible, terms_of


def set_champion(
    registry: Registry,
    version: Version,
    *,
    by: str,
    why: str,
    chosen_on: date | None = None,
    action: Literal["promote", "rollback"] = "promote",
    routine: bool = False,
) -> None:
    """Make a version the champion, on the record. `chosen_on` is the project's present when a person chose it."""
    until = chosen_on and chosen_on + timedelta(days=terms_of(registry.project, version.job).retrain_days)
    decision = decision_on(registry, version, action=action, by=by, why=why, held_until=until, routine=routine)
    change_champion(registry, version, decision)


def decision_on(registry: Registry, version: Version, **facts: object) -> Decision:
    """Made now, with the evidence as it stands."""
    terms, approved = terms_of(registry.project, version.job), approved_number(registry.decisions(version.job))
    other = next((one for one in registry.versions(version.job) if one.number == approved != version.number), None)
    figures = {"cross-validated loss": version.loss, "band held, %": version.coverage}
    if other:
        figures |= {f"cross-validated loss of version {other.number}": other.loss}
        if terms.job and len((days := live_days(registry, version, other))[0]):
            own, theirs = (float(scores["loss"].mean()) for scores in days)
            figures |= {"live days": len(days[0]), "live loss": own, f"live loss of version {other.number}": theirs}
    evidence = {name: f"{value:.5g}" for name, value in figures.items() if value is not None}
    evidence |= {f"data set {name}": f"version {number}" for name, number in version.data_versions}
    known = {
        "version": version.number,
        "model": version.model,
        "origin": version.origin,
        "definition": version.definition,
    }
    now = {"at": datetime.now(UTC), "configured": terms.model, "evidence": evidence | {"run": version.run_id}}
    return Decision.model_validate(known | now | facts)


def change_champion(registry: Registry, version: Version, decision: Decision) -> None:
    """The alias and the record are separate writes, so the decision is kept in a file until both are done."""
    write_bytes(pending := _pending_file(registry, version.job), decision.model_dump_json().encode())
    registry.set_alias(version.job, CHAMPION, version)
    waiting = holder(registry.versions(version.job), CHALLENGER)
    if waiting and waiting.origin <= version.origin:
        registry.set_alias(version.job, CHALLENGER, None)
    registry.record(version.job, decision)
    pending.unlink()


def _pending_file(registry: Registry, job: str) -> Path:
    return registry.project.root / "runs" / f"{job}.decision"


def finish_change(registry: Registry, job: str) -> None:
    """Complete a change of champion that was cut short after the alias moved, and forget one that had not begun."""
    if not (pending := _pending_file(registry, job)).exists():
        return
    with suppress(ValidationError):
        decision, champion = (
            Decision.model_validate_json(pending.read_bytes()),
            holder(registry.versions(job), CHAMPION),
        )
        if champion and champion.number == decision.version and decision not in registry.decisions(job):
            change_champion(registry, champion, decision)
    pending.unlink(missing_ok=True)


def note_outside_change(registry: Registry, job: str, day: date | None = None) -> None:
    """Put on the record what was done in MLflow or to the trail. `day` is that of the night that finds it."""
    if not registry.audit(job).is_settled:
        registry.record(job)
    finish_change(registry, job)
    champion, decisions = holder(registry.versions(job), CHAMPION), registry.decisions(job)
    if champion and champion.number != approved_number(decisions) and is_eligible(registry, champion):
        current = day and is_current(registry.project, day, terms_of(registry.project, job).job)
        chosen_on = day if current else decision_day(registry, job)
        why = "The alias was set outside gridprior."
        set_champion(registry, champion, by=OUTSIDE, why=why, chosen_on=chosen_on)
