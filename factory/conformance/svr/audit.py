"""One sensor's ingested records, beside what its files say when they are read again."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from factory.conformance.result import NoData, NotApplicable
from factory.conformance.svr import plain
from factory.conformance.svr.evidence import Evidence, spread
from factory.core.arrays import Array, Bool, Int64
from factory.core.series import origin_field
from factory.engine.steps.chain import Ingest
from factory.io.read.readings import Readings, read_near
from factory.io.read.rules import Judged, judge
from factory.methods.records import Records
from factory.spec.sensor import BOUNDS, Condition, Limits, Overpass, Sensor, each

_DAYS = 8


@dataclass
class Audit:
    """The files are searched and judged by the plain methods; only their decoding is shared."""

    evidence: Evidence
    key: str

    @property
    def step(self) -> Ingest:
        return self.evidence.plan.sensors[self.key]

    @property
    def sensor(self) -> Sensor:
        return self.step.rules.sensor

    @cached_property
    def gpi(self) -> Int64:
        return np.concatenate([sample.gpi for sample in self.evidence.samples])

    @cached_property
    def records(self) -> Records:
        """Of the sampled pixels, on all days."""
        parts = [own for sample in self.evidence.samples if len(own := sample.records[self.key])]
        if not parts:
            raise NotApplicable(
                f"{self.sensor.name} has no observation of the area that is written."
            )
        return Records.concatenate(parts)

    def code(self, name: str) -> Array:
        return origin_field(self.records.origin, name)

    @cached_property
    def days(self) -> list[int]:
        """Spread over the record, with its ends and a day of each flag and band that occurs."""
        records, whole = self.records, self.step.rules.days
        days = {*spread(list(whole), _DAYS), *spread(np.unique(records.day).tolist(), _DAYS)}
        for column in (records.flag, self.code("band")):
            days.update(records.day[np.unique(column, return_index=True)[1]].tolist())
        return sorted(days | {whole[0], whole[-1]})

    @cached_property
    def readings(self) -> Readings:
        inputs, search = self.evidence.inputs, partial(plain.nearest, self.gpi, self.step.radius_km)
        files = [f for f in inputs.files[self.key] if f.path not in self.evidence.manifest.skipped]
        found = read_near(inputs.root, files, self.sensor, self.days, search)
        if not len(found):
            raise NoData(
                f"the files of {self.sensor.name} hold nothing for days that have records."
            )
        return found

    def holds(self, condition: Condition) -> Bool:
        return plain.holds(condition, self.readings[condition.variable])

    @cached_property
    def day(self) -> Int64:
        return np.floor(self.readings.time + 0.5 + 1e-8).astype(np.int64)

    @cached_property
    def mode(self) -> Array:
        if not isinstance(overpass := self.sensor.overpass, Overpass):
            return np.full(len(self.readings), [None, "ascending", "descending"].index(overpass))
        ways = (overpass.ascending, overpass.descending)
        return np.select(
            [self.holds(Condition(variable=overpass.variable, one_of=(w,))) for w in ways], [1, 2]
        )

    @cached_property
    def is_night(self) -> Bool:
        hour = (self.readings.time + self.readings.longitude / 360) % 1 * 24
        return (hour < 6) | (hour >= 18)

    @cached_property
    def value_and_band(self) -> tuple[Array, Array]:
        sm, band = self.readings["sm"], np.full(len(self.readings), self.sensor.band)
        for fallback in self.sensor.fallback:
            switch = self.holds(fallback.when)
            sm, band = (
                np.where(switch, self.readings[fallback.use["sm"]], sm),
                np.where(switch, fallback.band, band),
            )
        if conversion := self.sensor.to_volumetric:
            soil = (
                self.readings[conversion.using]
                if isinstance(conversion.using, str)
                else conversion.using
            )
            sm = sm + soil if conversion.kind == "plant_available" else sm * soil
        return sm, np.array([self.evidence.recipe.band_bit(name) for name in band])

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
            plain.holds(sensor.valid_range, sm),
            plain.holds(Limits(at_least=low, at_most=high), sm),
        ]
        tests += [wanted[sensor.keep.overpass]] if sensor.keep.overpass else []
        tests += [self.holds(condition) for condition in each(sensor.keep.where)]
        tests += [~self.holds(condition) for _, some in sensor.flag for condition in each(some)]
        return np.asarray(np.logical_and.reduce(tests))

    @cached_property
    def chosen(self) -> dict[tuple[int, int], int]:
        """The reading that each pixel and day should take."""
        offset = (self.readings.time - self.day).astype(np.float32)
        order = np.lexsort((self.readings["@distance_km"], offset, abs(offset)))
        gpi = self.readings["@gpi"]
        return {
            (int(gpi[row]), int(self.day[row])): row for row in order[::-1] if self.is_valid[row]
        }

    @cached_property
    def audited(self) -> Int64:
        """The records of the audited days."""
        return np.flatnonzero(np.isin(self.records.day, self.days))

    @cached_property
    def pairs(self) -> tuple[Int64, Int64]:
        """Audited records that have a reading of their pixel and time, and those readings."""
        records, readings, found = self.records, self.readings, []
        for row in self.audited:
            apart = abs(readings.time - int(records.day[row]) - float(records.offset[row]))
            same = np.flatnonzero((readings["@gpi"] == records.gpi[row]) & (apart < 1e-6))
            if same.size:
                rank = np.lexsort(
                    (
                        readings["@distance_km"][same],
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

    def probe(self, **changes: float | str) -> Judged:
        """The real rules, on a valid observation with some of its variables changed."""
        if not self.is_valid.any():
            raise NotApplicable(f"{self.sensor.name} has no valid observation on the audited days.")
        case = self.readings.take(np.flatnonzero(self.is_valid)[:1]).columns
        return judge(
            Readings(
                {
                    **case,
                    **{
                        k: np.array([v.encode() if isinstance(v, str) else v])
                        for k, v in changes.items()
                    },
                }
            ),
            self.step.rules,
        )
