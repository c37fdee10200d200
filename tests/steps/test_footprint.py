"""Footprints, passes and the screen, on four locations whose result is worked by hand."""

import numpy as np
import pytest
import yaml

import factory
from factory.methods.neighbours import geodesic_km
from tests.io.inputs import TIME, write
from tests.support import manifest, record, unchecked

NAN, FIRST, RADIUS_KM = np.nan, 17167, 1.3 * 27.7987
LAT, LON = np.array([48.125, 48.125, 48.125, 48.875]), np.array([16.125, 16.325, 15.825, 16.125])
WEIGHT = 0.54 + 0.46 * np.cos(np.pi * geodesic_km(LAT, LON, 48.125, 16.125)[:3] / RADIUS_KM)
SIGNAL = np.tile([1.0, -1], 4)
MEAN, SPREAD = np.array([0.2, 0.3, 0.4, 0.9]), np.array([0.02, 0.04, 0.06, 0.01])
EVENING_BIAS = 0.05


@pytest.fixture
def build(tmp_path):
    """Each location sees one signal in its own climate. The evening pass is too wet."""
    morning = MEAN[:, None] + SPREAD[:, None] * SIGNAL
    morning[0, 2:4] = NAN  # the nearest location has a gap, and on the next two days sees frost
    frost = np.zeros((4, 16))
    frost[0, [4, 5, 12, 13]] = frost[:, [6, 7, 14, 15]] = 1
    times = np.r_[FIRST + np.arange(8) + 0.125, FIRST + np.arange(8) - 0.375]
    write(
        tmp_path / "series.nc",
        lat=("n", LAT),
        lon=("n", LON),
        water=("n", [0.5, 0, 0, 0]),
        time=("time", times, TIME),
        direction=("time", [2] * 8 + [1] * 8),
        sm=("n time", np.c_[morning, morning + EVENING_BIAS], {"units": "m3 m-3"}),
        noise=("n time", np.tile(SPREAD[:, None] / 2, 16), {"units": "m3 m-3"}),
        frost=("n time", frost),
    )
    sensor = {
        "name": "Test",
        "kind": "passive",
        "band": "L",
        "source": {"layout": "orthogonal", "files": "series.nc"},
        "variables": {n: {"name": n} for n in ("sm", "noise", "frost", "water", "direction")},
        "overpass": {"variable": "direction", "ascending": 1, "descending": 2},
        "flag": {"frozen": {"variable": "frost", "above": 0}},
    }
    recipe = {
        "defaults": [{"/product@products.passive": "passive"}, "_self_"],
        "domain": [16.1, 48.1, 16.2, 48.2],
        "daily_files": [],
        "sensors": {"s": sensor},
        "resampling": {"min_samples": 2},
        "periods": {"passive": [{"from": "2017-01-01", "to": "2017-01-08", "use": ["s"]}]},
    }
    (tmp_path / "recipe").mkdir()
    (tmp_path / "recipe/four.yaml").write_text(yaml.safe_dump(recipe))

    def run(*overrides):
        given = "recipe=four", f"data={tmp_path}", f"out={tmp_path / 'out'}", "workers=1"
        out = factory.build(*given, *overrides, config_dir=tmp_path)
        return out, {n: v[0] for n, v in record(out, "PASSIVE").items() if np.ndim(v) == 2}

    return run


def common(weight):
    """The common mean and spread, where the three locations have 2, 6 and 6 valid values."""
    weight = weight * [2, 6, 6]
    return np.average(MEAN[:3], weights=weight), np.average(SPREAD[:3] ** 2, weights=weight) ** 0.5


def test_a_gap_at_one_location_makes_no_jump_and_the_noise_does_not_shrink(build):
    _, found = build("resampling.method=footprint")
    mean, spread = common(WEIGHT)
    np.testing.assert_allclose(found["sm"], [*(mean + spread * SIGNAL[:6]), NAN, NAN], 1e-5)
    np.testing.assert_allclose(found["sm_uncertainty"][:6], spread / 2, 1e-5)
    assert found["flag"].tolist() == [0] * 6 + [1, 1]


def test_both_passes_are_debiased_and_their_errors_independent(build):
    out, found = build("resampling.method=footprint", "resampling.passes=all")
    mean, spread = common(WEIGHT)
    np.testing.assert_allclose(found["sm"][:6], mean + EVENING_BIAS / 2 + spread * SIGNAL[:6], 1e-5)
    np.testing.assert_allclose(found["sm_uncertainty"][:6], spread / 2 / np.sqrt(2), 1e-5)
    np.testing.assert_allclose(found["t0"][:6] - FIRST - np.arange(6), -0.125, atol=1e-6)
    assert found["mode"][:6].tolist() == [3] * 6
    assert manifest(out)["counts"]["resample.s"]["dropped"] == {
        "averaged with others of the day": 22
    }
    told = factory.explain(out, "lat=48.125", "lon=16.125", "date=2017-01-03")
    assert told.count(" becomes ") == 4 and f"weight {WEIGHT[1] / WEIGHT[1:].sum() / 2:.3f}" in told
    assert "holds exactly this" in told


def test_the_nearest_valid_location_stands_in_as_it_is(build):
    _, found = build("resampling.method=nearest_valid")
    np.testing.assert_allclose(found["sm"], [0.22, 0.18, 0.34, 0.26, 0.34, 0.26, NAN, NAN], 1e-6)


def test_a_screened_location_is_left_out_before_the_search(build):
    _, found = build("sensors.s.screen={variable: water, above: 0.1}")
    np.testing.assert_allclose(found["sm"][:6], 0.3 + 0.04 * SIGNAL[:6], 1e-6)


def test_the_figures_come_from_their_window_and_not_from_the_days_written(build):
    settings = "resampling.method=footprint", "resampling.window={from:2017-01-01,to:2017-01-02}"
    with unchecked():
        _, whole = build(*settings)
        _, part = build(*settings, "start=2017-01-05")
    assert whole["sm"][:2].mean() == pytest.approx(np.average(MEAN[:3], weights=WEIGHT))
    np.testing.assert_array_equal(part["sm"], whole["sm"][4:])


@pytest.mark.parametrize("method", ["footprint", "nearest_valid"])
def test_swaths_and_ragged_series_agree_with_the_reference(build_tiny, method):
    overrides = f"resampling.method={method}", "resampling.passes=all", "sample=3"
    out = build_tiny(*overrides, "sensors.amsre.keep.overpass=null", checked=True)
    assert np.bitwise_or.reduce(record(out, "PASSIVE")["mode"], axis=None) == 3
