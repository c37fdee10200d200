"""Planted breaks, real ones, and the second implementation on both."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from factory.conformance.reference import breaks as plain
from factory.methods import break_tests
from factory.methods.breaks import ADJUSTMENTS, BreakMethod, BreakStatus, adjusted, find_breaks
from tests.support import day, real

USUAL = {"significance": 0.01, "min_months": 10, "min_correlation": 0.7, "categories": 4}
USUAL |= {"min_days_apart": 365, "must_mend": "both", "bounds": (0, 100)}
FIRST, N_DAYS, MIDDLE = day("2000-01-01"), 7305, 3653
CHANGES = ("1987-09-01", "1991-08-05", "1998-01-01", "2002-07-01", "2007-01-01", "2012-07-01")
# By the least R: pybreaks 0.4 at each pixel and change. Adjusted, Not mended, Untested, or none.
PYBREAKS = {
    0.7: "UU--A- U-N--N UUUUNN UUN--- U-NN-- UUUN-N UUU--- U----N",
    0.3: "UU--A- U-A--A UUUUAA UUA--- U-NN-- UUU--A UUU--- U--A-A",
}


def mended(x, y, dates, first=FIRST, **settings):
    """The results in the order of the dates, and the adjusted record."""
    method = BreakMethod(**USUAL | settings)
    months, x = break_tests.Months.of(range(first, first + x.size)), x.astype("f4")
    results, x = find_breaks(x, y.astype("f4"), dates, months, method), x.astype(float)
    for date, own in sorted(results.items(), reverse=True):
        if own.status in ADJUSTMENTS:
            x[own.start : date] = adjusted(x[own.start : date], own.knots, own.adjusted_knots)
    return [results[date] for date in dates], x


def statuses(*arguments, **settings):
    return [own.status.name for own in mended(*arguments, **settings)[0]]


def verdicts(results):
    return "".join("-AANNNNUUU"[own.status] for own in results)


def simulated(seed, noise=0.02, memory_days=10):
    """A truth, a record of it on 60 % of the days, and a model whose error has a memory."""
    random = np.random.default_rng(seed)

    def red(days, spread):
        shocks = random.normal(0, spread * np.sqrt(1 - np.exp(-2 / days)), N_DAYS)
        return lfilter([1], [1, -np.exp(-1 / days)], shocks)

    truth = 0.3 + 0.06 * np.sin(np.arange(N_DAYS) / 58.13) + red(8, 0.04)
    record = np.where(random.random(N_DAYS) < 0.6, random.normal(truth, noise), np.nan)
    return truth, record, truth + red(memory_days, 0.02)


def test_the_two_tests_are_scipys():
    before, after = np.random.default_rng(0).normal([[0], [0.4]], [[1], [1.5]], (2, 40)).round(1)
    before = before[:25]
    assert break_tests.rank_sum_p(before, after) == pytest.approx(
        stats.mannwhitneyu(before, after)[1]
    )
    assert break_tests.fligner_killeen_p(before, after) == pytest.approx(
        stats.fligner(before, after)[1]
    )


def share_left(seed, jump=0.02, years=10, noise=0.02, earlier=None, memory_days=10, **settings):
    """How much of a planted jump is left. `earlier` is the older sensor's noise and coverage."""
    truth, x, y = simulated(seed, noise, memory_days)
    if earlier:
        random = np.random.default_rng([seed, 1])
        seen = random.random(MIDDLE) < earlier[1]
        x[:MIDDLE] = np.where(seen, random.normal(truth[:MIDDLE], earlier[0]), np.nan)
    x[:MIDDLE] += jump * (-1) ** seed
    side = int(365.25 * years)
    truth, x, y = (own[MIDDLE - side : MIDDLE + side] for own in (truth, x, y))
    result = mended(x, 100 * y, [side], FIRST + MIDDLE - side, **settings)[1]
    np.testing.assert_array_equal(result[side:], x[side:].astype("f4"))
    before, after = (np.nanmean(own) for own in np.split(result - truth, [side]))
    return abs(after - before) / jump


NOISIER = {"earlier": (0.04, 0.35), "noise": 0.015, "memory_days": 1}


@pytest.mark.parametrize(
    ("case", "goes"),
    [
        ({}, True),
        ({"jump": 0.01}, True),
        ({"years": 2}, True),
        ({"keep_trend": True}, True),
        ({"noise": 0.06}, False),
        ({"noise": 0.06, "min_correlation": 0.3}, True),
        (NOISIER, False),
        (NOISIER | {"must_mend": "mean"}, True),
    ],
    ids=str,
)
def test_a_planted_jump_loses_three_quarters_and_the_newest_period_stays(case, goes, report):
    left = np.array([share_left(seed, **case) for seed in range(100)])
    report(f"jump {case}: {np.median(left):.0%} left; under 25 % at {np.mean(left < 0.25):.0%}")
    assert (np.median(left) < 0.25) == goes


def test_several_jumps_all_go():
    dates, left = [1826, MIDDLE, 5479], []
    for seed in range(20):
        truth, x, y = simulated(seed)
        for date, jump in zip(dates, (0.03, -0.03, -0.03), strict=True):
            x[:date] += jump
        errors = np.split(mended(x, y, dates)[1] - truth, dates)
        left.append(abs(np.diff([np.nanmean(own) for own in errors])))
    assert (np.median(left, axis=0) < 0.03 / 4).all()


