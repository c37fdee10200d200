"""The files, as the field's own tools read them."""

import hashlib
from datetime import datetime

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
import yaml
from esa_cci_sm.interface import CCI_SM_025Ds
from pygeogrids.netcdf import load_grid
from pynetcf.time_series import GriddedNcOrthoMultiTs

from tests.support import PRODUCTS, day, manifest, real, record

NAME = "COMBINED/2007/ESACCI-SOILMOISTURE-L3S-SSMV-COMBINED-20070201000000-fv01.0.nc"
VARIABLES = ("sm", "sm_uncertainty", "flag", "t0", "sensor", "freqbandID", "dnflag", "mode")


@pytest.mark.parametrize("product", PRODUCTS)
def test_xarray_reads_the_days_and_they_equal_the_time_series(tiny, product):
    series = record(tiny, product)
    with xr.open_mfdataset(sorted(tiny.glob(f"{product}/*/*.nc"))) as days:
        assert days.time.dt.strftime("%m-%d %H").values.tolist() == [
            "01-30 00",
            "01-31 00",
            "02-01 00",
            "02-02 00",
        ]
        at = days.sel(lat=xr.DataArray(series["lat"]), lon=xr.DataArray(series["lon"])).load()
        assert int(days.sm.count()) == int(at.sm.count()) > 0
    columns = slice(day("2007-01-30") - day("2007-01-01"), day("2007-02-03") - day("2007-01-01"))
    np.testing.assert_equal(at.sm.values.T, series["sm"][:, columns])
    np.testing.assert_equal(at.sm_uncertainty.values.T, series["sm_uncertainty"][:, columns])
    np.testing.assert_equal(at.sensor.fillna(0).values.T, series["sensor"][:, columns])
    assert ((abs(at.t0 - at.time) <= np.timedelta64(12, "h")) == at.sm.notnull()).all()


def test_the_esa_cci_sm_reader_finds_each_value_at_its_place(tiny):
    image, series = CCI_SM_025Ds(tiny / "COMBINED").read(datetime(2007, 2, 1)), record(tiny)
    present = np.isfinite(series["sm"][:, 31])
    assert present.any()
    for lat, lon, sm in zip(
        *(series[n][present] for n in ("lat", "lon")), series["sm"][present, 31], strict=True
    ):
        assert image.data["sm"][(image.lat == lat) & (image.lon == lon)].tolist() == [sm]


def test_pynetcf_reads_the_cells(tiny):
    folder, series = tiny / "timeseries/COMBINED", record(tiny)
    reader = GriddedNcOrthoMultiTs(str(folder), load_grid(str(folder / "grid.nc")))
    for row in (0, -1):
        frame = reader.read(float(series["lon"][row]), float(series["lat"][row]))
        assert frame.index[0] == datetime(2007, 1, 1)
        np.testing.assert_equal(frame["sm"].to_numpy(), series["sm"][row])
    reader.close()


def test_a_daily_file_has_the_layout_and_attributes_of_an_official_one(tiny):
    official = real("formats/cci/ESACCI-SOILMOISTURE-L3S-SSMV-COMBINED-20160607000000-fv05.2.nc")
    with netCDF4.Dataset(tiny / NAME) as ours, netCDF4.Dataset(official) as theirs:
        assert ours.data_model == theirs.data_model
        assert {n: v.dimensions for n, v in ours.variables.items()} == {
            n: v.dimensions for n, v in theirs.variables.items()
        }
        assert all(np.array_equal(ours[axis][:], theirs[axis][:]) for axis in ("lat", "lon"))
        assert set(theirs.ncattrs()) - set(ours.ncattrs()) == {"contact"}
        assert (ours.id, ours.time_coverage_start) == (NAME.split("/")[2], "20070131T120000Z")
        assert ours["sensor"].flag_meanings == "AMSRE AMIWS ASCAT"
        assert ours["sensor"].flag_masks.tolist() == [8, 128, 256]


def test_only_the_chunks_that_hold_data_are_stored(tiny):
    with h5py.File(tiny / NAME) as file:
        assert [file[name].id.get_num_chunks() for name in VARIABLES] == [1] * 8


def test_a_simulated_record_says_so_and_a_real_one_does_not(tiny, hawaii):
    for out, simulated in ((tiny, True), (hawaii, False)):
        for pattern in (
            "ACTIVE/*/*.nc",
            "timeseries/*/[0-9]*.nc",
            "maps/*.nc",
            "parameters/*/*.nc",
        ):
            with netCDF4.Dataset(next(out.glob(pattern))) as file:
                said = ["simulated" in text for text in (file.title, file.source, file.summary)]
                assert said == [simulated] * 3
                assert file.institution == "not stated"


def test_the_manifest_lists_every_file_with_its_checksum(tiny, tiny_data):
    listed = manifest(tiny)
    visible = {str(p.relative_to(tiny)) for p in tiny.rglob("*") if p.is_file()}
    expected = {p for p in visible if not p.startswith((".", "reports/conformance"))} - {
        "manifest.json"
    }
    assert {file["path"] for file in listed["outputs"]} == expected
    for root, files in (
        (tiny, listed["outputs"]),
        *((tiny_data, f) for f in listed["inputs"].values()),
    ):
        for file in files:
            assert hashlib.sha256((root / file["path"]).read_bytes()).hexdigest() == file["sha256"]
    assert yaml.safe_load((tiny / "recipe.yaml").read_text())["version"] == "01.0"


def test_the_stored_curves_turn_the_active_record_into_the_combined_one(tiny):
    active, combined = record(tiny, "ACTIVE"), record(tiny)
    with xr.open_dataset(tiny / "parameters/active/1249.nc") as stored:
        rows = np.searchsorted(active["location_id"], stored.location_id)
        knots, slope, intercept = (stored[n].values for n in ("source_knots", "slope", "intercept"))
    sm, alone = active["sm"][rows], combined["sensor"][rows] == 256
    segment = (sm[..., None] >= knots[:, None, 1:-1]).sum(axis=-1)
    expected = sm * np.take_along_axis(slope, segment, 1) + np.take_along_axis(
        intercept, segment, 1
    )
    assert alone.sum() > 100
    np.testing.assert_allclose(combined["sm"][rows][alone], expected[alone], atol=1e-7)
