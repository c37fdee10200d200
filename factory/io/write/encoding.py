"""The conversion of a series to the values that a product's variable stores."""

from collections.abc import Mapping

import numpy as np

from factory.core.arrays import Array, Bool
from factory.core.series import DailySeries, Flag, source_code
from factory.methods.drought import drought_class
from factory.spec.product import OBSERVED, ProductVariable


def encode(
    layers: Mapping[str | None, DailySeries], variable: ProductVariable, count: Array | None = None
) -> Array:
    """A variable's stored values as (points, days). Only the flag stands beside no value."""
    series = layers[variable.layer]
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
        case "filled":
            frozen = layers[OBSERVED].flag & Flag.FROZEN.value != 0
            values = np.select([layers[OBSERVED].has_value, frozen], [0, 2], 1)
        case "class":
            values = drought_class(series.sm)
        case code:
            values = source_code(series.source_bits, code)
    stored = np.dtype(variable.dtype)
    return np.where(present, values.astype(stored, copy=False), stored.type(variable.fill))
