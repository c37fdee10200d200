"""Builds that someone has edited, inputs that change quietly, and memory that runs out."""

import hashlib
import json
import os
import shutil
import signal
from functools import partial

import numpy as np
import pytest

import factory
from factory.cli.main import main
from factory.engine import run
from factory.engine.executor import executor
from factory.engine.inputs import find_inputs
from factory.engine.stamps import stamped
from factory.io.folder import reporting_os_errors
from factory.spec.compose import compose
from tests.support import manifest, record, smfactory, unchecked

RECIPE = """
defaults: [{/product@products.passive: passive}, _self_]
domain: [16, 48, 16.5, 48.5]
sensors:
  own:
    name: Own
    kind: passive
    band: L14
    pixel_width_km: 25
    source: {layout: stations, files: own.csv}
    variables: {sm: {name: soil_moisture, units: m3 m-3}}
periods: {passive: [{from: 2020-01-01, to: 2020-01-02, use: [own]}]}
"""
TABLE = "time,station,lat,lon,soil_moisture\n2020-01-01 01:30,A,48.13,16.38,0.25\n"


def rewrite_quietly(path, content):
    """Another content of the same size, with the same time of modification."""
    before = path.stat()
    assert len(content) == before.st_size
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.yaml").write_text(RECIPE)
    (tmp_path / "own.csv").write_text(TABLE)
    return [f"recipe={tmp_path}/small.yaml", f"data={tmp_path}", f"out={tmp_path}/o", "workers=1"]


@pytest.fixture
def outside(tmp_path):
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside/precious.txt").write_text("mine")
    return tmp_path / "outside"


def move_out(path, outside):
    path.symlink_to(shutil.move(path, outside / path.name))


def test_an_input_that_changed_at_equal_size_and_time_is_read_again(small, tmp_path):
    changed = TABLE.replace("0.25", "0.35").encode()
    with unchecked():
        factory.build(*small)
        rewrite_quietly(tmp_path / "own.csv", changed)
        out = factory.build(*small)
    assert np.nanmax(record(out, "PASSIVE")["sm"]) == pytest.approx(0.35)
    assert manifest(out)["inputs"]["own"][0]["sha256"] == hashlib.sha256(changed).hexdigest()


@pytest.mark.parametrize(
    ("name", "matters"),
    [
        ("N_N_A_sm_0.05_0.05_probe.stm.md5", True),
        ("N_N_A_ts_0.05_0.05_probe.stm", True),
        ("N_N_A_static_variables.csv", True),
        ("map.nc", True),
        ("N_N_B_ts_0.05_0.05_probe.stm", False),
    ],
)
def test_a_file_that_is_read_along_with_an_input_counts_too(small, tmp_path, name, matters):
    own = "N_N_A_sm_0.05_0.05_probe.stm"
    for file in (own, "map.nc", name):
        (tmp_path / file).write_text("1")
    recipe = compose(
        [
            *small,
            f"sensors.own.source={{files:{own},checksum:{{suffix:.md5,algorithm:md5}}}}",
            "sensors.own.variables.porosity={name:p,file:map.nc}",
        ]
    ).recipe
    inputs = find_inputs(recipe, {"own": recipe.span})
    before = stamped(inputs, recipe)
    rewrite_quietly(tmp_path / name, b"2")
    assert (repr(stamped(inputs, recipe)) != repr(before)) == matters


def test_an_input_that_changes_while_it_is_read_stops_the_build(small, tmp_path, monkeypatch):
    def ingest_and_change(*arguments, ingest=run.ingest):
        ingested = ingest(*arguments)
        rewrite_quietly(tmp_path / "own.csv", TABLE.replace("0.25", "0.35").encode())
        return ingested

    monkeypatch.setattr(run, "ingest", ingest_and_change)
    with pytest.raises(factory.RunError, match=r"own\.csv: it changed while"):
        factory.build(*small)
    assert not (tmp_path / "o/manifest.json").exists()


