"""A worker of the local cluster. The fork server imports this module, so that the workers share what it imports."""

import asyncio
import logging
import os
from contextlib import suppress
from importlib import import_module

from ...imports import lasting

with lasting():
    import dask
    from distributed import Worker

    from .cluster import LOCAL_SETTINGS, PRELOADED, QUIET_SETTINGS
    from .server import LOOPBACK

    for _module in PRELOADED:
        with suppress(Exception):  # the task that needs it reports the fault
            import_module(_module)


def work(scheduler: str, folder: str) -> None:
    async def run() -> None:
        options = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "local_directory": folder}
        async with Worker(scheduler, nthreads=1, memory_limit=0, **options) as worker:  # type: ignore[arg-type]
            await worker.finished()

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with dask.config.set(LOCAL_SETTINGS | QUIET_SETTINGS), suppress(OSError, RuntimeError):  # the scheduler has gone
        asyncio.run(run())
    os._exit(0)  # without waiting for a task that it may still be running
