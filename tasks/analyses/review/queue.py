"""What waits for a reviewer, with a recommendation and the commands that settle it. It loads no model."""

import difflib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from ....engine.forecasting.comparison.significance import diebold_mariano
from ....engine.forecasting.comparison.verdicts import SIGNIFICANCE
from ....engine.forecasting.model import Arc
from ....engine.wording import some_of
from ...registry.bundle import DamagedModelError
from ...registry.client import CHALLENGER, CHAMPION, Registry
from ...registry.deciding.comparison import live_days
from ...registry.deciding.trail import Entry
from ...registry.promotion.notes import command, outperformed
from ...registry.promotion.rules import WORSE_PERCENT
from ...registry.promotion.standing import holder, terms_of
from ...registry.records import Card, Version
from ...registry.recovery import unseen_notes
from ...registry.training.grid_network import NETWORK, network_card

_FEWEST_LIVE_DAYS, _TESTED_LIVE_DAYS = 7, 14
_MOST_CODE_LINES = 40


@dataclass(frozen=True)
class Waiting:
    version: Version
    champion: Version | None
    recommendation: str
    reasons: list[str]
    changes: dict[str, str]
    """By what has changed since the champion."""
    commands: dict[str, str]
    code: list[str] = field(default_factory=list)
    """The difference between a user's model and the champion's version of it."""

    @property
    def title(self) -> str:
        instead = f", in place of version {self.champion.number} ({self.champion.model})" if self.champion else ""
        return f"{self.version.job}: version {self.version.number} ({self.version.model}){instead}"


@dataclass(frozen=True)
class Queue:
    waiting: list[Waiting]
    notes: list[str]
    """What else a reviewer should know."""
    passed_over: list[Version]
    """The newest fits that were tested and do not wait."""
    champions: list[Version]
    entries: list[tuple[str, Entry]]
    """Each registered model's trail."""


def reviewed_models(registry: Registry) -> list[str]:
    settings = registry.project.settings
    return [*settings.forecast_jobs, *[NETWORK] * bool(settings.grid.paths)]


def review_queue(registry: Registry) -> Queue:
    queue = Queue([], [], [], [], [])
    for job in reviewed_models(registry):
        versions = registry.versions(job)
        champion, waiting = holder(versions, CHAMPION), holder(versions, CHALLENGER)
        notes = [*unseen_notes(registry, job), *([] if waiting else filter(None, [outperformed(registry, job)]))]
        queue.notes.extend(f"{job}: {note.text}" for note in notes)
        if waiting and waiting != champion:
            queue.waiting.append(_waiting(registry, waiting, champion))
        newest = max((one.origin for one in versions), default=None)
        later = (one for one in versions if one.origin == newest and one.tested and not one.aliases)
        queue.passed_over.extend({one.model: one for one in later}.values())
        queue.champions.extend(filter(None, [champion]))
        queue.entries.extend((job, entry) for entry in registry.audit(job).entries)
    return queue


def _waiting(registry: Registry, version: Version, champion: Version | None) -> Waiting:
    project, job, number = registry.project, version.job, version.number
    commands = {
        "Approve": command(project, "promote", job, number, reason=True),
        "Reject": command(project, "reject", job, number, reason=True),
        "See the evidence": command(project, "compare", job, number),
    }
    advice, reasons = "Approve", [version.tested]
    if not version.tested:
        advice, reasons = (
            "Compare it first",
            ["Someone gave it the alias challenger in MLflow. No night has tested it."],
        )
    if champion is None:
        return Waiting(version, None, advice, reasons, {}, commands)
    try:
        if terms_of(project, job).job is None:
            return Waiting(version, champion, advice, reasons, _network_changes(registry, version, champion), commands)
        new, old = registry.card(version), registry.card(champion)
    except DamagedModelError as error:
        return Waiting(version, champion, "Wait", [f"{error} The next night fits it again."], {}, commands)
    doubt, evidence = live_evidence(registry, version, champion)
    changes = {"Network": _arcs(new.network, old.network), "Data": _data(new, old)}
    return Waiting(
        version, champion, doubt or advice, [*reasons, evidence, *new.notes], changes, commands, _code(new, old)
    )