def test_an_output_that_changed_at_equal_size_and_time_is_written_again(tiny_copy, build_tiny):
    right = (tiny_copy / "maps/vod.nc").stat().st_size
    rewrite_quietly(tiny_copy / "maps/vod.nc", b"x" * right)
    assert factory.verify(build_tiny(), "workers=1") == {}


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ("extend: ${oc.env:HOME}", "cannot read the environment"),
        ("cache: /elsewhere", "it sets cache"),
    ],
)
def test_a_stored_recipe_reaches_nothing_by_any_route(tiny, tiny_copy, tmp_path, edit, words):
    with (tiny_copy / "recipe.yaml").open("a") as file:
        file.write(edit)
    out = f"out={tmp_path}/new"
    for route in (
        partial(factory.check, tiny_copy),
        partial(factory.explain, tiny_copy, "lat=40", "lon=-8", "date=2007-02-01"),
        partial(factory.seal, tiny_copy, f"to={tmp_path}/new"),
        partial(factory.diff, tiny, tiny_copy, out),
        partial(factory.build, f"extend={tiny_copy}", "end=2007-07-31", out),
        partial(factory.validate, "recipe=hawaii", f"validation.build={tiny_copy}", out),
    ):
        with pytest.raises(factory.FactoryError, match=words):
            route()
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    "path",
    ["maps/vod.nc", "maps", "manifest.json", "recipe.yaml", "reports", "reports/conformance.html"],
)
def test_release_follows_no_link_that_leaves_the_build(tiny_copy, outside, tmp_path, path):
    move_out(tiny_copy / path, outside)
    with pytest.raises(factory.InputError, match=f"{path}: it is a link that leads out"):
        factory.seal(tiny_copy, f"to={tmp_path}/to")
    assert not (tmp_path / "to").exists()


def test_verify_follows_no_link_that_leaves_a_release(tiny, outside, tmp_path):
    release = factory.seal(tiny, f"to={tmp_path}/to")
    move_out(release / "recipe.yaml", outside)
    move_out(release / "maps", outside)
    problems = factory.verify(release, "workers=1")
    assert (problems["recipe.yaml"], problems["maps/vod.nc"]) == ("changed", "missing")
    move_out(release / "SHA256SUMS", outside)
    with pytest.raises(factory.InputError, match="SHA256SUMS: it is a link"):
        factory.verify(release)


def test_the_clean_up_removes_nothing_outside_the_build(tiny_copy, outside, build_tiny):
    (tiny_copy / "door").symlink_to(outside)
    (outside / "empty").mkdir()
    claims = ["door/precious.txt", "door/empty/x", "../outside/precious.txt", "", "maps", 1, "\0"]
    (tiny_copy / ".smfactory.json").write_text(json.dumps([*claims, f"{outside}/precious.txt"]))
    build_tiny()
    assert sorted(path.name for path in outside.iterdir()) == ["empty", "precious.txt"]


@pytest.mark.parametrize("path", ["maps", ".cache", ".cache/tasks", "reports"])
def test_a_build_writes_through_no_link_that_leaves_it(tiny_copy, outside, build_tiny, path):
    move_out(tiny_copy / path, outside)
    with pytest.raises(factory.FactoryError, match=f"{path}.* is a link"):
        build_tiny()


def test_a_rebuild_puts_a_file_in_the_place_of_a_link(tiny_copy, outside, build_tiny):
    move_out(tiny_copy / "maps/vod.nc", outside)
    assert not (build_tiny() / "maps/vod.nc").is_symlink()
    assert (outside / "vod.nc").exists()


def test_check_opens_no_input_that_only_the_manifest_names(small, outside):
    with unchecked():
        out = factory.build(*small)
    edited = manifest(out)
    edited["inputs"]["own"][0]["path"] = f"{outside}/precious.txt"
    (out / "manifest.json").write_text(json.dumps(edited))
    verdict = factory.check(out, "workers=1")
    assert any("precious.txt, which is no input" in text for text in verdict.evidence.values())


def test_a_name_that_the_locale_cannot_print_is_escaped(small):
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = smfactory("plan", *small, "sensors.own.name='Föhn'", env=ascii_only)
    assert (done.returncode, r"F\xf6hn" in done.stdout) == (0, True)


def allocate_too_much(*_):
    return np.empty(2**60, np.uint8)


def be_killed():
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize(
    "where", ["factory.engine.run.ingest", "factory.workflow.planning.compile_recipe"]
)
def test_memory_that_runs_out_gives_one_line(small, monkeypatch, capsys, where):
    monkeypatch.setattr(where, allocate_too_much)
    assert main(["build", *small]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: Memory ran out. Free some memory")


def test_a_check_does_not_blame_a_file_for_memory(tiny, monkeypatch):
    monkeypatch.setattr("factory.conformance.files.scan.sha256_of", allocate_too_much)
    monkeypatch.setattr("factory.conformance.files.dswg.days_of", allocate_too_much)
    with pytest.raises(factory.RunError, match="Memory ran out"):
        factory.check(next(tiny.glob("ACTIVE/*/*.nc")), "workers=1")


@pytest.mark.parametrize("call", [partial(np.empty, 2**60, np.uint8), be_killed])
def test_a_worker_without_memory_gives_one_line(call):
    with (
        pytest.raises(factory.RunError, match=r"^.*memory.*workers=.*$"),
        reporting_os_errors(),
        executor(2) as workers,
    ):
        workers.map("work", [call, call])
