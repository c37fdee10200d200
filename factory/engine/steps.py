"""The steps of the chain. Each turns its inputs' values for one cell into its own.

A step's fields are all the settings it depends on, so its repr can key the cache.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from factory.engine.timeline import Tenure, hull
from factory.io import masks
from factory.io.cache import Cache, Columns
from factory.io.files import FileRecord
from factory.io.read.rules import Rules
from factory.io.tally import Tally
from factory.methods import merging, scaling
from factory.methods.arrays import Bool, Float32, Int64
from factory.methods.calendar import overlap
from factory.methods.records import Records, mean_by_point, nearest_to_midnight, to_series
from factory.methods.series import Flag, Series
from factory.methods.statistics import moments
from factory.spec.base import describe_days

NOT_NEAREST = "another is nearer to 00:00 UTC"

Part = tuple[str, str]
"""A block in the cache: the entry's key and the block's name."""


@dataclass(frozen=True)
class Cell:
    """A 5 degree cell's pixels, and where each sensor's ingested records for it lie."""

    number: int
    gpi: Int64
    parts: Mapping[str, tuple[Part, ...]]
    cache: Cache
    out: Path


@dataclass
class Outcome:
    value: Any
    tally: Tally | None = None
    files: list[FileRecord] = field(default_factory=list)
    blocks: Iterator[tuple[str, Columns]] | None = None


@dataclass(frozen=True)
class Step(ABC):
    inputs: tuple[str, ...]

    # The value of a stored step is columns. The others are cheaper to redo than to keep.
    stored: ClassVar[bool] = False

    @abstractmethod
    def run(self, cell: Cell, /, *values: Any) -> Outcome: ...

    @abstractmethod
    def describe(self) -> str: ...


@dataclass(frozen=True)
class Ingest(Step):
    """Gathers what the ingest tasks left for a cell: records, one for each pixel and day."""

    sensor: str
    rules: Rules
    radius_km: float

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        parts = [Records.from_columns(cell.cache.read(*part)) for part in cell.parts[self.sensor]]
        records = gathered = Records.concatenate(parts)
        if len(parts) > 1:
            records = nearest_to_midnight(gathered, cell.gpi)
        tally = Tally(records.valid_count())
        tally.drop(NOT_NEAREST, gathered.valid_count() - tally.kept)
        return Outcome(records, tally)

    def describe(self) -> str:
        source = self.rules.sensor.source
        return f"{source.layout.replace('_', ' ')} files, nearest within {self.radius_km:.1f} km"


@dataclass(frozen=True)
class Resample(Step):
    days: range

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        series = to_series(values[0], cell.gpi, self.days)
        tally = Tally(values[0].valid_count())
        tally.note("pixels without a valid observation", np.isnan(series.sm).all(axis=1).sum())
        return Outcome(series, tally)

    def describe(self) -> str:
        return f"daily, {describe_days(self.days)}"


@dataclass(frozen=True)
class Fit(Step):
    """The inputs are the source, then the references by priority."""

    method: scaling.Method
    window: range
    reference_window: range

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        source, *references = values
        reference = references[0].during(self.reference_window)
        if len(references) > 1:
            everywhere = np.ones(cell.gpi.size, bool)
            offers = [merging.Offer(series, series.days, everywhere) for series in references]
            days = overlap(hull(offer.days for offer in offers), self.reference_window)
            reference = merging.by_priority(offers, cell.gpi.size, days)
        return Outcome(scaling.fit(source.during(self.window), reference, self.method).columns())

    def describe(self) -> str:
        subject = "anomalies" if self.method.seasonality_days else "values"
        pairing = "paired in time" if self.method.paired else "as distributions"
        return f"{self.method.name} on {subject} {pairing}, {describe_days(self.window)}"


@dataclass(frozen=True)
class Scale(Step):
    bounds: tuple[float, float]
    noise_by_ratio: bool

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        source, parameters = values[0], scaling.Parameters.from_columns(values[1])
        scaled = scaling.apply(source, parameters, self.bounds, self.noise_by_ratio)
        tally, added = Tally(scaled.count()), scaled.flag ^ source.flag
        tally.drop("out of range once scaled", int(np.count_nonzero(added == Flag.OUT_OF_RANGE)))
        lost = np.count_nonzero(added == Flag.UNRELIABLE, axis=1)
        for status in scaling.Status:
            reason = status.name.lower().replace("_", " ") if status else "no seasonality that day"
            tally.drop(reason, lost[parameters.status == status].sum())
        return Outcome(scaled, tally)

    def describe(self) -> str:
        return f"apply the curves; noise by {'ratio' if self.noise_by_ratio else 'slope'}"


@dataclass(frozen=True)
class Merge(Step):
    """`sensors` names the sensor behind each input."""

    sensors: tuple[str, ...]
    tenures: tuple[Tenure, ...]

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        series = dict(zip(self.sensors, values, strict=True))
        offers = [merging.Offer(series[t.sensor], t.days, t.covers(cell.gpi)) for t in self.tenures]
        merged = merging.by_priority(offers, cell.gpi.size, hull(t.days for t in self.tenures))
        offered = sum(offer.series.during(offer.days).count(offer.points) for offer in offers)
        tally = Tally(merged.count())
        tally.drop("not in the table there and then", sum(s.count() for s in values) - offered)
        tally.drop("a better sensor has a value or saw frost", offered - tally.kept)
        return Outcome(merged, tally)

    def describe(self) -> str:
        return f"by priority, {describe_days(hull(t.days for t in self.tenures))}"


@dataclass(frozen=True)
class MeanMap(Step):
    variable: str
    window: range

    stored = True

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        records: Records = values[0]
        column = records.extras[self.variable] if len(records) else records.sm
        return Outcome({"map": mean_by_point(records, column, cell.gpi, self.window)})

    def describe(self) -> str:
        return f"mean {self.variable}, {describe_days(self.window)}"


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
class Constant(Step):
    value: float
    basis: str

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        return Outcome(self.value)

    def describe(self) -> str:
        return f"{self.value:.4g}, {self.basis}"


@dataclass(frozen=True)
class DomainStatistic(Step):
    """A number fitted to maps of the whole domain. The run replaces it by its `Constant`."""

    @abstractmethod
    def fit(self, *maps: Float32) -> Constant: ...

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        raise AssertionError("a statistic of the domain has no value in one cell")


@dataclass(frozen=True)
class VodThreshold(DomainStatistic):
    min_correlation: float
    fallback: float

    def fit(self, *maps: Float32) -> Constant:
        correlation, vod = maps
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


@dataclass(frozen=True)
class MaskRainforest(Step):
    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        series: Series = values[0]
        masked = series.masked(masks.rainforest()[cell.gpi][:, None], Flag.DENSE_VEGETATION)
        tally = Tally(masked.count())
        tally.drop("rainforest", series.count() - tally.kept)
        return Outcome(masked, tally)

    def describe(self) -> str:
        return "flag the rainforest"
