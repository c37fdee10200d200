"""Scaling one pixel to a reference: the curves, and their use. SVR tables 20 to 23, CECR 9.2."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial import polynomial

from factory.conformance.reference import bridging
from factory.conformance.reference.declared import (
    Values,
    common,
    days_in,
    month_and_day_of_year,
    outer,
)
from factory.conformance.reference.series import (
    FLOAT32,
    OUT_OF_RANGE,
    UNRELIABLE,
    PixelSeries,
    Thresholds,
)
from factory.spec.chain import Fitting

Fitted = dict[str, Values]
"""One pixel's parameters, by their names in the files."""

_STATUSES = ("", "too few samples", "constant source", "constant reference", "no positive slope")
_WEAK_BRIDGE = "no correlation with the bridge"


def annual_cycle(sm: Values, day: Values, width: int) -> Values:
    """The mean of all values within a centred window of each of the 366 days of the year."""
    known = np.isfinite(sm)
    day_of_year = month_and_day_of_year(day[known])[1]
    total, count = np.bincount(day_of_year, sm[known], 366), np.bincount(day_of_year, None, 366)
    apart = abs(np.arange(366)[:, None] - np.arange(366))
    inside = np.minimum(apart, 366 - apart) <= width // 2
    return np.asarray((inside @ total) / (inside @ count), np.float32)


def fit(
    source: PixelSeries,
    reference: PixelSeries,
    how: Fitting,
    bridge: PixelSeries | None = None,
    full_scale: float = 1,
) -> Fitted:
    """The parameters of the year; or of each month, where a failed month takes the year's."""
    fit_season = partial(_fit_season, source, reference, how, bridge, full_scale)
    year = fit_season(np.ones(source.day.size, bool))
    if not how.by_month:
        return year
    months = [fit_season(source.around_month(month)) for month in range(12)]
    months = [(year if own["status"] else own) | {"monthly": own["status"] == 0} for own in months]
    return {name: np.array([own[name] for own in months]) for name in months[0]}


def _fit_season(
    source: PixelSeries,
    reference: PixelSeries,
    how: Fitting,
    bridge: PixelSeries | None,
    full_scale: float,
    season: Values,
) -> Fitted:
    own_days = common(source.span, days_in(how.window))
    other_days = common(reference.span, days_in(how.reference_window or how.window))
    if how.pairing == "time":
        own_days = other_days = common(own_days, other_days)
    x = np.where(season & source.within(own_days), source.sm, np.nan)
    y = np.where(season & source.within(other_days), reference.sm, np.nan)
    cycles = {}
    if how.seasonality_days:
        cycles["source_seasonality"] = annual_cycle(x, source.day, how.seasonality_days)
        cycles["reference_seasonality"] = annual_cycle(y, source.day, how.seasonality_days)
        day_of_year = month_and_day_of_year(source.day)[1]
        x = x - cycles["source_seasonality"][day_of_year]
        y = y - cycles["reference_seasonality"][day_of_year]
    own, other = replace(source, sm=x), replace(reference, sm=y)
    if bridge is not None:
        z = np.where(source.within(outer([own_days, other_days])), bridge.sm, np.nan)
        if how.seasonality_days:
            z = z - annual_cycle(z, source.day, how.seasonality_days)[day_of_year]
        return _bridged(own, other, replace(bridge, sm=z), how, full_scale) | cycles
    if how.match_signal:
        y, x, gain, basis = _with_signal_ratio(other, own)
        return _to_signal(x, y, gain, 0.0, basis, how, full_scale) | cycles
    if how.pairing == "time":
        paired = np.isfinite(x) & np.isfinite(y) & (abs(source.offset - reference.offset) <= 0.5)
        x, y = x[paired], y[paired]
    return curve(x[np.isfinite(x)].astype(float), y[np.isfinite(y)].astype(float), how) | cycles


def _with_signal_ratio(
    first: PixelSeries, second: PixelSeries
) -> tuple[Values, Values, float, int]:
    """The values that two series have within 12 hours of each other, their ratio and its basis."""
    both = np.isfinite(first.sm + second.sm) & (abs(first.offset - second.offset) <= 0.5)
    x, y, day = first.sm[both], second.sm[both], first.day[both]
    day_of_year = month_and_day_of_year(day)[1]
    anomalies = [own - annual_cycle(own, day, 91)[day_of_year] for own in (x, y)]
    return x.astype(float), y.astype(float), *bridging.signal_ratio(x, y, *anomalies)


