"""Drought indices of made-up months, worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from factory.core.calendar import periods
from factory.core.counts import DropCounts
from factory.methods.drought import drought_class
from factory.spec.base import Window
from factory.steps.drought import DroughtIndex
from tests.support import day, series

BASELINE = Window.model_validate_json('{"from": "2001-01-01", "to": "2004-12-31"}')
DATES = pd.date_range("2001-01-01", "2005-12-31")
SEASON = DATES.month.to_numpy() / 64


def by_year(*levels):
    return np.array(levels)[DATES.year - 2001] / 16 + SEASON


def index_of(sm, index, months=1, **settings):
    """The index as (years, 12), and the drops."""
    source, counts = series(sm, day("2001-01-01")), DropCounts()
    whole = tuple(periods(source.days, "monthly"))
    settings = {"index": index, "months": (months,), "min_years": 3} | settings
    step = DroughtIndex(baseline=BASELINE, periods=whole, **settings)
    layers = step.apply(source, step.fit(source), counts)
    return layers.series[f"months_{months}"].sm.reshape(5, 12), counts.dropped


def test_the_standardised_anomaly_counts_the_baselines_standard_deviations():
    found, _ = index_of(by_year(1, 2, 3, 6, 0), "standardised_anomaly")
    np.testing.assert_allclose(found[:, 4], np.array([-2, -1, 0, 3, -3]) / np.sqrt(14 / 3), 1e-6)


def test_ranks_are_shared_by_ties_and_a_later_year_joins_the_baseline():
    due = np.array([0.56 / 4.12, 2.06 / 4.12, 2.06 / 4.12, 3.56 / 4.12, 0.56 / 5.12])
    sm = by_year(1, 2, 2, 6, 0)
    np.testing.assert_allclose(index_of(sm, "percentile")[0][:, 1], 100 * due, 1e-6)
    np.testing.assert_allclose(
        index_of(sm, "standardised_index")[0][:, 1], norm.ppf(due), atol=1e-6
    )


def test_a_run_ends_in_its_month_and_a_missing_season_does_not_tilt_it():
    sm = by_year(1, 2, 3, 6, 3)
    sm[(DATES.year == 2005) & DATES.month.isin([9, 10, 11])] = np.nan
    found, dropped = index_of(sm, "standardised_anomaly", 12)
    assert found[4, 11] == 0 and np.isnan(found[4, 8:11]).all()
    assert np.isnan(found[0, :8]).all() and dropped == {"too few months in the run": 8}


def test_what_cannot_be_judged_is_empty_and_counted():
    sm = by_year(1, 2, 3, 6, 0)
    sm[(DATES.month == 1) & (DATES.year < 2003)] = np.nan
    sm[(DATES.month == 2) & (DATES.year == 2005) & (DATES.day > 4)] = np.nan
    sm[DATES.month == 3] = 0.25
    found, dropped = index_of(sm, "standardised_anomaly")
    assert np.isfinite(found).sum(axis=0).tolist() == [0, 4, 0, *[5] * 9]
    assert dropped == {
        "too few years in the baseline": 3,
        "too few days in the month": 1,
        "no spread in the baseline": 5,
    }


@pytest.mark.parametrize(("index", "due"), [(2, 0), (-0.99, 0), (-1, 1), (-1.5, 2), (-2, 3)])
def test_a_class_begins_at_its_limit(index, due):
    assert drought_class(np.float32([index])) == due
