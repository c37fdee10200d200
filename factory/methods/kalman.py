"""The Kalman filter and smoother of a sum of two first-order autoregressive components.

Each component follows x(t) = exp(-1 / days) x(t - 1) + shock, and an observation is their sum plus
noise. The recursions are those of Durbin and Koopman, Time Series Analysis by State Space Methods.
`variance` is that of each observation's noise: infinite in a gap, and NaN where none is stated.
"""

import numpy as np

from factory.core.arrays import Float64
from factory.core.kernels import kernel

# A model is a row of five numbers.
FAST_DAYS, SLOW_DAYS, FAST_VARIANCE, SLOW_VARIANCE, UNSTATED_VARIANCE = range(5)
N_PARAMETERS = 5
_N_FILTERS = N_PARAMETERS + 1
_NUDGE = 1e-6


@kernel
def gains(variance: Float64, model: Float64) -> Float64:
    """Three numbers for each day, which do not depend on the values.

    They are the covariance of each predicted component with the predicted sum, and the weight of
    the innovation: one over its variance, or 0 in a gap.
    """
    a, b = np.exp(-1 / model[FAST_DAYS]), np.exp(-1 / model[SLOW_DAYS])
    fast, slow, cross = model[FAST_VARIANCE], model[SLOW_VARIANCE], 0.0
    result = np.empty((variance.size, 3))
    for day in range(variance.size):
        noise = model[UNSTATED_VARIANCE] if np.isnan(variance[day]) else variance[day]
        of_fast, of_slow = fast + cross, slow + cross
        weight = 1 / (of_fast + of_slow + noise)
        result[day, 0], result[day, 1], result[day, 2] = of_fast, of_slow, weight
        fast = a * a * (fast - weight * of_fast**2) + (1 - a * a) * model[FAST_VARIANCE]
        slow = b * b * (slow - weight * of_slow**2) + (1 - b * b) * model[SLOW_VARIANCE]
        cross = a * b * (cross - weight * of_fast * of_slow)
    return result


@kernel
def innovations(columns: Float64, gain: Float64, model: Float64) -> Float64:
    """Each column of (days, columns) less its prediction from the observed days before."""
    a, b = np.exp(-1 / model[FAST_DAYS]), np.exp(-1 / model[SLOW_DAYS])
    fast, slow = np.zeros(columns.shape[1]), np.zeros(columns.shape[1])
    result = np.empty_like(columns)
    for day in range(len(columns)):
        to_fast, to_slow = gain[day, 0] * gain[day, 2], gain[day, 1] * gain[day, 2]
        for i in range(columns.shape[1]):
            result[day, i] = surprise = columns[day, i] - fast[i] - slow[i]
            fast[i], slow[i] = (
                a * (fast[i] + to_fast * surprise),
                b * (slow[i] + to_slow * surprise),
            )
    return result


@kernel
def remainders(
    innovation: Float64, gain: Float64, model: Float64, looks_ahead: bool
) -> tuple[Float64, Float64]:
    """Each column less its estimate from the observed days; and the variance of an estimate.

    The smoother runs backwards, and gathers what later innovations say of each component. Without
    `looks_ahead` it forgets them at once, which leaves the filter.
    """
    a = np.exp(-1 / model[FAST_DAYS]) if looks_ahead else 0.0
    b = np.exp(-1 / model[SLOW_DAYS]) if looks_ahead else 0.0
    on_fast, on_slow = np.zeros(innovation.shape[1]), np.zeros(innovation.shape[1])
    fast, slow, cross = 0.0, 0.0, 0.0  # the covariance of those two
    remainder, variance = np.empty_like(innovation), np.empty(len(innovation))
    for day in range(len(innovation) - 1, -1, -1):
        of_fast, of_slow, weight = gain[day, 0], gain[day, 1], gain[day, 2]
        for i in range(innovation.shape[1]):
            news = weight * (innovation[day, i] - of_fast * on_fast[i] - of_slow * on_slow[i])
            now_fast, now_slow = on_fast[i] + news, on_slow[i] + news
            remainder[day, i] = innovation[day, i] - of_fast * now_fast - of_slow * now_slow
            on_fast[i], on_slow[i] = a * now_fast, b * now_slow
        with_fast = weight * (fast * of_fast + cross * of_slow)
        with_slow = weight * (cross * of_fast + slow * of_slow)
        own = weight * (1 + with_fast * of_fast + with_slow * of_slow)
        fast, slow = fast + own - 2 * with_fast, slow + own - 2 * with_slow
        cross += own - with_fast - with_slow
        explained = fast * of_fast**2 + 2 * cross * of_fast * of_slow + slow * of_slow**2
        variance[day] = of_fast + of_slow - explained
        fast, slow, cross = a * a * fast, b * b * slow, a * b * cross
    return remainder, variance


@kernel
def likelihood(
    values: Float64, variance: Float64, model: Float64
) -> tuple[float, Float64, Float64]:
    """The log-likelihood less its constant, its gradient, and the Fisher information.

    The derivatives are by the logarithms of the model's numbers. They come from five more filters
    that run beside the first, each with one number nudged.
    """
    models = np.empty((N_PARAMETERS, _N_FILTERS))
    for j in range(N_PARAMETERS):
        for i in range(_N_FILTERS):
            models[j, i] = model[j] * (1 + _NUDGE) if i == j else model[j]
    a, b = np.exp(-1 / models[FAST_DAYS]), np.exp(-1 / models[SLOW_DAYS])
    fast, slow, cross = models[FAST_VARIANCE].copy(), models[SLOW_VARIANCE].copy(), np.zeros_like(a)
    fast_shock, slow_shock = (1 - a * a) * fast, (1 - b * b) * slow
    fast_mean, slow_mean = np.zeros_like(a), np.zeros_like(a)
    surprise, weight = np.zeros_like(a), np.zeros_like(a)
    total, gradient = 0.0, np.zeros(N_PARAMETERS)
    information = np.zeros((N_PARAMETERS, N_PARAMETERS))
    for day in range(values.size):
        for i in range(_N_FILTERS):
            noise = models[UNSTATED_VARIANCE, i] if np.isnan(variance[day]) else variance[day]
            of_fast, of_slow = fast[i] + cross[i], slow[i] + cross[i]
            surprise[i] = v = values[day] - fast_mean[i] - slow_mean[i]
            weight[i] = w = 1 / (of_fast + of_slow + noise)
            fast_mean[i] = a[i] * (fast_mean[i] + w * of_fast * v)
            slow_mean[i] = b[i] * (slow_mean[i] + w * of_slow * v)
            fast[i] = a[i] * a[i] * (fast[i] - w * of_fast**2) + fast_shock[i]
            slow[i] = b[i] * b[i] * (slow[i] - w * of_slow**2) + slow_shock[i]
            cross[i] = a[i] * b[i] * (cross[i] - w * of_fast * of_slow)
        v, w = surprise[-1], weight[-1]
        if w == 0:
            continue
        total += (np.log(w) - w * v * v) / 2
        for i in range(N_PARAMETERS):
            surprise[i], weight[i] = surprise[i] - v, weight[i] / w - 1
            gradient[i] += weight[i] * (1 - w * v * v) / 2 - w * v * surprise[i]
        for i in range(N_PARAMETERS):
            for j in range(N_PARAMETERS):
                information[i, j] += weight[i] * weight[j] / 2 + w * surprise[i] * surprise[j]
    return total, gradient / _NUDGE, information / _NUDGE**2
