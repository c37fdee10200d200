"""Each check of files and values, against a fault that is planted for it."""

import json
import re
import shutil
from xml.etree import ElementTree

import netCDF4
import numpy as np
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite

import factory
from factory.cli.main import main
from factory.conformance.files import cf
from factory.conformance.files.scan import FILE_CHECKS
from factory.spec.shipped import SCHEMAS
from tests.support import real

NAME = "ESACCI-SOILMOISTURE-L3S-SSMV-COMBINED-{}000000-fv01.0.nc"
DAY, NEXT = NAME.format(20070201), NAME.format(20070202)


def failed(path, *options):
    verdict = factory.check(path, "workers=1", *options)
    return {
        name: verdict.evidence[name]
        for name, status in verdict.statuses.items()
        if status in ("fail", "error")
    }


def editing(change):
    """A fault that is made in one open file; `at` is a pixel with a value."""

    def plant(path):
        with netCDF4.Dataset(path, "a") as file:
            change(file, tuple(np.argwhere(~file["sm"][:].mask)[0]))

    return plant


def setting(name, value):
    return editing(lambda file, at: file[name].__setitem__(at, value))


def attribute(variable, name, value=None):
    def change(file, _):
        owner = file[variable] if variable else file
        owner.delncattr(name) if value is None else owner.setncattr(name, value)

    return editing(change)


def copied_to(row, column):
    def change(file, at):
        for variable in (v for v in file.variables.values() if v.ndim == 3):
            variable[0, row, column] = variable[at]

    return editing(change)


def rewriting(change, **options):
    def plant(path):
        dataset = xr.load_dataset(path, decode_cf=False)
        change(dataset).to_netcdf(path, **({"format": "NETCDF4_CLASSIC"} | options))

    return plant


def with_the_id_of_the_next_day(path):
    with netCDF4.Dataset(path.with_name(NEXT)) as other:
        attribute(None, "tracking_id", other.tracking_id)(path)


def shifted_by_a_day(path):
    with netCDF4.Dataset(path.with_name(NEXT)) as source, netCDF4.Dataset(path, "a") as target:
        for name in (name for name, variable in source.variables.items() if variable.ndim == 3):
            target[name][:] = source[name][:]


def flipped(file, _):
    for variable in (v for v in file.variables.values() if "lat" in v.dimensions):
        variable[:] = np.flip(variable[:], variable.dimensions.index("lat"))


def with_a_damaged_chunk(path):
    path.write_bytes(path.read_bytes()[:-12] + bytes(12))


def fill(dataset, value):
    dataset.flag.attrs["_FillValue"] = np.int16(value)
    return dataset


