"""Files that no declaration knows: inspected, extracted, and built into a record."""

import gzip
import re
import shlex

import netCDF4
import numpy as np
import pyproj
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import factory
from factory.cli.main import main
from factory.spec.catalogue import as_sensor
from tests.io.inputs import LAYOUTS, TIME, resample, write, write_field
from tests.io.test_layouts import LAT, LON, PIXELS, TIMES
from tests.support import ROOT, manifest, real, record


@settings(max_examples=25)
@given(
    layout=st.sampled_from(LAYOUTS),
    seed=st.integers(0, 99),
    east=st.booleans(),
    north_up=st.booleans(),
    order=st.lists(st.integers(0, 3), max_size=2).map(lambda more: [*more, 3, 1, 0, 2]),
    packing=st.sampled_from(
        [("m**3 m**-3", 1, None), ("vol%", 100, None), ("cm3/cm3", 1000, 0.001)]
    ),
    zipped=st.booleans(),
)
def test_a_random_field_reads_back_by_its_drafted_declaration(
    tmp_path_factory, layout, seed, east, north_up, order, packing, zipped
):
    folder, (units, factor, scale) = tmp_path_factory.mktemp("field") / "mes données", packing
    field = np.random.default_rng(seed).integers(0, 60, (4, 3, 4)) / 100
    field[field < 0.05] = np.nan
    stored, rows = (
        np.nan_to_num(field * factor, nan=-9999)[order],
        slice(None, None, -1 if north_up else 1),
    )
    attributes = {"units": units} | ({"scale_factor": scale, "_FillValue": -9999} if scale else {})
    stored = stored.round().astype("i2") if scale else stored
    write_field(
        folder,
        layout,
        LAT[rows],
        LON % 360 if east else LON,
        TIMES[order],
        stored[:, rows],
        **attributes,
    )
    for path in list(folder.iterdir()) if zipped else ():
        path.with_suffix(".nc.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    draft = yaml.safe_load(factory.inspect(folder, "variable=sm"))
    assert draft["source"]["layout"] == layout
    draft["source"]["files"] = "*.nc"
    np.testing.assert_allclose(
        resample(folder, as_sensor(draft), *PIXELS).series.sm, field.reshape(4, -1).T, rtol=1e-6
    )


@pytest.mark.parametrize("mapping", [True, False])
def test_a_projected_grid_is_placed_through_pyproj(tmp_path, mapping):
    x, y = np.array([1e6, 1.036e6]), np.array([5e6, 4.964e6, 4.928e6])
    variables = {
        "x": ("x", x / 1000, {"units": "km"}),
        "y": ("y", y),
        "time": ("time", [17000.0], TIME),
    }
    variables |= {"crs": ("", 0, pyproj.CRS(6933).to_cf())} if mapping else {}
    write(
        tmp_path / "a.nc",
        **variables,
        sm=("time y x", np.arange(6).reshape(1, 3, 2) / 10, {"units": "m3/m3"}),
    )
    lon, lat = pyproj.Proj("EPSG:6933")(x[1], y[1], inverse=True)
    series = factory.extract(
        tmp_path / "a.nc", f"lat={lat}", f"lon={lon}", *["crs=EPSG:6933"] * (not mapping)
    )
    assert (series["sm"].tolist(), series.attrs["distance_km"]) == (
        [0.3],
        pytest.approx(0, abs=1e-3),
    )


def test_a_cf_series_of_one_location_needs_no_coordinates(tmp_path, capsys):
    name = {"standard_name": "volume_fraction_of_condensed_water_in_soil_pores", "units": "1"}
    place = {"y": ("", 1.0, {"units": "degrees_north"}), "x": ("", 2.0, {"units": "degrees_east"})}
    write(
        tmp_path / "a.nc",
        **place,
        t=("t", [0.5, 0.25], {"units": "days since 2020-01-01"}),
        w=("t", [0.5, 0.75], name),
    )
    assert main(["extract", str(tmp_path / "a.nc")]) == 0
    shown = capsys.readouterr()
    assert (
        shown.out == "time,sm,sm_uncertainty\n2020-01-01T06:00:00Z,75,\n2020-01-01T12:00:00Z,50,\n"
    )
    assert "percent of saturation" in shown.err


def test_inspect_marks_its_guesses_and_extract_refuses_a_doubt(tmp_path):
    image = {
        "lat": ("lat", [0.0, 1]),
        "lon": ("lon", [0.0]),
        "ssm": ("lat lon", [[80.0], [9]], {"units": "%"}),
    }
    write(path := tmp_path / "new_2020-01-02_v2.nc", **image)
    text = factory.inspect(path, f"data={tmp_path}")
    assert all(
        words in text
        for words in ("latitude 0 to 1", "Period 2020-01-02", "ssm (lat=2, lon=1) %", "CHECK")
    )
    assert re.search(r"quantity: saturation +# GUESS", text)
    assert yaml.safe_load(text)["source"]["files"] == "new_{year}-{month}-{day}_v2.nc"
    with pytest.raises(factory.InputError, match="quantity="):
        factory.extract(path, "lat=0", "lon=0")
    assert factory.extract(path, "lat=0", "lon=0", "quantity=volumetric")["sm"].tolist() == [0.8]


def test_a_header_that_declares_too_much_is_refused_at_once(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name in ("lat", "lon"):
            file.createVariable(name, "f4", [file.createDimension(name, 10**6)], "zlib")
        file.createVariable("time", "f8").setncatts(TIME)
        file.createVariable("sm", "f4", ["lat", "lon"], "zlib").units = "m3 m-3"
    with pytest.raises(factory.InputError, match="more than 1,000,000,000 locations"):
        factory.extract(tmp_path / "a.nc", "lat=0", "lon=0")
    assert "CHECK: it declares more than" in factory.inspect(tmp_path / "a.nc")


@pytest.mark.parametrize("pattern", ["h14/*.grib", "ascat/*.bfr", "uploads/*.zip", "smap/*.h5"])
def test_a_truncated_file_of_any_format_exits_2_with_its_name(tmp_path, capsys, pattern):
    whole = next(real("formats").glob(pattern))
    (tmp_path / whole.name).write_bytes(whole.read_bytes()[:30_000])
    assert main(["inspect", str(tmp_path / whole.name)]) == 2
    assert re.search(f"{re.escape(whole.name)}: .*truncated", capsys.readouterr().err)


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)),
        "a: " + "[" * 500 + "]" * 500,
        "a: &a [*a]",
    ],
    ids=["aliases", "nesting", "recursion"],
)
def test_runaway_yaml_is_refused(tmp_path, text):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(factory.RecipeError, match=r"mine\.yaml: it expands to over"):
        factory.plan(f"recipe={tmp_path}/mine.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "mine.yaml").write_bytes(
        "defaults: [/recipe/demo@_global_, _self_]\r\nout: /é\r\n".encode(encoding)
    )
    assert factory.plan(f"recipe={tmp_path}/mine.yaml").out.name == "é"


