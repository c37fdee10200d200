"""Effective sample sizes and averages over sites, on series whose truth is known."""

import numpy as np
import pytest
from pytesmo import metrics
from scipy import stats

from factory.methods import effective_samples, site_averages
from factory.methods.scores import Ranked, jackknife
from tests.methods.test_scores import persistent, scored


def effective_n(x, y, spacing=1):
    memories = np.array([effective_samples.memory_days(own) for own in (x, y)])
    share = effective_samples.independent_share(memories, np.full(len(x), spacing))
    return np.isfinite(x + y).sum(axis=1) * share


@pytest.mark.parametrize("every", [1, 3])
def test_the_size_is_that_of_the_known_memory(every):
    x, y = (persistent(np.random.default_rng(s), (20, 9000), m) for s, m in enumerate((0.9, 0.7)))
    x[:, np.arange(9000) % every > 0] = np.nan
    rho = np.sqrt(0.9 * 0.7) ** every
    expected = 9000 / every * (1 - rho) / (1 + rho)
    assert effective_n(x, y, every).mean() == pytest.approx(expected, rel=0.05)


def test_for_independent_samples_the_formulas_are_pytesmos():
    x, noise = np.random.default_rng(1).normal(size=(2, 60))
    y = x + noise
    found = effective_samples.intervals(scored(x, y).values, np.array([60.0]), 0.95)
    for name, function in (("bias", metrics.bias), ("pearson_r", metrics.pearson_r)):
        expected = metrics.with_analytical_ci(function, x, y)[1:]
        assert found[name][:, 0] == pytest.approx(expected, rel=1e-4)


def test_unrelated_series_with_a_memory_are_rarely_significant(report):
    x, y = (persistent(np.random.default_rng(seed), (400, 730), 0.95) for seed in (2, 3))
    r = scored(x, y).values["pearson_r"]
    plain, careful = (
        np.mean(effective_samples.p_value(r, n) < 0.05) for n in (730, effective_n(x, y))
    )
    report(f"false alarms at 5 %: {plain:.1%} by the count, {careful:.1%} by the effective size")
    assert careful <= 0.05 and plain > 0.5


def test_a_paired_difference_finds_the_worse_record_and_seldom_an_equal_one(report):
    rng, outcomes = np.random.default_rng(5), []
    for _ in range(200):
        truth = persistent(rng, (1, 730), 0.9) + 0.5 * persistent(rng, (7, 730), 0.9)
        y, *records = (
            Ranked.of((truth + sd * persistent(rng, truth.shape, 0.5)).astype("f4"))
            for sd in (0.5, 0.7, 0.7, 1.2)
        )
        used = np.ones(truth.shape, bool)
        first, *rivals = (jackknife(x, y, used, 10)["pearson_r"] for x in records)
        leads = (first - rival for rival in rivals)
        found = (site_averages.mean_over_sites_and_time(d[0], d[1:], 0.95) for d in leads)
        outcomes.append([own.lower > 0 or own.upper < 0 for own in found])
    equal, worse = np.mean(outcomes, axis=0)
    report(f"a difference is claimed for {equal:.1%} of equal records and {worse:.1%} of worse")
    assert equal <= 0.05 and worse > 0.9


@pytest.mark.parametrize("n", [6, 9, 40])
def test_the_intervals_over_sites_are_scipys(n):
    values = np.random.default_rng(n).normal(size=n)
    median, mean = site_averages.median(values, 0.95), site_averages.mean(values, 0.95)
    assert (median.lower, median.upper) == tuple(stats.quantile_test(values).confidence_interval())
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (mean.lower, mean.upper) == pytest.approx(expected)


def test_probes_of_one_site_count_once():
    found = site_averages.site_means(np.array([1, 2, 3, 5, np.nan]), np.array([7, 7, 7, 8, 9]))
    assert found.tolist() == [2, 5]
