"""The Prefect API that a command reports to: the project's own server, or one that is configured."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import httpx

from ....engine.errors import ServiceError
from ...project.project_file import Project
from .server import LOOPBACK, Server, free_port, run_server

_HEALTH = "/api/health"
_CLIENT_SETTINGS = {
    # What goes wrong with Prefect is a finding of the night, so its own account on the terminal is noise.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_INTERNAL_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_CLIENT_MAX_RETRIES": "1",
    "PREFECT_API_REQUEST_TIMEOUT": "30",
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
}


def configured_api(project: Project) -> str | None:
    return project.settings.services.prefect or os.environ.get("PREFECT_API_URL") or None


@contextmanager
def prefect_api(project: Project, *, port: int = 0, serving: bool = False) -> Iterator[Callable[[], str]]:
    """Gives a function that waits for the API and returns its URL, or raises `ServiceError`.

    Enter it before Prefect is imported. Only a serving server has the UI, the scheduler and automations, and restarts.
    """
    home = project.root / "prefect"
    # Prefect reads these once, when it is imported.
    for name, value in {"PREFECT_HOME": str(home), **_CLIENT_SETTINGS}.items():
        os.environ.setdefault(name, value)
    logging.raiseExceptions = False  # or Prefect prints each log that it could not send, amid our own account of why
    if configured := configured_api(project):
        yield partial(_answering, configured)
        return
    port = free_port(port)
    url = f"http://{LOOPBACK}:{port}/api"
    env = {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": url,
        "PREFECT_SERVER_UI_API_URL": url,
        "PREFECT_SERVER_UI_ENABLED": str(serving),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        "PREFECT_INTERNAL_LOGGING_LEVEL": "ERROR",
        "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": str(serving),
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": str(serving),
        "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": str(serving),
        # With no UI to show them at once, the tasks' states are written every five seconds and when the server stops.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1" if serving else "200",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port},http://localhost:{port}",
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
    }
    if _is_migrated(home):
        env["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
    log = project.root / "logs" / ("prefect-serve.log" if serving else "prefect.log")
    arguments = ["-m", f"{__package__}.prefect_server", LOOPBACK, str(port), *([] if serving else ["--ephemeral"])]
    with ExitStack() as stack:
        try:
            home.mkdir(exist_ok=True)
            server = stack.enter_context(run_server("Prefect", port, arguments, env, log, restart=serving))
        except OSError as error:
            yield partial(_refuse, f"The Prefect server did not start ({error.filename}: {error.strerror}).")
            return
        watch = cache(partial(server.kill_if_it_hangs, _HEALTH))

        def ready() -> str:
            _wait_for(server, home)
            watch()
            return url

        yield ready


def _is_migrated(home: Path) -> bool:
    """Whether this release of Prefect last started well on the database. Looking for migrations takes it a second."""
    with suppress(OSError):
        return (home / "prefect.db").stat().st_size > 0 and (home / "migrated").read_text() == version("prefect")
    return False


def _wait_for(server: Server, home: Path) -> None:
    with suppress(OSError):
        (home / "migrated").unlink()
    server.wait_until_ready(_HEALTH)
    with suppress(OSError):
        (home / "migrated").write_text(version("prefect"))


def _refuse(cause: str) -> str:
    raise ServiceError(cause)


def _answering(url: str) -> str:
    try:
        httpx.get(f"{url.rstrip('/')}/health", timeout=10)
    except httpx.TransportError as error:
        host = httpx.URL(url).netloc.decode()
        raise ServiceError(f"The Prefect server at {host} does not answer ({error}). Start it again.") from None
    return url