FAULTS = {
    "a truncated file": (lambda p: p.write_bytes(p.read_bytes()[:30_000]), "FILE.readable"),
    "a damaged chunk": (with_a_damaged_chunk, "FILE.readable"),
    "an unknown standard name": (attribute("sm", "standard_name", "wetness"), "CF.cfchecker"),
    "a name of another form": (lambda p: p.rename(p.with_name("sm_20070201.nc")), "DSWG.name"),
    "a missing attribute": (attribute(None, "license"), "DSWG.attributes"),
    "a malformed date": (attribute(None, "date_created", "20071399T000000Z"), "DSWG.forms"),
    "a number for a text": (attribute(None, "history", 3), "DSWG.forms"),
    "a wrong date in the name": (
        lambda p: p.rename(p.with_name(NAME.format(20070203))),
        "DSWG.agreement",
    ),
    "another version": (attribute(None, "product_version", "02.0"), "DSWG.agreement"),
    "a shared tracking id": (with_the_id_of_the_next_day, "DSWG.tracking_ids"),
    "NetCDF-3": (rewriting(lambda d: d, format="NETCDF3_CLASSIC"), "DSWG.flavour"),
    "latitudes flipped": (editing(flipped), "SPEC.grid"),
    "a missing variable": (
        editing(lambda file, _: file.renameVariable("mode", "way")),
        "SPEC.variables",
    ),
    "another type": (rewriting(lambda d: d.assign(mode=d["mode"].astype("i2"))), "SPEC.types"),
    "wrong units": (attribute("sm", "units", "percent"), "SPEC.units"),
    "another fill value": (rewriting(lambda d: fill(d, 127)), "SPEC.fills"),
    "codes as text": (attribute("sensor", "flag_masks", "1s, 2s"), "SPEC.codes"),
    "sensors mislabelled": (
        attribute("sensor", "flag_meanings", "ASCAT AMIWS AMSRE"),
        "SPEC.codes",
    ),
    "one value out of range": (setting("sm", 1.5), "VALUES.range"),
    "not a number": (setting("sm", np.nan), "VALUES.range"),
    "a negative uncertainty": (setting("sm_uncertainty", -0.1), "VALUES.uncertainty"),
    "a frozen value let through": (setting("flag", 1), "VALUES.flagged"),
    "a clean flag alone": (setting("sm", -9999), "VALUES.unflagged"),
    "a day shifted": (shifted_by_a_day, "VALUES.t0"),
    "a value from nowhere": (setting("sensor", 0), "VALUES.sensor"),
    "a sensor out of its time": (setting("sensor", 1), "VALUES.periods"),
    "an unknown code": (setting("dnflag", 9), "VALUES.codes"),
    "a value at sea": (copied_to(300, 600), "VALUES.sea"),
    "a value in the rainforest": (copied_to(380, 439), "VALUES.rainforest"),
    "a deleted day": (lambda p: p.unlink(), "VALUES.days"),
    "a doubled day": (
        lambda p: shutil.copy(p, p.with_name(DAY.replace("01.0", "01.1"))),
        "VALUES.days",
    ),
}


@pytest.fixture
def days(tiny, tmp_path):
    """The build's COMBINED images, with the recipe that they are held to."""
    for name in ("recipe.yaml", "manifest.json"):
        shutil.copy(tiny / name, tmp_path)
    return shutil.copytree(tiny / "COMBINED", tmp_path / "COMBINED")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught_and_placed(days, fault):
    plant, check = FAULTS[fault]
    plant(days / "2007" / DAY)
    assert any(date in failed(days)[check] for date in ("20070201", "2007-02-01", "20070203"))


def test_every_kind_of_check_has_its_planted_fault():
    suites = (json.loads(path.read_text()) for path in (SCHEMAS / "expectations").glob("*.json"))
    kinds = {*FILE_CHECKS, *(e["meta"]["check"] for suite in suites for e in suite["expectations"])}
    below = {"FILE.manifest", "VALUES.time_series", "VALUES.coverage", "VALUES.counts"}
    assert kinds == {check for _, check in FAULTS.values()} | below


def test_our_files_pass_without_their_recipe(tiny, tmp_path):
    shutil.copytree(tiny / "ACTIVE", tmp_path / "any name")
    assert failed(tmp_path) == failed(next(tmp_path.rglob("*.nc"))) == {}


def test_a_plausible_change_of_one_value_fails_the_build(tiny_copy, capsys):
    setting("sm", 0.25)(tiny_copy / "COMBINED/2007" / DAY)
    (tiny_copy / "maps/vod.nc").rename(tiny_copy / "maps/mine.nc")
    assert main(["check", str(tiny_copy), "workers=1"]) == 1
    shown = capsys.readouterr().out
    assert "FAIL VALUES.time_series" in shown
    assert all(text in shown for text in (f"{DAY}: it has changed", "maps/vod.nc: it is missing"))
    report = json.loads((tiny_copy / "reports/conformance.json").read_text())
    assert {check["id"]: check["status"] for check in report["checks"]}["SVR-31.1"] == "fail"


