"""The mean of a day's observations around a pixel, each first brought to a common mean and spread.

Locations differ in their climate, and passes in their bias. Without that step, the mean would
jump whenever another of them has a gap.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.core.parameters import Parameters, parameter
from factory.core.series import DailySeries, source_code
from factory.methods.neighbours import place_code, position_of

_DIRECTIONS = 3  # unknown, ascending and descending
_OF_SERIES = "of each location and direction that has enough values"
_OF_PASS = "of all locations for an unknown, an ascending and a descending pass"


class Standardisation(Parameters):
    """The means and spreads that bring a pixel's observations to its common mean and spread."""

    common_mean: Array = parameter("mean that every series is brought to")
    common_spread: Array = parameter("standard deviation that every series is brought to")
    latitude: Array = parameter(f"latitude {_OF_SERIES}", "series", units="degree")
    longitude: Array = parameter(f"longitude {_OF_SERIES}", "series", units="degree")
    direction: Array = parameter("0 if unknown, 1 if ascending and 2 if descending", "series")
    mean: Array = parameter(f"mean {_OF_SERIES}", "series")
    spread: Array = parameter(f"standard deviation {_OF_SERIES}", "series")
    pass_mean: Array = parameter(f"mean {_OF_PASS}", "direction_of_pass")
    pass_spread: Array = parameter(f"standard deviation {_OF_PASS}", "direction_of_pass")


def hamming_weight(distance_km: Array, radius_km: float) -> Float64:
    """The Hamming window, 0.54 + 0.46 cos(pi d / r): 1 at the centre, and 0.08 at the radius."""
    return np.asarray(0.54 + 0.46 * np.cos(np.pi * distance_km.astype(np.float64) / radius_km))


@dataclass(frozen=True)
class Samples:
    """Valid observations as columns. `row` is each one's pixel, and `weight` its Hamming weight."""

    row: Int64
    place: Int64
    direction: Int64
    sm: Float64
    weight: Float64

    @classmethod
    def of(cls, valid: Observations, pixels: Pixels, radius_km: float) -> "Samples":
        table, first = pixels.lookup
        return cls(
            row=table[valid.point - first].astype(np.int64),
            place=valid.place,
            direction=source_code(valid.source_bits, "mode").astype(np.int64),
            sm=valid.sm.astype(np.float64),
            weight=hamming_weight(valid.distance_km, radius_km),
        )


def fit_standardisation(samples: Samples, n_points: int, min_samples: int) -> Standardisation:
    """The mean and spread of each location's series, of each direction, and the common ones.

    The common mean is the weighted mean of all values. The common spread is their weighted scatter
    about their own series' means, so it holds none of the differences between the series.
    """
    places, row = np.unique(samples.place), samples.row
    codes = _series_code(row, samples.place, samples.direction, places)
    codes, series = np.unique(codes, return_inverse=True)
    mean, spread = _mean_and_spread(series, samples.sm, codes.size, min_samples)
    passes = row * _DIRECTIONS + samples.direction
    pass_mean, pass_spread = _mean_and_spread(
        passes, samples.sm, n_points * _DIRECTIONS, min_samples
    )
    own_mean = np.where(np.isnan(mean[series]), pass_mean[passes], mean[series])
    weight = np.where(np.isnan(own_mean), 0, samples.weight)
    with np.errstate(invalid="ignore"):
        total = np.bincount(row, weight, n_points)
        common_mean = np.bincount(row, weight * samples.sm, n_points) / total
        scatter = np.bincount(row, weight * np.nan_to_num(samples.sm - own_mean) ** 2, n_points)
        common_spread = np.sqrt(scatter / total)
    known = ~np.isnan(mean)
    row_and_place, direction = np.divmod(codes[known], _DIRECTIONS)
    series_row, place = np.divmod(row_and_place, max(places.size, 1))
    latitude, longitude = position_of(places[place])
    by_pixel = _by_pixel(series_row, n_points)
    return Standardisation(
        common_mean=common_mean,
        common_spread=common_spread,
        latitude=by_pixel(latitude),
        longitude=by_pixel(longitude),
        direction=by_pixel(direction),
        mean=by_pixel(mean[known]),
        spread=by_pixel(spread[known]),
        pass_mean=pass_mean.reshape(n_points, _DIRECTIONS),
        pass_spread=pass_spread.reshape(n_points, _DIRECTIONS),
    )