@pytest.mark.parametrize(("is_shared", "keep_trend"), [(1, False), (0, False), (0, True)])
def test_a_trend_stays_if_the_reference_has_it_or_is_given_it(is_shared, keep_trend, report):
    trend, kept = -0.007 * np.arange(N_DAYS) / 3652.5, []
    for seed in range(50):
        truth, x, y = simulated(seed)
        error = mended(x + trend, y + is_shared * trend, [MIDDLE], keep_trend=keep_trend)[1] - truth
        seen = np.isfinite(error)
        kept.append(np.polyfit(trend[seen], error[seen], 1)[0])
    report(f"a trend ({is_shared=}, {keep_trend=}) is kept at {np.median(kept):.0%}")
    assert 0.9 < np.median(kept) < 1.1 if is_shared or keep_trend else np.median(kept) < 0.5


def test_a_change_of_spread_is_found_and_narrowed():
    truth, x, y = simulated(0)
    x[:1461] = 0.3 + 1.8 * (x[:1461] - 0.3)
    (found,), result = mended(x + 0.2, y, [1461])
    assert found.p_variance < 0.01 < found.p_mean and found.status == BreakStatus.ADJUSTED
    assert np.nanstd(result[:1461]) / truth[:1461].std() < 1.3


@pytest.mark.parametrize(("memory_days", "limit"), [(1, 0.05), (10, 0.1), (30, 0.3)])
def test_false_alarms_are_rare_unless_the_errors_last_for_months(memory_days, limit, report):
    found = []
    for seed in range(200):
        _, x, y = simulated(seed, memory_days=memory_days)
        (own,), result = mended(x, y, [MIDDLE])
        assert own.status in ADJUSTMENTS or np.array_equal(result, x.astype("f4"), equal_nan=True)
        found.append(own.status.name)
    share = 1 - found.count("NO_BREAK") / 200
    report(f"false alarms with errors that last {memory_days} days: {share:.1%}")
    assert share <= limit


def test_an_adjustment_reaches_across_dates_without_a_break_or_a_test():
    truth, x, y = simulated(1)
    x[:5479] += 0.03
    y[:1000] = np.nan
    results, result = mended(x, y, [731, MIDDLE, 5479])
    assert [own.status.name for own in results] == [
        "UNTESTED_TOO_FEW_MONTHS",
        "NO_BREAK",
        "ADJUSTED",
    ]
    assert abs(np.nanmean((result - truth)[:731])) < 0.0075


def test_each_obstacle_has_its_own_status():
    _, x, y = simulated(2)
    x[:MIDDLE] += 0.04
    assert statuses(x, np.ones_like(y), [MIDDLE]) == ["UNTESTED_NO_CORRELATION"]
    assert statuses(x, 1 - y, [MIDDLE]) == ["UNTESTED_NO_CORRELATION"]
    assert statuses(x * np.nan, y, [MIDDLE]) == ["UNTESTED_TOO_FEW_MONTHS"]
    assert statuses(x, y, [MIDDLE], min_correlation=0.95) == ["NOT_MENDED_WEAK_CORRELATION"]
    assert statuses(x[:4000], y[:4000], [MIDDLE]) == ["NOT_MENDED_SHORT_PERIOD"]
    assert statuses(x, y, [MIDDLE, 3600], min_days_apart=0) == ["UNTESTED_TOO_FEW_MONTHS"] * 2
    for other in (3600, 3700):
        assert statuses(x, y, [MIDDLE, other]) == ["ADJUSTED", "UNTESTED_NEAR_ANOTHER_CHANGE"]


@cache
def real_results(least, **more):
    """For each real pixel: record, reference, first day, and our results and values."""
    found = []
    for path in sorted(real("breaks").glob("*.csv")):
        table = pd.read_csv(path, index_col=0, parse_dates=True).asfreq("D")
        x, y = table.filter(like="CCI").iloc[:, 0], table.iloc[:, -1]
        first = day(str(table.index[0].date()))
        dates = [day(text) - first for text in CHANGES]
        results = mended(x.to_numpy(), y.to_numpy(), dates, first, min_correlation=least, **more)
        found.append((x, y, first, *results))
    return found


@pytest.mark.parametrize("least", PYBREAKS)
def test_real_series_get_the_verdicts_that_pybreaks_gave(least):
    assert " ".join(verdicts(pixel[3]) for pixel in real_results(least)) == PYBREAKS[least]


@pytest.mark.parametrize(
    ("least", "more"), [(0.7, {}), (0.3, {}), (0.3, {"must_mend": "mean", "keep_trend": True})]
)
def test_the_reference_finds_the_same_in_real_series(least, more):
    settings = {"min_correlation": least, **more}
    for x, y, first, results, _ in real_results(least, **more):
        at = np.flatnonzero(x.notna())
        values = (own.to_numpy("f4")[at].astype(float) for own in (x, y))
        with warnings.catch_warnings(action="ignore"):
            due = plain.find(first + at, *values, list(map(day, CHANGES)), settings, 100)
        for ours, theirs in zip(results, due.values(), strict=True):
            for name in theirs.keys() - {"first_adjusted"}:
                np.testing.assert_allclose(getattr(ours, name), theirs[name], rtol=1e-7)