def test_coverage_that_collapses_fails_the_build_unless_it_is_waived(data_copy, build_tiny):
    for swath in data_copy.glob("amsre/2007/*_20070[34]*"):
        swath.unlink()
    with pytest.raises(factory.RunError, match=r"VALUES\.coverage: PASSIVE from 2007-03"):
        build_tiny(data=data_copy, checked=True)
    out = build_tiny(
        "waivers=[{check:VALUES.coverage,reason:Outage.}]", data=data_copy, checked=True
    )
    assert (
        "Waived by the recipe: Outage. Found: PASSIVE"
        in (out / "reports/conformance.html").read_text()
    )


def test_an_impossible_count_is_caught(hawaii_weighted, tmp_path):
    path = shutil.copy(next(hawaii_weighted.glob("COMBINED-DEKADAL/*/*0101000000*")), tmp_path)
    assert failed(path) == {}
    setting("nobs", 11)(path)
    assert set(failed(path)) == {"VALUES.counts"}


def test_a_file_without_data_has_not_passed(days):
    def empty(file, _):
        for variable in (v for v in file.variables.values() if v.ndim == 3):
            variable[:] = np.ma.masked

    editing(empty)(days / "2007" / DAY)
    assert factory.check(days / "2007" / DAY).statuses["VALUES.range"] == "error"


def test_a_check_that_crashes_is_an_error_and_the_others_still_run(days, monkeypatch):
    monkeypatch.setattr("factory.conformance.files.cf.run_cfchecker", lambda *_: 1 / 0)
    verdict = factory.check(days, "workers=1")
    assert (verdict.passed, verdict.statuses["CF.cfchecker"]) == (False, "error")
    assert verdict.statuses["VALUES.range"] == "pass"


