"""A record's trends, and its breaks at sensor changes, judged with the model."""

from collections.abc import Iterator, Sequence

import numpy as np

from factory.core.arrays import Array
from factory.core.calendar import month_number
from factory.methods import curves
from factory.methods.stability import Trend, break_between, trend
from factory.methods.statistics import Distribution
from factory.methods.temporal_matching import binned_means
from factory.spec.base import date_of
from factory.spec.chain import Fitting
from factory.spec.validation import Stability
from factory.validation.matching import Matched, Observed, by_date
from factory.validation.results import Column, Key, Status


def trends(
    lead: Observed, matched: Matched, status: Array, how: Stability
) -> Iterator[tuple[Key, Column]]:
    """The trends over all the record's years, before and after CDF matching to the model.

    CECR 9.2.3.
    """
    year = by_date(month_number, lead.time, lead.days) // 12
    year -= year.min()

    def of(values: Array) -> Trend:
        return trend(binned_means(year, values, int(year.max()) + 1, how.min_per_year))

    fitting, x, y = Fitting(), Distribution.of(matched.x), Distribution.of(matched.y)
    curve = curves.fit_cdf_matching(x, y, np.array(fitting.percentiles), fitting.min_per_segment)
    before, after = of(lead.sm), of(curve(lead.sm)[0])
    thin = {Status.TOO_FEW: before.count < how.min_years}
    yield Key("raw", "all", "trend"), Column.of(before.slope, before.count, status, thin)
    yield Key("raw", "all", "trend_p"), Column.of(before.p, before.count, status, thin)
    kept = (after.p < how.significance) & (before.slope * after.slope > 0)
    preserved = np.where(before.p < how.significance, kept, np.nan)
    thin = {Status.TOO_FEW: (after.count < how.min_years) | (x.count < fitting.min_samples)}
    column = Column.of(preserved, after.count, matched.status, thin)
    yield Key("raw", "all", "trend_preserved"), column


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
