"""The conversion of a series to the values that a product's variable stores."""

import numpy as np

from factory.core.arrays import Array, Bool
from factory.core.series import DailySeries, source_code
from factory.spec.product import ProductVariable


def encode(series: DailySeries, variable: ProductVariable, count: Array | None = None) -> Array:
    """A variable's stored values as (points, days). Only the flag stands beside no value."""
    present: Bool = series.has_value
    values: Array
    match variable.holds:
        case "sm":
            values = series.sm
        case "noise":
            values, present = series.uncertainty, present & ~np.isnan(series.uncertainty)
        case "time":
            days = np.arange(series.days.start, series.days.stop, dtype=np.float64)
            values = series.time_offset_days + days
        case "flag":
            values, present = series.flag, present | (series.flag != 0)
        case "count":
            values = present if count is None else count
        case code:
            values = source_code(series.source_bits, code)
    stored = np.dtype(variable.dtype)
    return np.where(present, values.astype(stored, copy=False), stored.type(variable.fill))
