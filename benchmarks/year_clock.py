"""The two things that the simulated year puts into the product: its clock, and the points at which a run is killed."""

import sys
from contextlib import ExitStack, contextmanager
from datetime import datetime
from functools import wraps
from types import SimpleNamespace
from unittest.mock import patch

import pandas as pd

RUN_TAKES = pd.Timedelta(minutes=2)


class Killed(BaseException):
    def __init__(self, down: pd.Timedelta) -> None:
        self.down = down


class _AnyDatetime(type):
    def __instancecheck__(cls, value):
        """The clock takes the name `datetime`, by which the product also asks what a value is."""
        return isinstance(value, datetime)


@contextmanager
def simulated(year):
    """Only gridprior's modules see the year's time. Prefect and Dask keep the real one, which their time-outs need."""
    # Prefect reads its settings when it is imported, and so not before its server has been started.
    from gridprior.flows import attending, nightly
    from gridprior.tasks.night import graph
    from gridprior.tasks.registry.client import Registry

    class Clock(datetime, metaclass=_AnyDatetime):
        @classmethod
        def now(cls, tz=None):
            return year.now.to_pydatetime().astimezone(tz)

    def preceded(owner, name, action):
        function = getattr(owner, name)

        @wraps(function)
        def call(*arguments, **keywords):
            action()
            return function(*arguments, **keywords)

        return owner, name, call

    def sleep(seconds):
        year.pass_time(year.now + pd.Timedelta(seconds=seconds))

    points = {step: (graph, step) for step in ("validate", "choose", "publish", "render", "tidy")}
    points |= {"fit": (Registry, "register"), "promotion": (Registry, "record")}
    product = [module for name, module in sys.modules.items() if name.startswith("gridprior.")]
    changes = [
        *((module, "datetime", Clock) for module in product if vars(module).get("datetime") is datetime),
        (attending, "time", SimpleNamespace(sleep=sleep)),
        preceded(nightly, "run_night", lambda: year.move_to(year.now + RUN_TAKES)),
        *(preceded(*place, lambda point=point: year.reach(point)) for point, place in points.items()),
    ]
    with ExitStack() as stack:
        for change in changes:
            stack.enter_context(patch.object(*change))
        yield
