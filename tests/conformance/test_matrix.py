"""The SVR's matrix: whole on the demo, and each kind of check against its planted fault."""

import copy
import json
import shutil
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest

import factory
from factory.conformance.files.rules import expected_of_product
from factory.conformance.files.scan import Item, Scanner
from factory.conformance.recomputation import run
from factory.conformance.recomputation.inputs import SecondReading
from factory.conformance.recomputation.sample import Sample
from factory.conformance.reference import declared
from factory.conformance.result import run_check
from factory.conformance.svr import flow_checks, record_checks, scaling_checks, sensor_checks
from factory.conformance.svr.build_sample import BuildSample
from factory.conformance.svr.matrix import Matrix, tables
from factory.core.series import SOURCE_CODES, pack_source_bits, source_code
from factory.engine.executor import Executor
from factory.engine.inputs import find_inputs
from factory.io.manifest import read_manifest
from factory.methods import scaling
from factory.methods.resampling import to_daily_series
from factory.steps.chain import compile_recipe
from factory.workflow.finished import stored_recipe
from tests.support import record

ROWS = {2: 6, 3: 4, 5: 8, 6: 7, 7: 7, 8: 7, 9: 6, 10: 6, 12: 4, 13: 4, 14: 4, 15: 4, 16: 1, 18: 3}
ROWS |= {20: 2, 21: 1, 22: 4, 23: 1, 25: 1, 26: 1, 28: 8, 30: 1, 31: 1, 32: 1, 33: 1}
ADDED = {34: 5, 35: 10, 37: 8}


def ids(counts):
    return {f"SVR-{table}.{row}" for table, rows in counts.items() for row in range(1, rows + 1)}


def checks_of(out):
    return {
        c["id"]: c for c in json.loads((out / "reports/conformance.json").read_text())["checks"]
    }


def test_all_93_criteria_and_the_three_further_tables_pass_on_the_demo(demo):
    statuses = {name: c["status"] for name, c in checks_of(demo).items() if name.startswith("SVR")}
    assert len(ids(ROWS)) == 93
    assert statuses == dict.fromkeys(ids(ROWS | ADDED), "pass")
    page = (demo / "reports/conformance.html").read_text()
    assert (
        page.index("Passed.")
        < page.index("SVR-2.1")
        < page.index("Sensor timeline")
        < page.index("data:image/png")
    )
    assert "://" not in page


def test_another_recipe_skips_absent_sensors_and_checks_its_own(hawaii):
    checks = checks_of(hawaii)
    assert (checks["SVR-6.2"]["status"], checks["SVR-6.2"]["evidence"]) == (
        "not_applicable",
        "The recipe reads no TMI.",
    )
    own = (
        "SVR-10.2",
        "RECIPE-smap.frozen",
        "RECIPE-smos.nearest",
        "RECIPE-periods.passive.1.combined",
    )
    assert [checks[name]["status"] for name in own] == ["pass"] * 4


def test_a_declaration_that_lets_frozen_soil_through_fails_the_build(build_tiny):
    with pytest.raises(factory.RunError, match=r"SVR-5\.2: AMSR-E: "):
        build_tiny("sensors.amsre.flag.frozen.below=260", "start=2007-06-01", checked=True)


def test_without_its_cache_a_build_is_checked_from_its_inputs(tiny_copy):
    shutil.rmtree(tiny_copy / ".cache")
    assert factory.check(tiny_copy, "workers=1").passed


def test_without_its_inputs_a_build_has_not_passed(hawaii_weighted, tmp_path):
    verdict = factory.check(hawaii_weighted, f"data={tmp_path}", f"out={tmp_path}", "workers=1")
    assert (verdict.statuses["SVR-10.6"], verdict.statuses["VALUES.range"]) == ("error", "pass")
    assert "data=" in verdict.evidence["SVR-10.6"]


@pytest.fixture(scope="module")
def sound(demo):
    """One pixel of the southern cell that has frost, with what the reference read and traced."""
    recipe, series = stored_recipe(demo), record(demo)
    plan, manifest = compile_recipe(recipe), read_manifest(demo)
    inputs = find_inputs(recipe, plan.days_read)
    frost = np.where(series["lat"] < 40, (series["flag"] == 1).sum(axis=1), -1)
    pixels = [declared.Pixel(int(series["location_id"][frost.argmax()]), 20)]
    sample, days = Sample(pixels, series["location_id"], False), declared.whole_span(recipe)
    files = SecondReading(plan, manifest, inputs, days, Executor(1))
    tables, _ = files.read(pixels)
    traces = files.trace(pixels, tables, [])
    return SimpleNamespace(plan=plan, inputs=inputs, sample=sample, tables=tables, traces=traces)