def test_a_recipe_may_skip_bad_files_and_then_lists_them(tiny, data_copy, build_tiny):
    swath, cell = (
        sorted(data_copy.glob("amsre/2007/*_D_*.nc"))[-9],
        next(data_copy.glob("ers/*1250.nc")),
    )
    swath.write_bytes(swath.read_bytes()[:-8])
    cell.write_bytes(b"")
    out = build_tiny("bad_files=skip", data=data_copy, checked=True)
    skipped = manifest(out)["skipped"]
    assert set(skipped) == {f"amsre/2007/{swath.name}", f"ers/{cell.name}"}
    assert "empty" in skipped[f"ers/{cell.name}"]
    assert swath.name in (out / "reports/conformance.html").read_text()
    assert (
        0
        < manifest(tiny)["counts"]["ingest.amsre"]["kept"]
        - manifest(out)["counts"]["ingest.amsre"]["kept"]
        <= 16
    )


@pytest.mark.slow
def test_the_steps_of_adding_a_sensor_work_as_written(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/sensors.md").read_text()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stack.nc").symlink_to(real("formats/uploads/teststack_c3s_2dcoords_min_attrs.nc"))
    (tmp_path / "input_data").symlink_to(real("hawaii"))
    for name, content, commands in re.findall(
        r"`(my_conf/\S+)`[^`]*```yaml\n(.*?)```|```sh\n(.*?)```", page, re.DOTALL
    ):
        if name:
            (tmp_path / name).write_text(content)
        for line in commands.splitlines():
            command, _, target = line.partition(" > ")
            program, *arguments = shlex.split(command)
            if program == "mkdir":
                [(tmp_path / folder).mkdir(parents=True) for folder in arguments[1:]]
                continue
            assert main([*arguments, *["workers=1"] * (arguments[0] == "build")]) == 0
            shown = capsys.readouterr().out
            if target:
                (tmp_path / target).write_text(shown)
    built = record(tmp_path / "products/alps/v01.0", "PASSIVE")
    own = factory.extract("stack.nc", "lat=48.125", "lon=9.875")["sm"]
    np.testing.assert_allclose(
        built["sm"][(built["lat"] == 48.125) & (built["lon"] == 9.875)][0], own
    )
    assert (record(tmp_path / "products/evening/v01.0")["sensor"] & 2**17).any()
