"""The steps of merging by measured error."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from factory.core.arrays import Array, Bool
from factory.core.calendar import hull
from factory.core.series import Flag, Series
from factory.engine.steps.base import Cell, Constant, DomainStatistic, Outcome, Step
from factory.engine.timeline import Tenure
from factory.io.cache import Columns
from factory.io.tally import Tally
from factory.methods import weighting
from factory.methods.merging import Offer
from factory.methods.monthly import around_month
from factory.methods.statistics import mean, moments
from factory.methods.weighting import Basis, Verdict
from factory.spec.base import describe_days


def _seasons(days: range, by_month: bool) -> Iterator[Bool | slice]:
    """The whole year, then if asked the three months around each month."""
    yield slice(None)
    yield from (around_month(days, month) for month in range(12 * by_month))


@dataclass(frozen=True)
class Collocate(Step):
    """The inputs are the sensor, the model and the sensor's possible partners."""

    tests: weighting.Tests
    window: range
    by_month: bool

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        days = values[0].during(self.window).days
        sensor, model, *partners = (series.values_on(days) for series in values)
        seasons = [
            weighting.assess(sensor[:, s], [p[:, s] for p in partners], model[:, s], self.tests)
            for s in _seasons(days, self.by_month)
        ]
        names, columns = ("snr_db", "verdict", "triplets"), zip(*seasons, strict=True)
        return Outcome({n: np.stack(c, axis=1) for n, c in zip(names, columns, strict=True)})

    def describe(self) -> str:
        return f"significance tests and triple collocation{', by month' * self.by_month}"


@dataclass(frozen=True)
class SnrFromVod(DomainStatistic):
    degree: int

    def fit(self, *inputs: Columns) -> Constant:
        snr_db, vod = inputs[0]["snr_db"][:, 0], inputs[1]["map"]
        curve = weighting.fit_snr_to_vod(snr_db, vod, self.degree)
        pixels = np.count_nonzero(np.isfinite(snr_db + vod))
        fitted = f"degree {len(curve) - 3}" if curve else "no curve"
        return Constant((), curve, f"{fitted} from {pixels} collocated pixels")

    def describe(self) -> str:
        return f"SNR as a polynomial of optical depth over the domain, degree {self.degree}"


@dataclass(frozen=True)
class Weigh(Step):
    """The inputs are optical depth, then each sensor's series, collocation and SNR curve."""

    sensors: tuple[str, ...]
    window: range
    assumed_snr_db: float
    common_signal: bool

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        vod, tally = values[0]["map"], Tally()
        each = [self._errors(vod, *values[i : i + 3]) for i in range(1, len(values), 3)]
        for sensor, columns in zip(self.sensors, each, strict=True):
            present = columns.pop("present")
            for basis in Basis:
                count = (
                    np.count_nonzero(columns["basis"][present] == basis)
                    // columns["basis"].shape[1]
                )
                tally.note(f"{sensor}: {basis.name.lower().replace('_', ' ')}", count)
        return Outcome(
            {name: np.stack([c[name] for c in each], axis=-1) for name in each[0]}, tally
        )

    def _errors(
        self, vod: Array, series: Series, collocation: Columns, curve: tuple[float, ...]
    ) -> dict[str, Array]:
        """(points, months), or (points, 1) for the whole year."""
        series, months = series.during(self.window), collocation["verdict"].shape[1] - 1
        seasons = [series.sm[:, season] for season in _seasons(series.days, bool(months))]
        variance = np.stack([moments(sm, sm).variance_x for sm in seasons], axis=1)
        stated = mean(np.where(series.sm == series.sm, series.noise, np.nan) ** 2)[:, None]
        snr_db = collocation["snr_db"], weighting.predict_snr(curve, vod)[:, None]
        verdict = collocation["verdict"]
        errors, basis = weighting.error_variance(
            variance, snr_db, stated, self.assumed_snr_db, verdict
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            implied = 10 * np.log10(variance / errors - 1)
        columns = {"error_variance": errors, "snr_db": implied, "basis": basis, "verdict": verdict}
        columns["weight"] = weighting.weight(variance, errors, self.common_signal)
        columns["triplets"] = collocation["triplets"].astype(np.int32)
        if months:
            own = (verdict[:, 1:] == Verdict.COLLOCATED) & (basis[:, :1] != Basis.EXCLUDED)
            columns = {n: np.where(own, c[:, 1:], c[:, :1]) for n, c in columns.items()}
        return columns | {"present": variance[:, 0] >= 0}

    def describe(self) -> str:
        return f"weights of {', '.join(self.sensors)}"


@dataclass(frozen=True)
class Frost(Step):
    """Where any sensor in operation saw frozen soil, as the flags of an empty series."""

    sensors: tuple[str, ...]
    tenures: tuple[Tenure, ...]

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        days = hull(tenure.days for tenure in self.tenures)
        frozen = np.zeros((cell.gpi.size, len(days)), bool)
        for tenure in self.tenures:
            part: Series = values[self.sensors.index(tenure.sensor)].during(tenure.days)
            seen = (part.flag & np.uint8(Flag.FROZEN) != 0) & tenure.covers(cell.gpi)[:, None]
            frozen[:, part.first_day - days.start :][:, : len(part.days)] |= seen
        return Outcome((days, frozen))

    def describe(self) -> str:
        return "days on which any sensor saw frozen soil"


@dataclass(frozen=True)
class WeightedMerge(Step):
    """The inputs are the weights, each sensor's series, and the frost if it is shared."""

    sensors: tuple[str, ...]
    tenures: tuple[Tenure, ...]
    min_weight: float

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        days, series = hull(t.days for t in self.tenures), values[1 : 1 + len(self.sensors)]
        places = [self.sensors.index(tenure.sensor) for tenure in self.tenures]
        offers = [
            Offer(series[i], t.days, t.covers(cell.gpi))
            for i, t in zip(places, self.tenures, strict=True)
        ]
        weights = [
            (values[0]["weight"][..., i], values[0]["error_variance"][..., i]) for i in places
        ]
        frozen = np.zeros((cell.gpi.size, len(days)), bool)
        for all_days, frost in values[1 + len(self.sensors) :] if days else ():
            frozen[:] = frost[:, days.start - all_days.start : days.stop - all_days.start]
        merged = weighting.weighted_mean(offers, weights, frozen, days, self.min_weight)
        offered, tally = sum(offer.count() for offer in offers), Tally(merged.series.count())
        tally.drop("not in the table there and then", sum(s.count() for s in series) - offered)
        tally.drop("another sensor saw frost", merged.frozen)
        tally.drop("the sensor is unreliable there", merged.unreliable)
        tally.drop("too little weight that day", merged.low_weight)
        lost = merged.frozen + merged.unreliable + merged.low_weight
        tally.drop("averaged with another sensor", offered - lost - tally.kept)
        return Outcome(merged.series, tally)

    def describe(self) -> str:
        return f"by inverse error variance, {describe_days(hull(t.days for t in self.tenures))}"
