"""The grid network in the registry: its versions, their cards, and which of them draws the paths."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

from ....engine.paths.network import GridNetwork
from ...forecasts.inputs import JobInput
from ...reports.parts.templating import render
from ...reports.sections.grid_network import network_panels
from ...storage.issued.network_card import MODEL, NetworkCard
from ...storage.issued.report import ModelUsed
from ...storage.journal import Finding
from ...storage.store import digest
from ...workspace import to_json
from ..bundle import DamagedModelError
from ..client import Registry
from ..evidence.day_ahead import libraries_for
from ..promotion.standing import fit_before
from ..records import Days, FitFiles, Serving, Version
from ..recovery import recover
from ..serving import network as serving
from ..serving.interface import input_example
from .fits import choose, data_versions, read_if_sound, stored_fit

NETWORK = "grid.network"
"""It stands where a job's name does. No job's name has a dot."""
_NETWORK_FILE, _CARD_FILE = f"model/{serving.NETWORK_FILE}", "card.json"


@dataclass(frozen=True)
class StoredNetwork:
    network: GridNetwork
    card: NetworkCard
    version: Version | None = None
    """None if it was fitted for one report alone."""


def choose_network(
    registry: Registry,
    jobs: Sequence[JobInput],
    models: Mapping[str, ModelUsed],
    key: str,
    problem_key: str,
    learn: Callable[[], StoredNetwork],
) -> tuple[StoredNetwork, list[Finding]]:
    """The network that draws the paths of these jobs' day. `learn` is called if the registry lacks the fit `key`."""
    day, load = jobs[0].day, partial(load_network, registry)
    findings = recover(registry, NETWORK, day)
    version, fresh = stored_fit(registry, NETWORK, key, load, findings) or (None, learn())
    version = version or registry.register(NETWORK, _files(registry, fresh, jobs, models), key, problem_key)
    while True:  # a champion that turns out damaged is marked, and so gives way
        chosen, found = choose(registry, NETWORK, day, {MODEL: version})
        if chosen is None or chosen.number == version.number:
            return replace(fresh, version=version), findings + found
        if champion := read_if_sound(registry, chosen, load, findings):
            return champion, findings + found


def _files(
    registry: Registry, fitted: StoredNetwork, jobs: Sequence[JobInput], models: Mapping[str, ModelUsed]
) -> FitFiles:
    """Paths are drawn around the jobs' forecasts, so it takes a copy of the versions that make those."""
    card, project, versions, libraries = fitted.card, registry.project, data_versions(*jobs), []
    files = {_NETWORK_FILE: fitted.network.to_json().encode(), _CARD_FILE: card.model_dump_json(indent=1).encode()}
    files[f"model/{serving.JOBS_FILE}"] = to_json({job.name: job.dataset for job in jobs}).encode()
    for job in jobs:
        if number := models[job.name].version:
            bundle = registry.bundle(registry.version(job.name, number))
            files |= {f"model/{serving.JOBS}/{job.name}/{name}": content for name, content in bundle.items()}
            libraries += libraries_for(job.settings.problem, models[job.name].name)
    span = card.origin - timedelta(days=max(*card.days.values(), 1)), card.origin - timedelta(days=1)
    days = Days(versions, *span, digest(" ".join(job.training_hash() for job in jobs).encode()))
    sources = "; ".join(f"{job} by {model}" for job, model in card.forecasters.items())
    lead = f"It draws sample paths from {card.origin} on, around the forecasts of {sources}."[:2000]
    panels = network_panels(card, None, "", lead)
    example, inputs = input_example(project, [job.settings for job in jobs], versions, card.origin)
    params: dict[str, str | int] = {"date": "", "paths": project.settings.grid.paths}
    return FitFiles(
        MODEL,
        card.origin,
        "How the errors of all jobs move together, by gridprior.",
        f"{lead} It learned how their errors move together from {span[0]} to {span[1]}.",
        render(
            "panels.html", title=project.model_name(NETWORK), notes=[], groups={"": panels}, settings=project.settings
        ),
        files,
        Serving(serving.__name__, example, inputs, card.origin, ["time", "job", "path_1"], libraries, params),
        days,
        days if card.summary else None,
        scores=card.summary,
    )


def load_network(registry: Registry, version: Version) -> StoredNetwork:
    card, text = network_card(registry, version), registry.read(version, _NETWORK_FILE)
    if digest(text) != card.sha256:
        raise registry.damaged(version, "its network does not match its checksum")
    return StoredNetwork(GridNetwork.from_json(text), card, version)


def network_card(registry: Registry, version: Version) -> NetworkCard:
    try:
        return NetworkCard.model_validate_json(registry.read(version, _CARD_FILE))
    except ValueError:
        raise registry.damaged(version, "its card is unreadable") from None


def card_before(registry: Registry, version: Version) -> NetworkCard | None:
    """That of the fit at the origin before, if the registry still has it."""
    try:
        return network_card(registry, earlier) if (earlier := fit_before(registry, version)) else None
    except DamagedModelError:
        return None
