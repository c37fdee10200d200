"""The demo record against the hidden truth, and against the SVR's table of periods."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import factory
from factory.simulation.truth import Truth
from tests.support import PRODUCTS, day, manifest, pearson, record, unchecked

SMMR, SSMI, TMI, AMSRE, ERS, ASCAT = 1, 2, 4, 8, 128, 256
PERIODS = [
    ("1978-11-01", "1987-08-31", SMMR),
    ("1987-09-01", "1991-06-30", SSMI),
    ("1991-07-01", "1997-12-31", SSMI | ERS),
    ("1998-01-01", "2002-06-30", SSMI | TMI | ERS),
    ("2002-07-01", "2006-12-31", AMSRE | ERS),
    ("2007-01-01", "2012-12-31", AMSRE | ERS | ASCAT),
]
TRUTH = Truth(1978)


@pytest.fixture(scope="module")
def combined(demo):
    return record(demo)


def during(series, first, last):
    return (series["time"] >= day(first)) & (series["time"] <= day(last))


def truth(series, lag=0, state=TRUTH.moisture):
    return state(series["lat"][:, None], series["lon"][:, None], series["time"] + lag)


def bits(series, days, pixels=slice(None)):
    return np.bitwise_or.reduce(series["sensor"][pixels][:, days], axis=None)


def test_the_time_series_hold_all_34_years_on_both_sides_of_40_north(combined):
    assert np.array_equal(combined["time"], np.arange(day("1978-11-01"), day("2013-01-01")))
    assert combined["lat"].min() < 40 < combined["lat"].max()


@pytest.mark.parametrize(("first", "last", "allowed"), PERIODS)
def test_each_period_follows_the_truth_best_at_lag_zero(combined, first, last, allowed):
    days = during(combined, first, last)
    by_lag = {
        lag: pearson(combined["sm"][:, days], truth(combined, lag)[:, days]) for lag in range(-3, 4)
    }
    assert max(by_lag, key=by_lag.get) == 0
    assert by_lag[0] > 0.6


@pytest.mark.parametrize(("first", "last", "allowed"), PERIODS)
def test_each_period_holds_its_sensors_and_no_others(combined, first, last, allowed):
    assert bits(combined, during(combined, first, last)) == allowed


def test_tmi_stays_south_of_40_north_and_the_fillers_stop_in_time(combined):
    assert not bits(combined, slice(None), combined["lat"] > 40) & TMI
    assert bits(combined, during(combined, "2007-01-01", "2007-05-31")) & ERS
    assert bits(combined, during(combined, "2007-06-01", "2012-12-31")) == AMSRE | ASCAT
    assert bits(combined, during(combined, "2011-10-04", "2012-12-31")) == ASCAT


def step_at(series, boundary, state=TRUTH.moisture):
    """The jump in bias against the truth between three years before and after, in sd of sm."""
    known, after = truth(series, state=state), series["time"] - day(boundary)
    present = np.isfinite(series["sm"]) & (abs(after) < 1096)
    residual = series["sm"] - np.polyval(
        np.polyfit(known[present], series["sm"][present], 1), known
    )
    jump = residual[present & (after >= 0)].mean() - residual[present & (after < 0)].mean()
    return abs(jump) / series["sm"][present].std()


@pytest.fixture(scope="module")
def unscaled(demo, tmp_path_factory):
    """The same record without the scaling between sensors."""
    removed = [f"~scaling.{key}" for key in ("smmr", "ssmi", "tmi", "ers")]
    out = tmp_path_factory.mktemp("unscaled")
    with unchecked():
        return factory.build(*removed, f"out={out}", f"cache={demo}/.cache", "daily_files=[]")


@pytest.mark.parametrize("boundary", [period[0] for period in PERIODS[1:]])
def test_no_boundary_shows_a_step(combined, boundary):
    assert step_at(combined, boundary) < 0.1


@pytest.mark.parametrize(
    ("product", "boundary"),
    [
        ("PASSIVE", "1987-09-01"),
        ("PASSIVE", "1998-01-01"),
        ("PASSIVE", "2002-07-01"),
        ("ACTIVE", "2007-01-01"),
    ],
)
def test_it_is_the_rescaling_that_removes_the_steps(demo, unscaled, product, boundary):
    assert (
        step_at(record(demo, product), boundary)
        < 0.1
        < step_at(record(unscaled, product), boundary)
    )


def test_frozen_days_are_flagged_and_hold_no_value(demo, combined):
    frozen = combined["flag"] == 1
    assert frozen.sum() > 1000
    assert np.array_equal(np.isfinite(combined["sm"]), combined["flag"] == 0)
    passive = record(demo, "PASSIVE")
    rows, days = np.nonzero(passive["sensor"] & (AMSRE | TMI))
    kelvin = TRUTH.temperature(
        passive["lat"][rows], passive["lon"][rows], passive["t0"][rows, days]
    )
    # The nearest node may be 36 km away, over which the temperature changes by up to 1.2 K.
    assert kelvin.min() > 273.15 - 1.2


def test_amsre_uses_x_band_only_in_the_months_of_interference(demo):
    passive = record(demo, "PASSIVE")
    months = (
        passive["time"].astype(int).astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
        + 1
    )
    switched = (passive["sensor"] == AMSRE) & (passive["freqbandID"] == 64)
    assert set(months[switched.any(axis=0)]) == {4, 5, 6, 7, 8, 9}
    assert set(np.unique(passive["mode"])) == {0, 2}


def test_the_maps_show_the_simulated_land_and_decide_the_blend(demo, combined):
    at = {"lat": xr.DataArray(combined["lat"]), "lon": xr.DataArray(combined["lon"])}
    vod, porosity, r, zone = (
        xr.load_dataset(demo / f"maps/{name}.nc")[name].sel(at).values
        for name in ("vod", "porosity", "correlation", "zone")
    )
    np.testing.assert_allclose(vod, TRUTH.vod(combined["lat"], combined["lon"]), atol=0.02)
    np.testing.assert_allclose(
        porosity, TRUTH.porosity(combined["lat"], combined["lon"]), atol=0.015
    )
    threshold = manifest(demo)["statistics"]["vod_threshold"]["value"]
    assert threshold == pytest.approx(vod[r > 0.65].mean())
    assert np.array_equal(zone, np.where(r > 0.65, 3, np.where(vod < threshold, 1, 2)))
    both_fly = during(combined, "2008-01-01", "2010-12-31")
    assert [bits(combined, both_fly, zone == z) for z in (1, 2, 3)] == [AMSRE, ASCAT, AMSRE | ASCAT]


def test_daily_files_cover_each_boundary_and_a_whole_month(demo):
    dates = {
        day(f"{n[38:42]}-{n[42:44]}-{n[44:46]}")
        for n in (p.name for p in demo.glob("COMBINED/*/*.nc"))
    }
    assert {day(first) + shift for first, *_ in PERIODS[1:] for shift in (-1, 0)} <= dates
    assert set(range(day("2007-01-01"), day("2007-02-01"))) <= dates
    ids = []
    for path in (path for product in PRODUCTS for path in demo.glob(f"{product}/*/*.nc")):
        with netCDF4.Dataset(path) as file:
            ids.append(file.tracking_id)
    assert len(set(ids)) == len(ids)


def test_every_value_that_enters_a_step_is_kept_or_counted(demo):
    counts = manifest(demo)["counts"]
    for name, inputs in factory.plan().steps.items():
        if name.startswith(("resample", "scale", "merge", "blend", "mask")):
            entered = sum(counts[source]["kept"] for source in inputs if source in counts)
            assert entered == counts[name]["kept"] + sum(counts[name]["dropped"].values()), name
    assert counts["write.COMBINED"]["kept"] == np.isfinite(record(demo)["sm"]).sum()


def test_it_ends_with_a_summary_and_a_picture(demo_run):
    out, done = demo_run
    assert "frozen" in done.stdout
    assert str(out / "reports/quicklook.png") in done.stdout
    assert (out / "reports/quicklook.png").read_bytes().startswith(b"\x89PNG")
    assert "ingest" in done.stderr
    assert "Warning" not in done.stderr
