"""Each sensor's signal-to-noise ratio: by triple collocation, or else from optical depth."""

from collections.abc import Iterator, Sequence

import numpy as np

from factory.core.arrays import Array, Bool
from factory.core.parameters import Parameters, PixelMap
from factory.core.series import DailySeries
from factory.engine.step import DomainStatistic, Step
from factory.io.manifest import Statistic
from factory.methods.monthly import around_month
from factory.methods.weighting import SignificanceTests, estimate_snr, fit_snr_to_vod


def seasons(days: range, by_month: bool) -> Iterator[Bool | slice]:
    """The whole year, then if asked the three months around each month."""
    yield slice(None)
    if by_month:
        yield from (around_month(days, month) for month in range(12))


class Collocation(Parameters):
    """The outcome of a sensor's triple collocation, as (points, seasons)."""

    snr_db: Array
    verdict: Array
    triplets: Array


class TripleCollocation(Step):
    """Collocates a sensor with the model, and with the partner that gives the most triplets."""

    tests: SignificanceTests
    window: range
    by_month: bool

    cached = True

    def apply(
        self, sensor: DailySeries, model: DailySeries, partners: Sequence[DailySeries]
    ) -> Collocation:
        days = sensor.during(self.window).days
        x, z, *others = (series.values_on(days) for series in (sensor, model, *partners))
        estimates = [
            estimate_snr(x[:, season], [y[:, season] for y in others], z[:, season], self.tests)
            for season in seasons(days, self.by_month)
        ]
        snr_db, verdict, triplets = (np.stack(own, axis=1) for own in zip(*estimates, strict=True))
        return Collocation(snr_db=snr_db, verdict=verdict, triplets=triplets)

    def describe(self) -> str:
        return "significance tests and triple collocation" + (", by month" if self.by_month else "")


class SnrFromVod(DomainStatistic):
    """The polynomial of optical depth that predicts a sensor's SNR where collocation fails."""

    degree: int
    pixels_per_footprint: float

    def apply(self, collocation: Collocation, vod: PixelMap) -> Statistic:
        snr_db = collocation.snr_db[:, 0]
        curve = fit_snr_to_vod(snr_db, vod.values, self.degree, self.pixels_per_footprint)
        n_pixels = np.count_nonzero(np.isfinite(snr_db + vod.values))
        fitted = f"degree {len(curve) - 3}" if curve else "no curve"
        return Statistic(value=curve, basis=f"{fitted} from {n_pixels} collocated pixels")

    def describe(self) -> str:
        return f"SNR as a polynomial of optical depth over the domain, degree {self.degree}"
