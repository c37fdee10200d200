"""Adjusted breaks, filled gaps and drought indices in one build, its extension and its faults."""

import json
import shutil

import netCDF4
import numpy as np
import pytest

import factory
from factory.spec.compose import compose
from factory.steps.chain import compile_recipe
from factory.workflow.finished import stored_recipe
from tests.support import CONF, day, manifest, record, unchecked

PRODUCTS = ("ACTIVE", "FILLED", "FORWARD", "ZSCORE-MONTHLY", "PERCENTILE-MONTHLY", "INDEX-MONTHLY")
BREAKS = "parameters/steps.active.0.adjust_breaks"


def rebuilt(years, out, *overrides):
    given = ("recipe=years", "~simulation", f"data={years.parent}/data", f"out={out}", "workers=1")
    with unchecked():
        return factory.build(*given, "daily_files=[]", *overrides, config_dir=CONF)


def assert_part_of(part, whole, product):
    part, whole = record(part, product), record(whole, product)
    at = np.ix_(*(np.isin(whole[axis], part[axis]) for axis in ("location_id", "time")))
    for name in (name for name, values in part.items() if values.ndim == 2):
        np.testing.assert_equal(part[name], whole[name][at], f"{product} {name}")


def test_every_check_passes_without_a_waiver(years):
    checks = json.loads((years / "reports/conformance.json").read_text())["checks"]
    assert {own["status"] for own in checks} == {"pass", "not_applicable"}
    statuses = {own["id"]: own["status"] for own in checks}
    assert [statuses[f"REFERENCE.{part}"] for part in ("series", "parameters")] == ["pass"] * 2
    assert not stored_recipe(years).waivers


def test_of_two_close_changes_the_one_that_brings_a_sensor_is_tested():
    listed = "steps.combined=[{method:adjust_breaks,reference:gldas}]"
    plan = compile_recipe(compose(["recipe=cci_v1", listed], None).recipe)
    step = plan.nodes["steps.combined.0.adjust_breaks"].step
    south = [str(own.day) for own in step.changes if own.latitudes[0] == -90]
    assert south == [
        *("2007-01-01", "2002-07-01", "1991-08-05", "1987-09-01"),
        *("2011-10-04", "2007-06-01", "1987-08-21"),
    ]


def test_filled_days_are_marked_and_the_observations_stand_beside_them(years):
    plain, filled, forward = (record(years, name) for name in PRODUCTS[:3])
    observed = np.isfinite(plain["sm"])
    np.testing.assert_equal(filled["sm_observed"], plain["sm"])
    assert np.array_equal(filled["gapmask"] == 0, observed)
    assert np.array_equal(filled["sensor"] != 0, observed)
    begun, frost = np.logical_or.accumulate(observed, axis=1), plain["flag"] == 1
    assert np.array_equal(np.isfinite(forward["sm"]), begun) and (frost & begun).any()
    assert np.isnan(filled["sm"][frost]).all() and (forward["gapmask"][frost & begun] == 2).all()
    assert np.array_equal(np.isfinite(filled["sm"]), begun & (forward["gapmask"] != 2))
    counted = manifest(years)["counts"]["fill.FILLED"]["notes"]["days filled"]
    assert counted == np.sum(filled["gapmask"] == 1)


def test_each_latitude_is_tested_where_its_own_sensors_change(years):
    found = set()
    for path in (years / BREAKS).iterdir():
        with netCDF4.Dataset(path) as file:
            words = file["status"].flag_meanings.split()
            for row, column in np.ndindex(file["status"].shape):
                status = words[file["status"][row, column]]
                found.add((file["lat"][row] > 40, int(file["day"][row, column]), status))
    tested = {(north, when) for north, when, status in found if status == "adjusted"}
    assert tested == {(False, day("2007-01-01")), (True, day("2008-01-01"))}
    assert (True, day("2007-06-01"), "untested_near_another_change") in found


