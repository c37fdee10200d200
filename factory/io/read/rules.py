"""A sensor's rules, applied to its samples. SVR tables 5 to 10."""

import operator
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from factory.errors import InputError
from factory.io.tally import Tally
from factory.methods.arrays import Array, Bool, Float64, Int64, UInt8
from factory.methods.calendar import is_daytime
from factory.methods.derived import to_volumetric
from factory.methods.neighbours import Neighbours
from factory.methods.records import Records, assign_day, contenders
from factory.methods.series import ASCENDING, DAY, DESCENDING, NIGHT, Flag, origin_field
from factory.spec.sensor import BOUNDS, Condition, Lifetime, Limits, Overpass, Sensor, each

NOT_NEAREST = "another is nearer to 00:00 UTC"
_MODES = {"ascending": ASCENDING, "descending": DESCENDING}
_DAYLIGHT = {"day": DAY, "night": NIGHT}
_COMPARISONS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


class Samples(Protocol):
    """Observations with their variables. `slot` gives each one's place among the neighbours."""

    @property
    def slot(self) -> Int64: ...

    @property
    def time(self) -> Float64: ...

    @property
    def longitude(self) -> Float64: ...

    def __getitem__(self, key: str) -> Array: ...

    def error(self, cause: str) -> InputError: ...


@dataclass(frozen=True)
class Rules:
    """A sensor, with the codes and the days that the recipe gives it. Bit 0 asks for no codes."""

    sensor: Sensor
    bit: int
    band_bits: Mapping[str, int]
    days: range
    extras: tuple[str, ...] = ()


@dataclass(frozen=True)
class Judged:
    """Samples after the rules. `rejected` gives, in order, where each reason to drop holds."""

    time: Float64
    sm: Float64
    noise: Float64
    flag: UInt8
    origin: Int64
    rejected: dict[str, Bool]


def judge(samples: Samples, rules: Rules) -> Judged:
    sensor, time = rules.sensor, samples.time
    origin = np.zeros(time.size, np.int64)
    if rules.bit or sensor.keep.overpass:
        origin_field(origin, "sensor")[:] = rules.bit
        origin_field(origin, "mode")[:] = _mode(samples, sensor)
        by_day = is_daytime(time, np.ascontiguousarray(samples.longitude))
        origin_field(origin, "daylight")[:] = np.where(by_day, np.int8(DAY), np.int8(NIGHT))
    sm, noise = _choose_band(samples, rules, origin_field(origin, "band"))
    flag = _flags(samples, sensor, sm)
    return Judged(
        time, sm, noise, flag, origin, dict(_rejections(samples, rules, sm, flag, origin))
    )


def valid_moisture(samples: Samples, sensor: Sensor, dropped: Counter[str]) -> tuple[Judged, Bool]:
    """Outside a recipe: the samples, and which pass every rule unflagged."""
    every_day = Lifetime.model_validate({}).days
    judged = judge(samples, Rules(sensor, 0, dict.fromkeys(sensor.bands, 1), every_day))
    valid = np.ones(judged.time.size, bool)
    flags = {flag.reason: judged.flag & flag != 0 for flag in Flag if judged.flag.any()}
    for reason, where in (judged.rejected | flags).items():
        if count := int(np.count_nonzero(valid & where)):
            dropped[reason] += count
            valid &= ~where
    return judged, valid


def to_records(samples: Samples, neighbours: Neighbours, rules: Rules, tally: Tally) -> Records:
    """The samples that pass or are flagged, as rows for the pixels that they are nearest to."""
    judged = judge(samples, rules)
    remaining = np.ones(judged.sm.size, bool)
    for reason, rejected in judged.rejected.items():
        tally.drop(reason, int(np.count_nonzero(remaining & rejected)))
        remaining &= ~rejected
    rows, by_flag = contenders(samples.slot, judged.time, judged.flag, remaining)
    flag, slot = judged.flag[rows], samples.slot[rows]
    for bits in filter(None, np.flatnonzero(by_flag).tolist()):
        tally.drop(Flag(bits & -bits).reason, by_flag[bits])
    tally.drop(NOT_NEAREST, by_flag[0] - np.count_nonzero(flag == 0))
    return Records(
        neighbours.gpi[slot],
        *assign_day(judged.time[rows]),
        sm=judged.sm[rows].astype(np.float32),
        noise=judged.noise[rows].astype(np.float32),
        flag=flag,
        origin=judged.origin[rows],
        distance_km=neighbours.distance_km[slot],
        extras={key: samples[key][rows].astype(np.float32) for key in rules.extras},
    )