def _bridged(
    source: PixelSeries,
    reference: PixelSeries,
    bridge: PixelSeries,
    how: Fitting,
    full_scale: float,
) -> Fitted:
    x, then, source_ratio, source_basis = _with_signal_ratio(source, bridge)
    y, now, ratio, basis = _with_signal_ratio(reference, bridge)
    offset = ratio * (then.sum() / then.size - now.sum() / now.size)
    return _to_signal(x, y, ratio / source_ratio, offset, max(basis, source_basis), how, full_scale)


def _to_signal(
    x: Values, y: Values, gain: float, offset: float, basis: int, how: Fitting, full_scale: float
) -> Fitted:
    """The curve to y's shape, with y's mean plus `offset` and with `gain` times the spread of x."""
    fitted = curve(x, y, how)
    if how.bridge and basis == bridging.UNCORRELATED and fitted["status"] in (0, 4):
        fitted = {name: np.full(values.shape, np.nan) for name, values in fitted.items()}
        fitted |= {"status": np.array(len(_STATUSES)), "samples": np.array(min(x.size, y.size))}
    if fitted["status"] == 0:
        level, deviations = y.mean() + offset, (y - y.mean()) * gain * x.std(ddof=1) / y.std(ddof=1)
        limits = (-np.inf, np.inf) if how.seasonality_days else (0, full_scale)
        trial = curve(x, np.clip(level + deviations, *limits), how)
        if trial["status"] == 0:
            level += level - along(trial, x)[0].astype(np.float32).mean(dtype=float)
        fitted = curve(x, np.clip(level + deviations, *limits), how)
    if fitted["status"]:
        gain = offset = np.nan
    found = {"signal_gain": gain, "era_offset": offset, "signal_basis": basis}
    return fitted | {name: np.array(value) for name, value in found.items()}


def curve(x: Values, y: Values, how: Fitting) -> Fitted:
    """The curve that carries the values x to y, with its status. A failed fit is all NaN."""
    samples = min(x.size, y.size)
    if samples < how.min_samples:
        fitted, status = _shape(np.arange(2.0), np.arange(2.0), how), 1
    else:
        fitted = _shape(x, y, how)
        flat = fitted["source_knots"][-1] <= fitted["source_knots"][0]
        falling = "slope" in fitted and not (fitted["slope"] > 0).any()
        status = 2 if flat else 3 if np.ptp(y) == 0 else 4 if falling else 0
    if status:
        fitted = {name: np.full(values.shape, np.nan) for name, values in fitted.items()}
    return fitted | {"status": np.array(status), "samples": np.array(samples)}


def _shape(x: Values, y: Values, how: Fitting) -> Fitted:
    ends = np.array([x.min(), x.max()])
    if how.method == "cdf":
        return segments(*_knots(x, y, how))
    if how.method == "min_max":
        return segments(ends, np.array([y.min(), y.max()]))
    if how.method == "polynomial_cdf":
        x = np.sort(x)
        gap = np.percentile(y, 100 * (np.arange(x.size) + 0.5) / x.size, method="hazen") - x
        powers = polynomial.polyvander((2 * x - ends.sum()) / (np.ptp(ends) or 1), how.degree)
        return {"source_knots": ends, "coefficients": np.linalg.lstsq(powers, gap, 1e-6)[0]}
    if how.method == "regression":
        slope = np.cov(x, y)[0, 1] / x.var(ddof=1)
    else:
        slope = y.std(ddof=1) / x.std(ddof=1)
    intercept = y.mean() - slope * x.mean()
    line = {"slope": np.array([slope]), "intercept": np.array([intercept])}
    return {"source_knots": ends, "reference_knots": slope * ends + intercept} | line


