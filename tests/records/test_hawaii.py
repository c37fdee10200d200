"""The record from real satellites, against its inputs, the official record and the stations."""

import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import factory
from benchmarks import skill
from factory.core.counts import DropCounts
from factory.core.grid import CCI_GRID
from factory.engine import run
from factory.engine.executor import Executor, Runner
from factory.engine.inputs import find_inputs
from factory.engine.replay import Replay
from factory.io.cache import Cache
from factory.methods.neighbours import geodesic_km
from factory.steps.chain import compile_recipe
from factory.workflow.finished import stored_recipe
from tests.support import PRODUCTS, day, pearson, real, record, unchecked

DAYS = np.arange(day("2017-01-01"), day("2019-01-01"))


@pytest.fixture(scope="module")
def combined(hawaii):
    return record(hawaii)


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


@pytest.fixture(scope="module")
def at_stations():
    """R, the R of anomalies and the mean number of days, for a build."""
    places, truth = skill.stations(real("hawaii").parent)
    assert len(places) == 7

    def scores(out):
        ours = skill.at_places(out / "timeseries/COMBINED/0165.nc", places)
        return *skill.scores(ours, truth)[:, 0], np.isfinite(ours + truth).sum(axis=1).mean()

    return scores


def test_it_follows_the_stations(hawaii, hawaii_weighted, at_stations, report):
    r, of_anomalies, days = at_stations(hawaii_weighted)
    report(f"hawaii: mean R is {r:.3f}, and {of_anomalies:.3f} of anomalies, on {days:.0f} days")
    assert r >= 0.38 and days >= 520 and at_stations(hawaii)[0] > 0


MODEL = "GLDAS/GLDAS_NOAH025_3H_2_1"


def test_scaled_ascat_has_the_spread_of_the_model(hawaii_weighted, tmp_path, report):
    recipe = stored_recipe(hawaii_weighted)
    plan, runner = compile_recipe(recipe), Runner(Executor(1), Cache(recipe.cache_folder), tmp_path)
    fitted = run.fit(plan, find_inputs(recipe, plan.days_read), runner)
    cell = fitted.graphs[0].cell
    ingested = lambda step: step.apply(cell.parts, cell.cache, DropCounts())  # noqa: E731
    scaled = Replay(fitted.plan, hawaii_weighted, cell.pixels, ingested)["scale.ascat_to_gldas"]
    spread = pd.DataFrame(scaled.sm).std(axis=1).to_numpy()
    model = xr.load_dataset(real("hawaii", MODEL, "0165.nc"))
    at_midnight = model.SoilMoi0_10cm_inst.sel(time=model.time.dt.hour == 0).std("time") / 100
    of_model = pd.Series(at_midnight.values, CCI_GRID.point_at(model.lat.values, model.lon.values))
    ratio = spread / of_model.reindex(cell.pixels.gpi).to_numpy()
    report(f"hawaii: scaled ASCAT has {np.nanmean(ratio):.3f} times the model's spread")
    assert np.isfinite(ratio).sum() >= 10 and 1 / 1.1 < np.nanmin(ratio) < np.nanmax(ratio) < 1.1


def build_part(out, *overrides, data=None):
    with unchecked():
        given = f"data={data or real('hawaii')}", f"out={out}", "daily_files=[]", "workers=1"
        return factory.build(*given, *overrides)


def test_the_model_gives_no_daily_signal(hawaii_weighted, tmp_path, report):
    """The model's days are shuffled about its seasonal cycle, and the record stays what it was."""
    data, random = tmp_path / "data", np.random.default_rng(0)
    shutil.copytree(real("hawaii", MODEL), data / MODEL, copy_function=shutil.copyfile)
    for sensor in ("ASCAT", "SMAP_L3", "SMOS_IC"):
        (data / sensor).symlink_to(real("hawaii", sensor))
    for path in (data / MODEL).iterdir():
        with netCDF4.Dataset(path, "a") as file:
            sm = pd.DataFrame(file["SoilMoi0_10cm_inst"][:].filled(np.nan).T)
            usual = sm.rolling(8 * 35, center=True, min_periods=1).mean().to_numpy()
            file["SoilMoi0_10cm_inst"][:] = (usual + random.permutation(sm.to_numpy() - usual)).T
    shuffled = record(build_part(tmp_path / "out", "recipe=hawaii", data=data))["sm"]
    normal = record(hawaii_weighted)["sm"]
    shared = np.isfinite(shuffled + normal).sum(axis=1) > 100
    r = [pearson(*pair) for pair in zip(shuffled[shared], normal[shared], strict=True)]
    report(f"hawaii: with the model's anomalies shuffled, R is {np.mean(r):.3f} in {len(r)} pixels")
    assert len(r) >= 12 and np.mean(r) >= 0.98 and not np.array_equal(shuffled, normal, True)


def test_the_long_record_is_the_same_one_with_more_years(hawaii_weighted, tmp_path):
    long, short = record(build_part(tmp_path, "recipe=hawaii_long")), record(hawaii_weighted)
    assert (long["time"][0], long["time"][-1]) == (day("2007-01-01"), day("2020-12-31"))
    np.testing.assert_allclose(long["sm"][:, np.isin(long["time"], DAYS)], short["sm"], 1e-6)
    years = np.array_split(np.isfinite(long["sm"]), 14, axis=1)
    assert min(year.sum() for year in years) > 2000


def test_advisory_flags_pass_through_the_merging_and_remove_nothing(hawaii_weighted):
    cell = xr.load_dataset(hawaii_weighted / "timeseries/COMBINED/0165.nc")
    bits = dict(zip(cell.advisory.flag_meanings.split(), cell.advisory.flag_masks, strict=True))
    assert np.array_equal(cell.advisory.notnull(), cell.sm.notnull())
    advisory = cell.advisory.fillna(0).astype(int).values
    only_ascat = cell.sensor.values == 256
    assert (advisory[only_ascat] & bits["topography"]).any()
    assert not (advisory[only_ascat] & bits["rain"]).any() and (advisory & bits["rain"]).any()
    told = factory.explain(hawaii_weighted, "lat=19.6", "lon=-155.4", "date=2017-06-01")
    assert "which remove no value: topography, dense vegetation." in told
