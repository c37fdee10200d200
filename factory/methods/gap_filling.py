"""Gap filling: an annual cycle and a Kalman smoother, fitted to each pixel's own values.

    value = level + two annual harmonics + a fast and a slow AR(1) component + noise

The noise is the stated uncertainty, or a fitted one for values that state none.
"""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Bool, Float32, Float64
from factory.core.kernels import kernel
from factory.methods import kalman

FAST_DAYS = (0.25, 10.0)  # the drying of the surface after rain
SLOW_DAYS = (10.0, 90.0)  # the memory of the soil below it, up to a season
N_TERMS = 5

# Variances are shares of the variance of the pixel's values.
_LOWEST = np.array([FAST_DAYS[0], SLOW_DAYS[0], 1e-4, 1e-4, 1e-4])
_HIGHEST = np.array([FAST_DAYS[1], SLOW_DAYS[1], 10, 10, 10])
_FIRST_GUESS = np.array([2, 30, 0.25, 0.25, 0.25])
_LEAST_NOISE, _LEAST_SPREAD = 0.01, 1e-4
_MAX_ROUNDS, _SMALL_GAIN = 60, 0.02
_FROST_DAYS = 30


@dataclass(frozen=True)
class GapModel:
    """Each pixel's model; all NaN for a pixel with too few values.

    `spread` is the standard deviation of its values, and `components` a model of `kalman`.
    `cycle` has the level and the harmonics' coefficients, and `cycle_covariance` their errors.
    """

    spread: Float64
    components: Float64
    cycle: Float64
    cycle_covariance: Float64


def cycle_terms(days: range) -> Float64:
    """(days, 5): one, and the cosine and sine of the year and of the half year."""
    angle = 2 * np.pi * np.arange(days.start, days.stop) / 365.25
    waves = [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(len(days)), *waves])


def fit(sm: Float32, uncertainty: Float32, days: range, min_samples: int) -> GapModel:
    """The model of each row of (points, days).

    The components are the likeliest for what a first cycle leaves. The cycle is then fitted again.
    """
    terms, shapes = cycle_terms(days), ((), (kalman.N_PARAMETERS,), (N_TERMS,), (N_TERMS, N_TERMS))
    model = GapModel(*(np.full((len(sm), *shape), np.nan) for shape in shapes))
    for row in np.flatnonzero(np.isfinite(sm).sum(axis=1) >= min_samples):
        spread = max(float(sm[row][np.isfinite(sm[row])].astype(np.float64).std()), _LEAST_SPREAD)
        values, variance = _observations(sm[row], uncertainty[row], spread)
        columns, units = np.column_stack([terms, values]), spread ** np.array([0, 0, 2, 2, 2])
        cycle, _ = _fit_cycle(columns, variance, _FIRST_GUESS * units, spread)
        components = _likeliest(values - _on_days(terms, cycle), variance, units)
        model.spread[row], model.components[row] = spread, components
        fitted = _fit_cycle(columns, variance, components, spread)
        model.cycle[row], model.cycle_covariance[row] = fitted
    return model


def estimate(
    sm: Float32, uncertainty: Float32, days: range, model: GapModel, looks_ahead: bool
) -> tuple[Float32, Float32]:
    """The estimate on every day, and its standard deviation. Rows without a model stay as given.

    The deviation includes the error of the cycle, so it is wide in a season that was never seen.
    """
    terms, result = cycle_terms(days), sm.copy()
    deviation = np.where(np.isnan(sm), np.float32(np.nan), uncertainty)
    for row in np.flatnonzero(np.isfinite(model.spread)):
        values, variance = _observations(sm[row], uncertainty[row], model.spread[row])
        components = np.ascontiguousarray(model.components[row])
        columns = np.column_stack([terms, values - _on_days(terms, model.cycle[row])])
        gain = kalman.gains(variance, components)
        innovation = kalman.innovations(columns, gain, components)
        remainder, error = kalman.remainders(innovation, gain, components, looks_ahead)
        result[row] = values - remainder[:, -1]
        deviation[row] = np.sqrt(error + _cycle_variance(remainder, model.cycle_covariance[row]))
    return result, deviation


def frozen_spells(frozen: Bool, has_value: Bool) -> Bool:
    """The days with frost, and those up to 30 days after it until a value is observed again."""
    day = np.arange(frozen.shape[1], dtype=np.int32)
    last_frost = np.maximum.accumulate(np.where(frozen, day, -_FROST_DAYS - 1), axis=1)
    last_value = np.maximum.accumulate(np.where(has_value, day, -1), axis=1)
    return np.asarray((last_frost > last_value) & (day - last_frost <= _FROST_DAYS))


def _observations(sm: Float32, uncertainty: Float32, spread: float) -> tuple[Float64, Float64]:
    """A row's values and noise variances, as `kalman` takes them."""
    observed = np.isfinite(sm)
    noise = np.maximum(uncertainty.astype(np.float64), _LEAST_NOISE * spread)
    return np.where(observed, sm, 0).astype(np.float64), np.where(observed, noise**2, np.inf)


def _on_days(terms: Float64, cycle: Float64) -> Array:
    return np.asarray(np.einsum("dt,t->d", terms, cycle))


def _fit_cycle(
    columns: Float64, variance: Float64, components: Float64, spread: float
) -> tuple[Float64, Float64]:
    """Generalised least squares of the last column on the others, and the covariance of that.

    Each harmonic is expected within `spread` of zero, which holds it where a season has no values.
    """
    gain = kalman.gains(variance, components)
    products = _weighted_products(kalman.innovations(columns, gain, components), gain)
    prior = np.diag([0, 1, 1, 1, 1]) / spread**2
    covariance = np.asarray(np.linalg.inv(products[:-1, :-1] + prior), np.float64)
    return covariance @ products[:-1, -1], covariance


def _likeliest(values: Float64, variance: Float64, units: Float64) -> Float64:
    """The components of the greatest likelihood within their limits, by damped Fisher scoring."""
    lowest, highest, model = _LOWEST * units, _HIGHEST * units, _FIRST_GUESS * units
    best, gradient, information = kalman.likelihood(values, variance, model)
    damping = 0.1
    for _ in range(_MAX_ROUNDS):
        free = ~np.where(gradient < 0, model <= lowest, model >= highest)
        curvature = information * np.outer(free, free) + damping * np.eye(free.size)
        step = np.linalg.solve(curvature, gradient * free)
        if step @ gradient / 2 < _SMALL_GAIN:
            break
        trial = np.clip(model * np.exp(step / max(abs(step).max(), 1)), lowest, highest)
        found = kalman.likelihood(values, variance, trial)
        if found[0] > best:
            model, damping = trial, max(damping / 10, 0.1)
            best, gradient, information = found
        else:
            damping *= 10
    return np.asarray(model)


@kernel
def _weighted_products(innovation: Float64, gain: Float64) -> Float64:
    products = np.zeros((N_TERMS + 1, N_TERMS + 1))
    for day in range(len(innovation)):
        for i in range(N_TERMS + 1):
            for j in range(N_TERMS + 1):
                products[i, j] += gain[day, 2] * innovation[day, i] * innovation[day, j]
    return products


@kernel
def _cycle_variance(remainder: Float64, covariance: Float64) -> Float64:
    """What the cycle's error adds: only the part of each term that the smoother does not mend."""
    variance = np.zeros(len(remainder))
    for day in range(len(remainder)):
        for i in range(N_TERMS):
            for j in range(N_TERMS):
                variance[day] += remainder[day, i] * covariance[i, j] * remainder[day, j]
    return variance
