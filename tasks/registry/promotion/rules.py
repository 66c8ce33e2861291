"""The rules by which a night changes the champion, or names a version for review."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from ....engine.errors import GridpriorError, ServiceError
from ....engine.forecasting.comparison.verdicts import FEWEST_DAYS, judge
from ...storage.present import is_current
from ..client import CHALLENGER, CHAMPION, TESTED, Registry
from ..deciding.comparison import cross_validated
from ..records import Decision, Version
from .changes import set_champion
from .standing import (
    AUTOMATIC,
    Terms,
    champion_model,
    holder,
    is_eligible,
    is_held,
    rejection_of,
    rivals_of,
    suits,
    terms_of,
)

WORSE_PERCENT = 1.0
"""A loss that is higher by more counts as worse. Two calibrations of the same forecasts differ by less."""


def settle(registry: Registry, job: str, day: date, fresh: Mapping[str, Version]) -> Version | None:
    """The version that forecasts `day`. On a current night, the fits for its origin first have their chance."""
    project = registry.project
    terms, reviewing = terms_of(project, job), project.settings.registry.promotion == "review"
    champion, decisions = holder(registry.versions(job), CHAMPION), registry.decisions(job)
    refit = fresh.get(champion_model(champion, decisions, terms, day))
    if champion and champion.origin > day:
        return refit
    if refit is None:
        return champion if champion and is_eligible(registry, champion) else None
    current = is_current(project, day, terms.job)
    rivals = [fresh[name] for name in rivals_of(refit.model, terms) if name in fresh]
    if why := _reason_to_replace(registry, champion, refit, decisions, terms):
        if current:
            set_champion(registry, refit, by=AUTOMATIC, why=why)
            registry.mark(refit, TESTED, why := f"It took over with no test. {why}")
            if reviewing and rivals:
                _nominate(registry, day, refit, replace(refit, tested=why), rivals)
        return refit
    if champion is None:
        return None
    # A hold keeps the champion. It does not keep a reviewer from hearing of a new rival, or of changed code.
    if is_held(decisions, day) and (not reviewing or (refit != champion and refit.is_refit_of(champion))):
        return champion
    if reviewing:
        return _nominate(registry, day, champion, refit, rivals) if current else champion
    if refit.tested or not current:
        return champion if refit.tested else refit
    best, found = _best(registry, refit, rivals)
    if rejected := best == refit and rejection_of(registry, refit):
        found[refit] = _rejected(rejected)
    elif best.number != champion.number:
        set_champion(registry, champion := best, by=AUTOMATIC, why=found[best])
    _mark_tested(registry, found)
    return champion


def _reason_to_replace(
    registry: Registry, champion: Version | None, refit: Version, decisions: list[Decision], terms: Terms
) -> str | None:
    """Why a new fit takes over with no test, whatever hold or review there is."""
    if champion is None or not decisions:
        return "There was no champion" + (f", and the project file names {terms.model}." if terms.job else ".")
    if decisions[-1].configured != terms.model:
        return f"The project file now names {terms.model}."
    if not terms.offers(champion.model):
        return f"The project file no longer has the model {champion.model}."
    if champion.damaged:
        return f"Version {champion.number} is damaged."
    if not suits(registry, champion, refit):
        return f"Version {champion.number} was fitted for other settings or another data set."
    if refit.origin == champion.origin and refit.number < champion.number and refit.key != champion.key:
        return f"Version {champion.number} learned from a revision of the data that has been undone."
    return None


def _best(registry: Registry, refit: Version, rivals: list[Version]) -> tuple[Version, dict[Version, str]]:
    """The best rival that passes against the champion's own model refitted, or else the refit; and what each showed."""
    best, found, lead = refit, {refit: f"The champion's model, refitted for {refit.origin}."}, 0.0
    for rival in rivals:
        if rejected := rejection_of(registry, rival):
            found[rival] = _rejected(rejected)
            continue
        problem = registry.project.forecast_job(refit.job).problem
        verdict = judge(registry.card(rival).daily_losses, registry.card(refit).daily_losses, problem)
        found[rival] = f"Cross-validated against {refit.model}: {verdict.reason}."
        if verdict.passes and verdict.improvement > lead:
            best, lead = rival, verdict.improvement
    return best, found


def _nominate(registry: Registry, day: date, champion: Version, refit: Version, rivals: list[Version]) -> Version:
    """Under review, each new fit is tested once, and the best of them waits. Returns the champion."""
    if all(one.tested for one in (refit, *rivals)):
        return champion
    best, found = _best(registry, refit, rivals)
    waiting = best if best != refit and not (best.tested and refit.tested) else None
    if not refit.tested and refit.number != champion.number:
        worse, found[refit] = _against_champion(registry, refit, champion, day)
        if not worse and refit.is_refit_of(champion) and registry.project.settings.registry.refits == "automatic":
            set_champion(registry, champion := refit, by=AUTOMATIC, why=found[refit], routine=True)
        elif not worse and waiting:
            found[refit] += f" Version {waiting.number} is better still."
        elif not worse:
            waiting = refit
    if waiting:
        registry.set_alias(refit.job, CHALLENGER, waiting)
    _mark_tested(registry, found)
    return champion


def _against_champion(registry: Registry, refit: Version, champion: Version, day: date) -> tuple[bool, str]:
    """Whether a new fit of the champion's model is no candidate, and why."""
    if rejected := rejection_of(registry, refit):
        return True, _rejected(rejected)
    what = f"A refit for {refit.origin}" if refit.is_refit_of(champion) else "Its code or parameters have changed"
    if terms_of(registry.project, refit.job).job is None:
        # Two networks' scores are of different days, which alone moves them by a fifth. Each has a baseline, though.
        if not refit.loss:
            return False, f"{what}. There are too few days to score it."
        worse = refit.loss > max(1.0, champion.loss or 0.0)
        score = f"Its paths' loss is {refit.loss:.2f} times that of independent intervals"
        return worse, f"{what}. {score}{', which is worse than those and than the champion' * worse}."
    try:
        verdict = cross_validated(registry, refit, champion, day).verdict
    except ServiceError:
        raise
    except GridpriorError as error:
        return False, f"{what}. It could not be compared with the champion. {error}"
    if verdict.days < FEWEST_DAYS:
        return False, f"{what}. There are too few days to compare it."
    worse = (more := -verdict.improvement) > WORSE_PERCENT
    change = f"{abs(more):.1f}% {'higher' if more > 0 else 'lower'} than" if abs(more) >= 0.05 else "the same as"
    days = f"over the same {verdict.days} days{', which is worse' * worse}"
    return worse, f"{what}. Its loss is {change} that of version {champion.number}, {days}."


def _mark_tested(registry: Registry, found: Mapping[Version, str]) -> None:
    for version, outcome in found.items():
        if not version.tested:
            registry.mark(version, TESTED, outcome)


def _rejected(decision: Decision) -> str:
    return f"{decision.by} rejected version {decision.version} on {decision.at:%Y-%m-%d}: {decision.why}"
