"""The steps between a record and a product that is derived from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from factory.core.series import Flag, Series
from factory.engine.steps.base import Cell, Outcome, Step
from factory.io.tally import Tally
from factory.methods import derived
from factory.methods.seasonality import on_days, seasonality
from factory.spec.base import describe_days
from factory.spec.product import PROFILE, RootZone


def _without_lost(before: Series, after: Series, reason: str) -> Outcome:
    after = after.masked((before.sm == before.sm) & np.isnan(after.sm), Flag.UNRELIABLE)
    tally = Tally(after.count())
    tally.drop(reason, before.count() - tally.kept)
    return Outcome(after, tally)


@dataclass(frozen=True)
class Volumetric(Step):
    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        series, porosity = values[0], values[1]["map"][:, None]
        porosity = np.where((porosity > 0) & (porosity <= 1), porosity, np.float32(np.nan))
        sm, noise = (
            derived.to_volumetric(v / 100, "saturation", porosity)
            for v in (series.sm, series.noise)
        )
        return _without_lost(series, replace(series, sm=sm, noise=noise), "no porosity")

    def describe(self) -> str:
        return "saturation times porosity"


@dataclass(frozen=True)
class Baseline(Step):
    window: range
    smoothing_days: int

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        series: Series = values[0].during(self.window)
        return Outcome({"baseline": seasonality(series.sm, series.days, self.smoothing_days)})

    def describe(self) -> str:
        return f"mean annual cycle of {describe_days(self.window)}"


@dataclass(frozen=True)
class Anomalies(Step):
    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        series: Series = values[0]
        anomalies = replace(series, sm=series.sm - on_days(values[1]["baseline"], series.days))
        return _without_lost(series, anomalies, "no baseline that day")

    def describe(self) -> str:
        return "subtract the baseline"


@dataclass(frozen=True)
class FilterToDepth(Step):
    """Its value is a series for each layer."""

    root_zone: RootZone

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        declared, density = self.root_zone.layers, self.root_zone.min_density
        layers = {
            n: derived.exponential_filter(values[0], d.days, density) for n, d in declared.items()
        }
        thickness = [layer.thickness_m for layer in declared.values()]
        return Outcome(layers | {PROFILE: derived.depth_mean(list(layers.values()), thickness)})

    def describe(self) -> str:
        days = ", ".join(f"{layer.days:g}" for layer in self.root_zone.layers.values())
        return f"exponential filter, T = {days} days"
