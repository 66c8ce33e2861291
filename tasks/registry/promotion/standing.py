"""What the project file and the record say of a version: whether it is the champion, and whether it may be."""

from dataclasses import dataclass
from datetime import date

from ....engine.forecasting.problem import Problem
from ...project.project_file import Project
from ...storage.present import latest_day, present_day
from ..bundle import DamagedModelError
from ..client import Registry
from ..deciding.audit import approved_number
from ..keys import is_offered, suits_job
from ..records import Card, Decision, Version
from ..withdrawal import is_withdrawn

AUTOMATIC, OUTSIDE = "gridprior", "a user of MLflow"


@dataclass(frozen=True)
class Terms:
    """What the project file says about the champion of one registered model."""

    model: str
    challengers: tuple[str, ...]
    retrain_days: int
    job: str | None
    """Whose data marks the present. None for a model of all jobs together."""
    problem: Problem | None = None

    def offers(self, model: str) -> bool:
        return self.problem is None or is_offered(self.problem, model)


def terms_of(project: Project, name: str) -> Terms:
    """`name` is a job's, or that of a model of all jobs, such as `grid.network`, whose last part is its one model."""
    jobs = project.settings.forecast_jobs
    if name in jobs:
        return Terms(jobs[name].model, tuple(jobs[name].challengers), jobs[name].retrain_days, name, jobs[name].problem)
    return Terms(name.rpartition(".")[2], (), min(job.retrain_days for job in jobs.values()), None)


def holder(versions: list[Version], alias: str) -> Version | None:
    return next((version for version in versions if alias in version.aliases), None)


def champion_model(champion: Version | None, decisions: list[Decision], terms: Terms, day: date) -> str:
    """The model that forecasts `day`. For a day that the champion has seen, it is the champion's of that time."""
    if champion is None or not terms.offers(champion.model) or (decisions and decisions[-1].configured != terms.model):
        return terms.model
    if champion.origin <= day:
        return champion.model
    earlier = [
        one for one in decisions if one.origin <= day and one.configured == terms.model and terms.offers(one.model)
    ]
    return earlier[-1].model if earlier else terms.model


def rivals_of(model: str, terms: Terms) -> list[str]:
    """The models that may take over from `model`: the one that the project file names, and its challengers."""
    return [name for name in dict.fromkeys([terms.model, *terms.challengers]) if name != model]


def has_come(registry: Registry, version: Version) -> bool:
    """Whether the clock and the data have reached the version's origin."""
    latest = latest_day(registry.project, terms_of(registry.project, version.job).job)
    return latest is not None and version.origin <= latest


def suits(registry: Registry, version: Version, like: Version | None = None) -> bool:
    """Whether it was fitted for the project as it is now. A model of all jobs has no settings of its own to go by,
    so it must match `like`: tonight's fit, or by default the approved version."""
    if terms_of(registry.project, version.job).job:
        return suits_job(registry, version)
    approved = approved_number(registry.decisions(version.job))
    like = like or next((one for one in registry.versions(version.job) if one.number == approved), version)
    return version.problem_key == like.problem_key


def is_eligible(registry: Registry, version: Version) -> bool:
    """Whether a version may be the champion: it is whole, its origin has come, it suits, and its data stands."""
    usable = not version.damaged and has_come(registry, version) and suits(registry, version)
    return usable and not is_withdrawn(registry.project, version)


def rejection_of(registry: Registry, version: Version) -> Decision | None:
    """It stands until a person promotes what was rejected."""
    for one in reversed(registry.audit(version.job).decisions):
        alike = (one.model, one.definition) == (version.model, version.definition)
        if alike and one.action == "reject" and (one.version == version.number or not one.routine):
            return one
        if alike and one.action == "promote" and one.by != AUTOMATIC and one.version <= version.number:
            return None
    return None


def is_held(decisions: list[Decision], day: date) -> bool:
    return bool(decisions and (until := decisions[-1].held_until) and day <= until)


def predecessors(decisions: list[Decision]) -> list[int]:
    """The champions' numbers, oldest first, without those that were rolled back or withdrawn."""
    line: list[int] = []
    for decision in decisions:
        if decision.action == "rollback" and decision.version in line:
            del line[len(line) - line[::-1].index(decision.version) :]
        elif decision.action == "withdraw":
            line = [number for number in line if number != decision.version]
        elif decision.action != "hold":
            line.append(decision.version)
    return line


def decision_day(registry: Registry, job: str) -> date | None:
    """The day on which a person decides now: the present, or where no report marks it, the latest it can be."""
    own = terms_of(registry.project, job).job
    return present_day(registry.project, own) or latest_day(registry.project, own)


def fit_before(registry: Registry, version: Version) -> Version | None:
    """The same model's fit at the origin before, if the registry still has it."""
    alike = (one for one in registry.versions(version.job) if one.model == version.model)
    earlier = (one for one in alike if one.origin < version.origin)
    return max(earlier, key=lambda one: (one.origin, one.number), default=None)


def earlier_card(registry: Registry, version: Version) -> Card | None:
    try:
        return registry.card(earlier) if (earlier := fit_before(registry, version)) else None
    except DamagedModelError:
        return None
