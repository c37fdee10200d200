"""A sensor's rules, and the observation that each day takes. SVR tables 5 to 10 and 18."""

import operator
from collections import Counter
from typing import get_args

import numpy as np

from factory.conformance.reference import declared
from factory.conformance.reference.declared import Values, as_tuple
from factory.conformance.reference.reading import SampleTable, rows_of
from factory.conformance.reference.series import (
    CODES,
    DENSE_VEGETATION,
    FROZEN,
    NO_CONVERGENCE,
    OUT_OF_RANGE,
    PixelSeries,
    Thresholds,
)
from factory.spec.chain import Resampling
from factory.spec.recipe import Recipe
from factory.spec.sensor import AdvisoryName, Condition, Limits, Sensor

_MILLISECOND = 1e-8
_DIRECTIONS = {None: 0, "ascending": 1, "descending": 2}
_LIMITS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}
_FLAGS = {
    "frozen": FROZEN,
    "dense_vegetation": DENSE_VEGETATION,
    "no_convergence": NO_CONVERGENCE,
    "out_of_range": OUT_OF_RANGE,
}


def satisfies(test: Limits, values: Values) -> Values:
    """Where a test holds. Limits are compared in float32, in which files store their numbers."""
    choices = getattr(test, "one_of", None)
    if values.dtype.kind == "U":
        return np.isin(values, [c if isinstance(c, str) else f"{c:g}" for c in choices or ()])
    result = np.isfinite(values)
    for name, compare in _LIMITS.items():
        if (limit := getattr(test, name)) is not None:
            result &= compare(values.astype(np.float32), np.float32(limit))
    if choices is not None:
        result &= np.isin(values, choices)
    if isinstance(test, Condition):
        bits = np.nan_to_num(values).astype(int)
        result &= bits & test.any_bits != 0 if test.any_bits else True
        result &= bits & test.no_bits == 0 if test.no_bits else True
    return np.asarray(result)


def _is_for(test: Condition, table: SampleTable) -> Values:
    """The samples that a rule is meant for."""
    if (scope := getattr(test, "only_if", None)) is None:
        return np.ones(table["@time"].size, bool)
    return satisfies(scope, table[scope.variable])


def judged(
    recipe: Recipe, key: str, table: SampleTable, days: range, thresholds: Thresholds
) -> SampleTable:
    """The samples with the further columns @day, @offset, @sm, @uncertainty, @flag, one for each
    code, @taken, and @fate: the reason why a sample gives no value, or no text."""
    sensor, time = recipe.sensors[key], table["@time"]
    sm, uncertainty, band = _value_and_band(recipe, sensor, table)
    flag = np.zeros(time.size, int)
    for name, tests in sensor.flag:
        for test in as_tuple(tests):
            flag[satisfies(test, table[test.variable]) & _is_for(test, table)] |= _FLAGS[name]
    physical = Limits(at_least=0, at_most=declared.full_scale(sensor))
    possible = satisfies(sensor.valid_range, sm) & satisfies(physical, sm)
    flag[np.isfinite(sm) & ~possible] |= OUT_OF_RANGE
    day = np.floor(np.nan_to_num(time) + 0.5 + _MILLISECOND).astype(int)
    local = (time + table["@lon"] / 360) % 1
    by_day = ~thresholds.below(local, 0.25, _MILLISECOND) & thresholds.below(
        local, 0.75, _MILLISECOND
    )
    table = table | {
        "@day": day,
        "@offset": np.maximum(time - day, -0.5).astype(np.float32),
        "@sm": sm.astype(np.float32),
        "@uncertainty": uncertainty.astype(np.float32),
        "@flag": flag,
        "@sensor": np.full(time.size, declared.sensor_bit(recipe, key)),
        "@band": band,
        "@mode": _direction(sensor, table),
        "@daylight": np.where(by_day, 1, 2),
        "@advisory": _advisory(sensor, table),
    }
    return _with_fates(sensor, table, days, declared.resampling_of(recipe, key))


def _value_and_band(recipe: Recipe, sensor: Sensor, table: SampleTable) -> tuple[Values, ...]:
    unknown = np.full(table["sm"].size, np.nan)
    sm, uncertainty = table["sm"], table.get("noise", unknown)
    band = np.full(sm.size, declared.band_bit(recipe, sensor.band))
    for fallback in sensor.fallback:
        switch = satisfies(fallback.when, table[fallback.when.variable])
        sm = np.where(switch, table[fallback.use["sm"]], sm)
        uncertainty = np.where(
            switch, table.get(fallback.use.get("noise", ""), unknown), uncertainty
        )
        band[switch] = declared.band_bit(recipe, fallback.band)
    if conversion := sensor.to_volumetric:
        soil = table[conversion.using] if isinstance(conversion.using, str) else conversion.using
        if conversion.kind == "plant_available":
            return sm + soil, uncertainty, band
        return sm * soil, uncertainty * soil, band
    return sm, uncertainty, band


