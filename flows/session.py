"""Everything around the nightly flow: the lock, the services, the journal and the messages."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from typing import TYPE_CHECKING

from ..engine.errors import Note, ServiceError
from ..tasks.imports import lasting
from ..tasks.operations.journalling import journal_night
from ..tasks.operations.schedule import batches_by_hand
from ..tasks.operations.services.prefect_api import prefect_api
from ..tasks.project.project_file import Project
from ..tasks.storage.batch_journal import batch_title
from ..tasks.storage.journal import Ending, Finding, Run
from ..tasks.workspace import writing_to

if TYPE_CHECKING:
    from distributed import Client

    from ..tasks.night.context import Context


@dataclass(frozen=True)
class _Services:
    api_when_ready: Callable[[], str]
    client: "Client"
    outages: list[Note]


def run_nights(
    project: Project,
    due: Callable[[], Sequence[date]],
    say: Callable[[str], None],
    *,
    wait: bool = False,
    which: Callable[[date], Sequence[Project]] | None = None,
) -> Iterator[Run]:
    """Run the flow for each day in turn, on services that start once. `due` is asked only once the lock is held.

    A day has a run for each of the batches that `which` gives, by default those of `batches_by_hand`.
    """
    with ExitStack() as stack:
        stack.enter_context(writing_to(project.root, wait=wait))
        services = cache(partial(_start_services, project, stack, say))
        for day in due():
            for batch in which(day) if which else batches_by_hand(project, day, say):
                yield journal_night(batch, day, partial(_run_night, batch, day, services, say))


def run_day(
    project: Project, day: date | None, chosen: Sequence[Project], say: Callable[[str], None], *, wait: bool = False
) -> Iterator[Run]:
    """One day on request, by default tomorrow: the `chosen` batches, or if there are none the whole project."""
    which = (lambda _: chosen) if chosen else None
    return run_nights(project, lambda: [day or project.tomorrow()], say, wait=wait, which=which)


def run_without_prefect(batch: Project, day: date, client: "Client") -> Run:
    """One night on a cluster that is already there. The caller holds the lock."""
    from ..tasks.night.context import Context

    return journal_night(batch, day, partial(_run_in_threads, Context.of(batch, day, client), []))


def _start_services(project: Project, stack: ExitStack, say: Callable[[str], None]) -> _Services:
    say("Starting Prefect and Dask.")
    with ExitStack() as starting:
        api_when_ready = starting.enter_context(prefect_api(project))
        # Imported only now, so that these seconds overlap with the start of the Prefect server and the workers.
        with lasting():
            from ..tasks.operations.services.cluster import open_cluster

        client, outages = starting.enter_context(open_cluster(project.settings.services))
        with lasting():
            from . import nightly  # noqa: F401

        stack.enter_context(starting.pop_all())
    return _Services(api_when_ready, client, outages)


def _run_night(batch: Project, day: date, started: Callable[[], _Services], say: Callable[[str], None]) -> Ending:
    services = started()
    from ..tasks.night.context import Context, alerts, warnings
    from .nightly import run_flow

    say(f"Delivery day {batch_title(batch, day)}")
    context, outages, endings = Context.of(batch, day, services.client, say), services.outages, list[Ending]()
    try:
        run_flow(context, services.api_when_ready(), warnings(outages), endings.append)
    except ServiceError as error:
        if endings:
            note = Note("prefect_down", f"{error} Its record of the night is incomplete; the report is not.")
            return replace(endings[0], findings=[*endings[0].findings, *alerts([note])])
        outages = [*outages, Note("prefect_down", f"{error} Tonight's steps ran without it.")]
        return _run_in_threads(context, warnings(outages))
    if not endings:
        raise ServiceError("Prefect stopped the night's flow run before it ended. Run that date again.")
    return endings[0]


def _run_in_threads(context: "Context", findings: Sequence[Finding]) -> Ending:
    from ..tasks.night.execution import in_threads
    from ..tasks.night.graph import run_night

    with in_threads() as executor:
        return run_night(context, executor, findings)
