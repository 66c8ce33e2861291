"""What a reviewer is told to look at, with the command that settles it."""

import shlex

from ....engine.errors import Note
from ....engine.forecasting.comparison.verdicts import SIGNIFICANCE, judge
from ...project.project_file import Project
from ...storage.present import latest_day, present_day
from ..bundle import DamagedModelError
from ..client import CHALLENGER, CHAMPION, Registry
from .standing import holder, is_eligible, is_held, rejection_of, rivals_of, terms_of


def open_notes(registry: Registry, job: str) -> list[Note]:
    """What a reviewer should look at. It is read from the registry, so it ends as soon as someone has acted."""
    return [note for note in (awaiting_review(registry, job), outperformed(registry, job)) if note]


def outperformed(registry: Registry, job: str) -> Note | None:
    """A Note while the champion's model is significantly worse than a rival, by their newest cross-validation."""
    project, versions, decisions = registry.project, registry.versions(job), registry.decisions(job)
    terms, champion = terms_of(project, job), holder(versions, CHAMPION)
    if champion is None or terms.job is None or (latest := latest_day(project, job)) is None:
        return None
    held = is_held(decisions, present_day(project, job) or latest)
    if champion.model == terms.model and not held and project.settings.registry.promotion != "review":
        return None  # the project file asks for it, and the rules will replace it unaided
    newest_first = sorted(versions, key=lambda one: (one.origin, one.number), reverse=True)
    try:
        fits = {
            name: fit
            for name in (champion.model, *rivals_of(champion.model, terms))
            if (fit := next((one for one in newest_first if one.model == name and is_eligible(registry, one)), None))
        }
        fits = {name: fit for name, fit in fits.items() if name == champion.model or not rejection_of(registry, fit)}
        losses = {name: registry.card(fit).daily_losses for name, fit in fits.items()}
    except DamagedModelError:  # the night names it, and fits it again
        return None
    if (own := losses.pop(champion.model, None)) is None:
        return None
    problem = project.forecast_job(job).problem
    verdicts = {name: judge(theirs, own, problem) for name, theirs in losses.items()}
    if not (better := [name for name, verdict in verdicts.items() if verdict.p_value < SIGNIFICANCE]):
        return None
    best = max(better, key=lambda name: verdicts[name].improvement)
    return Note(
        "champion_outperformed",
        f"The champion, version {champion.number} ({champion.model}), is worse than version {fits[best].number} "
        f"({best}): {verdicts[best].reason}. "
        + (f"A person's choice holds it through {decisions[-1].held_until}. " if held else "")
        + f"To decide: {command(project, 'compare', job, fits[best].number)}",
    )


def awaiting_review(registry: Registry, job: str) -> Note | None:
    if (waiting := holder(registry.versions(job), CHALLENGER)) is None:
        return None
    approve = command(registry.project, "promote", job, waiting.number, reason=True)
    return Note(
        "review_waiting",
        f"Version {waiting.number} ({waiting.model}) waits: see reports/review.html. To approve it: {approve}",
    )


def command(project: Project, verb: str, job: str, *number: int, reason: bool = False) -> str:
    """A line that works from any folder."""
    return (
        shlex.join(["gridprior", "models", verb, str(project.root), job, *map(str, number)])
        + ' --reason "Say why"' * reason
    )