def test_no_value_depends_on_the_days_or_the_region_that_are_written(years, tmp_path):
    part = rebuilt(years, tmp_path, "start=2006-11-10", "end=2007-02-03", "region=[-7,39,-6,40]")
    for product in PRODUCTS:
        assert_part_of(part, years, product)


def test_an_extension_fits_nothing_and_equals_a_longer_build(years, tmp_path, monkeypatch):
    given = ("recipe=years", "~simulation", f"data={years.parent}/data", "workers=1", "sample=1")
    shorter = ("periods.active.3.to=2009-08-20", "daily_files=[]", f"out={tmp_path}/short")
    released = factory.seal(factory.build(*given, *shorter, config_dir=CONF), f"to={tmp_path}")
    longer = (f"extend={released}", "end=2009-09-02", f"out={tmp_path}/new", "workers=1")
    with monkeypatch.context() as patch:
        for step in (
            "gap_filling.gap_filling.fit",
            "breaks.find_breaks",
            "drought.drought.by_year",
        ):
            patch.setattr(f"factory.steps.{step}", None)
        new = factory.build(*longer, "daily_files=[]")
    (warning,) = manifest(new)["warnings"]
    assert warning.startswith("fill.FILLED looks 1800 days ahead")
    with unchecked():
        whole = ("extend=null", "start=null", f"out={tmp_path}/full", "workers=1")
        full = factory.build(f"recipe={new}/recipe.yaml", *whole)
    for product in PRODUCTS:
        assert_part_of(new, full, product)
    assert_part_of(released, full, "FORWARD")
    for key, change in (("filled", "gap_filling.frozen=fill"), ("z", "drought.min_days=9")):
        with pytest.raises(factory.RecipeError, match=rf"products\.{key}: it differs"):
            factory.plan(*longer, f"products.{key}.{change}")


@pytest.mark.parametrize(
    ("product", "date", "words"),
    [
        ("FILLED", "2005-03-06", "the nearest value after it is"),
        ("ACTIVE", "2005-03-08", "the adjustment of 2007-01-01 takes"),
        ("INDEX-MONTHLY", "2010-06-10", "years were drier"),
    ],
)
def test_explain_tells_each_step(years, product, date, words):
    told = factory.explain(years, "lat=39.9", "lon=-7.1", f"date={date}", f"product={product}")
    assert words in told and "holds exactly this" in told


def test_a_wrong_mark_or_class_fails_the_check_of_a_file_on_its_own(years, tmp_path):
    for product, name in (("FILLED", "gapmask"), ("INDEX-MONTHLY", "class_3")):
        copy = shutil.copytree(years, tmp_path / product)
        path = min((copy / product / "2007").iterdir())
        with netCDF4.Dataset(path, "a") as file:
            file[name][:] = 1 - file[name][:].clip(0, 1)
        assert factory.check(path, "workers=1").statuses["VALUES.flagged"] == "fail"


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("products.z.drought.min_years=6", "holds 5 whole years"),
        ("products.z.cadence=daily", "Set cadence to monthly"),
        ("products.index.drought.months=[1,3]", "Use months_1 or months_3"),
        ("~products.filled.variables.gapmask", "nothing tells which values are filled"),
        ("products.filled.anomaly={smoothing_days:31}", "Make a product of each"),
        ("products.filled.gap_filling.window={from:1990-01-01,to:2004-01-05}", "holds 5 days"),
        ("steps.active.0.dates=[1999-01-01]", "does not divide active"),
        ("steps.active.0.window={from:2004-01-01,to:2006-01-01}", "no days on both sides"),
        ("steps.ers=[{method:adjust_breaks,reference:gldas}]", "never change"),
        ("steps.active.0.reference=era", "there is no sensor or record called era"),
    ],
)
def test_settings_that_cannot_work_are_refused(override, words):
    with pytest.raises(factory.RecipeError, match=words):
        factory.plan("recipe=years", override, config_dir=CONF)
