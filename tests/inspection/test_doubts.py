"""Files that allow a wrong reading: each is read rightly, or refused with what decides."""

import shutil

import numpy as np
import pytest
import yaml

import factory
from factory.cli.main import main
from factory.workflow import inspecting
from tests.io.inputs import TIME, resample, sensor, write
from tests.support import real

HERE = "lat=48.375", "lon=16.125"
GRID = {"lat": ("lat", [48.375, 48.125]), "lon": ("lon", [16.125, 16.375])}
VOLUME = {"units": "m3 m-3"}


def case(name):
    return real("..", "cases", "files", name)


def extracted(path, *options):
    """The values by their time as text, and the notes as one text."""
    own = inspecting.extract(path, options, None)
    rows = (line.split(",") for line in list(own.csv())[1:])
    return {time[:16]: float(sm) for time, sm, _ in rows}, "\n".join([own.summary, *own.notes])


def field(values):
    return np.multiply.outer(np.array(values, "f4"), np.ones((2, 2), "f4"))


def image(path, values, time=None, attributes=TIME, **more):
    time = 17000 + np.arange(len(values), dtype=float) if time is None else time
    sm = ("time lat lon", field(values), VOLUME | more.pop("about", {}))
    write(path, **GRID, time=("time", time, attributes), sm=sm, **more)
    return path