@pytest.fixture
def evidence(sound, demo, tmp_path, monkeypatch):
    """A copy to spoil, with its own traces, manifest and output files. No input is read again."""
    for folder in ("timeseries", "parameters", "maps"):
        shutil.copytree(demo / folder, tmp_path / folder)
    shutil.copy(demo / "manifest.json", tmp_path)
    recipe = sound.plan.recipe.model_copy(update={"out": str(tmp_path)}, deep=True)
    traces = {
        key: replace(own, found=copy.deepcopy(own.found)) for key, own in sound.traces.items()
    }
    monkeypatch.setattr(run, "choose_sample", lambda _: sound.sample)
    monkeypatch.setattr(SecondReading, "read", lambda *_: (sound.tables, {}))
    monkeypatch.setattr(SecondReading, "trace", lambda *_: traces)
    monkeypatch.setattr(run, "compare_images", lambda *_: None)
    plan, manifest = replace(sound.plan, recipe=recipe), read_manifest(demo)
    return SimpleNamespace(
        plan=plan,
        recipe=recipe,
        folder=tmp_path,
        manifest=manifest,
        inputs=sound.inputs,
        traces=traces,
    )


def judge(evidence, *names):
    recipe, manifest = evidence.recipe, evidence.manifest
    outcome = run.recompute(evidence.plan, manifest, evidence.inputs, Executor(1))
    expected = expected_of_product(recipe, recipe.products["combined"])
    cells = [Item(f"timeseries/COMBINED/{cell}.nc", expected) for cell in (1249, 1250)]
    for row in Matrix(BuildSample(recipe, manifest, outcome)).rows():
        if row.id in names:
            scans = [Scanner(evidence.folder, cells)()] if row.needs_scan else []
            yield run_check(row.id, row.criterion, partial(row.examine, *scans))


def records(key, column, change):
    def plant(evidence, _):
        own = evidence.traces[key].found
        if column in SOURCE_CODES:
            codes = {name: source_code(own.source_bits, name) for name in SOURCE_CODES}
            own.source_bits[:] = pack_source_bits(**codes | {column: change(codes[column])})
        else:
            getattr(own, column)[:] = change(getattr(own, column))

    return plant


def stored(path, name, change):
    def plant(evidence, _):
        with netCDF4.Dataset(evidence.folder / path, "a") as file:
            file[name][:] = change(file[name][:])

    return plant


def patched(target, value):
    return lambda _, monkeypatch: monkeypatch.setattr(target, value)


def other_checksums(evidence, _):
    inputs = evidence.manifest.inputs
    inputs["tmi"] = [replace(file, sha256="0") for file in inputs["tmi"]]


def late_start(evidence, _):
    own = evidence.traces["ssmi"]
    evidence.traces["ssmi"] = replace(
        own, found=own.found.take(own.found.day > own.found.day.min() + 1000)
    )


def uncounted(evidence, _):
    evidence.manifest.counts["blend"].dropped.clear()


def blend_of_unscaled_sensors(evidence, _):
    blend = evidence.plan.nodes["blend"]
    blend = replace(blend, wiring={**blend.wiring, "active": "resample.ascat"})
    evidence.plan = replace(evidence.plan, nodes={**evidence.plan.nodes, "blend": blend})


def without_seasonality(_, monkeypatch):
    real = scaling.apply
    monkeypatch.setattr(
        scaling, "apply", lambda s, p, *a: real(s, replace(p, reference_seasonality=None), *a)
    )


def days_from_midnight_to_midnight(_, monkeypatch):
    def assign_day(time):
        return time.astype("i4"), (time % 1).astype("f4")

    monkeypatch.setattr("factory.core.observations.assign_day", assign_day)


def resampled_a_day_late(_, monkeypatch):
    def late(own, pixels, days):
        earlier = own.with_columns(day=np.maximum(own.day - 1, days.start))
        return to_daily_series(earlier, pixels, days)

    monkeypatch.setattr("factory.steps.resampling.to_daily_series", late)


def tmi_everywhere(evidence, _):
    table = evidence.recipe.periods["passive"]
    evidence.recipe.periods["passive"] = (
        *table[:2],
        table[2].model_copy(update={"use": ("tmi",)}),
        *table[3:],
    )