def _knots(x: Values, y: Values, how: Fitting) -> tuple[Values, Values]:
    def pair(level: float) -> tuple[float, float]:
        knot = np.percentile(x, level, method="hazen")
        if how.ties == "middle" and np.sum(x == knot) > 1:
            level = 100 * (np.sum(x < knot) + np.sum(x == knot) / 2) / x.size
        return float(knot), float(np.percentile(y, level, method="hazen"))

    levels = _percentiles(min(x.size, y.size), how)
    source, reference = np.array([pair(level) for level in levels]).T
    distinct = np.unique(levels)
    if how.tails == "robust" and distinct.size > 2:
        for end, inner in (distinct[[0, 1]], distinct[[-1, -2]]):
            (x_end, y_end), (x_inner, y_inner) = pair(end), pair(inner)
            x_half, y_half = pair((end + inner) / 2)
            if x_half != x_inner:
                slopes = (
                    (y_half - y_inner) / (x_half - x_inner),
                    (y_end - y_inner) / (x_end - x_inner),
                )
                reference[levels == end] = y_inner + min(slopes) * (x_end - x_inner)
    return source, reference


def _percentiles(samples: int, how: Fitting) -> Values:
    """The declared levels; for a thin sample fewer and evenly spaced, the last one repeated."""
    levels = np.array(how.percentiles, float)
    if samples * np.diff(levels).min() / 100 >= how.min_per_segment:
        return levels
    count = min(max(samples // how.min_per_segment, 1), levels.size - 1)
    even = np.linspace(levels[0], levels[-1], count + 1)
    return np.append(even, np.full(levels.size - even.size, levels[-1]))


def segments(x: Values, y: Values) -> Fitted:
    """The lines between knots. Tied knots all lead to the next; ties at the top go on as below."""
    slope, intercept = np.full((2, x.size - 1), np.nan)
    for segment in range(x.size - 1):
        start = x[segment] if x[segment] < x[-1] else x[x < x[-1]].max(initial=-np.inf)
        if np.isfinite(start):
            first, last = np.flatnonzero(x == start)[0], np.flatnonzero(x > start)[0]
            slope[segment] = (y[last] - y[first]) / (x[last] - x[first])
            intercept[segment] = y[first] - slope[segment] * x[first]
    return {"source_knots": x, "reference_knots": y, "slope": slope, "intercept": intercept}


def along(fitted: Fitted, x: Values) -> tuple[Values, Values]:
    """A curve's value and slope at each x."""
    knots = fitted["source_knots"]
    if "coefficients" in fitted:
        own, u = fitted["coefficients"], (2 * x - knots[0] - knots[1]) / (knots[1] - knots[0])
        bend = polynomial.polyval(u, polynomial.polyder(own)) * 2 / (knots[1] - knots[0])
        return x + polynomial.polyval(np.clip(u, -1, 1), own), 1 + np.where(abs(u) <= 1, bend, 0)
    segment = (x[:, None] >= knots[1:-1]).sum(axis=1)
    return x * fitted["slope"][segment] + fitted["intercept"][segment], fitted["slope"][segment]


def apply(
    source: PixelSeries, fitted: Fitted, how: Fitting, full_scale: float, thresholds: Thresholds
) -> tuple[PixelSeries, Counter[str]]:
    month, day_of_year = month_and_day_of_year(source.day)
    x = source.sm
    if how.seasonality_days:
        x = x - fitted["source_seasonality"][day_of_year]
    (y, slope), status = np.empty((2, x.size), np.float32), np.empty(x.size, int)
    for number in range(12):
        own = {name: values[number] for name, values in fitted.items()} if how.by_month else fitted
        days = month == number
        (y[days], slope[days]), status[days] = along(own, x[days].astype(float)), own["status"]
    if how.seasonality_days:
        y += fitted["reference_seasonality"][day_of_year]
    # A millionth of the range beyond its ends is rounding, and is put on the end.
    away = abs(y.astype(float) - full_scale / 2) / full_scale
    outside, lost = thresholds.above(away, 0.5 + 1e-6, FLOAT32), source.present & np.isnan(y)
    y = np.clip(y, 0, full_scale)
    by_ratio = (source.sm != 0) & (how.noise == "ratio")
    factor = np.where(by_ratio, y.astype(float) / source.sm, slope)
    uncertainty = np.minimum(abs(factor) * source.uncertainty, full_scale).astype(np.float32)
    reasons = (*_STATUSES, _WEAK_BRIDGE)
    dropped = Counter(reasons[code] or "no seasonality that day" for code in status[lost])
    dropped["out of range once scaled"] = int(outside.sum())
    scaled = replace(source, sm=y, uncertainty=uncertainty)
    return scaled.flagged(outside, OUT_OF_RANGE).flagged(lost, UNRELIABLE), dropped