MONTHS = {"2020-01": 0.1, "2020-02": 0.2, "2020-03": 0.3}
CASES = {
    "anomalies/CCI_Anomalies.nc": ({"2020-01": -0.03, "2020-02": 0.02, "2020-03": -0.01}, "anomal"),
    "end-stamp/clm.nc": ({"2017-01-16T12": 0.1, "2017-02-15": 0.2}, ""),
    "era5-without-temperature/era5.nc": ({"2024-07-01": 0.21, "2024-07-02": 0.22}, "frost is not"),
    "expver/era5.nc": ({"2024-01-01": 0.21, "2024-01-02": 0.22, "2024-01-03": 0.23}, ""),
    "months-since/iri.nc": (MONTHS, ""),
    "months-since/monthly.nc": (MONTHS, ""),
    "smap-series-time-flag/0165.nc": (
        {"2020-07-01T16:40": 0.21, "2020-07-02T16:40": 0.45},
        "retrieval_qual_flag is not applied",
    ),
    "time-fill-9999/t.nc": ({"2017-07-01": 0.1, "2017-07-03": 0.3}, "dropped 1: no time"),
    "valid-range-hides-all/v.nc": (
        {"2017-07-01": 0.21, "2017-07-02": 0.22, "2017-07-03": 0.23},
        "ignore: [valid_range]",
    ),
    "buf-folder/orbits": ({"2017-07-01T09:30": 50}, "ascat_bufr"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_reported_fault_gives_its_right_result(name):
    (found, notes), (due, words) = extracted(case(name), *HERE), CASES[name]
    assert [time[: len(start)] for time, start in zip(found, due, strict=True)] == list(due)
    assert list(found.values()) == pytest.approx(list(due.values())) and words in notes


def test_the_sea_of_era5_and_the_percent_of_c3s_and_a_point_of_a_huge_grid():
    assert factory.extract(case("era5-without-temperature/era5.nc"), HERE[0], "lon=16.375").empty
    active = factory.extract(case("percentage-unit/0165.nc"))
    assert active.to_numpy().tolist() == [[40, 5]] * 365 and active.attrs["units"] == "percent"
    huge = factory.extract(case("large-arrays/grid.nc"), "lat=48.2", "lon=16.2")
    assert huge.sm.tolist() == pytest.approx([0.2])


def test_a_huge_grid_is_resampled_from_the_rows_and_columns_that_matter(tmp_path):
    shutil.copy(case("large-arrays/grid.nc"), tmp_path)
    found = resample(tmp_path, sensor(), 48.2, 16.2, range(18262, 18263))
    assert found.series.sm.tolist() == [[np.float32(0.2)]]


@pytest.fixture
def versions(tmp_path):
    image(tmp_path / "v04" / "sm.nc", [0.1, 0.1, 0.1])
    image(tmp_path / "v08" / "sm.nc", [0.1, 0.2, 0.2, 0.2])
    return tmp_path


def declared(files="*/sm.nc", **source):
    own = sensor(files=files)
    return own.model_copy(update={"source": own.source.model_copy(update=source)})


def test_two_versions_are_refused_by_name_unless_a_rule_decides(versions):
    words = r"v04/sm.nc has 0.1, and \S*v08/sm.nc has 0.2.*overlap=first"
    with pytest.raises(factory.InputError, match=words):
        factory.extract(versions, *HERE)
    with pytest.raises(factory.InputError, match=words):
        resample(versions, declared(), 48.375, 16.125)
    for rule, due in (("first", [0.1, 0.1, 0.1, 0.2]), ("last", [0.1, 0.2, 0.2, 0.2])):
        assert factory.extract(versions, *HERE, f"overlap={rule}").sm.tolist() == pytest.approx(due)
        built = resample(versions, declared(overlap=rule), 48.375, 16.125)
        assert built.series.sm[0].tolist() == pytest.approx(due)


def test_versions_that_are_read_by_different_tasks_are_refused_too(versions):
    with pytest.raises(factory.InputError, match=r"v04/sm\.nc has 0\.1, and v08/sm\.nc has 0\.2"):
        resample(versions, declared(layout="orthogonal"), 48.375, 16.125)


def test_a_link_counts_once_and_a_copy_is_a_counted_repeat(versions):
    shutil.rmtree(versions / "v04")
    (versions / "latest").symlink_to("v08")
    linked = resample(versions, declared(), 48.375, 16.125).counts
    assert (linked.kept, linked.dropped, linked.notes) == (4, {}, {})
    shutil.copytree(versions / "v08", versions / "copy")
    copied = resample(versions, declared(), 48.375, 16.125).counts
    assert (copied.kept, copied.notes) == (4, {"repeats of a place and time": 4})


def test_tiles_that_are_equally_near_do_not_disagree(tmp_path):
    for name, lon, value in (("east", 16.25, 0.2), ("west", 16.0, 0.1)):
        place = {"lat": ("lat", [48.375]), "lon": ("lon", [lon]), "time": ("time", [17000.0], TIME)}
        write(tmp_path / name / "sm.nc", **place, sm=("time lat lon", [[[value]]], VOLUME))
    assert resample(tmp_path, declared(), 48.375, 16.125).counts.kept == 1


def test_a_time_that_one_file_repeats_keeps_the_first_value_and_says_so(tmp_path):
    path = image(tmp_path / "sm.nc", [0.1, 0.3, 0.2], [17000.0, 17000, 17001])
    found, notes = extracted(path, *HERE)
    assert list(found.values()) == [0.1, 0.2] and "1 had another value" in notes
    (warning,) = resample(tmp_path, sensor(), 48.375, 16.125).warnings
    assert "repeated with another value" in warning


def test_layers_are_refused_until_one_is_selected(tmp_path):
    with pytest.raises(factory.InputError, match=r"dimension layer .*0, 1, 2.*select\.layer=0"):
        factory.extract(case("layers-as-time/LSM_HIST_201707020000.nc"), *HERE)
    for path in case("layers-as-time").glob("*.nc"):
        shutil.copy(path, tmp_path)
    assert factory.extract(tmp_path, *HERE, "select.layer=0").sm.tolist() == pytest.approx(
        [0.1, 0.12]
    )
    deep = case("layers-as-time/deep_first")
    assert factory.extract(deep, *HERE, "select={depth: 0.05}").sm.tolist() == pytest.approx([0.1])
    for option, words in (("select.depth=1", "never 1. It is: 1.5"), ("select.dpth=1", "are: lat")):
        with pytest.raises(factory.InputError, match=words):
            factory.extract(deep, *HERE, option)
    top = declared("*.nc", select={"layer": 0})
    top.variables["sm"] = top.variables["sm"].model_copy(update={"name": "SoilMoist"})
    built = resample(tmp_path, top, 48.375, 16.125, range(17348, 17351))
    np.testing.assert_allclose(built.series.sm[0], [0.1, np.nan, 0.12])


@pytest.mark.parametrize("along", ["n", "obs"])
def test_a_depth_that_belongs_to_locations_or_samples_is_selected_too(tmp_path, along):
    counts, depths = ([2, 2], [0.5, 0.05]) if along == "n" else ([4], [0.5, 0.5, 0.05, 0.05])
    write(
        path := tmp_path / "probes.nc",
        lat=("n", [48.375] * len(counts)),
        lon=("n", [16.125] * len(counts)),
        count=("n", counts, {"sample_dimension": "obs"}),
        depth=(along, depths),
        time=("obs", [17000, 17001, 17000.1, 17001.1], TIME),
        sm=("obs", [0.4, 0.4, 0.1, 0.2], VOLUME),
    )
    with pytest.raises(factory.InputError, match=r"depth holds several series.*0\.5, 0\.05"):
        factory.extract(path)
    assert factory.extract(path, "select.depth=0.05").sm.tolist() == [0.1, 0.2]
    top = declared("*.nc", layout="contiguous_ragged", select={"depth": 0.05})
    assert resample(tmp_path, top, 48.375, 16.125).series.sm[0, :2] == pytest.approx([0.1, 0.2])


def test_the_members_of_a_grib_file_are_selected(tmp_path):
    import pyproj  # noqa: F401, I001  (before ecCodes, as both bundle PROJ)
    import eccodes

    with (path := tmp_path / "members.grib").open("wb") as stream:
        for number in (0, 1):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            for key, value in {"paramId": 39, "setLocalDefinition": 1, "number": number}.items():
                eccodes.codes_set(message, key, value)
            size = eccodes.codes_get_size(message, "values")
            eccodes.codes_set_values(message, np.full(size, 0.25 * (number + 1)))
            eccodes.codes_write(message, stream)
    with pytest.raises(factory.InputError, match=r"number holds several series.*0, 1"):
        factory.extract(path, *HERE)
    assert factory.extract(path, *HERE, "select.number=1").sm.tolist() == [0.5]


def test_a_month_that_is_named_for_its_first_day_is_opened():
    folder = case("period-in-name")
    found = factory.plan("recipe=one", f"data={folder}", config_dir=folder / "conf").inputs["s"]
    assert [path.name[-20:-12] for path in found] == ["20170701", "20170801"]
    drafted = yaml.safe_load(factory.inspect(found[0]))
    assert drafted["source"]["files"].endswith("_gr_*.nc")
    assert drafted["variables"]["sm"]["depth_m"] == 0.1


def test_an_axis_may_run_through_the_number_that_is_a_fill_elsewhere(tmp_path):
    since = {"units": "days since 2000-01-01"}
    found, _ = extracted(
        image(tmp_path / "a.nc", [0.1, 0.2, 0.3], [-1e4, -9999, -9998], since), *HERE
    )
    assert list(found) == [f"1972-08-{day}T00:00" for day in (15, 16, 17)]
    image(tmp_path / "a.nc", [0.1, 0.2, 0.3], [17000, -9999, 1e20])
    assert resample(tmp_path, sensor(), 48.375, 16.125).counts.dropped == {"no time": 2}


@pytest.mark.parametrize(
    ("method", "hours", "shift"),
    [("time: mean", 3, 1.5), ("time: point", 24, 0), ("", 3, 0), ("", 24, 12)],
)
def test_only_a_mean_moves_from_the_end_of_its_bounds(tmp_path, method, hours, shift):
    bounds = ("time ends", [[17001 - hours / 24, 17001]])
    about = {"cell_methods": method}
    image(
        tmp_path / "a.nc", [0.1], [17001.0], TIME | {"bounds": "ends_"}, ends_=bounds, about=about
    )
    series = resample(tmp_path, sensor(), 48.375, 16.125).series
    assert series.time_offset_days[0, 1] == pytest.approx(-shift / 24)


def test_a_build_names_the_time_and_the_flag_that_its_declaration_leaves_out(tmp_path):
    unused = {name: ("time lat lon", field([1])) for name in ("UTC_Seconds", "Quality_Flag")}
    image(tmp_path / "a.nc", [0.1], **unused)
    time, flag = resample(tmp_path, sensor(), 48.375, 16.125).warnings
    assert "UTC_Seconds may hold the time" in time and "Quality_Flag is not applied" in flag


def test_smos_gives_its_own_times():
    path = next(real("providers").glob("SM_OPER*"))
    (time,) = factory.extract(path, "lat=45", "lon=25").index
    assert f"{time:%F %H}" == "2015-05-06 03"  # the morning pass: about 06:00 local solar time


def test_anomalies_make_no_record_and_unnamed_ones_are_asked_about(tmp_path):
    path = image(tmp_path / "a.nc", [-0.03, 0.02, -0.01], about={"long_name": "Anomaly"})
    with pytest.raises(factory.InputError, match="holds anomalies"):
        resample(tmp_path, sensor(), 48.375, 16.125)
    image(path, [-0.03, 0.02, -0.01])
    with pytest.raises(factory.InputError, match="anomaly=true"):
        factory.extract(path, *HERE)
    assert len(factory.extract(path, *HERE, "anomaly=true")) == 3
    assert len(factory.extract(path, *HERE, "anomaly=false")) == 1


def test_our_own_anomalies_are_read_as_such(hawaii_weighted):
    path = hawaii_weighted / "timeseries/COMBINED-ANOMALY/0165.nc"
    found, notes = extracted(path, "lat=19.625", "lon=-155.375")
    assert "anomalies" in notes and abs(np.mean(list(found.values()))) < 0.005


@pytest.mark.parametrize("code", [6999, 99, 100, -99, 999.9])
def test_an_outage_code_never_decides_the_units(tmp_path, code):
    values = np.array([*np.linspace(0.2, 0.3, 20), *[code] * 30])
    sm = ("time lat lon", field(values))
    write(tmp_path / "a.nc", **GRID, time=("time", np.arange(50.0), TIME), sm=sm)
    found, notes = extracted(tmp_path / "a.nc", *HERE)
    assert list(found.values()) == pytest.approx(values[:20]) and "dropped 30" in notes


def test_values_that_fit_no_unit_are_refused(tmp_path):
    sm = ("time lat lon", field(np.linspace(150, 400, 20)))
    write(tmp_path / "a.nc", **GRID, time=("time", np.arange(20.0), TIME), sm=sm)
    with pytest.raises(factory.InputError, match=r"150 to 400.*units="):
        factory.extract(tmp_path / "a.nc", *HERE)


def test_a_build_blames_the_valid_range_that_hides_everything(tmp_path):
    folder = case("valid-range-hides-all")
    given = "recipe=one", f"data={folder}", f"out={tmp_path}", "workers=1"
    with pytest.raises(factory.InputError, match=r"hides all values.*ignore: \[valid_range\]"):
        factory.build(*given, config_dir=folder / "conf")


def test_inspect_describes_what_it_cannot_draft(tmp_path, capsys):
    write(tmp_path / "a.nc", **GRID, sm=("lat lon", field(0.2), VOLUME))
    assert main(["inspect", str(tmp_path / "a.nc")]) == 2
    shown = capsys.readouterr()
    assert "#   sm (lat=2, lon=2) m3 m-3" in shown.out and "it has no time" in shown.err


def test_one_stations_table_is_drafted_as_a_station():
    assert yaml.safe_load(factory.inspect(case("../tables/mystation.csv")))["kind"] == "station"


def validated(name, out, *overrides):
    given = "recipe=hawaii", f"data={case(name) / 'data'}", f"out={out}", "workers=1"
    folder = factory.validate(*given, "validation=standard", "validation.evaluate=cci", *overrides)
    rows = (line.split(",") for line in (folder / "metrics.csv").read_text().splitlines())
    header = next(rows)
    return [dict(zip(header, row, strict=False)) for row in rows], folder / "validation.html"


def scores(rows, metric):
    own = (r for r in rows if (r["metric"], r["series"], r["season"]) == (metric, "raw", "all"))
    return [round(float(row["value"]), 3) for row in own if row["value"]]


def test_a_validation_refuses_two_versions_unless_a_rule_decides(tmp_path):
    with pytest.raises(factory.InputError, match=r"V04_4/0165\.nc has.*V08_1/0165\.nc has"):
        validated("cci-versions-mixed", tmp_path)
    rows, _ = validated("cci-versions-mixed", tmp_path, "validation.datasets.cci.overlap=last")
    assert scores(rows, "bias") == [0]


def test_a_validation_skips_a_bad_station_only_if_asked(tmp_path):
    with pytest.raises(factory.InputError, match=r"Broken.*line 367"):
        validated("validate-bad-station", tmp_path, "validation.references=ismn")
    rows, page = validated(
        "validate-bad-station", tmp_path, "validation.references=ismn", "bad_files=skip"
    )
    assert scores(rows, "pearson_r") == [1] and "skipped ISMN/NET/Broken" in page.read_text()
