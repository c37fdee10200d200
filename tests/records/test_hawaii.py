"""The record from real satellites, against its inputs, the official record and the stations."""

import netCDF4
import numpy as np
import pandas as pd
import pytest

from factory.core.grid import CCI_GRID
from factory.methods.neighbours import geodesic_km
from tests.support import PRODUCTS, day, pearson, real, record

DAYS = np.arange(day("2017-01-01"), day("2019-01-01"))


@pytest.fixture(scope="module")
def combined(hawaii):
    return record(hawaii)


def test_every_day_is_written(hawaii):
    assert [len(list(hawaii.glob(f"{product}/201[78]/*.nc"))) for product in PRODUCTS] == [730] * 3


def test_it_correlates_with_the_official_record(combined, report):
    with netCDF4.Dataset(real("hawaii/ESA_CCI_SM_combined/ESA_CCI_SM_C_V08_1/0165.nc")) as file:
        official = file["sm"][list(file["location_id"][:]).index(630818)].filled(np.nan)
        official = official[np.isin(file["time"][:] - 40587, DAYS)]
    r = pearson(
        combined["sm"][combined["location_id"] == 630818][0],
        np.where(official > 0, official, np.nan),
    )
    report(f"hawaii: R with the official v08.1 at pixel 630818 is {r:.3f}")
    assert r >= 0.45


def observations(pattern, read):
    """Latitude, longitude and time of every retrieval in the files, read plainly."""
    found = []
    for path in real("hawaii").glob(pattern):
        with netCDF4.Dataset(path) as file:
            location, time, sm = read(file)
            present = np.isfinite(np.ma.filled(sm, np.nan))
            found.append(
                [
                    np.ma.getdata(v)[present]
                    for v in (file["lat"][:][location], file["lon"][:][location], time)
                ]
            )
    return np.concatenate(found, axis=1)


def ascat(file):
    return (
        np.repeat(np.arange(55), file["row_size"][:].filled(0)),
        file["time"][:] - 25567,
        file["sm"][:],
    )


def smap(file):
    return file["locationIndex"][:], file["time"][:] / 86400 + 10957.5, file["soil_moisture"][:]


def smos(file):
    time = file["Days"][:] + 10957 + file["UTC_Seconds"][:] / 86400
    return np.indices(time.shape)[0], time, file["Soil_Moisture"][:]


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_value_stands_only_where_its_satellites_observed(hawaii, product):
    series = record(hawaii, product)
    assert np.array_equal(np.isfinite(series["sm"]), series["sensor"] != 0)
    assert not (series["sensor"] & ~(256 | 1024 | 64)).any()
    for bit, pattern, read in (
        (256, "ASCAT/*/*/*.nc", ascat),
        (1024, "SMAP*/*/*/*.nc", smap),
        (64, "SMOS*/*/*.nc", smos),
    ):
        lat, lon, time = observations(pattern, read)
        places, place = np.unique(np.c_[lat, lon], axis=0, return_inverse=True)
        for row in np.flatnonzero((series["sensor"] & bit).any(axis=1)):
            near = time[
                (geodesic_km(*places.T, series["lat"][row], series["lon"][row]) < 36.2)[place]
            ]
            assert np.isin(DAYS[series["sensor"][row] & bit != 0], np.floor(near + 0.5)).all()
            alone = series["t0"][row][series["sensor"][row] == bit]
            assert (abs(alone[:, None] - near).min(axis=1) < 1e-6).all()


def station_skill(series):
    """R and days for each station series south of 20 N: flag G, within an hour of 00:00 UTC."""
    skill = []
    for path in sorted(real("hawaii/ISMN").rglob("*_sm_*.stm")):
        table = pd.read_csv(path, sep=r"\s+", header=None, usecols=[0, 1, 7, 8, 12, 13])
        if table[7][0] >= 20:
            continue
        good = table[table[13] == "G"]
        readings = pd.Series(good[12].to_numpy(), pd.to_datetime(good[0] + " " + good[1]))
        daily = readings.reindex(
            pd.to_datetime(DAYS, unit="D"), method="nearest", tolerance="1h"
        ).to_numpy()
        (ours,) = series["sm"][series["location_id"] == CCI_GRID.point_at(table[7][0], table[8][0])]
        skill.append((pearson(ours, daily), np.isfinite(ours + daily).sum()))
    return np.array(skill)


@pytest.mark.parametrize("merging", ["classic", "weighted"])
def test_it_follows_the_stations(hawaii, hawaii_weighted, merging, report):
    skill = station_skill(record(hawaii if merging == "classic" else hawaii_weighted))
    report(
        f"hawaii, {merging}: mean R with the stations is {skill[:, 0].mean():.3f} on "
        f"{skill[:, 1].mean():.0f} days (ASCAT alone 0.29, SMAP alone 0.39, official v08.1 0.18)"
    )
    assert len(skill) == 7
    assert skill[:, 0].mean() > 0
    assert merging == "classic" or skill[:, 1].mean() >= 420


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="see docs/results.md")
def test_the_weighted_record_reaches_the_goal(hawaii_weighted):
    assert station_skill(record(hawaii_weighted))[:, 0].mean() >= 0.30
