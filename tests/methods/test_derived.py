import netCDF4
import numpy as np
import pytest

from factory.core.calendar import periods
from factory.methods import derived
from factory.spec.compose import compose
from factory.steps.root_zone import ExponentialFilter
from tests.support import day, real, series

nan = np.nan


def c3s(product, name, pixel):
    with netCDF4.Dataset(next(real("hawaii").glob(f"C3S_{product}/**/0165.nc"))) as file:
        values = file[name][list(file["location_id"][:]).index(pixel)].filled(nan)
    return np.where(values < 0, nan, values)


@pytest.fixture(scope="module")
def shipped():
    zone = compose(["product@products.rz=root_zone"]).recipe.products["rz"].root_zone
    return ExponentialFilter(**dict(zone))


@pytest.mark.parametrize("pixel", [630818, 632258])
def test_the_shipped_product_makes_the_c3s_root_zone_from_the_c3s_surface(shipped, pixel):
    sm, noise = (c3s("combined", name, pixel) for name in ("sm", "sm_uncertainty"))
    layers = shipped.apply(series(sm, noise=noise)).series.values()
    for ours, name in zip(layers, ("1", "2", "3", "1m"), strict=True):
        official = c3s("rzsm", f"rzsm_{name}", pixel)
        assert np.isfinite(official).sum() > 7000
        np.testing.assert_allclose(ours.sm[0], official, rtol=0, atol=1e-6)
        if name != "1m":  # C3S states none for the metre, nor for a pixel's first value
            after = slice(np.isfinite(sm).argmax() + 1, None)
            official = c3s("rzsm", f"uncertainty_{name}", pixel)[after]
            np.testing.assert_allclose(ours.uncertainty[0, after], official, rtol=0, atol=1e-6)


@pytest.mark.parametrize("pixel", [630818, 632258])
def test_the_days_that_the_filter_asks_for_give_the_values_of_the_whole_record(shipped, pixel):
    sm, noise = (c3s("combined", name, pixel) for name in ("sm", "sm_uncertainty"))
    whole, before = shipped.apply(series(sm, noise=noise)).series, shipped.days_needed()[0]
    for start in range(before, sm.size, 97):
        part = shipped.apply(series(sm[start - before :], noise=noise[start - before :])).series
        for name, layer in part.items():
            assert np.array_equal(layer.sm[0, before:], whole[name].sm[0, start:], equal_nan=True)
            ours, theirs = layer.uncertainty[0, before:], whole[name].uncertainty[0, start:]
            assert np.array_equal(ours, theirs, equal_nan=True)


def test_the_time_constants_share_is_how_the_index_moves_with_it():
    surface = series([0.1, 0.4, nan, nan, 0.2, 0.35, nan, 0.1], noise=0)
    longer, shorter = (derived.exponential_filter(surface, days, 0).sm for days in (6.05, 5.95))
    found = derived.exponential_filter(surface, 6, 0, days_uncertainty=2).uncertainty
    np.testing.assert_allclose(found, 2 * abs(longer - shorter) / 0.1, atol=2e-6)


def test_a_layer_without_the_further_keys_has_the_surface_noise_alone():
    plain = ExponentialFilter(layers={"top": {"days": 1 / np.log(2), "thickness_m": 1}})
    top = plain.apply(series([0.1, 0.4, nan], noise=0.03)).series["top"]
    np.testing.assert_allclose(top.sm[0], [0.1, 0.3, nan], rtol=1e-6)
    np.testing.assert_allclose(top.uncertainty[0], [0.03, np.hypot(0.01, 0.02), nan], rtol=1e-6)


def test_the_filters_noise_is_that_of_many_noisy_runs():
    noisy = np.random.default_rng(0).normal(size=(4000, 30)) * 0.1
    noisy[:, [3, 4, 9, 20]] = nan
    result = derived.exponential_filter(series(noisy, noise=0.1), 6, 0)
    np.testing.assert_allclose(result.sm.std(axis=0), result.uncertainty[0], rtol=0.05)


def test_a_value_is_carried_over_a_short_gap_only():
    result = derived.exponential_filter(series([nan] + [1] * 60 + [nan] * 6), 6, 0.5)
    assert np.isfinite(result.sm[0, [0, 1, 64, 65]]).tolist() == [False, True, True, False]


def test_dekads_start_on_1_11_and_21_and_end_with_the_month():
    found = periods(range(day("2004-02-10"), day("2004-03-02")), "dekadal")
    assert [len(period) for period in found] == [10, 10, 9, 10]
    assert found[0].start == day("2004-02-01")


def test_a_mean_has_its_count_its_noise_and_all_its_sensors():
    daily = series([1, nan, 3, nan, 7], noise=[3, 9, 4, 9, 1], origin=[1, 8, 2, 8, 4])
    means, count = derived.period_means(daily, [range(-1, 3), range(3, 4), range(4, 9)])
    np.testing.assert_equal((means.sm[0], means.uncertainty[0]), ([2, nan, 7], [2.5, nan, 1]))
    assert (count[0].tolist(), means.source_bits[0].tolist()) == ([2, 0, 1], [3, 0, 4])
