"""Merging by measured error: who may take part, with what error, and the weighted mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from factory.core.arrays import Array, Bool, Float32, Float64, Int64, UInt8
from factory.core.calendar import month_index
from factory.core.kernels import kernel
from factory.core.series import DailySeries, Fields, Flag
from factory.methods.merging import MergeInput
from factory.methods.statistics import moments
from factory.methods.triple_collocation import triple_collocation

_FROZEN, _LOW_WEIGHT, _UNRELIABLE = int(Flag.FROZEN), int(Flag.LOW_WEIGHT), int(Flag.UNRELIABLE)
_PER_COEFFICIENT = 5


class CollocationOutcome(IntEnum):
    """The outcome of collocating a sensor with a partner of the other kind and the model."""

    COLLOCATED = 0
    TOO_FEW_TRIPLETS = 1
    NEGATIVE_VARIANCE = 2
    WEAK_PARTNER = 3
    UNTESTED = 4
    UNRELIABLE = 5


class ErrorBasis(IntEnum):
    """The source of a sensor's error variance, best first."""

    COLLOCATION = 0
    VEGETATION = 1
    STATED_NOISE = 2
    ASSUMED = 3
    EXCLUDED = 4


@dataclass(frozen=True)
class SignificanceTests:
    significance: float
    min_pairs: int
    min_triplets: int


def estimate_snr(
    sensor: Float32, partners: Sequence[Float32], model: Float32, tests: SignificanceTests
) -> tuple[Float64, UInt8, Int64]:
    """A sensor's SNR in dB, its verdict and its number of triplets, at each pixel.

    Each pixel takes the partner that gives the most triplets. The three pairs are tested for a
    positive correlation, and the decision table is, for (sensor-model, partner-model,
    sensor-partner): 111 collocate; 100, 101, 110 and 001 use the sensor without collocation;
    010, 011 and 000 exclude it.
    """
    partner, most = np.full_like(sensor, np.nan), np.full(len(sensor), -1)
    for candidate in partners:
        count = np.count_nonzero(np.isfinite(sensor + candidate + model), axis=1)
        partner[count > most], most = candidate[count > most], np.maximum(most, count)
    pairs = [moments(*pair) for pair in ((sensor, model), (partner, model), (sensor, partner))]
    own, other, mutual = (
        (pair.count >= tests.min_pairs) & (pair.p_positive < tests.significance) for pair in pairs
    )
    triplets = triple_collocation(sensor, partner, model)
    rules = {
        CollocationOutcome.UNTESTED: pairs[0].count < tests.min_pairs,
        CollocationOutcome.UNRELIABLE: ~own & (other | ~mutual),
        CollocationOutcome.TOO_FEW_TRIPLETS: triplets.count < tests.min_triplets,
        CollocationOutcome.WEAK_PARTNER: ~(own & other & mutual),
        CollocationOutcome.NEGATIVE_VARIANCE: np.isnan(triplets.snr_db[:, 0]),
    }
    verdict = np.select(list(rules.values()), list(rules), CollocationOutcome.COLLOCATED)
    snr_db = np.where(verdict == CollocationOutcome.COLLOCATED, triplets.snr_db[:, 0], np.nan)
    return snr_db, verdict.astype(np.uint8), triplets.count