def test_text_from_a_file_stays_text_in_the_reports(days, tmp_path):
    attribute(None, "id", "<script>alert(1)</script>]]>\x01&")(days / "2007" / DAY)
    failed(days, f"out={tmp_path}/elsewhere")
    page = (tmp_path / "elsewhere/reports/conformance.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)" in page
    junit = ElementTree.parse(tmp_path / "elsewhere/reports/conformance.xml")
    assert "<script>alert(1)</script>]]>" in junit.find(".//*[@name='DSWG.agreement']/failure").get(
        "message"
    )


def test_compliance_checker_finds_no_error_in_any_kind_of_file(hawaii_weighted, monkeypatch):
    # It would download the table that our files name. Its own serves.
    lookup = "compliance_checker.cf.cf_base.CFBaseCheck._find_cf_standard_name_table"
    monkeypatch.setattr(lookup, lambda *_: False)
    kinds = {
        (p.relative_to(hawaii_weighted).parts[:2], p.stem if p.stem.isalpha() else ""): p
        for p in hawaii_weighted.glob("[!.]*/**/*.nc")
    }
    suite = CheckSuite()
    suite.load_all_available_checkers()
    assert len(kinds) > 25
    for path in kinds.values():
        with netCDF4.Dataset(path) as file:
            results, crashes = suite.run_all(file, ["cf:1.8"])["cf:1.8"]
        errors = [r.msgs for r in results if r.weight == 3 and r.value[0] != r.value[1]]
        assert (errors, crashes) == ([], {}), path


OFFICIAL = {
    "c3s/C3S-SOILMOISTURE-L3S-SSMV-COMBINED-DEKADAL-20140101000000-TCDR-v201801.0.0.nc": set(),
    "c3s/C3S-SOILMOISTURE-L3S-SSMV-COMBINED-MONTHLY-20140101000000-TCDR-v201801.0.0.nc": set(),
    "cci/ESACCI-SOILMOISTURE-L3S-SSMS-ACTIVE-20160607000000-fv05.2.nc": set(),
    "cci/ESACCI-SOILMOISTURE-L3S-SSMV-COMBINED-20000101000000-fv02.2.nc": {"SPEC.fills"},
    "cci/ESACCI-SOILMOISTURE-L3S-SSMV-COMBINED-20160607000000-fv05.2.nc": {"VALUES.unflagged"},
    "cci/ESACCI-SOILMOISTURE-L3S-SSMV-PASSIVE-20160607000000-fv05.2.nc": {"VALUES.unflagged"},
}


@pytest.mark.parametrize("name", OFFICIAL)
def test_each_finding_in_an_official_file_is_really_there(name):
    findings = failed(path := real("formats", name))
    assert set(findings) == {"CF.cfchecker"} | OFFICIAL[name]
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        # CF asks that attribute names begin with a letter.
        wrong = {
            (attribute, variable.name)
            for variable in file.variables.values()
            for attribute in variable.ncattrs()
            if attribute.startswith("_Coordinate")
        }
        told = re.findall(r"Invalid attribute name: (\w+) \(in (.*?)\)", findings["CF.cfchecker"])
        assert {(a, variable) for a, owners in told for variable in owners.split(", ")} == wrong
        assert findings["CF.cfchecker"].count("ERROR") == len(told)
        if "SPEC.fills" in findings:
            assert file["sm"][:].max() > 1000 * file["sm"].valid_range[1]
        if "VALUES.unflagged" in findings:
            count = ((file["flag"][:] == 0) & (file["sm"][:] == -9999)).sum()
            assert f"clean_flags_without_value = {count} " in findings["VALUES.unflagged"]


@pytest.mark.parametrize(
    ("stamp", "is_right"),
    [("20170720T000000Z", True), ("2017-07-20T00:00:00Z", True), ("20 July 2017", False)],
)
def test_a_daily_file_of_c3s_has_either_form_of_stamp(tiny, tmp_path, stamp, is_right):
    name = "C3S-SOILMOISTURE-L3S-SSMV-COMBINED-DAILY-20070130000000-ICDR-v201706.0.0.nc"
    path = shutil.copyfile(min(tiny.glob("COMBINED/*/*.nc")), tmp_path / name)
    with netCDF4.Dataset(path, "a") as file:
        file.date_created = stamp
    assert ("DSWG.forms" not in failed(path)) == is_right


def test_two_versions_in_a_folder_have_no_days_missing_between_them():
    findings = failed(real("formats", "cci"))
    assert set(findings) == {"CF.cfchecker", "SPEC.fills", "VALUES.unflagged"}


def test_a_day_is_missed_among_loose_files_of_one_version(tiny, tmp_path):
    folder = shutil.copytree(tiny / "COMBINED", tmp_path / "loose")
    (folder / "2007" / DAY).unlink()
    assert "COMBINED v01.0 2007-02-01: files = 0" in failed(folder)["VALUES.days"]


@pytest.mark.parametrize("name", ["nowhere", "."])
def test_nothing_to_check_is_a_wrong_request(tmp_path, name, capsys):
    assert main(["check", str(tmp_path / name)]) == 2
    assert str(tmp_path) in capsys.readouterr().err


def test_cells_share_a_run_of_cfchecker_only_if_they_differ_in_their_places_alone(
    tiny_copy, monkeypatch
):
    folder, seen, run = tiny_copy / "timeseries" / "COMBINED", [], cf.run_cfchecker
    first, second = sorted(folder.glob("[0-9]*.nc"))[:2]
    monkeypatch.setattr(cf, "run_cfchecker", lambda *given: seen.append(given[0]) or run(*given))
    monkeypatch.setattr("factory.conformance.run._CELLS_AT_ONCE", (4, 64))
    attribute(None, "geospatial_lat_max", 80.0)(second)
    findings = failed(folder)
    assert (first in seen, second in seen) == (True, False)
    assert second.name in findings["DSWG.agreement"]
    attribute("sm", "standard_name", "wetness")(second)
    assert second.name in failed(folder)["CF.cfchecker"]
