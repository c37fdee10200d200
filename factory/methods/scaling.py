"""Rescaling one series to the climatology of another: fit, then apply. SVR 8.4, CECR 9.2."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Self

import numpy as np

from factory.core.arrays import Array, Float32, Float64, Int32, UInt8
from factory.core.calendar import overlap
from factory.core.kernels import kernel
from factory.core.series import DailySeries, Flag
from factory.methods import bridging, curves
from factory.methods.bridging import Overlap, Transfer
from factory.methods.curves import Curve, Polynomial, Segments
from factory.methods.seasonality import on_days, seasonality
from factory.methods.signal_ratio import SignalBasis
from factory.methods.statistics import Distribution, mean


class FitStatus(IntEnum):
    """The outcome of a pixel's fit. Only a fitted pixel keeps its values."""

    FITTED = 0
    TOO_FEW_SAMPLES = 1
    CONSTANT_SOURCE = 2
    CONSTANT_REFERENCE = 3
    NO_POSITIVE_SLOPE = 4
    NO_CORRELATION_WITH_THE_BRIDGE = 5


@dataclass(frozen=True)
class ScalingMethod:
    """The settings of a fit.

    `seasonality_days` matches anomalies, and adds the reference's cycle.
    """

    name: str
    paired: bool
    percentiles: tuple[float, ...]
    degree: int
    min_samples: int
    min_per_segment: int
    seasonality_days: int | None
    ties: str = "lowest"
    tails: str = "extremes"
    match_signal: bool = False
    bounds: tuple[float, float] = (-np.inf, np.inf)


@dataclass(frozen=True)
class ScalingFit:
    """A fitted scaling: all that is needed to rescale any day of a block's pixels."""

    curve: Curve
    status: UInt8
    samples: Int32
    source_seasonality: Float32 | None = None
    reference_seasonality: Float32 | None = None
    signal_gain: Float64 | None = None
    signal_basis: UInt8 | None = None
    era_offset: Float64 | None = None

    def columns(self) -> dict[str, Array]:
        own = {column.name: getattr(self, column.name) for column in fields(self)[1:]}
        return vars(self.curve) | {name: array for name, array in own.items() if array is not None}

    @classmethod
    def from_columns(cls, columns: Mapping[str, Array]) -> Self:
        kind = Polynomial if "coefficients" in columns else Segments
        own = {f.name: columns[f.name] for f in fields(cls) if f.name in columns}
        return cls(kind(*(columns[column.name] for column in fields(kind))), **own)


def fit(
    source: DailySeries,
    reference: DailySeries,
    method: ScalingMethod,
    bridge: DailySeries | None = None,
) -> ScalingFit:
    """Fit the scaling between two series that are already cut to their fitting windows."""
    if method.paired:
        shared = overlap(source.days, reference.days)
        source, reference = source.during(shared), reference.during(shared)
    cycles: dict[str, Array] = {}
    if method.seasonality_days is not None:
        source, cycles["source_seasonality"] = _anomalies(source, method.seasonality_days)
        reference, cycles["reference_seasonality"] = _anomalies(reference, method.seasonality_days)
        bridge = bridge and _anomalies(bridge, method.seasonality_days)[0]
    x, y, transfer = _samples(source, reference, method, bridge)
    of_x, of_y = Distribution.of(x), Distribution.of(y)
    if transfer:
        curve = _curve_to_target(x, of_x, bridging.target(x, y, transfer), method)
    elif method.name == "regression":
        curve = curves.fit_regression(x, y)
    else:
        curve = _curve(of_x, of_y, method)
    samples = np.minimum(of_x.count, of_y.count).astype(np.int32)
    unbridged = np.zeros(samples.size, bool)
    if bridge and transfer:
        unbridged = transfer.signal_basis == SignalBasis.UNCORRELATED
    status = _status(curve, of_x, of_y, samples < method.min_samples, unbridged)
    fitted = ScalingFit(curve, status, samples, **cycles, **(vars(transfer) if transfer else {}))
    for array in (*vars(curve).values(), fitted.signal_gain, fitted.era_offset):
        if array is not None:
            array[status != FitStatus.FITTED] = np.nan
    return fitted


def _anomalies(series: DailySeries, window_days: int) -> tuple[DailySeries, Float32]:
    """A series less its seasonality, and that seasonality."""
    cycle = seasonality(series.sm, series.days, window_days)
    return series.with_values(series.sm - on_days(cycle, series.days)), cycle


def _samples(
    source: DailySeries, reference: DailySeries, method: ScalingMethod, bridge: DailySeries | None
) -> tuple[Float32, Float32, Transfer | None]:
    """The values of both that the curve is fitted on, and their transfer if signals are matched."""
    if bridge:
        then, now = _paired(source, bridge), _paired(reference, bridge)
        return then.values, now.values, bridging.through_bridge(then, now)
    if not method.paired:
        return source.sm, reference.sm, None
    x, y = matched_in_time(
        source.sm, source.time_offset_days, reference.sm, reference.time_offset_days
    )
    return x, y, bridging.in_time(x, y, source.days) if method.match_signal else None


