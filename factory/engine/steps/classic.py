"""The steps of the classic blend."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from factory.core.arrays import Bool, Int64
from factory.core.calendar import hull, overlap
from factory.engine.steps.base import Cell, Constant, DomainStatistic, Outcome, Step
from factory.engine.timeline import Tenure
from factory.io.cache import Columns
from factory.io.tally import Tally
from factory.methods import merging
from factory.methods.statistics import moments
from factory.spec.base import describe_days


@dataclass(frozen=True)
class Correlate(Step):
    window: range
    min_samples: int

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        days = overlap(overlap(values[0].days, values[1].days), self.window)
        pairs = moments(values[0].during(days).sm, values[1].during(days).sm)
        correlation = np.where(pairs.count >= self.min_samples, pairs.correlation, np.nan)
        return Outcome({"map": correlation.astype(np.float32)})

    def describe(self) -> str:
        return f"Pearson's r on common days, {describe_days(self.window)}"


@dataclass(frozen=True)
class VodThreshold(DomainStatistic):
    min_correlation: float
    fallback: float

    def fit(self, *inputs: Columns) -> Constant:
        correlation, vod = inputs[0]["map"], inputs[1]["map"]
        transition = vod[(correlation > self.min_correlation) & np.isfinite(vod)]
        if not transition.size:
            return Constant((), self.fallback, "the fallback: the domain has no transition zone")
        basis = f"the mean of {transition.size} transition pixels"
        return Constant((), float(transition.mean(dtype=np.float64)), basis)

    def describe(self) -> str:
        return f"mean over the domain where r > {self.min_correlation}, else {self.fallback}"


@dataclass(frozen=True)
class Zones(Step):
    min_correlation: float

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        correlation, vod, threshold = values
        zone = merging.zones(correlation["map"], vod["map"], self.min_correlation, threshold)
        return Outcome({"map": zone})

    def describe(self) -> str:
        return "passive, active or both, for each pixel"


@dataclass(frozen=True)
class Blend(Step):
    active: tuple[Tenure, ...]
    passive: tuple[Tenure, ...]
    share_frozen: bool

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        active, passive, zone = values[0], values[1], values[2]["map"]
        days = hull([active.days, passive.days])
        running = (
            in_operation(self.active, cell.gpi, days),
            in_operation(self.passive, cell.gpi, days),
        )
        blend = merging.blend(active, passive, zone, running, self.share_frozen)
        tally = Tally(blend.series.count())
        tally.drop("the pixel takes the other record", blend.other_zone)
        tally.drop("averaged with the other record", blend.averaged)
        tally.drop("the other record saw frost", blend.frozen)
        for kind in merging.Zone:
            tally.note(f"pixels in the {kind.name.lower()} zone", (zone == kind).sum())
        return Outcome(blend.series, tally)

    def describe(self) -> str:
        return "by zone" + (", masked where either is frozen" if self.share_frozen else "")


def in_operation(tenures: tuple[Tenure, ...], gpi: Int64, days: range) -> Bool:
    """(points, days): whether the table has a sensor there and then."""
    running = np.zeros((gpi.size, len(days)), bool)
    for tenure in tenures:
        shared = overlap(tenure.days, days)
        running[tenure.covers(gpi), shared.start - days.start : shared.stop - days.start] = True
    return running
