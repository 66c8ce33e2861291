"""The Dask cluster that does a night's computing."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
import dask.system
from distributed import Client, LocalCluster

from ....engine.errors import Note, ServiceError
from ...night.workers import OverdueError, within
from ...project.settings.project import Services
from .server import LOOPBACK, tethered

_MOST_DEFAULT_WORKERS = 4
_WORKER_SECONDS, _START_SECONDS, _CLOSE_SECONDS = 60, 300, 5
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
PRELOADED = (
    "gridprior.engine.models.forgetting.regression",
    "gridprior.engine.models.switching.corrected",
    "gridprior.tasks.night.steps.forecast_steps",
    "gridprior.tasks.night.steps.shadow_steps",
    "gridprior.tasks.products.paths",
    "gridprior.tasks.reports.day_page",
    "gridprior.validation.gx.suites",
    "gridprior.validation.gx.job_suites",
    "holidays",
    "lightgbm",
)
"""What a local worker needs on every night. The fork server imports it once, and anything else each worker does."""
QUIET_SETTINGS: dict[str, Any] = {
    "logging.distributed": "critical",
    "distributed.worker.profile.enabled": False,
    # Dask would keep its last thousand messages for debugging, and with them every table that a task was given.
    "distributed.admin.low-level-log-length": 0,
}
LOCAL_SETTINGS: dict[str, Any] = {
    # Dask samples its own health 50 times a second, for a dashboard that the local cluster does not have.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def open_cluster(services: Services) -> Iterator[tuple[Client, list[Note]]]:
    """The configured cluster, or a local one; with a warning if the local one only stands in."""
    with ExitStack() as stack:
        client, outages = None, []
        if address := services.dask or os.environ.get("DASK_SCHEDULER_ADDRESS"):
            try:
                client = stack.enter_context(remote_cluster(address))
            except ServiceError as error:
                outages.append(Note("dask_down", f"{error} Tonight's work was done on this machine."))
        if client is None:
            client = stack.enter_context(local_cluster(services.workers, wait=False))
        yield client, outages


@contextmanager
def _quiet() -> Iterator[None]:
    """A failed task reaches the report with its cause, so Dask's own account of it is noise."""
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with dask.config.set(QUIET_SETTINGS), warnings.catch_warnings():
        # Tables travel in the graph, not by scatter, so that a dead worker's tasks can be run again.
        warnings.filterwarnings("ignore", "Sending large graph")
        yield


@contextmanager
def local_cluster(workers: int | None = None, *, wait: bool = True) -> Iterator[Client]:
    """Without `wait`, the caller goes on while the workers start."""
    count = workers or min(dask.system.CPU_COUNT, _MOST_DEFAULT_WORKERS)
    with (
        _quiet(),
        dask.config.set(LOCAL_SETTINGS),
        LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
        tethered(["-m", f"{__package__}.worker_pool", cluster.scheduler_address, str(count)], _ONE_THREAD),
    ):
        if wait:
            client.wait_for_workers(count, timeout=_START_SECONDS)
        yield client


@contextmanager
def remote_cluster(address: str) -> Iterator[Client]:
    silent = ServiceError(f"The Dask scheduler at {address} does not answer. Start it again.")
    with _quiet():
        try:
            client = within(_WORKER_SECONDS, lambda: Client(address, set_as_default=False), address)
        except (OSError, ValueError, OverdueError):
            raise silent from None
        try:
            try:
                within(_WORKER_SECONDS + _CLOSE_SECONDS, lambda: client.wait_for_workers(1, _WORKER_SECONDS), address)
            except TimeoutError:
                raise ServiceError(f"The Dask scheduler at {address} has no workers. Start one.") from None
            except (OSError, OverdueError):
                raise silent from None
            yield client
        finally:
            with suppress(OSError):  # the night has said so if the scheduler was lost
                client.close(timeout=_CLOSE_SECONDS)
