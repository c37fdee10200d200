import importlib
import pickle
import pkgutil
import shutil
import tarfile
import tomllib

import netCDF4
import numpy as np
import pytest
import xarray as xr

import factory
from factory.viewing.backend import RecordBackend
from factory.viewing.opening import open_record
from tests.support import ROOT, real, record, unchecked
from tests.viewing.inputs import assert_holds_the_record, at_pixels, write_image


def test_no_module_hides_a_public_name():
    assert not {module.name for module in pkgutil.iter_modules(factory.__path__)} & {
        *factory.__all__
    }
    assert all(callable(getattr(factory, name)) for name in factory.__all__)
    assert set(factory.__all__) <= set(dir(factory))


def test_every_product_holds_the_stored_values(hawaii_weighted):
    for folder in (hawaii_weighted / "timeseries").iterdir():
        assert_holds_the_record(
            factory.open(hawaii_weighted, folder.name), hawaii_weighted, folder.name
        )


def test_a_series_comes_from_one_cell_and_a_map_from_one_image(tiny, opened):
    sm = factory.open(tiny).sm
    opened.clear()
    assert sm.sel(lat=39.9, lon=-8.1, method="nearest").count() > 50
    assert [path.parent for path in opened] == [tiny / "timeseries/COMBINED"]
    opened.clear()
    day = sm.sel(time="2007-02-01").load()
    (image,) = tiny.glob("COMBINED/2007/*20070201*")
    assert opened == [image]
    assert day.count() == 16
    with xr.open_dataset(image) as file:
        np.testing.assert_equal(day.values, file.sm[0].sel(lat=day.lat, lon=day.lon).values)


def test_a_day_without_an_image_comes_from_the_cells(tiny):
    stored, sm = record(tiny), factory.open(tiny).sm
    np.testing.assert_equal(at_pixels(sm.isel(time=[100]).load(), stored), stored["sm"][:, [100]])
    assert np.isfinite(stored["sm"][:, 100]).any()


def test_any_indexing_agrees_with_the_loaded_array(tiny):
    whole = factory.open(tiny).sm.load()
    for index in (
        {"time": [31, 3, 3], "lon": slice(None, None, -2)},
        {"time": -1, "lat": 1, "lon": 2},
        {"lat": [2, 1], "time": slice(5, 5)},
    ):
        xr.testing.assert_identical(factory.open(tiny).sm.isel(index), whole.isel(index))


def test_the_pixel_nearest_a_far_place_is_empty(tiny):
    assert factory.open(tiny).sm.sel(lat=40, lon=16, method="nearest").count() == 0


def test_it_pickles_runs_on_dask_and_is_saved_by_xarray(tiny, tmp_path):
    lazy = pickle.loads(pickle.dumps(factory.open(tiny, chunks={}).chunk(lon=4)))
    assert lazy.sm.chunks[2] == (4, 4, 2)
    lazy.to_netcdf(tmp_path / "saved.nc")
    with xr.open_dataset(tmp_path / "saved.nc") as saved:
        assert_holds_the_record(saved, tiny)
        assert saved.flag.flag_meanings.startswith("snow")


def test_the_registered_backend_can_keep_flags_as_integers(tiny):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    module, name = project["entry-points"]["xarray.backends"]["smfactory"].split(":")
    assert getattr(importlib.import_module(module), name) is RecordBackend
    raw = xr.open_dataset(tiny, engine=RecordBackend, product="ACTIVE", mask_and_scale=False)
    assert (raw.flag.dtype, raw.sm.units) == (np.int16, "percent")


def test_another_grid_with_images_of_the_domain(build_tiny):
    out = build_tiny("grid.step=0.1", "grid.extent=domain")
    dataset, stored = factory.open(out), record(out)
    np.testing.assert_allclose(np.diff(dataset.lon), 0.1)
    day = at_pixels(dataset.sm.isel(time=[31]).load(), stored)
    np.testing.assert_equal(day, stored["sm"][:, [31]])
    assert np.isfinite(day).any()
    assert_holds_the_record(dataset, out)


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """A release of format 1 that ends in May, extended to 10 June and then to 30 June."""
    folder = tmp_path_factory.mktemp("releases")
    with tarfile.open(ROOT / "tests/release/format_1_weighted.tar.xz") as archive:
        archive.extractall(folder / "record", filter="data")
    chain = [folder / "record/v02.0"]
    for end in ("2007-06-10", "2007-06-30"):
        options = f"extend={chain[-1]}", f"end={end}", f"out={folder}/build", "workers=1"
        with unchecked():
            build = factory.build(*options)
        chain.append(shutil.copytree(build, folder / f"record/v02.0+{end.replace('-', '')}"))
        (chain[-1] / "SHA256SUMS").touch()
    return chain


def test_a_release_is_joined_with_its_extensions(extended):
    parts = [record(folder) for folder in extended]
    expected = np.concatenate([part["sm"] for part in parts], axis=1)
    for path in (extended[0], extended[2], extended[0].parent):
        np.testing.assert_equal(at_pixels(factory.open(path).sm, parts[0]), expected)
    assert factory.open(extended[1]).time[-1] == np.datetime64("2007-06-10")
    assert [open_record(extended[0]).build_of(step) for step in (150, 151, 161)] == extended

    months = factory.open(extended[0], "COMBINED-MONTHLY")
    assert months.sizes["time"] == 6
    june = at_pixels(months.nobs, parts[0])[:, -1]
    np.testing.assert_equal(np.nan_to_num(june), np.isfinite(expected[:, -30:]).sum(axis=1))


