import numpy as np

from factory.methods.merging import MergeInput, Zone, blend, by_priority, zones
from factory.methods.statistics import moments
from tests.support import series

nan = np.nan
EVERYWHERE = np.array([True])


def test_a_later_sensor_fills_gaps_but_not_frozen_days():
    best = series([1, nan, nan, nan, nan], flag=[0, 0, 1, 8, 8], origin=4)
    filler = series([2, 2, 2, 2, nan], origin=2)
    merged = by_priority([MergeInput(s, range(5), EVERYWHERE) for s in (best, filler)], 1, range(5))
    np.testing.assert_equal(merged.sm[0], [1, 2, nan, 2, nan])
    assert merged.source_bits[0].tolist() == [4, 2, 0, 2, 0]
    assert merged.flag[0].tolist() == [0, 0, 1, 0, 8]


def test_an_offer_counts_on_its_own_days_and_pixels_without_a_shift():
    offer = MergeInput(
        series([[1, 2, 3, 4]] * 2, first_day=9), range(10, 12), np.array([False, True])
    )
    merged = by_priority([offer], 2, range(8, 13))
    np.testing.assert_equal(merged.sm, [[nan] * 5, [nan, nan, 2, 3, nan]])


def test_zones_follow_correlation_and_then_vegetation():
    found = zones(
        np.array([0.7, 0.65, 0.1, nan, nan]), np.array([0.9, 0.2, 0.4, 0.1, nan]), 0.65, 0.4
    )
    assert [Zone(z).name for z in found] == ["TRANSITION", "PASSIVE", "ACTIVE", "PASSIVE", "ACTIVE"]


def blended(zone, active, passive, running=(True, True), share_frozen=True):
    operating = tuple(np.full(active.sm.shape, state) for state in running)
    return blend(active, passive, np.array([zone], np.uint8), operating, share_frozen).series


def test_the_transition_zone_averages_or_takes_what_there_is():
    active = series([1, 1, nan], noise=3, offset=-0.25, origin=256)
    result = blended(Zone.TRANSITION, active, series([3, nan, 3], noise=4, offset=0.125, origin=8))
    assert result.sm[0].tolist() == [2, 1, 3]
    assert result.uncertainty[0].tolist() == [2.5, 3, 4]
    assert result.time_offset_days[0].tolist() == [-0.0625, -0.25, 0.125]
    assert result.source_bits[0].tolist() == [264, 256, 8]


def test_the_other_record_stands_in_only_while_the_chosen_one_has_no_sensor():
    active, passive = series([1, nan]), series([3, 3])
    np.testing.assert_equal(blended(Zone.ACTIVE, active, passive).sm[0], [1, nan])
    np.testing.assert_equal(blended(Zone.PASSIVE, active, passive).sm[0], [3, 3])
    assert blended(Zone.ACTIVE, series([nan] * 2), passive, (False, True)).sm[0].tolist() == [3, 3]


def test_frost_in_either_record_masks_the_blend_if_asked():
    active, passive = series([nan, nan], flag=[1, 8]), series([3, 3])
    masked = blended(Zone.PASSIVE, active, passive)
    np.testing.assert_equal((masked.sm[0], masked.flag[0]), ([nan, 3], [1, 0]))
    assert blended(Zone.TRANSITION, active, passive, share_frozen=False).sm[0].tolist() == [3, 3]


def test_correlation_uses_common_days_and_never_exceeds_one():
    x = np.random.default_rng(0).random((2, 99)).astype(np.float32)
    y = np.where(x > 0.2, x**2, nan).astype(np.float32)
    expected = np.corrcoef(x[0][x[0] > 0.2], y[0][x[0] > 0.2])[0, 1]
    np.testing.assert_allclose(moments(x, y).correlation[0], expected)
    assert (moments(x, x).correlation <= 1).all()
