"""Scaling with a curve for each calendar month, fitted on that month and its two neighbours."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from factory.core.arrays import Array, Bool
from factory.core.calendar import month_index
from factory.core.series import DailySeries
from factory.methods import scaling


def around_month(days: range, month: int) -> Bool:
    """The days of a month (0 to 11) and of the months before and after it."""
    return np.asarray((month_index(np.arange(days.start, days.stop)) - month + 1) % 12 <= 2)


def fit_by_month(
    source: DailySeries,
    reference: DailySeries,
    method: scaling.ScalingMethod,
    bridge: DailySeries | None = None,
) -> dict[str, Array]:
    """A scaling fit for each month: the parameters' columns with a second axis of 12.

    A month that cannot be fitted takes the curve of the whole year, and `monthly` is 0 there.
    """
    whole_year, months = scaling.fit(source, reference, method, bridge).columns(), []
    for month in range(12):
        x, y = (
            replace(s, sm=np.where(around_month(s.days, month), s.sm, np.float32(np.nan)))
            for s in (source, reference)
        )
        own = scaling.fit(x, y, method, bridge).columns()
        failed = own["status"] != scaling.FitStatus.FITTED
        for name, column in own.items():
            column[failed] = whole_year[name][failed]
        months.append(own | {"monthly": (~failed).astype(np.int8)})
    return {name: np.stack([month[name] for month in months], axis=1) for name in months[0]}


def of_month(columns: Mapping[str, Array], month: int) -> scaling.ScalingFit:
    """One month's parameters, whether the columns are monthly or not."""
    if "monthly" in columns:
        columns = {name: np.ascontiguousarray(column[:, month]) for name, column in columns.items()}
    return scaling.ScalingFit.from_columns(columns)


def apply_by_month(
    source: DailySeries,
    columns: Mapping[str, Array],
    bounds: tuple[float, float],
    noise_by_ratio: bool,
) -> DailySeries:
    """Rescale each day with the curve of its month."""
    sm, uncertainty, flag = source.sm.copy(), source.uncertainty.copy(), source.flag.copy()
    months = month_index(np.arange(source.days.start, source.days.stop))
    for month in np.unique(months):
        days = np.flatnonzero(months == month)
        part = DailySeries(0, *(field.take(days, axis=1) for field in source.arrays))
        part = scaling.apply(part, of_month(columns, month), bounds, noise_by_ratio)
        sm[:, days], uncertainty[:, days], flag[:, days] = part.sm, part.uncertainty, part.flag
    return replace(source, sm=sm, uncertainty=uncertainty, flag=flag)
