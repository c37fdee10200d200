"""A sensor's quality rules, applied to its observations. SVR tables 5 to 10."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from factory.core.arrays import Array, Bool, Float64, UInt8
from factory.core.calendar import ALL_DAYS, NOON, is_daytime
from factory.core.counts import DropCounts
from factory.core.kernels import kernel, sped_up_by
from factory.core.observations import Observations
from factory.core.series import (
    ASCENDING,
    DAY,
    DESCENDING,
    NIGHT,
    Advisory,
    Flag,
    in_words,
    lowest_flag,
    pack_source_bits,
)
from factory.methods.derived import to_volumetric
from factory.spec.sensor import BOUNDS, Condition, Limits, Overpass, Sensor, SensorRule, each

_MODES = {"ascending": ASCENDING, "descending": DESCENDING}


class RuleError(ValueError):
    """A rule that does not suit the variable that it tests."""


@dataclass(frozen=True)
class QualityRules:
    """A sensor's declaration, with the codes and the days that a recipe gives it.

    `extras` are variables to read beside those that the rules need. The weighted mean of `layers`
    takes the place of the soil moisture, once that has been judged.
    """

    sensor: Sensor
    bit: int = 0
    band_bits: Mapping[str, int] = field(default_factory=dict)
    days: range = ALL_DAYS
    extras: tuple[str, ...] = ()
    layers: Mapping[str, float] = field(default_factory=dict)

    @property
    def variables_needed(self) -> list[str]:
        noise = self.sensor.variables.keys() & {"noise"}
        tested = self.sensor.variables_in_rules().values()
        return list(dict.fromkeys(["sm", *noise, *tested, *self.extras]))

    @property
    def rejections(self) -> list[str]:
        """The reasons to reject an observation, in the order in which they are tried."""
        keep = self.sensor.keep
        passes = [f"other than {keep.overpass} passes"] if keep.overpass else []
        tests = dict.fromkeys(f"rejected by {c.variable}" for c in each(keep.where))
        return ["outside the days in use", "empty in the file", "no time", *passes, *tests]


def apply_quality_rules(
    decoded: Observations, rules: QualityRules, counts: DropCounts
) -> Observations:
    """The observations with their soil moisture, uncertainty, flag, source bits and rejection."""
    sm, uncertainty, band = _choose_band(decoded, rules)
    flag, mode = _flags(decoded, rules.sensor, sm), _mode(decoded, rules.sensor)
    by_day = is_daytime(decoded.time, decoded.columns["longitude"])
    rejection = np.zeros(len(decoded), np.uint8)
    tests = _rejected(decoded, rules, np.isnan(sm) & (flag == 0), mode, by_day)
    for number, (reason, rejected) in enumerate(zip(rules.rejections, tests, strict=True), 1):
        if rejected.any():
            rejected &= rejection == 0
            rejection += rejected.view(np.uint8) * np.uint8(number)
            counts.drop(reason, np.count_nonzero(rejected))
    by_flag = np.bincount(flag[(flag != 0) & (rejection == 0)])
    for bits in np.flatnonzero(by_flag).tolist():
        counts.drop(in_words(lowest_flag(bits)), by_flag[bits])
    return decoded.with_columns(
        sm=decoded.columns.get("layers", sm),
        uncertainty=uncertainty,
        flag=flag,
        rejection=rejection,
        source_bits=pack_source_bits(
            sensor=rules.bit,
            band=band,
            mode=mode,
            daylight=np.where(by_day, np.int8(DAY), np.int8(NIGHT)),
            advisory=_advisories(decoded, rules.sensor),
        ),
    )


def _advisories(decoded: Observations, sensor: Sensor) -> Array | int:
    bits: Array | int = 0
    for name, conditions in sensor.advisory.items():
        for condition in each(conditions):
            bits |= holds(condition, decoded) * np.int16(Advisory[name.upper()])
    return bits


def _mode(decoded: Observations, sensor: Sensor) -> Array | int:
    if not isinstance(overpass := sensor.overpass, Overpass):
        return _MODES[overpass] if overpass else 0
    ascending, descending = (
        holds(Condition(variable=overpass.variable, one_of=(value,)), decoded)
        for value in (overpass.ascending, overpass.descending)
    )
    return ascending * np.int8(ASCENDING) + descending * np.int8(DESCENDING)


def _choose_band(
    decoded: Observations, rules: QualityRules
) -> tuple[Float64, Float64, Array | int]:
    sensor, variable, sm = rules.sensor, decoded.variable, decoded.variable("sm")
    unknown = np.broadcast_to(np.nan, sm.shape)
    noise = variable("noise") if "noise" in sensor.variables else unknown
    band: Array | int = rules.band_bits.get(sensor.band, 0)
    for fallback in sensor.fallback:
        switch, use = holds(fallback.when, decoded), fallback.use
        band = np.where(switch, np.int16(rules.band_bits.get(fallback.band, 0)), band)
        sm = np.where(switch, variable(use["sm"]), sm)
        noise = np.where(switch, variable(use["noise"]) if "noise" in use else unknown, noise)
    if conversion := sensor.to_volumetric:
        kind, using = conversion.kind, conversion.using
        soil = variable(using) if isinstance(using, str) else using
        noise = to_volumetric(noise, kind, soil) - to_volumetric(np.zeros(1), kind, soil)
        sm = to_volumetric(sm, kind, soil)
    return sm, noise, band


def _flags(decoded: Observations, sensor: Sensor, sm: Float64) -> UInt8:
    low, high = BOUNDS[sensor.measures]
    valid = _between(sm, *_interval(sensor.valid_range, -high if sensor.anomaly else low, high))
    flag = (~valid & ~np.isnan(sm)).view(np.uint8) * np.uint8(Flag.OUT_OF_RANGE)
    for name, conditions in sensor.flag:
        for condition in each(conditions):
            flagged = _where_it_concerns(condition, decoded, holds(condition, decoded))
            flag |= flagged.view(np.uint8) * np.uint8(Flag[name.upper()])
    return flag


def _rejected(
    decoded: Observations, rules: QualityRules, empty: Bool, mode: Array | int, by_day: Bool
) -> Iterator[Bool]:
    """Where each of the rules' `rejections` holds."""
    keep, time = rules.sensor.keep, decoded.time
    yield (time < rules.days.start - NOON) | (time >= rules.days.stop - NOON)
    yield empty
    yield np.isnan(time)
    if keep.overpass in _MODES:
        yield np.full(time.shape, mode != _MODES[keep.overpass])
    elif keep.overpass:
        yield by_day != (keep.overpass == "day")
    for key in dict.fromkeys(condition.variable for condition in each(keep.where)):
        own = [rule for rule in each(keep.where) if rule.variable == key]
        yield np.logical_or.reduce(
            [_where_it_concerns(r, decoded, ~holds(r, decoded)) for r in own]
        )