def live_evidence(registry: Registry, version: Version, champion: Version) -> tuple[str, str]:
    """The recommendation, if the live days speak against the version, and what they say."""
    days = live_days(registry, version, champion)
    own, theirs = (scores["loss"] for scores in days)
    if own.empty:
        return "", "Live: no day that both forecast has been scored yet."
    more, held = 100 * (own.mean() / theirs.mean() - 1) if theirs.any() else 0.0, 100 * days[0]["inside"].mean()
    text = (
        f"Live: loss {abs(more):.1f}% {'higher' if more > 0 else 'lower'} over {len(own)} "
        f"{'day' if len(own) == 1 else 'days'}; its band held {held:.1f}%"
    )
    if len(own) < _FEWEST_LIVE_DAYS:
        return "", f"{text}. That is too few days to go by."
    if more <= WORSE_PERCENT:
        return "", f"{text}."
    if len(own) >= _TESTED_LIVE_DAYS and diebold_mariano(theirs, own) < SIGNIFICANCE:
        return "Reject", f"{text}. That is significantly worse."
    return "Wait", f"{text}. That speaks against it, but may be chance."


def _network_changes(registry: Registry, version: Version, champion: Version) -> dict[str, str]:
    new, old = network_card(registry, version), network_card(registry, champion)
    arcs = ([(link.parent, link.child) for link in card.links] for card in (new, old))
    sources = [f"{job} by {model}" for job, model in new.forecasters.items() if old.forecasters.get(job) != model]
    data = f"It learned from the errors before {new.origin}, and the champion from those before {old.origin}."
    return {
        "Network": _arcs(*arcs),
        "Data": data + f" They are now those of {some_of(sources, between='; ')}." * bool(sources),
    }


def _arcs(new: Collection[Arc], old: Collection[Arc]) -> str:
    if not (new and old):
        return (
            f"It has {len(new) or 'no'} arcs, and the champion has {len(old) or 'none'}."
            if new or old
            else "Neither has one."
        )
    labels = ([f"{parent} → {child}" for parent, child in arcs] for arcs in (new, old))
    return " ".join(_differences("Arcs", *labels)) or "No arc was added or removed."


def _data(new: Card, old: Card) -> str:
    days = (new.last_observation - old.last_observation).days
    if new.data_hash == old.data_hash:
        return f"The same as the champion's, observed to {new.last_observation:%Y-%m-%d}."
    span = f"{abs(days)} days {'more' if days > 0 else 'fewer'}" if days else "The same days, with revised values"
    versions = f"version {new.data_version} of {new.dataset}, where the champion had version {old.data_version}"
    text = f"{span}, observed to {new.last_observation:%Y-%m-%d}: {versions}."
    return " ".join([text, *_differences("Columns", new.inputs, old.inputs)])


def _differences(what: str, new: list[str], old: list[str]) -> Iterator[str]:
    for verb, one, other in (("added", new, old), ("removed", old, new)):
        if names := [name for name in one if name not in other]:
            yield f"{what} {verb}: {some_of(names)}."


def _code(new: Card, old: Card) -> list[str]:
    """For another model than the champion's, only what it is."""

    def lines(card: Card) -> list[str]:
        models = card.problem.user_models
        files = (f"{path}: {line}" for one in models for path, text in one.sources for line in text.splitlines())
        return [*(one.summary for one in models), *files]

    if new.model != old.model:
        return [one.summary for one in new.problem.user_models]
    changed = [line for line in difflib.unified_diff(lines(old), lines(new), n=0) if line[0] != "@"][2:]
    return changed[:_MOST_CODE_LINES] + ["and more"] * (len(changed) > _MOST_CODE_LINES)
