"""Resampling that averages: the locations around a pixel, the passes of a day, or both."""

from collections.abc import Iterator

import numpy as np

from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.core.series import DailySeries, digits
from factory.engine.step import FittedStep
from factory.methods.footprint import (
    Samples,
    Standardisation,
    daily_means,
    fit_standardisation,
    standardised,
)
from factory.methods.neighbours import position_of
from factory.spec.base import describe_days

AVERAGED = "averaged with others of the day"
_PASSES = ("", ", ascending", ", descending")


class AverageObservations(FittedStep):
    """Makes a daily series of the Hamming-weighted means of standardised observations."""

    radius_km: float
    min_samples: int
    days: range

    def fit(self, observations: Observations, pixels: Pixels) -> Standardisation:
        window, day = self.fitting_days("observations"), observations.day
        used = observations.is_valid & (day >= window.start) & (day < window.stop)
        samples = Samples.of(observations.take(used), pixels, self.radius_km)
        return fit_standardisation(samples, len(pixels), self.min_samples)

    def apply(
        self,
        observations: Observations,
        fitted: Standardisation,
        pixels: Pixels,
        bounds: tuple[float, float],
        counts: DropCounts,
    ) -> DailySeries:
        series = daily_means(observations, pixels, self.days, fitted, self.radius_km, bounds)
        valid = observations.take(observations.is_valid)
        follows = (np.diff(valid.point) == 0) & (np.diff(valid.day) == 0)
        counts.drop(AVERAGED, np.count_nonzero(follows))
        counts.note("pixels without a valid observation", (~series.has_value.any(axis=1)).sum())
        return series

    def describe(self) -> str:
        return (
            f"Hamming-weighted mean within {self.radius_km:.1f} km, at a common mean and spread, "
            f"daily, {describe_days(self.days)}"
        )

    def explain(
        self,
        observations: Observations,
        fitted: Standardisation,
        result: DailySeries,
        pixels: Pixels,
        day: int,
    ) -> Iterator[str]:
        if not result.on(day):
            return
        today = observations.take(observations.is_valid & (observations.day == day))
        samples = Samples.of(today, pixels, self.radius_km)
        values, _ = standardised(samples, fitted)
        if np.isfinite(mean := fitted.common_mean[0]):
            spread = fitted.common_spread[0]
            yield f"each is brought to the mean {mean:.4g} and the spread {spread:.4g}"
        lat, lon = position_of(samples.place)
        for row in np.argsort(-samples.weight, kind="stable"):
            where = f"{lat[row]:.3f}, {(lon[row] + 180) % 360 - 180:.3f}"
            when = f"{24 * today.time_offset_days[row]:+.2f} h{_PASSES[samples.direction[row]]}"
            yield (
                f"{where}, {when}: "
                f"{digits(samples.sm[row])} becomes {digits(values[row])}, "
                f"weight {samples.weight[row] / samples.weight.sum():.3f}"
            )
        yield f"weighted mean: {result.on(day)}"
