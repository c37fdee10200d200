"""A Dask cluster for the tests."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import distributed


@contextmanager
def dask_cluster(tmp_path):
    """A scheduler and two workers on loopback, with no dashboard: its address, and one worker."""
    file, processes = tmp_path / "scheduler.json", []
    local = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    )
    worker = "worker", "--no-nanny", "--nthreads", "2", "--local-directory", tmp_path
    try:
        for role in (("scheduler", "--port", "0"), worker, worker):
            command = [sys.executable, "-m", "dask", *role, *local]
            processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        while not (file.exists() and file.read_text().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()