def fit_snr_to_vod(
    snr_db: Array, vod: Array, degree: int, pixels_per_footprint: float = 1
) -> tuple[float, ...]:
    """A polynomial of SNR on optical depth: its fitted range, then coefficients, highest first.

    The degree falls until each coefficient has five footprints; under five, the result is empty.
    """
    known = np.isfinite(snr_db) & np.isfinite(vod)
    x, y = vod[known].astype(np.float64), snr_db[known].astype(np.float64)
    footprints = int(x.size / pixels_per_footprint)
    degree = min(degree, footprints // _PER_COEFFICIENT - 1, np.unique(x.round(2)).size - 1)
    if degree < 0:
        return ()
    return tuple(map(float, (x.min(), x.max(), *np.polyfit(x, y, degree))))


def predict_snr(curve: Sequence[float], vod: Array) -> Float64:
    """The SNR in dB that optical depth predicts.

    The curve is held level beyond its fitted range.
    """
    if not curve:
        return np.full(vod.shape, np.nan)
    predicted = np.polyval(curve[2:], np.clip(vod.astype(np.float64), curve[0], curve[1]))
    return np.asarray(predicted, np.float64)


def error_variance(
    variance: Float64, snr_db: Sequence[Array], stated: Float64, assumed_db: float, verdict: Array
) -> tuple[Float64, UInt8]:
    """The error variance, variance / (1 + SNR), from the first source that has one; and which.

    `snr_db` holds the collocated and the predicted SNR, and `stated` the mean squared noise that
    the sensor reports, which counts only if it leaves room for a signal.
    """
    collocated, predicted = (variance / (1 + 10 ** (db / 10)) for db in snr_db)
    assumed = variance / (1 + 10 ** (assumed_db / 10))
    excluded = (verdict == CollocationOutcome.UNRELIABLE) | ~(variance > 0)
    choices = [
        (excluded, np.nan, ErrorBasis.EXCLUDED),
        (collocated > 0, collocated, ErrorBasis.COLLOCATION),
        (predicted > 0, predicted, ErrorBasis.VEGETATION),
        ((stated > 0) & (stated < variance), stated, ErrorBasis.STATED_NOISE),
    ]
    rules, errors, bases = zip(*choices, strict=True)
    basis = np.select(rules, bases, ErrorBasis.ASSUMED).astype(np.uint8)
    return np.select(rules, errors, assumed), basis


def weight(variance: Float64, error: Float64, common_signal: bool) -> Float64:
    """A sensor's weight in the mean: 1 / error variance, and 0 for an excluded sensor.

    Matching distributions equates variances, not signals: a noisy sensor is left with the truth
    at only a = sqrt(1 - error / variance) of its amplitude, and even pure noise would seem only
    twice as bad as a fair sensor. With `common_signal` the inverse variances are those of x / a,
    in which all sensors see the same truth; on x itself that is a weight of a / error.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        amplitude = np.sqrt(1 - error / variance) if common_signal else 1
        return np.nan_to_num(amplitude / error)


def amplitude_error(error: Array, snr_db: Array) -> Float64:
    """The standard deviation of the signal that a scaled sensor lacks.

    Scaling gives signal and noise together the reference's spread, so the signal falls short of
    that by sqrt(signal + error) - sqrt(signal). Every sensor lacks the same signal, so averaging
    does not lessen this error, as it does the noise.
    """
    signal = error * 10 ** (snr_db / 10)
    return np.asarray(np.sqrt(signal + error) - np.sqrt(signal), np.float64)


class InputErrors(NamedTuple):
    """What the mean needs to know of one input, each as (points, 1 or 12 months)."""

    weight: Array
    error_variance: Array
    amplitude_error: Array


@dataclass(frozen=True)
class Weighted:
    """A merged series, and how many input values did not reach it."""

    series: DailySeries
    frozen: int
    unreliable: int
    low_weight: int
    averaged: int


def weighted_mean(
    inputs: Sequence[MergeInput],
    weights: Sequence[InputErrors],
    frozen: Bool,
    days: range,
    min_share: float,
) -> Weighted:
    """The weighted mean sum(w x) / sum(w), with uncertainty sqrt(sum(w^2 error variance)) / sum(w).

    The weighted mean of the amplitude errors is added to that in quadrature. A day whose sensors
    hold under `min_share` / N of the weight of all N in operation is flagged instead.
    """
    merged, shape = DailySeries.empty(len(frozen), days), frozen.shape
    sums = np.zeros((6, *shape))
    counts = np.zeros((3, *shape), np.uint8)
    month = month_index(np.arange(days.start, days.stop))
    for source, own in zip(inputs, weights, strict=True):
        shared = source.days_within(days)
        season = month[np.arange(shared.start, shared.stop) - days.start] % own.weight.shape[1]
        new, start = source.series.during(shared).arrays, shared.start - days.start
        _add(merged.arrays, sums, counts, start, new, np.stack(own), season, source.points)
    return Weighted(merged, *_divide(merged.arrays, sums, counts, frozen, min_share))


@kernel
def _add(
    merged: Fields,
    sums: Float64,
    counts: UInt8,
    start: int,
    source: Fields,
    weights: Float64,
    season: Int64,
    points: Bool,
) -> None:
    _, _, _, flag, source_bits = merged
    possible, present, values, times = sums[0], sums[1], sums[2], sums[3]
    variances, amplitudes = sums[4], sums[5]
    operating, used, excluded = counts[0], counts[1], counts[2]
    new_sm, _, new_offset, new_flag, new_bits = source
    for point in np.flatnonzero(points):
        for day in range(season.size):
            to, w, value = start + day, weights[0, point, season[day]], new_sm[point, day]
            possible[point, to] += w
            operating[point, to] += 1
            if np.isnan(value):
                flag[point, to] |= new_flag[point, day]
            elif w == 0:
                flag[point, to] |= _UNRELIABLE
                excluded[point, to] += 1
            else:
                present[point, to] += w
                values[point, to] += w * value
                times[point, to] += w * new_offset[point, day]
                variances[point, to] += w * w * weights[1, point, season[day]]
                amplitudes[point, to] += w * weights[2, point, season[day]]
                used[point, to] += 1
                source_bits[point, to] |= new_bits[point, day]


@kernel
def _divide(
    merged: Fields, sums: Float64, counts: UInt8, frozen: Bool, min_share: float
) -> tuple[int, int, int, int]:
    sm, noise, offset, flag, _ = merged
    possible, present, values, times = sums[0], sums[1], sums[2], sums[3]
    variances, amplitudes = sums[4], sums[5]
    operating, used, excluded = counts[0], counts[1], counts[2]
    lost_frozen, lost_unreliable, lost_light, averaged = 0, 0, 0, 0
    for at in np.ndindex(sm.shape):
        lost_unreliable += int(excluded[at])
        if frozen[at] and operating[at]:
            flag[at] |= _FROZEN
            lost_frozen += int(used[at])
        elif not used[at]:
            continue
        elif present[at] * operating[at] < min_share * possible[at]:
            flag[at] |= _LOW_WEIGHT
            lost_light += int(used[at])
        else:
            sm[at], offset[at] = values[at] / present[at], times[at] / present[at]
            noise[at], flag[at] = np.sqrt(variances[at] + amplitudes[at] ** 2) / present[at], 0
            averaged += int(used[at]) - 1
    return lost_frozen, lost_unreliable, lost_light, averaged