def _mode(samples: Samples, sensor: Sensor) -> Array | int:
    if not isinstance(overpass := sensor.overpass, Overpass):
        return _MODES[overpass] if overpass else 0
    ascending, descending = (
        holds(Condition(variable=overpass.variable, one_of=(value,)), samples)
        for value in (overpass.ascending, overpass.descending)
    )
    return ascending * np.int8(ASCENDING) + descending * np.int8(DESCENDING)


def _choose_band(samples: Samples, rules: Rules, band: Array) -> tuple[Float64, Float64]:
    sensor, unknown = rules.sensor, np.broadcast_to(np.nan, band.shape)
    sm, noise = samples["sm"], samples["noise"] if "noise" in sensor.variables else unknown
    band[:] = rules.band_bits[sensor.band]
    for fallback in sensor.fallback:
        switch, use = holds(fallback.when, samples), fallback.use
        band[switch] = rules.band_bits[fallback.band]
        sm = np.where(switch, samples[use["sm"]], sm)
        noise = np.where(switch, samples[use["noise"]] if "noise" in use else unknown, noise)
    if conversion := sensor.to_volumetric:
        soil = samples[conversion.using] if isinstance(conversion.using, str) else conversion.using
        zero = to_volumetric(np.zeros(1), conversion.kind, soil)
        sm, noise = (
            to_volumetric(sm, conversion.kind, soil),
            to_volumetric(noise, conversion.kind, soil) - zero,
        )
    return sm, noise


def _flags(samples: Samples, sensor: Sensor, sm: Float64) -> UInt8:
    low, high = BOUNDS[sensor.measures]
    valid = _within(sensor.valid_range, sm) & _within(Limits(at_least=low, at_most=high), sm)
    flag = (~valid & (sm == sm)) * np.uint8(Flag.OUT_OF_RANGE)
    for name, conditions in sensor.flag:
        for condition in each(conditions):
            flag |= holds(condition, samples) * np.uint8(Flag[name.upper()])
    return np.asarray(flag)


def _rejections(
    samples: Samples, rules: Rules, sm: Float64, flag: UInt8, origin: Int64
) -> Iterator[tuple[str, Bool]]:
    keep, noon = rules.sensor.keep, samples.time + (0.5 + 1e-8)
    yield "outside the days in use", (noon < rules.days.start) | (noon >= rules.days.stop)
    yield "empty in the file", np.isnan(sm) & (flag == 0)
    yield "no time", np.isnan(noon)
    if keep.overpass:
        code, values = ("mode", _MODES) if keep.overpass in _MODES else ("daylight", _DAYLIGHT)
        yield (
            f"other than {keep.overpass} passes",
            origin_field(origin, code) != values[keep.overpass],
        )
    for key in dict.fromkeys(condition.variable for condition in each(keep.where)):
        tests = [holds(c, samples) for c in each(keep.where) if c.variable == key]
        yield f"rejected by {key}", ~np.logical_and.reduce(tests)


def holds(condition: Condition, samples: Samples) -> Bool:
    values = samples[condition.variable]
    if values.dtype.kind == "S":
        if condition.tests != {"one_of"}:
            raise samples.error(f"{condition.variable} is text: test it with one_of.")
        words = [w if isinstance(w, str) else f"{w:g}" for w in condition.one_of or ()]
        return _equals_any(values, [word.encode() for word in words])
    result = _within(condition, values)
    if condition.one_of is not None:
        if any(isinstance(choice, str) for choice in condition.one_of):
            raise samples.error(
                f"{condition.variable} holds numbers, but a rule compares it with text."
            )
        result &= _equals_any(values, list(condition.one_of))
    if condition.any_bits:
        result &= np.nan_to_num(values).astype(np.int64) & condition.any_bits != 0
    if condition.no_bits:
        result &= np.nan_to_num(values).astype(np.int64) & condition.no_bits == 0
    return result


def _equals_any(values: Array, choices: list[bytes] | list[float | str]) -> Bool:
    equal = np.zeros(values.shape, bool)
    for choice in choices:
        equal |= values == choice
    return equal


def _within(limits: Limits, values: Float64) -> Bool:
    # In the files' own precision, so that a stored 273.15 is not below 273.15.
    single = values.astype(np.float32)
    inside: Bool = single == single
    for name, compare in _COMPARISONS.items():
        if (limit := getattr(limits, name)) is not None:
            inside &= compare(single, np.float32(limit))
    return inside
