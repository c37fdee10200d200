import netCDF4
import numpy as np
import pytest

from factory.core.calendar import periods
from factory.methods import derived
from factory.spec.compose import compose
from tests.support import day, real, series

nan = np.nan


@pytest.mark.parametrize("pixel", [630818, 632258])
def test_the_filter_makes_the_c3s_root_zone_from_the_c3s_surface(pixel):
    def read(pattern, name):
        with netCDF4.Dataset(next(real("hawaii").glob(pattern))) as file:
            values = file[name][list(file["location_id"][:]).index(pixel)].filled(nan)
        return np.where(values < 0, nan, values)

    zone = compose(["product@products.rz=root_zone"]).recipe.products["rz"].root_zone
    surface = series(read("C3S_combined/**/0165.nc", "sm"))
    layers = [derived.exponential_filter(surface, layer.days, 0) for layer in zone.layers.values()]
    layers.append(derived.depth_mean(layers, [layer.thickness_m for layer in zone.layers.values()]))
    for ours, name in zip(layers, ("rzsm_1", "rzsm_2", "rzsm_3", "rzsm_1m"), strict=True):
        official = read("C3S_rzsm/**/0165.nc", name)
        assert np.isfinite(official).sum() > 1000
        assert np.abs(ours.sm[0] - official)[np.isfinite(official)].max() < 1e-6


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
