"""The cluster, the disk estimate, and that the benchmarks still run."""

import json
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import distributed
import pytest

import factory
from factory.engine.space import estimate
from factory.workflow import building, planning
from tests.support import CONF, ROOT, assert_same_records, manifest


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, with no dashboard."""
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


def test_a_cluster_that_loses_a_worker_gives_the_local_result(cluster, tiny, tiny_data, tmp_path):
    (address, victim), out = cluster, tmp_path / "out"

    def kill_during_ingest(stage, done, total):
        if (stage, done) == ("ingest", 1):
            victim.kill()

    overrides = (
        "recipe=tiny",
        f"data={tiny_data}",
        f"out={out}",
        "executor=dask",
        f"executor.address={address}",
    )
    built = building.build(planning.requests(overrides, CONF)[0], kill_during_ingest)
    assert victim.poll() == -9 and built.checked.passed
    assert_same_records(out, tiny)
    assert manifest(out)["inputs"] == manifest(tiny)["inputs"]
    assert address not in (out / "recipe.yaml").read_text()


@pytest.mark.parametrize("override", ["executor=dask", "executor.address=tcp://127.0.0.1:1"])
def test_half_a_cluster_setting_is_a_fault(override):
    with pytest.raises(factory.RecipeError, match="needs both keys"):
        factory.plan(override)


def test_a_build_that_cannot_fit_is_refused_but_a_finished_one_reruns(
    tiny_copy, build_tiny, tmp_path, monkeypatch
):
    (request,) = planning.requests(["recipe=tiny"], CONF, runnable=False)
    needs = estimate(request.plan)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=needs.products))
    with pytest.raises(factory.RecipeError, match=r"needs about .* GB more"):
        build_tiny(out=tmp_path / "new")
    assert not (tmp_path / "new").exists()
    assert build_tiny() == tiny_copy


@pytest.mark.slow
def test_the_benchmarks_run_and_their_two_sides_agree():
    command = [sys.executable, "-m", "benchmarks", "--tiny"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.splitlines()[-1]).keys() == {
        "chain",
        "images",
        "validation",
        "reshuffle",
    }