def _series_code(row: Array, place: Int64, direction: Int64, places: Int64) -> Int64:
    """One number for each pixel, place and direction, which rises in that order."""
    return np.asarray((row * places.size + places.searchsorted(place)) * _DIRECTIONS + direction)


def _mean_and_spread(group: Array, sm: Float64, size: int, least: int) -> tuple[Float64, Float64]:
    """Of each group of values; NaN for one that has too few, or that never changes."""
    count = np.bincount(group, minlength=size)
    with np.errstate(invalid="ignore"):
        mean = np.bincount(group, sm, size) / count
        spread = np.sqrt(np.bincount(group, (sm - mean[group]) ** 2, size) / count)
    usable = (count >= least) & (spread > 1e-7 * abs(mean))
    return np.where(usable, mean, np.nan), np.where(usable, spread, np.nan)


def _by_pixel(row: Int64, n_points: int) -> Callable[[Array], Float64]:
    """Lays out values whose rows rise as (points, the most in one row), with NaN at the end."""
    slot = np.arange(row.size) - np.searchsorted(row, row)

    def laid_out(values: Array) -> Float64:
        table = np.full((n_points, slot.max(initial=0) + 1), np.nan)
        table[row, slot] = values
        return table

    return laid_out


def standardised(samples: Samples, fitted: Standardisation) -> tuple[Float64, Float64]:
    """Each value at the common mean and spread, and the factor that this puts on its noise.

    A value takes the figures of its own series, or else of its direction, or else stays as it is.
    """
    row, slot = np.nonzero(~np.isnan(fitted.mean))
    place = place_code(fitted.latitude[row, slot], fitted.longitude[row, slot])
    direction = fitted.direction[row, slot].astype(np.int64)
    mean, spread = (own[row, slot] for own in (fitted.mean, fitted.spread))
    places = np.union1d(place, samples.place)
    known = _series_code(row, place, direction, places)
    codes = _series_code(samples.row, samples.place, samples.direction, places)
    at = np.searchsorted(known, codes)
    has_own, of_pass = np.append(known, -1)[at] == codes, (samples.row, samples.direction)
    mean = np.where(has_own, np.append(mean, np.nan)[at], fitted.pass_mean[of_pass])
    spread = np.where(has_own, np.append(spread, np.nan)[at], fitted.pass_spread[of_pass])
    gain = fitted.common_spread[samples.row] / spread
    values = fitted.common_mean[samples.row] + (samples.sm - mean) * gain
    return np.where(np.isnan(gain), samples.sm, values), np.nan_to_num(gain, nan=1)


def daily_means(
    observations: Observations,
    pixels: Pixels,
    days: range,
    fitted: Standardisation,
    radius_km: float,
    bounds: tuple[float, float],
) -> DailySeries:
    """The Hamming-weighted mean of each day's valid observations, held within `bounds`.

    Footprints overlap, so the errors of one direction count as wholly correlated: their
    uncertainty is their weighted mean, and does not shrink. Those of the two directions count as
    independent. A day without a valid observation has the flags of all the others.
    """
    series, size = DailySeries.empty(len(pixels), days), len(pixels) * len(days)
    table, first = pixels.lookup
    slot = table[observations.point - first].astype(np.int64) * len(days) + observations.day
    slot -= days.start
    np.bitwise_or.at(series.flag.reshape(-1), slot, observations.flag)
    valid, slot = observations.take(observations.is_valid), slot[observations.is_valid]
    samples = Samples.of(valid, pixels, radius_km)
    (values, gain), weight = standardised(samples, fitted), samples.weight
    total = np.bincount(slot, weight, size)
    seen = np.flatnonzero(total)

    def mean(of: Array) -> Float64:
        return np.asarray(np.bincount(slot, weight * of, size)[seen] / total[seen])

    noise = gain * valid.uncertainty
    by_direction = [
        mean(np.where(samples.direction == own, noise, 0)) for own in range(_DIRECTIONS)
    ]
    series.sm.flat[seen] = np.clip(mean(values), *bounds)
    series.uncertainty.flat[seen] = np.linalg.norm(by_direction, axis=0)
    series.time_offset_days.flat[seen] = mean(valid.time_offset_days)
    series.flag.flat[seen] = 0
    np.bitwise_or.at(series.source_bits.reshape(-1), slot, valid.source_bits)
    return series
