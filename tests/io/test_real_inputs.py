"""The declarations of cci_v1 that can meet a real file, against a plain reading of that file."""

import netCDF4
import numpy as np
import pytest

from factory.core.grid import CCI_GRID
from factory.methods.neighbours import geodesic_km
from factory.spec.compose import compose
from tests.io.inputs import resample
from tests.support import day, real


@pytest.mark.parametrize(
    ("key", "name", "lat", "lon", "year"),
    [
        ("ascat", "ascat/TUW_METOP_ASCAT_WARP55R12_1358.nc", 44.625, 6.375, 2010),
        ("ers", "ers/TUW_ERS_AMI_SSM_WARP55R11_1395.nc", 48.375, 13.125, 1996),
    ],
)
def test_warp_cells(tmp_path, key, name, lat, lon, year):
    days = range(day(f"{year}-01-01"), day(f"{year + 1}-01-01"))
    with netCDF4.Dataset(real("formats", name)) as file:
        row = geodesic_km(file["lat"][:], file["lon"][:], lat, lon).argmin()
        rows = slice(file["row_size"][:row].sum(), file["row_size"][: row + 1].sum())
        time, sm = file["time"][rows], file["sm"][rows].astype(float).filled(np.nan)
        if key == "ascat":
            frozen = file["ssf"][rows] >= 2
        else:
            frozen = file["frozen"][row][(time.astype(int) - days.start) % 366] > 50
    expected = np.full(len(days), np.nan)
    for index, midnight in enumerate(days):
        usable = np.flatnonzero((abs(time - midnight) < 0.5) & np.isfinite(sm) & ~frozen)
        if usable.size:
            expected[index] = sm[usable[abs(time[usable] - midnight).argmin()]]

    declared = compose(["recipe=cci_v1"]).recipe.sensors[key]
    result = resample(real("formats"), declared, lat, lon, days, cache=tmp_path)

    assert CCI_GRID.cell_of(CCI_GRID.point_at(lat, lon)) == int(name[-7:-3])
    assert result.counts.kept > 0
    assert result.counts.dropped["frozen"] > 0
    np.testing.assert_equal(result.series.sm[0], expected)
