"""The cluster, the estimates of disk and time, and that the benchmarks still run."""

import json
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

import factory
from factory.cli.main import main
from factory.engine.duration import estimate_seconds
from factory.engine.space import estimate
from factory.workflow import building, planning
from tests.cluster import dask_cluster
from tests.support import CONF, ROOT, assert_same_records, manifest


@pytest.fixture
def cluster(tmp_path):
    with dask_cluster(tmp_path) as running:
        yield running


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


def planned_seconds(*overrides):
    (request,) = planning.requests(["recipe=global", *overrides], None, runnable=False)
    return estimate_seconds(request.plan, request.inputs)


def test_the_planned_time_follows_the_area_the_images_the_method_and_the_workers(capsys):
    whole = planned_seconds("workers=2")
    assert planned_seconds("workers=2", "domain=[0,0,30,30]") < whole / 5
    assert whole / 2 < planned_seconds("workers=2", "daily_files=[]") < whole * 0.8
    assert planned_seconds("workers=2", "resampling.method=footprint") > whole * 1.3
    assert planned_seconds("workers=4") == pytest.approx(whole / 2, rel=0.05)
    assert main(["plan", "recipe=global", "workers=2"]) == 0
    assert f"Time: roughly {whole / 60:.0f} minutes with workers=2" in capsys.readouterr().out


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