def _advisory(sensor: Sensor, table: SampleTable) -> Values:
    """The advisory flags have the bits 1, 2, 4 and so on, in the order of their names."""
    bits = np.zeros(table["@time"].size, int)
    for power, name in enumerate(get_args(AdvisoryName)):
        for test in as_tuple(sensor.advisory.get(name, ())):
            bits[satisfies(test, table[test.variable])] |= 2**power
    return bits


def _direction(sensor: Sensor, table: SampleTable) -> Values:
    if (overpass := sensor.overpass) is None or isinstance(overpass, str):
        return np.full(table["@time"].size, _DIRECTIONS[overpass])
    direction = np.zeros(table["@time"].size, int)
    for code, value in ((1, overpass.ascending), (2, overpass.descending)):
        test = Condition(variable=overpass.variable, one_of=(value,))
        direction[satisfies(test, table[overpass.variable])] += code
    return direction


def _with_fates(sensor: Sensor, table: SampleTable, days: range, how: Resampling) -> SampleTable:
    timed, day, flag = np.isfinite(table["@time"]), table["@day"], table["@flag"]
    reasons = {
        "outside the days in use": timed & ((day < days.start) | (day >= days.stop)),
        "empty in the file": np.isnan(table["@sm"]) & (flag == 0),
        "no time": ~timed,
    }
    if wanted := sensor.keep.overpass:
        by_light = {"day": ("@daylight", 1), "night": ("@daylight", 2)}
        column, code = by_light.get(wanted) or ("@mode", _DIRECTIONS[wanted])
        reasons[f"other than {wanted} passes"] = table[column] != code
    for test in as_tuple(sensor.keep.where):
        reason = f"rejected by {test.variable}"
        fails = _is_for(test, table) & ~satisfies(test, table[test.variable])
        reasons[reason] = reasons.get(reason, False) | fails
    usable = np.flatnonzero(~np.any(list(reasons.values()), axis=0))
    taken = np.isin(np.arange(day.size), _winners(table, _without_repeats(table, usable), how))
    reasons |= {name.replace("_", " "): flag & bit != 0 for name, bit in _FLAGS.items()}
    is_plain = how.method == how.passes == "nearest"
    reasons[f"another is nearer {'to 00:00 UTC' if is_plain else 'in space or time'}"] = ~taken
    number = np.select(list(reasons.values()), list(range(len(reasons))), -1)
    return table | {"@taken": taken, "@fate": np.array([*reasons, ""], object)[number]}


def _winners(table: SampleTable, rows: Values, how: Resampling) -> Values:
    """The best row of each pixel and day; or of each location or pass on it, as `how` asks."""
    own = rows_of(table, rows)
    offset, km, flagged = own["@offset"], own["@km"].astype(np.float32), own["@flag"] != 0
    place = [(own["@lat"] + 90).round(4), (own["@lon"] % 360).round(4)]
    groups = [own["@gpi"], own["@day"]]
    if how.method == "footprint":
        groups += place
    if how.passes == "all":
        groups += [np.floor(96 * offset.astype(float)), own["@mode"]]
    # The first rank decides, then the next, and at last the order of reading.
    ranks = [flagged, abs(offset), offset, km]
    if not how.method == how.passes == "nearest":
        ranks = [flagged, np.rint(100 * km.astype(float)), abs(offset), offset, *place]
    order = np.lexsort([*groups, *ranks][::-1])
    is_first = np.diff(np.array(groups)[:, order], prepend=-np.inf).any(axis=0)
    return np.asarray(rows[order[is_first]])


def _without_repeats(table: SampleTable, rows: Values) -> Values:
    """Of the valid samples of one place, second and direction, only the one read first."""
    valid = rows[table["@flag"][rows] == 0]
    lat, lon, second = table["@lat"] + 90, table["@lon"] % 360, table["@time"] * 86400
    same = [table["@gpi"], lat.round(4), lon.round(4), second.round(), table["@mode"]]
    _, first = np.unique(np.column_stack(same)[valid], axis=0, return_index=True)
    return np.union1d(np.setdiff1d(rows, valid), valid[first])


def drops(table: SampleTable) -> Counter[str]:
    """The judged samples that give no value, by reason."""
    return Counter(filter(None, table.get("@fate", ())))


def taken(table: SampleTable) -> SampleTable:
    return rows_of(table, table["@taken"]) if table else table


def daily_series(table: SampleTable, day: Values, span: range) -> PixelSeries:
    """The series of one pixel's judged samples."""
    series = PixelSeries.blank(day, span)
    if own := taken(table):
        at = np.searchsorted(day, own["@day"])
        series.sm[at] = np.where(own["@flag"] == 0, own["@sm"], np.nan)
        series.uncertainty[at], series.offset[at] = own["@uncertainty"], own["@offset"]
        series.flag[at], series.codes[:, at] = own["@flag"], [own[f"@{code}"] for code in CODES]
    return series