def _paired(series: DailySeries, bridge: DailySeries) -> Overlap:
    days = overlap(series.days, bridge.days)
    x, z = series.during(days), bridge.during(days)
    return Overlap(*matched_in_time(x.sm, x.time_offset_days, z.sm, z.time_offset_days), days)


def _curve(source: Distribution, reference: Distribution, method: ScalingMethod) -> Curve:
    if method.name == "cdf":
        return curves.fit_cdf_matching(
            source,
            reference,
            np.array(method.percentiles),
            method.min_per_segment,
            middle_ties=method.ties == "middle",
            robust_tails=method.tails == "robust",
        )
    if method.name == "polynomial_cdf":
        return curves.fit_polynomial_cdf_matching(source, reference, method.degree)
    lines = {"mean_std": curves.fit_mean_std, "min_max": curves.fit_min_max}
    return lines[method.name](source, reference)


def _curve_to_target(x: Float32, of_x: Distribution, target: Array, method: ScalingMethod) -> Curve:
    """The curve to a target's possible values. A few knots miss its mean, so it is fitted twice."""
    low, high = (-np.inf, np.inf) if method.seasonality_days else method.bounds
    first = _curve(of_x, Distribution.of(target.clip(low, high)), method)
    missed = np.nan_to_num(mean(target) - mean(first(x)[0]))
    return _curve(of_x, Distribution.of((target + missed[:, None]).clip(low, high)), method)


def matched_in_time(
    x: Float32, x_offset: Float32, y: Float32, y_offset: Float32
) -> tuple[Float32, Float32]:
    """Both blocks on the days when both observed within 12 hours of each other. SVR table 22."""
    return _match(*(np.ascontiguousarray(block) for block in (x, x_offset, y, y_offset)))


def _status(
    curve: Curve, source: Distribution, reference: Distribution, thin: Array, unbridged: Array
) -> UInt8:
    flat_source = ~(curve.source_knots[:, -1] > curve.source_knots[:, 0])
    flat_reference = np.diff(reference.extremes())[:, 0] == 0
    falling = np.zeros_like(thin)
    if isinstance(curve, Segments):
        falling = np.asarray(~(curve.slope > 0).any(axis=1))
    failures = [thin, flat_source, flat_reference, falling & ~unbridged, unbridged]
    return np.select(failures, list(FitStatus)[1:]).astype(np.uint8)


def apply(
    source: DailySeries, parameters: ScalingFit, bounds: tuple[float, float], noise_by_ratio: bool
) -> DailySeries:
    """Rescale values and noise. SVR table 23.

    Noise is multiplied by the slope, or with `noise_by_ratio` by rescaled / original, except at
    an original of 0, where that is undefined. A value without a curve is flagged unreliable, and
    one that lands outside `bounds` out of range.
    """
    if parameters.source_seasonality is None or parameters.reference_seasonality is None:
        scaled, gain = parameters.curve(source.sm)
    else:
        anomalies = source.sm - on_days(parameters.source_seasonality, source.days)
        scaled, gain = parameters.curve(anomalies)
        scaled += on_days(parameters.reference_seasonality, source.days)
    flag = source.flag.copy()
    sm, noise = np.ascontiguousarray(source.sm), np.ascontiguousarray(source.uncertainty)
    _finish(sm, noise, scaled, gain, flag, float(bounds[0]), float(bounds[1]), noise_by_ratio)
    return replace(source, sm=scaled, uncertainty=gain, flag=flag)


@kernel
def _match(x: Float32, x_offset: Float32, y: Float32, y_offset: Float32) -> tuple[Float32, Float32]:
    paired_x, paired_y, gap = np.empty_like(x), np.empty_like(y), np.float32(np.nan)
    for point in range(x.shape[0]):
        for day in range(x.shape[1]):
            near = abs(x_offset[point, day] - y_offset[point, day]) <= 0.5
            both = near & (not np.isnan(x[point, day] + y[point, day]))
            paired_x[point, day] = x[point, day] if both else gap
            paired_y[point, day] = y[point, day] if both else gap
    return paired_x, paired_y


_UNRELIABLE, _OUT_OF_RANGE = int(Flag.UNRELIABLE), int(Flag.OUT_OF_RANGE)


@kernel
def _finish(
    sm: Float32,
    noise: Float32,
    scaled: Float32,
    gain: Float32,
    flag: UInt8,
    low: float,
    high: float,
    noise_by_ratio: bool,
) -> None:
    """Range-check `scaled`, and turn `gain` into the rescaled noise, in place."""
    rounding, gap = 1e-6 * (high - low), np.float32(np.nan)
    for point in range(sm.shape[0]):
        for day in range(sm.shape[1]):  # choices, not branches: the gaps come at random
            old, new = sm[point, day], scaled[point, day]
            inside = (new >= low - rounding) & (new <= high + rounding)
            reason = _UNRELIABLE if np.isnan(new) else _OUT_OF_RANGE
            flag[point, day] |= reason * (~np.isnan(old) & ~inside)
            new = low if new < low else high if new > high else new
            factor = new / old if noise_by_ratio & (old != 0) else gain[point, day]
            rescaled = abs(factor) * noise[point, day]
            rescaled = high - low if rescaled > high - low else rescaled
            scaled[point, day] = new if inside else gap
            gain[point, day] = rescaled if inside else gap
