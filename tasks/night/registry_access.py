"""The registry for steps that run side by side: one at a time, and not at all once it has been given up."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from typing import TYPE_CHECKING

from ...engine.errors import GridpriorError, Note, ServiceError
from ..forecasts.issuing import cause_of
from ..project.project_file import Project

if TYPE_CHECKING:
    from ..registry.client import Registry

RETRY_SECONDS = (1.0, 4.0)
"""The pauses before a step is tried again after a service's fault."""


class RegistryLostError(GridpriorError):
    """The night has given the registry up, and has said so once."""


class RegistryAccess:
    def __init__(self, project: Project) -> None:
        self._project, self._lock = project, RLock()
        self._registry: Registry | None = None
        self._failing_since: float | None = None
        self.lost: Note | None = None

    @property
    def is_open(self) -> bool:
        return self._registry is not None and not self.lost

    @contextmanager
    def use(self, faults: type[Exception] = Exception) -> Iterator["Registry"]:
        """`faults` within the block are the registry's. It is given up once they have lasted through a step's retries.

        Otherwise each of a hundred jobs would wait for a server that hangs.
        """
        from ..registry.client import Registry  # the workers import the steps, and have no use for MLflow

        with self._lock:
            if self.lost:
                raise RegistryLostError
            try:
                self._registry = self._registry or Registry(self._project)
                yield self._registry
            except faults as error:
                ours, now = isinstance(error, GridpriorError), time.monotonic()
                known = str(error) if ours else f"The registry cannot be used. {cause_of(error)}"
                self._failing_since = self._failing_since or now
                if isinstance(error, ServiceError) and now - self._failing_since < sum(RETRY_SECONDS):
                    raise
                text = f"{known} Tonight's models may not be the champions, and are not registered."
                self.lost = Note("registry_down", text)
                raise RegistryLostError(known) from None
            self._failing_since = None
