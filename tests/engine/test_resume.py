"""Builds that are killed, starved, damaged or repeated."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import netCDF4
import pytest

import factory
from factory.engine.node import Node
from factory.io.folder import Folder
from factory.workflow import building, planning
from tests.support import CONF, assert_same_records, manifest, record

MOMENTS = (".cache/tasks/*.entry", "parameters/*/*.nc", "COMBINED/*/*.nc")


def start(out, data, workers, prefix=()):
    command = [
        *prefix,
        sys.executable,
        "-m",
        "factory",
        "build",
        "-cd",
        CONF,
        "recipe=tiny",
        "daily_files=null",
    ]
    return subprocess.Popen(
        [*command, f"data={data}", f"out={out}", f"workers={workers}"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job ignores it
    )


def workers_of(process):
    children = Path(f"/proc/{process.pid}/task").glob("*/children")
    pids = [pid for path in children for pid in path.read_text().split()]
    return [int(pid) for pid in pids if b"LokyProcess" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def assert_only_whole_files(out):
    for path in out.glob("[!.]*/**/[!.]*.nc"):
        with netCDF4.Dataset(path) as file:
            assert file["lat"][:].size
    assert not (out / "manifest.json").exists() or factory.verify(out) == {}


BLOWS = {
    "kill": (lambda process: process.kill(), -signal.SIGKILL, ""),
    "interrupt": (lambda process: os.killpg(process.pid, signal.SIGINT), 130, "Interrupted"),
    "dead worker": (
        lambda process: os.kill(workers_of(process)[0], signal.SIGKILL),
        1,
        "worker process died",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers through /proc")
@pytest.mark.parametrize(
    "blow",
    ["interrupt", *(pytest.param(b, marks=pytest.mark.slow) for b in ("kill", "dead worker"))],
)
def test_a_build_goes_on_after_a_blow_at_several_stages(
    tiny, tiny_data, build_tiny, tmp_path, blow
):
    strike, status, words = BLOWS[blow]
    out, finished = tmp_path / "out", {}
    for pattern in MOMENTS if blow == "kill" else MOMENTS[::2]:
        process = start(out, tiny_data, workers=2)
        seen = set(out.glob(pattern))
        while set(out.glob(pattern)) == seen and process.poll() is None:
            time.sleep(0.005)
        strike(process)
        errors = process.communicate()[1]  # it returns once the workers have gone too
        assert (process.returncode, words in errors, "Traceback" in errors) == (
            status,
            True,
            False,
        ), errors
        assert_only_whole_files(out)
        finished |= {
            path: path.stat().st_mtime_ns
            for path in out.glob(".cache/tasks/*.entry")
            if "staged" not in path.name
        }
    build_tiny("daily_files=null", checked=blow == "kill")
    assert_same_records(out, tiny)
    assert {path: path.stat().st_mtime_ns for path in finished} == finished
    assert not list(out.rglob("*partial"))


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the size of files")
def test_a_build_goes_on_after_the_system_refuses_to_write(tiny, tiny_data, build_tiny, tmp_path):
    limited = (
        "import os, resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (%d,) * 2);"
        "os.execv(sys.argv[1], sys.argv[1:])"
    )
    for size in (20_000, 66_000):
        process = start(tmp_path / "out", tiny_data, 1, [sys.executable, "-c", limited % size])
        errors = process.communicate()[1]
        assert (process.returncode, "Traceback" in errors) == (1, False), errors
        assert_only_whole_files(tmp_path / "out")
    assert_same_records(build_tiny(), tiny)


def stages(out, data, *overrides):
    """The number of tasks that a build runs in each stage."""
    ran = {}
    (request,) = planning.requests(
        ["recipe=tiny", f"data={data}", f"out={out}", "workers=1", *overrides], CONF
    )
    assert building.build(
        request, lambda stage, done, total: ran.update({stage: total})
    ).checked.passed
    return ran


def times(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("[!.]*/**/*.*")}


def test_an_unchanged_rerun_does_no_work(tiny_copy, tiny_data):
    before = times(tiny_copy)
    assert stages(tiny_copy, tiny_data) == {}
    assert times(tiny_copy) == before


def test_a_changed_setting_redoes_only_what_depends_on_it(tiny_copy, tiny_data, monkeypatch):
    fitted, real, before = [], Node.run, times(tiny_copy)

    def spy(node, *arguments, **context):
        fitted.extend(node.inputs[:1] if node.action == "fit" else ())
        return real(node, *arguments, **context)

    monkeypatch.setattr(Node, "run", spy)
    assert "ingest" not in stages(tiny_copy, tiny_data, "scaling.passive.method=mean_std")
    assert set(fitted) == {"merge.passive"}
    changed = {
        "/".join(p.relative_to(tiny_copy).parts[:2])
        for p, t in times(tiny_copy).items()
        if before[p] != t
    }
    assert {"COMBINED/2007", "parameters/passive", "maps/correlation.nc"} <= changed
    assert not any(
        name in path
        for path in changed
        for name in ("ACTIVE", "PASSIVE", "vod", "s/active", "s/ers")
    )


@pytest.mark.slow
def test_a_changed_input_is_read_again_alone(tiny_copy, data_copy):
    stages(tiny_copy, data_copy)  # a copy of the data is read once
    before = times(tiny_copy)
    with netCDF4.Dataset(next(data_copy.glob("GLDAS/*/1250.nc")), "a") as file:
        file["SoilMoi0_10cm_inst"][:] += 5
    assert stages(tiny_copy, data_copy)["ingest"] == 1
    changed = {str(p.relative_to(tiny_copy)) for p, t in times(tiny_copy).items() if before[p] != t}
    assert "parameters/active/1250.nc" in changed
    assert not any("ACTIVE" in path or "active/1249" in path for path in changed)


def test_staged_values_go_and_a_lost_image_is_made_again(tiny, tiny_copy, build_tiny):
    assert not list(tiny.glob(".cache/tasks/*staged*"))
    lost = min(tiny_copy.glob("PASSIVE/*/*.nc"))
    lost.unlink()
    before = times(tiny_copy)
    build_tiny()
    with netCDF4.Dataset(lost) as new, netCDF4.Dataset(tiny / lost.relative_to(tiny_copy)) as old:
        assert new["sm"][:].count() and new["sm"][:].tobytes() == old["sm"][:].tobytes()
    assert all("PASSIVE" in p.parts for p, t in times(tiny_copy).items() if before.get(p) != t)
    assert not list(tiny_copy.glob(".cache/tasks/*staged*"))


def test_repeats_in_two_tasks_are_read_again_with_their_places_and_only_once(
    tiny, tiny_copy, data_copy, build_tiny
):
    original = next(data_copy.glob("GLDAS/*/1250.nc"))
    twin = shutil.copyfile(original, original.with_name("1251.nc"))
    assert stages(tiny_copy, data_copy)["ingest"]
    assert_same_records(tiny_copy, tiny)
    assert manifest(tiny_copy)["counts"]["ingest.gldas"]["notes"]["repeats of a place and time"]
    assert stages(tiny_copy, data_copy) == {}
    with netCDF4.Dataset(twin, "a") as file:
        file["SoilMoi0_10cm_inst"][:] += 5
    with pytest.raises(factory.InputError, match=r"1250\.nc has .*1251\.nc has"):
        build_tiny(data=data_copy)


def test_stale_products_go_and_other_peoples_files_stay(tiny_copy, build_tiny):
    (tiny_copy / "PASSIVE/2007/notes.txt").write_text("mine")
    build_tiny("version=02.0", "~products.passive", "region=[-9,39,-6,40]")
    names = {str(p.relative_to(tiny_copy)) for p in tiny_copy.glob("[!.]*/**/*.*")}
    assert not [name for name in names if "fv01.0" in name or "1250" in name]
    assert [name for name in names if "PASSIVE" in name] == ["PASSIVE/2007/notes.txt"]


def test_a_build_never_replaces_a_file_that_no_build_wrote(tmp_path, build_tiny):
    (tmp_path / "recipe.yaml").write_text("mine")
    with pytest.raises(factory.RecipeError, match=r"would replace .*recipe\.yaml"):
        build_tiny(out=tmp_path)
    assert (tmp_path / "recipe.yaml").read_text() == "mine"


def test_damaged_cache_entries_and_products_are_redone(tiny, tiny_copy, build_tiny):
    for index, entry in enumerate(sorted(tiny_copy.glob(".cache/tasks/*.entry"))):
        content = bytearray(entry.read_bytes())
        content[16_384:] = (
            content[16_384:].translate(bytes([1, 0, *range(2, 256)])) if index % 3 else b""
        )
        if index % 2:
            entry.write_bytes(content)
    (tiny_copy / "timeseries/ACTIVE/1249.nc").write_bytes(b"")
    assert_same_records(build_tiny(), tiny)


def test_one_flipped_byte_in_the_ingested_records_is_noticed(tiny, tiny_copy, build_tiny):
    entry = max(
        tiny_copy.glob(".cache/tasks/*.entry"), key=lambda p: p.read_bytes().count(b"variable.vod")
    )
    content = bytearray(entry.read_bytes())
    content[content.index(b"variable.vod") + 500] ^= 1
    entry.write_bytes(content)
    build_tiny("merging.min_samples=41", "scaling.passive.min_samples=41")
    assert entry.read_bytes() != content
    assert manifest(tiny_copy)["counts"] == manifest(tiny)["counts"]
    assert record(tiny_copy)["sm"].tobytes() == record(tiny)["sm"].tobytes()


def test_a_second_build_into_the_same_folder_is_refused(tmp_path, build_tiny):
    with Folder(tmp_path / "out").locked(), pytest.raises(factory.RecipeError, match="another run"):
        build_tiny()