def test_a_lone_extension_says_so_and_rival_ones_are_refused(extended, tmp_path):
    alone = shutil.copytree(extended[1], tmp_path / extended[1].name)
    assert "not beside it" in factory.open(alone).notes
    base = shutil.copytree(extended[0], tmp_path / "v02.0")
    shutil.copytree(alone, tmp_path / "v02.0+20070611")
    with pytest.raises(factory.InputError, match=r"both .* extend it"):
        factory.open(base)


def test_official_images_of_two_versions_are_unpacked_and_say_so():
    dataset = factory.open(real("formats", "cci")).load()
    assert "02.2, 05.2" in dataset.notes
    assert "sensor" not in dataset
    for step, path in enumerate(sorted(real("formats", "cci").glob("*COMBINED*"))):
        with xr.open_dataset(path, decode_times=False) as file:
            np.testing.assert_allclose(dataset.sm[step], file.sm[0], rtol=1e-6)
    assert abs((dataset.t0 - dataset.time) / np.timedelta64(1, "h")).max() == 12


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("hawaii/ESA_CCI_SM_combined", "sm"),
        ("hawaii/C3S_combined", "sm_uncertainty"),
        ("hawaii/C3S_rzsm", "rzsm_1m"),
        ("official/gapfilled_v09.2", "sm"),
    ],
)
def test_official_cells_get_their_units_and_their_undeclared_gaps(folder, name):
    series = factory.open(real(folder))[name].sel(lat=19.625, lon=-155.375)
    with xr.open_dataset(next(real(folder).rglob("0165.nc")), decode_timedelta=False) as cell:
        stored = cell[name][np.flatnonzero(cell.location_id == 630818)[0]].load()
    np.testing.assert_equal(series.values, stored.where(stored != -9999).values)
    np.testing.assert_equal(series.time.values, stored.time.values)
    assert series.units == "m3 m-3"


@pytest.mark.parametrize("folder", ["official/v07.1", "hawaii/C3S_combined", "formats/c3s"])
def test_each_official_way_of_naming_sensors_is_understood(folder):
    product = "COMBINED-MONTHLY" if "formats" in folder else None
    assert open_record(real(folder), product).variables["sensor"].meanings(24) == [
        "AMSRE",
        "WindSat",
    ]


def test_cells_on_both_sides_of_the_date_line_make_one_small_map(tmp_path):
    for cell, lon, sm in ((2570, 179.875, 0.25), (14, -179.875, 0.5)):
        place = {"lat": ("locations", [-16.875]), "lon": ("locations", [lon])}
        time = {"time": [np.datetime64("2020-01-01", "ns")]}
        xr.Dataset({"sm": (("locations", "time"), [[sm]])}, place | time).to_netcdf(
            tmp_path / f"{cell:04d}.nc"
        )
    row = factory.open(tmp_path).sm.sel(lat=-16.875)[0]
    assert row.lon.values.tolist() == [179.625, 179.875, 180.125, 180.375]
    np.testing.assert_equal(row.values, [np.nan, 0.25, 0.5, np.nan])


def test_what_is_no_record_or_is_in_doubt_is_refused(tiny, square, tmp_path):
    def message(path, product=None):
        with pytest.raises(factory.FactoryError) as error:
            factory.open(path, product).load()
        return str(error.value)

    assert "no such file" in message(tmp_path / "nothing")
    assert "it is no record" in message(tiny / "reports")
    assert "no CCI or C3S file" in message(real("hawaii", "GLDAS"))
    assert "Did you mean ACTIVE?" in message(tiny, "ACTIV")
    assert "COMBINED-DEKADAL, COMBINED-MONTHLY" in message(real("formats", "c3s"))
    shifted = write_image(tmp_path / "shifted", "2020-01-01", [60.2], [30.2], [[0.1]])
    assert "not on the 0.25 degree" in message(shifted)
    write_image(square, "2020-01-01", [60.125], [30.125], [[0.1]], version="09.2")
    assert "holds the same day" in message(square)


def test_a_damaged_file_is_named(tiny_copy):
    cell = sorted(tiny_copy.glob("timeseries/COMBINED/[0-9]*.nc"))[-1]
    with netCDF4.Dataset(cell, "a") as file:
        file["time"][:] = file["time"][:] + 1
    with pytest.raises(factory.InputError, match=f"{cell.name}: it lacks days"):
        factory.open(tiny_copy).load()
    cell.write_bytes(cell.read_bytes()[:2000])
    with pytest.raises(factory.InputError, match=f"{cell.name}: the file is truncated"):
        factory.open(tiny_copy).load()


@pytest.mark.parametrize("pattern", ["COMBINED/2007/*0201*", "timeseries/COMBINED/grid.nc"])
def test_a_link_out_of_a_build_is_not_followed(tiny_copy, tmp_path, pattern):
    (path,) = tiny_copy.glob(pattern)
    path.symlink_to(path.rename(tmp_path / "elsewhere.nc"))
    with pytest.raises(factory.InputError, match="leads out of"):
        factory.open(tiny_copy).sm.sel(time="2007-02-01").load()