def _where_it_concerns(condition: Condition, observations: Observations, found: Bool) -> Bool:
    """`found`, but false beyond the observations that a rule's `only_if` leaves."""
    if isinstance(condition, SensorRule) and condition.only_if:
        return found & holds(condition.only_if, observations)
    return found


def holds(condition: Condition, observations: Observations) -> Bool:
    """Whether each observation meets a condition on one of its variables."""
    values = observations.variable(condition.variable)
    if values.dtype.kind == "S":
        if condition.tests != {"one_of"}:
            raise RuleError(f"{condition.variable} is text: test it with one_of.")
        words = [w if isinstance(w, str) else f"{w:g}" for w in condition.one_of or ()]
        return _equals_any(values, [word.encode() for word in words])
    result = _between(values, *_interval(condition))
    if condition.one_of is not None:
        if any(isinstance(choice, str) for choice in condition.one_of):
            problem = "holds numbers, but a rule compares it with text"
            raise RuleError(f"{condition.variable} {problem}.")
        result &= _equals_any(values, list(condition.one_of))
    if condition.any_bits or condition.no_bits:
        bits = np.where(result, values, 0).astype(np.int64)  # NaN has failed already
        if condition.any_bits:
            result &= bits & condition.any_bits != 0
        if condition.no_bits:
            result &= bits & condition.no_bits == 0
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
    least, greatest = max(x for x in lows if x is not None), min(x for x in highs if x is not None)
    return np.float32(least), np.float32(greatest)


@kernel
def _between_in_one_pass(values: Float64, low: np.float32, high: np.float32) -> Bool:
    inside = np.empty(values.size, np.bool_)
    for i in range(values.size):
        value = np.float32(values[i])
        inside[i] = (value >= low) & (value <= high)
    return inside


@sped_up_by(_between_in_one_pass)
def _between(values: Float64, low: np.float32, high: np.float32) -> Bool:
    """In the files' own precision, so that a stored 273.15 is not below 273.15."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return (single >= low) & (single <= high)
