"""The local cluster as a user's script starts it."""

import gc
import os
import signal
import subprocess
import sys
import time
from importlib.util import find_spec

import pandas as pd
import psutil
import pytest

from gridprior.tasks.operations.services.cluster import PRELOADED
from gridprior.tasks.workspace import writing_to

UNGUARDED_SCRIPT = """
import os, sys
from pathlib import Path
from gridprior.tasks.operations.services.cluster import local_cluster
from gridprior.tasks.workspace import writing_to

print("began")
with writing_to(Path(sys.argv[1])), local_cluster(1) as client:
    for line in sys.stdin:
        print(client.submit(os.getpid, pure=False).result())
"""


@pytest.mark.servers
def test_a_worker_is_replaced_when_killed_and_ends_with_its_killed_command_without_holding_the_lock(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    line = [sys.executable, "-u", script, tmp_path]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as command:

        def worker():
            print(file=command.stdin, flush=True)
            return int(command.stdout.readline())

        assert command.stdout.readline() == "began\n"
        os.kill(first := worker(), signal.SIGKILL)
        assert (second := worker()) != first
        family = psutil.Process(command.pid).children(recursive=True)
        assert second in [member.pid for member in family]
        for member in family:
            member.suspend()
        command.kill()
        command.wait()
        try:
            with writing_to(tmp_path):
                pass
        finally:
            for member in family:
                member.resume()
        assert command.stdout.read() == ""  # it ends once every process that inherited it has


def test_what_the_fork_server_is_to_preload_exists():
    assert [name for name in PRELOADED if not find_spec(name)] == []


def test_a_worker_forecasts_without_mlflow_or_numba():
    code = (
        "import sys, gridprior.tasks.operations.services.worker, gridprior.engine.models.discrete;"
        "print(*{'mlflow', 'numba', 'great_expectations'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["great_expectations"]


def test_the_driver_keeps_no_argument_of_a_finished_task(cluster):
    def kept():
        gc.collect()
        return [one for one in gc.get_objects() if type(one) is pd.DataFrame and "given to a task" in one.columns]

    assert cluster.submit(len, pd.DataFrame({"given to a task": [1.0]})).result() == 1
    for _ in range(20):  # the scheduler forgets the task a little later
        if not kept():
            break
        time.sleep(0.1)
    assert kept() == []
