"""The steps that every record needs, however it is merged."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from factory.core.calendar import hull, overlap
from factory.core.series import Flag, Series
from factory.engine.steps.base import Cell, Outcome, Step
from factory.engine.timeline import Tenure
from factory.io import masks
from factory.io.read.rules import NOT_NEAREST, Rules
from factory.io.read.stored import read_map, read_parameters
from factory.io.tally import Tally
from factory.methods import merging, monthly, scaling
from factory.methods.records import Records, mean_by_point, nearest_to_midnight, to_series
from factory.spec.base import describe_days

_OUT_OF_RANGE, _UNRELIABLE = np.uint8(Flag.OUT_OF_RANGE), np.uint8(Flag.UNRELIABLE)


@dataclass(frozen=True)
class Ingest(Step):
    """Gathers what the ingest tasks left for a cell: records, one for each pixel and day."""

    sensor: str
    rules: Rules
    radius_km: float
    skip_bad_files: bool = False

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        parts = cell.parts[self.sensor]
        gathered = (
            Records.from_columns(cell.cache.read_joined(parts))
            if parts
            else Records.concatenate([])
        )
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
        tally.note("pixels without a valid observation", (~series.has_value.any(axis=1)).sum())
        return Outcome(series, tally)

    def describe(self) -> str:
        return f"daily, {describe_days(self.days)}"


@dataclass(frozen=True)
class Fit(Step):
    """The inputs are the source, then the references by priority."""

    method: scaling.Method
    by_month: bool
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
        if self.by_month:
            return Outcome(monthly.fit_by_month(source.during(self.window), reference, self.method))
        return Outcome(scaling.fit(source.during(self.window), reference, self.method).columns())

    def describe(self) -> str:
        subject = "anomalies" if self.method.seasonality_days else "values"
        pairing = "paired in time" if self.method.paired else "as distributions"
        pairing += " by month" * self.by_month
        return f"{self.method.name} on {subject} {pairing}, {describe_days(self.window)}"


@dataclass(frozen=True)
class Scale(Step):
    bounds: tuple[float, float]
    noise_by_ratio: bool

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        source, parameters = values[0], monthly.of_month(values[1], 0)
        if "monthly" in values[1]:
            scaled = monthly.apply_by_month(source, values[1], self.bounds, self.noise_by_ratio)
        else:
            scaled = scaling.apply(source, parameters, self.bounds, self.noise_by_ratio)
        tally, added = Tally(scaled.count()), scaled.flag ^ source.flag
        tally.drop("out of range once scaled", int(np.count_nonzero(added == _OUT_OF_RANGE)))
        lost = np.array([np.count_nonzero(row) for row in added == _UNRELIABLE])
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
        offered = sum(offer.count() for offer in offers)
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
class MaskRainforest(Step):
    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        series: Series = values[0]
        masked = series.masked(masks.rainforest()[cell.gpi][:, None], Flag.DENSE_VEGETATION)
        tally = Tally(masked.count())
        tally.drop("rainforest", series.count() - tally.kept)
        return Outcome(masked, tally)

    def describe(self) -> str:
        return "flag the rainforest"


@dataclass(frozen=True)
class Load(Step):
    """Stands in for a fitting step: reads what an earlier build stored. `sha256` keys the cache."""

    folder: Path
    name: str
    is_map: bool
    sha256: str

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        if self.is_map:
            return Outcome({"map": read_map(self.folder, self.name, cell.gpi)})
        return Outcome(read_parameters(self.folder, self.name, cell.gpi))

    def describe(self) -> str:
        return f"as stored in {self.folder}"
