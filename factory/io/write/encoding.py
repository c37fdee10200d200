"""From a series to the values that a product's variable stores."""

import numpy as np

from factory.core.arrays import Array, Bool
from factory.core.series import Series, origin_field
from factory.spec.product import ProductVariable


def encode(series: Series, variable: ProductVariable, count: Array | None = None) -> Array:
    """(points, days). Only the flag says anything where there is no value."""
    present: Bool = series.sm == series.sm
    values: Array
    match variable.holds:
        case "sm":
            values = series.sm
        case "noise":
            values, present = series.noise, present & (series.noise == series.noise)
        case "time":
            values = series.offset + np.arange(
                series.days.start, series.days.stop, dtype=np.float64
            )
        case "flag":
            values, present = series.flag, present | (series.flag != 0)
        case "count":
            values = present if count is None else count
        case code:
            values = origin_field(series.origin, code)
    stored = np.dtype(variable.dtype)
    return np.where(present, values.astype(stored, copy=False), stored.type(variable.fill))
