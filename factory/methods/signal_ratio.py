"""The strength with which two noisy records of one place respond to the same soil moisture."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from factory.core.arrays import Bool, Float32, Float64, Int64, UInt8
from factory.methods.seasonality import annual_cycle
from factory.methods.statistics import Moments, moments

_SEASON_DAYS = 91
_STANDARD_ERRORS = 3


class SignalBasis(IntEnum):
    """What a ratio of signals was measured on, best first."""

    LASTING_ANOMALIES = 0
    LASTING_VALUES = 1
    TOTAL_SPREAD = 2
    UNCORRELATED = 3


@dataclass(frozen=True)
class SignalRatio:
    """For each pixel, the change in one record for a change of 1 in the other."""

    ratio: Float64
    basis: UInt8


def signal_ratio(x: Float32, y: Float32, day_of_year: Int64) -> SignalRatio:
    """The ratio b_x / b_y of two paired blocks x = a_x + b_x t + noise and y = a_y + b_y t + noise.

    A regression is shrunk by the noise of y, and sd(x) / sd(y) is bent by that of both. Soil
    moisture lasts from one observation to the next and noise does not, so the covariances of
    successive values hold the signals alone: the ratio is sqrt(cov(x, next x) / cov(y, next y)).

    Anomalies are tried first, as a sensor's annual cycle may be false. Then come the values
    themselves, and where nothing lasts the ratio is sd(x) / sd(y). `day_of_year` has a row for each
    pixel, or one for all.
    """
    anomalies = [
        own - np.take_along_axis(annual_cycle(own, day_of_year, _SEASON_DAYS), day_of_year, axis=1)
        for own in (x, y)
    ]
    of_anomalies, of_values, pairs = _lasting_ratio(*anomalies), _lasting_ratio(x, y), moments(x, y)
    with np.errstate(invalid="ignore", divide="ignore"):
        of_spreads = np.sqrt(pairs.variance_x / pairs.variance_y)
    usable = [np.isfinite(of_anomalies), np.isfinite(of_values), _is_correlated(pairs)]
    ratio = np.select(usable, [of_anomalies, of_values, of_spreads], of_spreads)
    basis = np.select(usable, list(SignalBasis)[:-1], SignalBasis.UNCORRELATED)
    return SignalRatio(ratio, basis.astype(np.uint8))


def _lasting_ratio(x: Float32, y: Float32) -> Float64:
    """The ratio from successive values; NaN unless the records agree and last beyond chance.

    Where one is too noisy to show that it lasts, the other's next value is the instrument for
    both. The ratio is held between the two regressions, as it must be if errors are independent.
    """
    gaps_last = np.argsort(np.isnan(x), axis=1, kind="stable")
    x, y = (np.take_along_axis(own, gaps_last, axis=1) for own in (x, y))
    pairs, xx, yy = moments(x, y), _with_next(x, x), _with_next(y, y)
    xy, yx = _with_next(x, y), _with_next(y, x)
    with np.errstate(invalid="ignore", divide="ignore"):
        choices = [
            (xx, yy, np.sqrt(xx.covariance / yy.covariance)),
            (xx, yx, xx.covariance / yx.covariance),
            (xy, yy, xy.covariance / yy.covariance),
        ]
        least, most = pairs.covariance / pairs.variance_y, pairs.variance_x / pairs.covariance
    usable = [_is_correlated(above) & _is_correlated(below) for above, below, _ in choices]
    ratio = np.select(usable, [ratio for _, _, ratio in choices], np.nan)
    return np.where(_is_correlated(pairs), np.clip(ratio, least, most), np.nan)


def _with_next(first: Float32, second: Float32) -> Moments:
    return moments(first[:, :-1], second[:, 1:])


def _is_correlated(pairs: Moments) -> Bool:
    return np.asarray(pairs.correlation * np.sqrt(pairs.count) > _STANDARD_ERRORS)
