"""Partitions on a real S3 server."""

import json
import os
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

from gridprior.engine.errors import WorkspaceError
from gridprior.tasks.operations.services.server import free_port
from gridprior.tasks.storage.objects import Objects
from gridprior.tasks.storage.partitions import FleetStore

from .projects import DAY, FLEET, JOBS, assert_same_files, readings


@pytest.fixture
def s3(program, tmp_path_factory):
    """SeaweedFS on loopback with a bucket `meters`, and the options that reach it and nothing else."""
    import s3fs

    folder, weed = tmp_path_factory.mktemp("s3"), program("weed", [Path(__file__).parents[4] / ".tools/s3/bin"])
    keys = {"accessKey": "test", "secretKey": "test-secret"}
    identity = {"name": "test", "credentials": [keys], "actions": ["Admin", "Read", "List", "Write"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    names = [f"{server}.port{grpc}" for server in ("master", "volume", "filer", "s3") for grpc in ("", ".grpc")]
    # Below the ephemeral range, from which the server's own connections could take a port before it listens there.
    ports = {name: free_port(port) for port, name in enumerate(names, 20_000 + os.getpid() % 1000 * 10)}
    flags = {"dir": folder, "ip": "127.0.0.1", "ip.bind": "127.0.0.1", "master.telemetry": "false", **ports}
    flags |= {"s3": "true", "s3.config": folder / "s3.json", "s3.port.iceberg": 0, "master.volumeSizeLimitMB": 16}
    options = {"key": "test", "secret": "test-secret", "endpoint_url": f"http://127.0.0.1:{ports['s3.port']}"}
    line = [weed, "server", *(f"-{name}={value}" for name, value in flags.items())]
    with (folder / "log").open("w") as log, subprocess.Popen(line, cwd=folder, stdout=log, stderr=log) as server:
        try:
            for _ in range(600):
                assert server.poll() is None, (folder / "log").read_text()
                with suppress(OSError), socket.create_connection(("127.0.0.1", ports["s3.port"])):
                    break
                time.sleep(0.2)
            # A new server holds its second write for up to 16 s. A client with the usual patience would send that write
            # again, and the first copy could land after the object's deletion.
            patient = s3fs.S3FileSystem(**options, config_kwargs={"read_timeout": 120})
            patient.mkdir("meters")
            for number in range(2):
                patient.pipe_file(f"meters/warm-up/{number}", bytes(100_000))
                time.sleep(0.5)
            yield options
        finally:
            server.kill()


def test_workers_keep_the_partitions_in_object_storage(s3, tmp_path, new_project, run_night, whole, fleet):
    options = ", ".join(f'{key} = "{value}"' for key, value in s3.items())
    project = new_project(
        tmp_path, f'{JOBS}{FLEET}storage = "s3://meters/fleet"\nstorage_options = {{ {options} }}\n', fleet
    )
    assert run_night(tmp_path, DAY).findings == []
    assert_same_files(tmp_path, whole)
    assert not (tmp_path / "store/tables/grid/partitions").exists()
    objects = FleetStore(project, "grid").objects
    assert (objects.location, len(objects.names("readings")), objects.names("scratch")) == (
        "s3://meters/fleet/test/grid",
        12,
        [],
    )

    before = readings(tmp_path)
    objects.write(objects.names("readings")[0], b"damaged")
    objects.remove(objects.names("readings")[-1:])
    pd.testing.assert_frame_equal(readings(tmp_path), before)
    with pytest.raises(WorkspaceError, match="cannot be read") as refused:
        Objects(objects.location, s3 | {"secret": "wrong-secret"}).read(objects.names("raw")[0])
    assert "wrong-secret" not in str(refused.value)
