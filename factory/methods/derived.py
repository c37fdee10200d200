"""Products of a daily record: means, root-zone moisture and other units."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from factory.core.arrays import Array, Float32, Float64, Int64
from factory.core.kernels import kernel
from factory.core.series import DailySeries

Measure = Literal["saturation", "gravimetric", "plant_available"]
_WATER_G_PER_CM3 = 1.0


def to_volumetric(values: Array, kind: Measure, soil: Array | float) -> Array:
    """Volumetric soil moisture in m3 m-3, from another measure. CECR 6.2.1.1.

    `values` are fractions, and `soil` is the one property that each kind needs. Saturation is
    multiplied by porosity, and gravimetric content by dry bulk density (g cm-3) over that of water.
    Plant-available water is added to the wilting point.
    """
    if kind == "plant_available":
        return values + soil
    return values * soil / (_WATER_G_PER_CM3 if kind == "gravimetric" else 1)


def period_means(series: DailySeries, periods: Sequence[range]) -> tuple[DailySeries, Int64]:
    """A column for each period: the plain mean of its values, and their number.

    The noise is that of a mean of independent errors, and the codes are those of all its days.
    """
    means = DailySeries.empty(series.n_points, range(len(periods)))
    count = np.zeros(means.sm.shape, np.int64)
    for column, days in enumerate(periods):
        part = series.during(days)
        present = part.has_value
        n = count[:, column] = present.sum(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            means.sm[:, column] = part.sm.sum(axis=1, where=present, dtype=np.float64) / n
            squares = np.square(part.uncertainty, dtype=np.float64).sum(axis=1, where=present)
            means.uncertainty[:, column] = np.sqrt(squares) / n
        means.source_bits[:, column] = np.bitwise_or.reduce(part.source_bits, axis=1, where=present)
    return means, count


def exponential_filter(
    series: DailySeries,
    days: float,
    min_density: float,
    days_uncertainty: float = 0,
    structural_variance: float = 0,
) -> DailySeries:
    """The soil water index with characteristic time T = `days`. CECR 6.2.1.

    SWI += K (SSM - SWI), with K = K' / (K' + exp(-dt / T)) and K = 1 at first. A day without an
    observation keeps the last value while the weights still sum to `min_density` of what daily
    sampling would give.

    Its variance has three terms (Pasik et al. 2023): the surface noise carried through as
    independent errors, (dSWI/dT `days_uncertainty`)^2, and `structural_variance`.
    """
    sm, noise = np.ascontiguousarray(series.sm), np.ascontiguousarray(series.uncertainty)
    errors = float(days_uncertainty), float(structural_variance)
    sm, noise = _filter(sm, noise, float(days), float(min_density), *errors)
    return replace(series, sm=sm, uncertainty=noise, flag=series.flag * np.isnan(sm))


def depth_mean(layers: Sequence[DailySeries], weights: Sequence[float]) -> DailySeries:
    """The weighted mean of layers.

    They share one surface record's errors, so noises add linearly.
    """
    shares: Float64 = np.array(weights) / np.sum(weights)
    sm = np.tensordot(shares, [layer.sm for layer in layers], 1).astype(np.float32)
    noise = np.tensordot(shares, [layer.uncertainty for layer in layers], 1).astype(np.float32)
    return replace(layers[0], sm=sm, uncertainty=noise)


@kernel
def _filter(
    sm: Float32,
    noise: Float32,
    days: float,
    min_density: float,
    days_uncertainty: float,
    structural_variance: float,
) -> tuple[Float32, Float32]:
    index, error = np.full_like(sm, np.nan), np.full_like(sm, np.nan)
    decay = np.exp(-1 / days)
    for point in range(sm.shape[0]):
        weight, state, variance, known = 0.0, 0.0, 0.0, np.nan
        weight_slope, state_slope = 0.0, 0.0  # their derivatives by T
        for day in range(sm.shape[1]):
            weight_slope = decay * (weight_slope + weight / days**2)
            weight *= decay  # it is 1 / K
            if not np.isnan(sm[point, day]):
                weight += 1
                gain = 1 / weight
                step = gain * (sm[point, day] - state)
                state += step
                state_slope = (1 - gain) * state_slope - gain * weight_slope * step
                # A value without a noise is taken to have the last one that was stated.
                if not np.isnan(noise[point, day]):
                    variance = noise[point, day] ** 2 if np.isnan(known) else variance
                    known = noise[point, day] ** 2
                variance = (1 - gain) ** 2 * variance + gain**2 * known
            elif weight == 0 or weight * (1 - decay) < min_density:
                continue
            total = variance + (state_slope * days_uncertainty) ** 2 + structural_variance
            index[point, day], error[point, day] = state, np.sqrt(total)
    return index, error
