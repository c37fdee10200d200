import numpy as np
import pytest
from pytesmo.metrics import tcol_metrics

from factory.core.series import Flag
from factory.methods import weighting
from factory.methods.merging import MergeInput
from factory.methods.monthly import apply_by_month, fit_by_month
from factory.methods.triple_collocation import triple_collocation
from factory.methods.weighting import CollocationOutcome, ErrorBasis
from tests.methods.test_scaling import CDF, WIDE
from tests.support import day, series

nan = np.nan
TESTS = weighting.SignificanceTests(significance=0.001, min_pairs=40, min_triplets=100)
# Five signals that are exactly uncorrelated.
A, B, C, D, E = (np.cos(2 * np.pi * k * np.arange(400) / 400) for k in (1, 2, 3, 4, 5))


def estimate_snr(sensor, partner, model):
    blocks = [np.array([values], np.float32) for values in (sensor, partner, model)]
    snr_db, verdict, _ = weighting.estimate_snr(blocks[0], [blocks[1]], blocks[2], TESTS)
    return snr_db[0], CollocationOutcome(verdict[0])


def test_collocation_agrees_with_pytesmo_on_the_shared_days():
    random = np.random.default_rng(0)
    x, y, z = (
        random.normal(size=500) * np.array([[1], [2], [0.5]]) + random.normal(size=(3, 500)) * 0.4
    )
    x[::7] = nan
    triplets, shared = triple_collocation(x[None], y[None], z[None]), np.isfinite(x)
    snr, error, beta = tcol_metrics(x[shared], y[shared], z[shared])
    np.testing.assert_allclose(triplets.snr_db[0], snr)
    np.testing.assert_allclose(np.sqrt(triplets.error_variance[0]) * beta, error)


def test_a_known_error_is_recovered():
    assert estimate_snr(2 * A + B, A + C, A + D) == (
        pytest.approx(10 * np.log10(4), abs=1e-4),
        CollocationOutcome.COLLOCATED,
    )


@pytest.mark.parametrize(
    ("pattern", "sensor", "partner", "model", "verdict"),
    [
        ("100", A + B, C, A + D, CollocationOutcome.WEAK_PARTNER),
        ("101", A + B, B + C, A + D, CollocationOutcome.WEAK_PARTNER),
        ("110", A + C, B + D, A + B, CollocationOutcome.WEAK_PARTNER),
        ("001", A + B, A + C, D, CollocationOutcome.WEAK_PARTNER),
        ("010", B, A + C, A + D, CollocationOutcome.UNRELIABLE),
        ("011", B + E, A + B, A + D, CollocationOutcome.UNRELIABLE),
        ("000", A, B, C, CollocationOutcome.UNRELIABLE),
        ("negative", A + B, A + 0.3 * B, B + 0.3 * A, CollocationOutcome.NEGATIVE_VARIANCE),
        (
            "thin",
            A + B,
            np.where(np.arange(400) % 5, nan, A + C),
            A + D,
            CollocationOutcome.TOO_FEW_TRIPLETS,
        ),
        ("no model", A + B, A + C, A * nan, CollocationOutcome.UNTESTED),
    ],
)
def test_the_decision_table_and_the_fallbacks(pattern, sensor, partner, model, verdict):
    snr_db, found = estimate_snr(sensor, partner, model)
    assert (np.isnan(snr_db), found) == (True, verdict)


def test_optical_depth_predicts_snr_within_the_fitted_range():
    vod = np.linspace(0.1, 0.7, 20)
    curve = weighting.fit_snr_to_vod(10 - 20 * vod**2, vod, 2)
    np.testing.assert_allclose(
        weighting.predict_snr(curve, np.array([0.5, 2, nan])), [5, 0.2, nan], atol=1e-9
    )
    assert [len(weighting.fit_snr_to_vod(vod[:n], vod[:n], 2)) for n in (4, 5, 10)] == [0, 3, 4]


def test_each_error_comes_from_the_best_source_there_is():
    snr_db = np.array([10, nan, nan, nan, 10]), np.array([0, -10, nan, nan, 0])
    verdict = np.array([0, 1, 4, 4, CollocationOutcome.UNRELIABLE])
    errors, basis = weighting.error_variance(
        np.full(5, 11.0), snr_db, np.array([3, 3, 3, 12, 3]), 0, verdict
    )
    np.testing.assert_allclose(errors, [1, 10, 3, 5.5, nan])
    assert basis.tolist() == list(ErrorBasis)


def test_the_weights_are_those_of_the_best_linear_combination():
    amplitude = np.array([0.9, 0.6, 0.1])
    covariance = np.outer(amplitude, amplitude) + np.diag(1 - amplitude**2)
    best, ours = (
        np.linalg.solve(covariance, amplitude),
        weighting.weight(np.ones(3), 1 - amplitude**2, True),
    )
    np.testing.assert_allclose(ours / ours.sum(), best / best.sum())
    assert weighting.weight(np.ones(2), np.array([0.25, nan]), False).tolist() == [4, 0]


def test_the_mean_its_uncertainty_and_each_reason_for_none():
    inputs = ([1, 1, nan, nan, 1], [11, nan, 11, nan, 11], [5, nan, nan, 5, nan])
    offers = [
        MergeInput(series(sm, origin=1 << i), range(5), np.array([True]))
        for i, sm in enumerate(inputs)
    ]
    figures = (1.0, 1.0, 0), (1 / 9, 9.0, 0), (0.0, nan, nan)
    weights = [weighting.InputErrors(*np.reshape(own, (3, 1, 1))) for own in figures]
    result = weighting.weighted_mean(
        offers, weights, np.array([[0, 0, 0, 0, 1]], bool), range(5), 0.5
    )
    np.testing.assert_allclose(result.series.sm[0], [2, 1, nan, nan, nan])
    np.testing.assert_allclose(result.series.uncertainty[0, :2], [np.sqrt(0.9), 1])
    assert result.series.flag[0].tolist() == [0, 0, Flag.LOW_WEIGHT, Flag.UNRELIABLE, Flag.FROZEN]
    assert result.series.source_bits[0, :2].tolist() == [3, 1]
    assert (result.frozen, result.unreliable, result.low_weight) == (2, 2, 1)


def test_monthly_curves_remove_a_seasonal_bias_and_fall_back_where_thin():
    days = np.arange(day("2001-01-01"), day("2006-01-01"))
    truth, bias = (
        np.random.default_rng(0).normal(size=days.size),
        2 * np.cos(2 * np.pi * days / 365.25),
    )
    summer = np.where(bias < -1.5, truth, nan)
    x, y = series([truth + bias, truth], days[0]), series([truth, summer], days[0])
    columns = fit_by_month(x, y, CDF)
    assert np.abs(apply_by_month(x, columns, WIDE, True).sm - truth).mean(axis=1).tolist() < [
        0.3,
        1e-5,
    ]
    assert columns["monthly"][:, [0, 6]].tolist() == [[1, 1], [0, 1]]


def test_the_lacking_signal_does_not_average_out():
    """Signal 16 and noise 9 have the spread 5, of which the signal lacks 1."""
    lacking = weighting.amplitude_error(np.array(9.0), 10 * np.log10(16 / 9))
    assert lacking == pytest.approx(1)
    offers = [MergeInput(series([1]), range(1), np.array([True]))] * 9
    errors = [weighting.InputErrors(*np.reshape([1, 9, lacking], (3, 1, 1)))] * 9
    merged = weighting.weighted_mean(offers, errors, np.zeros((1, 1), bool), range(1), 0.5).series
    assert merged.uncertainty[0, 0] == pytest.approx(np.sqrt(9 / 9 + 1))
