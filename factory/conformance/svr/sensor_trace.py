"""One sensor's ingested records, beside what its files say when they are read again."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from factory.conformance.result import NoData, NotApplicable
from factory.conformance.svr import reference
from factory.conformance.svr.build_sample import BuildSample, spread
from factory.core.arrays import Array, Bool, Int64
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.core.series import source_code
from factory.engine.ingest import Ingest
from factory.io.observations.quality import apply_quality_rules
from factory.io.observations.reading import trace_observations
from factory.spec.sensor import BOUNDS, Condition, Limits, Overpass, Sensor, each

_DAYS = 8
_AXES = {"time", "latitude", "longitude"}


@dataclass
class SensorTrace:
    """A sensor's way from its files into a build.

    The files are searched and judged by the reference methods; only their decoding is shared.
    """

    build: BuildSample
    key: str

    @property
    def step(self) -> Ingest:
        return self.build.plan.sensors[self.key]

    @property
    def sensor(self) -> Sensor:
        return self.step.rules.sensor

    @cached_property
    def pixels(self) -> Pixels:
        gpi = np.concatenate([sample.pixels.gpi for sample in self.build.samples])
        return Pixels(self.build.pixels.grid, gpi)

    @cached_property
    def ingested(self) -> Observations:
        """The ingested observations of the sampled pixels, on all days."""
        parts = [own for sample in self.build.samples if len(own := sample.ingested[self.key])]
        if not parts:
            raise NotApplicable(
                f"{self.sensor.name} has no observation of the area that is written."
            )
        return Observations.concatenate(parts)

    def code(self, name: str) -> Array:
        return source_code(self.ingested.source_bits, name)

    @cached_property
    def days(self) -> list[int]:
        """The days to trace: some across the record, its ends, and one of each flag and band."""
        ingested, whole = self.ingested, self.step.rules.days
        days = {*spread(list(whole), _DAYS), *spread(np.unique(ingested.day).tolist(), _DAYS)}
        for column in (ingested.flag, self.code("band")):
            days.update(ingested.day[np.unique(column, return_index=True)[1]].tolist())
        return sorted(days | {whole[0], whole[-1]})

    @cached_property
    def in_files(self) -> Observations:
        inputs, search = (
            self.build.inputs,
            partial(reference.nearest, self.pixels, self.step.resampler.radius_km),
        )
        files = [f for f in inputs.files[self.key] if f.path not in self.build.manifest.skipped]
        rules = replace(self.step.rules, extras=tuple(self.sensor.variables.keys() - _AXES))
        found = trace_observations(inputs.root, files, rules, self.days, search)
        if not len(found):
            raise NoData(
                f"the files of {self.sensor.name} hold nothing for days that have records."
            )
        return found

    def holds(self, condition: Condition) -> Bool:
        return reference.holds(condition, self.in_files.variable(condition.variable))

    @cached_property
    def day(self) -> Int64:
        return np.floor(self.in_files.time + 0.5 + 1e-8).astype(np.int64)

    @cached_property
    def mode(self) -> Array:
        if not isinstance(overpass := self.sensor.overpass, Overpass):
            return np.full(len(self.in_files), [None, "ascending", "descending"].index(overpass))
        ways = (overpass.ascending, overpass.descending)
        return np.select(
            [self.holds(Condition(variable=overpass.variable, one_of=(w,))) for w in ways], [1, 2]
        )

    @cached_property
    def is_night(self) -> Bool:
        hour = (self.in_files.time + self.in_files.columns["longitude"] / 360) % 1 * 24
        return (hour < 6) | (hour >= 18)

    @cached_property
    def value_and_band(self) -> tuple[Array, Array]:
        sm, band = self.in_files.variable("sm"), np.full(len(self.in_files), self.sensor.band)
        for fallback in self.sensor.fallback:
            switch = self.holds(fallback.when)
            sm, band = (
                np.where(switch, self.in_files.variable(fallback.use["sm"]), sm),
                np.where(switch, fallback.band, band),
            )
        if conversion := self.sensor.to_volumetric:
            soil = (
                self.in_files.variable(conversion.using)
                if isinstance(conversion.using, str)
                else conversion.using
            )
            sm = sm + soil if conversion.kind == "plant_available" else sm * soil
        return sm, np.array([self.build.recipe.band_bit(name) for name in band])

    @cached_property
    def is_valid(self) -> Bool:
        sensor, sm = self.sensor, self.value_and_band[0]
        low, high = BOUNDS[sensor.measures]
        wanted = {
            "night": self.is_night,
            "day": ~self.is_night,
            "ascending": self.mode == 1,
            "descending": self.mode == 2,
        }
        tests = [
            reference.holds(sensor.valid_range, sm),
            reference.holds(Limits(at_least=low, at_most=high), sm),
        ]
        tests += [wanted[sensor.keep.overpass]] if sensor.keep.overpass else []
        tests += [self.holds(condition) for condition in each(sensor.keep.where)]
        tests += [~self.holds(condition) for _, some in sensor.flag for condition in each(some)]
        return np.asarray(np.logical_and.reduce(tests))

    @cached_property
    def chosen(self) -> dict[tuple[int, int], int]:
        """The reading that each pixel and day should take."""
        offset = (self.in_files.time - self.day).astype(np.float32)
        order = np.lexsort((self.in_files.distance_km, offset, abs(offset)))
        gpi = self.in_files.point
        return {
            (int(gpi[row]), int(self.day[row])): row for row in order[::-1] if self.is_valid[row]
        }

    @cached_property
    def traced(self) -> Int64:
        """The records of the traced days."""
        return np.flatnonzero(np.isin(self.ingested.day, self.days))

    @cached_property
    def pairs(self) -> tuple[Int64, Int64]:
        """Traced records that have a reading of their pixel and time, and those readings."""
        ingested, readings, found = self.ingested, self.in_files, []
        for row in self.traced:
            apart = abs(
                readings.time - int(ingested.day[row]) - float(ingested.time_offset_days[row])
            )
            same = np.flatnonzero((readings.point == ingested.point[row]) & (apart < 1e-6))
            if same.size:
                rank = np.lexsort(
                    (
                        readings.distance_km[same],
                        np.isnan(self.value_and_band[0][same]),
                        ~self.is_valid[same],
                    )
                )
                found.append((row, same[rank[0]]))
        if not found:
            raise NoData(
                f"no record of {self.sensor.name} has the time of an observation in its files."
            )
        table = np.array(found)
        return table[:, 0], table[:, 1]

    def probe(self, **changes: float | str) -> Observations:
        """The real rules, on a valid observation with some of its variables changed."""
        if not self.is_valid.any():
            raise NotApplicable(f"{self.sensor.name} has no valid observation on the traced days.")
        case = self.in_files.take(np.flatnonzero(self.is_valid)[:1])
        given = {k: np.array([v.encode() if isinstance(v, str) else v]) for k, v in changes.items()}
        return apply_quality_rules(case.with_variables(given), self.step.rules, DropCounts())
