"""A record's trends, and its breaks at sensor changes, judged with the model."""

from collections.abc import Iterator, Sequence

import numpy as np

from factory.core.arrays import Array
from factory.core.calendar import day_of_year_index, month_number
from factory.methods import curves
from factory.methods.signal_ratio import signal_ratio
from factory.methods.stability import Trend, break_between, trend
from factory.methods.statistics import Distribution
from factory.methods.temporal_matching import binned_means
from factory.spec.base import date_of
from factory.spec.chain import Fitting
from factory.spec.validation import Stability
from factory.validation.matching import Matched, Observed, by_date
from factory.validation.results import Column, Key, Status


def trends(
    lead: Observed, matched: Matched, status: Array, how: Stability, kept_by_scaling: float
) -> Iterator[tuple[Key, Column]]:
    """The record's trend over all its years, and the model's and the drift on their common days.

    The model is first brought to the record's amplitude, so the drift is free of the weather.
    Where the model has no trend to compare with, only `kept_by_scaling` can show a loss: it is the
    share of a trend that the recipe leaves, and NaN for a record that was made elsewhere.
    """
    day_of_year = by_date(day_of_year_index, matched.time, lead.days)
    model = signal_ratio(matched.x, matched.y, day_of_year).ratio[:, None] * matched.y
    own = _trend(lead.sm, lead.time, lead.days, how)
    reference, drift = (_trend(v, matched.time, lead.days, how) for v in (model, matched.x - model))
    for name, found, earlier in (
        ("trend", own, status),
        ("reference_trend", reference, matched.status),
        ("drift", drift, matched.status),
    ):
        thin = {Status.TOO_FEW: found.count < how.min_years}
        yield _key(name), Column.of(found.slope, found.count, earlier, thin, found.bounds)
        yield _key(f"{name}_p"), Column.of(found.p, found.count, earlier, thin)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(reference.p < how.significance, 1 + drift.slope / reference.slope, np.nan)
    yield _key("trend_share"), Column.of(share, drift.count, matched.status, thin)
    foretold = np.full(share.size, kept_by_scaling)
    yield _key("trend_kept_by_scaling"), Column.of(foretold, own.count, status, {})
    is_damped = foretold < how.min_trend_share
    lost = (is_damped | (drift.p < how.significance)) & (share < how.min_trend_share)
    lost |= is_damped & np.isnan(share)
    yield _key("trend_preserved"), _preserved(lead, matched, own, np.isfinite(share), lost, how)


def _preserved(
    lead: Observed, matched: Matched, own: Trend, in_model: Array, lost: Array, how: Stability
) -> Column:
    """Whether a trend of the record or the model outlasts both the chain and CDF matching.

    The second is the check of CECR 9.2.3. It starts from the finished record, so `lost` says where
    the chain has lost the trend already.
    """
    fitting, x, y = Fitting(), Distribution.of(matched.x), Distribution.of(matched.y)
    curve = curves.fit_cdf_matching(x, y, np.array(fitting.percentiles), fitting.min_per_segment)
    after = _trend(curve(lead.sm)[0], lead.time, lead.days, how)
    in_record = own.p < how.significance
    outlasts = (after.p < how.significance) & (own.slope * after.slope > 0)
    preserved = np.where(in_record | in_model, (outlasts | ~in_record) & ~lost, np.nan)
    thin = {Status.TOO_FEW: (after.count < how.min_years) | (x.count < fitting.min_samples)}
    return Column.of(preserved, after.count, matched.status, thin)


def _trend(values: Array, time: Array, days: range, how: Stability) -> Trend:
    year = by_date(month_number, time, days) // 12
    year -= year.min()
    means = binned_means(year, values, int(year.max()) + 1, how.min_per_year)
    return trend(means, how.significance)


def _key(metric: str) -> Key:
    return Key("raw", "all", metric)


def breaks(
    matched: Matched, days: range, changes: Sequence[int], how: Stability
) -> Iterator[tuple[Key, Column]]:
    """The break at each change. A side reaches to the next one at least twice `min_months` away."""
    month = by_date(month_number, matched.time, days)
    month -= month.min()
    for change in changes:
        others = [day for day in changes if abs(day - change) >= 2 * 30 * how.min_months]
        edges = sorted([change, *others])
        period = np.searchsorted(edges, matched.time, side="right") - edges.index(change)
        before, after = (np.where(period == side, matched.x, np.nan) for side in (0, 1))
        found = break_between(before, after, matched.y, month)
        thin = {Status.TOO_FEW: found.months < how.min_months}
        for name in ("shift", "mean_p", "spread_ratio", "variance_p"):
            column = Column.of(getattr(found, name), found.months, matched.status, thin)
            yield Key("raw", str(date_of(change)), f"break_{name}"), column
