"""A sensor's rules, applied to its samples. SVR tables 5 to 10."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from factory.core.arrays import Array, Bool, Float64, Int64, UInt8, gather, kernel
from factory.core.calendar import is_daytime
from factory.core.series import ASCENDING, DESCENDING, Flag, origin_of
from factory.errors import InputError
from factory.io.tally import Tally
from factory.methods.derived import to_volumetric
from factory.methods.neighbours import Neighbours
from factory.methods.records import Records, assign_day, beyond, contenders
from factory.spec.sensor import BOUNDS, Condition, Lifetime, Limits, Overpass, Sensor, each

NOT_NEAREST = "another is nearer to 00:00 UTC"
_MODES = {"ascending": ASCENDING, "descending": DESCENDING}


class Samples(Protocol):
    """Observations with their variables.

    `slot` gives each one's place among the neighbours, and `longitude` is by slot. `clock` is
    `time` without the repeats, if all locations share their times.
    """

    @property
    def slot(self) -> Int64: ...

    @property
    def time(self) -> Float64: ...

    @property
    def clock(self) -> Float64: ...

    @property
    def longitude(self) -> Float64: ...

    def __getitem__(self, key: str) -> Array: ...

    def error(self, cause: str) -> InputError: ...


@dataclass(frozen=True)
class Rules:
    """A sensor, with the codes and the days that the recipe gives it."""

    sensor: Sensor
    bit: int
    band_bits: Mapping[str, int]
    days: range
    extras: tuple[str, ...] = ()


@dataclass(frozen=True)
class Judged:
    """Samples after the rules. `rejected` gives, in order, where each reason to drop holds."""

    sm: Float64
    noise: Float64
    flag: UInt8
    band: Array
    rejected: dict[str, Bool]


def judge(samples: Samples, rules: Rules) -> Judged:
    sm, noise, band = _choose_band(samples, rules)
    flag = _flags(samples, rules.sensor, sm)
    return Judged(sm, noise, flag, band, dict(_rejections(samples, rules, sm, flag)))


def valid_moisture(samples: Samples, sensor: Sensor, dropped: Counter[str]) -> tuple[Judged, Bool]:
    """Outside a recipe: the samples, and which pass every rule unflagged."""
    every_day = Lifetime.model_validate({}).days
    judged = judge(samples, Rules(sensor, 1, dict.fromkeys(sensor.bands, 1), every_day))
    valid = np.ones(judged.sm.size, bool)
    seen = np.bitwise_or.reduce(judged.flag)
    flags = {flag.reason: judged.flag & flag != 0 for flag in Flag if flag & seen}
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
        if rejected.any():
            tally.drop(reason, int(np.count_nonzero(remaining & rejected)))
            remaining &= ~rejected
    rows, time, by_flag = contenders(samples.slot, samples.clock, judged.flag, remaining)

    def kept(values: Array) -> Array:
        if values.strides == (0,) or rows.size == values.size:  # the same for all, or all are kept
            return values[: rows.size]
        return gather(values, rows)

    flag, slot = kept(judged.flag), kept(samples.slot)
    for bits in filter(None, np.flatnonzero(by_flag).tolist()):
        tally.drop(Flag(bits & -bits).reason, by_flag[bits])
    tally.drop(NOT_NEAREST, by_flag[0] - np.count_nonzero(flag == 0))
    by_day = is_daytime(time, gather(samples.longitude, slot))
    band, mode = (kept(codes).copy() for codes in (judged.band, _mode(samples, rules.sensor)))
    return Records(
        gather(neighbours.gpi, slot),
        *assign_day(time),
        sm=kept(judged.sm).astype(np.float32),
        noise=kept(judged.noise).astype(np.float32),
        flag=flag,
        origin=origin_of(rules.bit, band, mode, by_day),
        distance_km=gather(neighbours.distance_km, slot),
        extras={key: kept(samples[key]).astype(np.float32) for key in rules.extras},
    )


def _mode(samples: Samples, sensor: Sensor) -> Array:
    if not isinstance(overpass := sensor.overpass, Overpass):
        return np.broadcast_to(np.int8(_MODES[overpass] if overpass else 0), samples.slot.shape)
    ascending, descending = (
        holds(Condition(variable=overpass.variable, one_of=(value,)), samples)
        for value in (overpass.ascending, overpass.descending)
    )
    return ascending * np.int8(ASCENDING) + descending * np.int8(DESCENDING)


def _choose_band(samples: Samples, rules: Rules) -> tuple[Float64, Float64, Array]:
    sensor, sm = rules.sensor, samples["sm"]
    unknown = np.broadcast_to(np.nan, sm.shape)
    noise = samples["noise"] if "noise" in sensor.variables else unknown
    band = np.broadcast_to(np.int16(rules.band_bits[sensor.band]), sm.shape)
    for fallback in sensor.fallback:
        switch, use = holds(fallback.when, samples), fallback.use
        band = np.where(switch, np.int16(rules.band_bits[fallback.band]), band)
        sm = np.where(switch, samples[use["sm"]], sm)
        noise = np.where(switch, samples[use["noise"]] if "noise" in use else unknown, noise)
    if conversion := sensor.to_volumetric:
        soil = samples[conversion.using] if isinstance(conversion.using, str) else conversion.using
        zero = to_volumetric(np.zeros(1), conversion.kind, soil)
        sm, noise = (
            to_volumetric(sm, conversion.kind, soil),
            to_volumetric(noise, conversion.kind, soil) - zero,
        )
    return sm, noise, band


def _flags(samples: Samples, sensor: Sensor, sm: Float64) -> UInt8:
    valid = _between(sm, *_interval(sensor.valid_range, *BOUNDS[sensor.measures]))
    flag = np.zeros(sm.size, np.uint8)
    if not valid.all():
        flag |= (~valid & (sm == sm)).view(np.uint8) * np.uint8(Flag.OUT_OF_RANGE)
    for name, conditions in sensor.flag:
        for condition in each(conditions):
            flag |= holds(condition, samples).view(np.uint8) * np.uint8(Flag[name.upper()])
    return flag


def _rejections(
    samples: Samples, rules: Rules, sm: Float64, flag: UInt8
) -> Iterator[tuple[str, Bool]]:
    keep, rounds = rules.sensor.keep, sm.size // max(samples.clock.size, 1)
    outside, timeless = (
        np.tile(ticks, rounds) for ticks in beyond(samples.clock, rules.days.start, rules.days.stop)
    )
    yield "outside the days in use", outside
    yield "empty in the file", np.isnan(sm) & (flag == 0)
    yield "no time", timeless
    if keep.overpass:
        if keep.overpass in _MODES:
            other = _mode(samples, rules.sensor) != _MODES[keep.overpass]
        else:
            by_day = is_daytime(samples.time, gather(samples.longitude, samples.slot))
            other = by_day != (keep.overpass == "day")
        yield f"other than {keep.overpass} passes", other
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
    result = _between(values, *_interval(condition))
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


def _interval(
    limits: Limits, low: float = -np.inf, high: float = np.inf
) -> tuple[np.float32, np.float32]:
    """The least and the greatest float32 within the limits."""
    lows, highs = [low, limits.at_least], [high, limits.at_most]
    if limits.above is not None:
        lows.append(float(np.nextafter(np.float32(limits.above), np.float32(np.inf))))
    if limits.below is not None:
        highs.append(float(np.nextafter(np.float32(limits.below), np.float32(-np.inf))))
    return np.float32(max(x for x in lows if x is not None)), np.float32(
        min(x for x in highs if x is not None)
    )


@kernel
def _between(values: Float64, low: np.float32, high: np.float32) -> Bool:
    inside = np.empty(values.size, np.bool_)
    for i in range(values.size):
        # In the files' own precision, so that a stored 273.15 is not below 273.15.
        value = np.float32(values[i])
        inside[i] = (value >= low) & (value <= high)
    return inside