COMBINED, CURVES = "timeseries/COMBINED/1249.nc", "parameters/tmi/1249.nc"
FAULTS = [
    ("SVR-2.1", other_checksums),
    (
        "SVR-2.2",
        patched("factory.core.grid.Grid.longitude", lambda _, gpi: gpi % 1440 * 0.25 - 179.375),
    ),
    ("SVR-2.3", records("amsre", "day", lambda day: day[::-1])),
    ("SVR-2.4", records("tmi", "sm", lambda sm: sm * np.nan)),
    ("SVR-3.3", late_start),
    ("SVR-2.6", records("tmi", "sm", lambda sm: sm * 100)),
    ("SVR-5.1", records("amsre", "sensor", lambda bits: 4)),
    ("SVR-5.2", records("amsre", "flag", lambda flag: flag ^ 1)),
    ("SVR-5.3", records("amsre", "mode", lambda mode: 1)),
    (
        "SVR-5.6",
        patched("factory.io.observations.quality.holds", lambda c, s: np.zeros(len(s), bool)),
    ),
    ("SVR-6.4", records("tmi", "band", lambda band: 16)),
    ("SVR-6.5", records("tmi", "flag", lambda flag: flag ^ 8)),
    ("SVR-7.2", records("ssmi", "flag", lambda flag: 4)),
    ("SVR-9.3", records("ers", "mode", lambda mode: 3 - mode)),
    ("SVR-10.5", records("ascat", "flag", lambda flag: 8)),
    ("SVR-10.6", records("ascat", "time_offset_days", lambda offset: offset * (offset > 0))),
    ("SVR-13.1", records("ers", "distance_km", lambda km: km + 1)),
    ("SVR-14.2", records("smmr", "distance_km", lambda km: 37)),
    (
        "SVR-15.3",
        patched("factory.methods.neighbours._search", lambda *arguments: arguments[-2].fill(0)),
    ),
    (
        "SVR-30.1",
        patched("factory.core.grid.Grid.cell_of", lambda _, gpi: np.full(np.shape(gpi), 1250)),
    ),
    ("SVR-18.2", stored(COMBINED, "time", lambda time: time + 1)),
    ("SVR-18.3", resampled_a_day_late),
    ("SVR-20.1", stored("parameters/ssmi/1249.nc", "source_knots", lambda knots: knots + 0.2)),
    (
        "SVR-20.2",
        stored("parameters/ssmi/1249.nc", "reference_seasonality", lambda c: np.roll(c, 9, 1)),
    ),
    ("SVR-21.1", without_seasonality),
    ("SVR-22.1", lambda evidence, _: (evidence.folder / CURVES).unlink()),
    ("SVR-22.2", stored(CURVES, "samples", lambda samples: samples + 1)),
    ("SVR-22.3", stored(CURVES, "intercept", lambda values: values * np.nan)),
    ("SVR-22.4", stored(CURVES, "slope", lambda slope: slope * 1.01)),
    ("SVR-25.1", stored("timeseries/PASSIVE/1249.nc", "sm", lambda sm: np.roll(sm, 1, 1))),
    ("SVR-26.1", stored(COMBINED, "time", lambda time: time - 1)),
    ("SVR-28.1", stored(COMBINED, "sm", lambda sm: np.roll(sm, 1, 1))),
    ("SVR-28.4", stored("timeseries/COMBINED/1250.nc", "sensor", lambda bits: bits | 4)),
    ("SVR-28.4", tmi_everywhere),
    ("SVR-28.7", patched("factory.core.series.DailySeries.without", lambda self, *_: self)),
    ("SVR-28.8", stored(COMBINED, "sensor", lambda bits: bits & ~128)),
    ("SVR-31.1", stored("maps/vod.nc", "vod", lambda vod: vod[::-1])),
    ("SVR-32.1", stored("maps/correlation.nc", "correlation", lambda r: r**2)),
    ("SVR-34.5", uncounted),
    ("SVR-35.2", resampled_a_day_late),
    ("SVR-35.9", blend_of_unscaled_sensors),
    ("SVR-37.1", days_from_midnight_to_midnight),
]


@pytest.mark.parametrize(("name", "plant"), FAULTS, ids=[name for name, _ in FAULTS])
def test_a_planted_fault_is_caught(evidence, monkeypatch, name, plant):
    plant(evidence, monkeypatch)
    (check,) = judge(evidence, name)
    assert check.status == "fail", check.evidence


def test_the_copy_passes_before_it_is_spoilt(evidence):
    statuses = {check.id: check.status for check in judge(evidence, *dict(FAULTS))}
    assert statuses == dict.fromkeys(dict(FAULTS), "pass")


def test_every_kind_of_check_has_its_planted_fault():
    kind = {
        f"SVR-{t.number}.{i}": row.check for t in tables().tables for i, row in enumerate(t.rows, 1)
    }
    modules = (sensor_checks, scaling_checks, record_checks, flow_checks)
    every = {name for module in modules for name in module.CHECKS} | set(
        record_checks.CHECKS_OF_ALL_FILES
    )
    assert {kind[name] for name, _ in FAULTS} == every == set(kind.values())
