import numpy as np
import pytest

from factory.io.read import layouts
from tests.io.inputs import DAYS, LAYOUTS, TIME, resample, sensor, write, write_field

# Lopsided, and across a cell edge and the date line.
LAT, LON = np.array([64.625, 64.875, 65.125]), np.array([179.625, 179.875, -179.875, -179.625])
TIMES = np.array(DAYS) + 0.125
FIELD = np.random.default_rng(0).integers(1, 60, (4, 3, 4)) / 100
FIELD[1, 0, 2] = np.nan
PIXELS = np.meshgrid(LAT, LON, indexing="ij")

VARIATIONS = {
    "plain": {},
    "longitudes 0 to 360": {"lon": LON % 360},
    "north up": {"lat": LAT[::-1], "sm": FIELD[:, ::-1]},
    "unsorted times": {"time": TIMES[[2, 0, 3, 1]], "sm": FIELD[[2, 0, 3, 1]]},
    "repeated times": {"time": TIMES[[0, 1, 1, 2, 3]], "sm": FIELD[[0, 1, 1, 2, 3]]},
    "hours in another zone": {
        "time": (TIMES - 10957) * 24 + 2,
        "time_attributes": {"units": "hours since 2000-01-01 00:00:00 +02:00"},
    },
    "a calendar without leap years": {
        "time": TIMES - 12,
        "time_attributes": TIME | {"calendar": "noleap"},
    },
    "packed percent": {
        "sm": np.nan_to_num(np.round(FIELD * 1000), nan=-1).astype("i2"),
        "units": "%",
        "scale_factor": np.float32(0.1),
        "_FillValue": -1,
    },
    "another spelling": {"units": "cm**3/cm**3"},
}


@pytest.mark.parametrize("variation", VARIATIONS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_field_reads_back_the_same(tmp_path, layout, variation):
    field = {"lat": LAT, "lon": LON, "time": TIMES, "sm": FIELD} | VARIATIONS[variation]
    write_field(tmp_path, layout, **field)
    series = resample(tmp_path, sensor(layout), *PIXELS).series
    np.testing.assert_allclose(series.sm, FIELD.reshape(4, -1).T, rtol=1e-6)
    np.testing.assert_allclose(series.time_offset_days[np.isfinite(series.sm)], 0.125, atol=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_small_batches_change_nothing(tmp_path, layout, monkeypatch):
    monkeypatch.setattr(layouts, "BATCH", 13)
    monkeypatch.setattr("factory.engine.cell_buffer._PENDING_ROWS", 1)
    write_field(tmp_path, layout, LAT, LON, TIMES, FIELD)
    series = resample(tmp_path, sensor(layout), *PIXELS).series
    np.testing.assert_allclose(series.sm, FIELD.reshape(4, -1).T, rtol=1e-6)


def test_sub_daily_grids_give_the_step_nearest_midnight(tmp_path):
    time = DAYS[1] + np.array([-0.3, -0.1, 0.2, 0.45])
    write_field(tmp_path, "grid", LAT, LON, time, np.nan_to_num(FIELD, nan=0.1))
    result = resample(tmp_path, sensor(), LAT[2], LON[1])
    np.testing.assert_allclose(result.series.sm[0], [np.nan, FIELD[1, 2, 1], np.nan, np.nan])
    assert result.counts.dropped == {"another is nearer to 00:00 UTC": 3}


def station(path, lat, lon, days, value):
    places = {
        "lat": ("n", [lat]),
        "lon": ("n", [lon]),
        "time": ("time", np.array(days, float), TIME),
    }
    write(path, **places, sm=("n time", np.full((1, len(days)), value), {"units": "m3 m-3"}))


def test_the_nearest_series_may_lie_in_the_next_cells_file(tmp_path):
    station(tmp_path / "own.nc", 39.6, -5.125, DAYS, 0.1)
    station(tmp_path / "next.nc", 40.01, -5.125, DAYS[:2], 0.2)
    series = resample(tmp_path, sensor("orthogonal"), 39.875, -5.125).series
    np.testing.assert_allclose(series.sm[0], [0.2, 0.2, np.nan, np.nan])


def test_a_location_that_is_split_over_files_is_joined(tmp_path):
    station(tmp_path / "a.nc", 39.9, -5.1, DAYS[:2], 0.1)
    station(tmp_path / "b.nc", 39.9, -5.1, DAYS[2:], 0.2)
    series = resample(tmp_path, sensor("orthogonal"), 39.875, -5.125).series
    np.testing.assert_allclose(series.sm[0], [0.1, 0.1, 0.2, 0.2])


def test_the_time_may_come_from_the_name(tmp_path):
    image = {"lat": ("lat", LAT), "lon": ("lon", LON), "sm": ("lat lon", FIELD[0], {"units": "1"})}
    write(tmp_path / "2016/sm_[a]_2016201.21.nc", **image)
    declared = sensor(
        files="{year}/sm_[a]_{year}{doy}.{hour}.nc", variables={"time": {"from_name": True}}
    )
    series = resample(tmp_path, declared, LAT[0], LON[0]).series
    assert (series.sm[0, 2], series.time_offset_days[0, 2]) == (np.float32(FIELD[0, 0, 0]), -0.125)
