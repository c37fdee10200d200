"""Checks of one sensor, from its files to its daily series. SVR tables 2 to 18, 30 and 37."""

from typing import Any

import numpy as np

from factory.conformance.report import figures
from factory.conformance.result import Finding, NotApplicable, unless
from factory.conformance.svr import reference
from factory.conformance.svr.build_sample import spread
from factory.conformance.svr.sensor_trace import SensorTrace
from factory.core.arrays import Array
from factory.core.series import SOURCE_CODES
from factory.errors import InputError
from factory.io.files import sha256_of
from factory.io.read.checksums import verify
from factory.spec.base import date_of, describe_days
from factory.spec.sensor import BOUNDS, Condition, Limits, Overpass, each

_FILES = 20
_MODES = {"ascending": 1, "descending": 2}


def _none(wrong: Array | int, what: str) -> list[str]:
    count = wrong if isinstance(wrong, int) else int(np.count_nonzero(wrong))
    return unless(not count, f"{count:,} {what}")


def checksums(trace: SensorTrace, provider: bool = False) -> Finding:
    build, declared = trace.build, trace.sensor.source.checksum
    listed, root = build.manifest.inputs[trace.key], build.inputs.root
    own = {file.path for file in build.inputs.files[trace.key]}
    problems = unless(declared or not provider, "the sensor declares no checksum")
    again = spread(listed, _FILES)
    for file in again:
        if not (root / file.path).exists() or sha256_of(root / file.path) != file.sha256:
            problems.append(f"{file.path} is not the file that the build read")
        elif declared and file.path in own:
            try:
                verify(root / file.path, declared)
            except InputError as error:
                problems.append(str(error))
    verified = build.manifest.counts[f"ingest.{trace.key}"].notes.get("checksums verified", 0)
    if declared and declared.required:
        problems += unless(
            verified == sum(f.path in own for f in listed), "not every file was verified"
        )
    return Finding(
        f"{verified:,} checksums verified; {len(again)} of {len(listed):,} files read again",
        problems,
    )


def resolution(trace: SensorTrace) -> Finding:
    rows, readings = trace.pairs
    step = trace.build.pixels.grid.step
    row, column = np.divmod(trace.ingested.point[rows], round(360 / step))
    lat, lon = (trace.in_files.columns[axis][readings] for axis in ("latitude", "longitude"))
    eastward = (lon - ((column + 0.5) * step - 180) + 180) % 360 - 180
    apart = np.hypot(lat - ((row + 0.5) * step - 90), eastward * np.cos(np.radians(lat)))
    too_far = apart > trace.step.resampler.radius_km / 108
    problems = _none(too_far, f"records are not at their {step:g} degree pixel")
    return Finding(
        f"{rows.size} observations lie within {apart.max():.3f} degree of their pixel's centre",
        problems,
    )


def series_order(trace: SensorTrace) -> Finding:
    problems = []
    for sample in trace.build.samples:
        ingested = sample.ingested[trace.key]
        by_pixel = np.argsort(ingested.point, kind="stable")
        problems += _none(
            np.diff((ingested.point.astype(np.int64) * 10**6 + ingested.day)[by_pixel]) <= 0,
            "records are out of order or doubled",
        )
    return Finding(f"{len(trace.ingested):,} records rise by day in each pixel", problems)


def readable(trace: SensorTrace) -> Finding:
    ingested = trace.ingested
    problems = unless(
        {len(column) for column in ingested.columns.values()} == {len(ingested)},
        "its fields differ in length",
    )
    problems += _none(np.isnan(ingested.sm[ingested.flag == 0]), "valid records have no value")
    return Finding(f"{ingested.n_valid:,} valid records read back", problems)


def time_span(trace: SensorTrace) -> Finding:
    span = range(int(trace.ingested.day.min()), int(trace.ingested.day.max()) + 1)
    period, seen = trace.sensor.period.days, trace.day[trace.is_valid]
    problems = unless(span[0] in period and span[-1] in period, "it leaves the sensor's period")
    problems += [
        f"the files have {date_of(day)}" for day in sorted(set(seen.tolist())) if day not in span
    ]
    return Finding(describe_days(span), problems)


def conversion(trace: SensorTrace) -> Finding:
    rows, readings = trace.pairs
    ours, theirs = trace.ingested.sm[rows], trace.value_and_band[0][readings]
    largest = np.nanmax(abs(ours - theirs), initial=0)
    return Finding(
        f"{rows.size} values differ from the files by at most {largest:.1e}",
        _none(reference.differing(ours, theirs), "values differ"),
        [figures.against_source(trace.sensor.name, theirs, ours)],
    )


def sensor_code(trace: SensorTrace, bit: int | None = None) -> Finding:
    bit = bit or trace.build.recipe.sensor_bits()[trace.key]
    return Finding(
        f"bit {bit} in {len(trace.ingested):,} records",
        _none(trace.code("sensor") != bit, "have another"),
    )


def frozen(trace: SensorTrace, when: dict[str, Any] | None = None) -> Finding:
    declared = each(trace.sensor.flag.frozen)
    asked = Condition.model_validate(when, strict=False) if when else None
    tests = (asked,) if asked and asked.variable in trace.sensor.variables else declared
    if not tests:
        if asked is None:
            raise NotApplicable(f"{trace.sensor.name} declares no rule for frozen soil.")
        return Finding("nothing to test", ["the sensor declares no rule for frozen soil"])
    rows, readings = trace.pairs
    flagged = trace.ingested.flag[rows] & reference.FROZEN != 0
    must, may = (
        np.any([trace.holds(t)[readings] for t in some], axis=0)
        for some in (tests, (*tests, *declared))
    )
    problems = _none(must & ~flagged, "frozen observations are not flagged")
    problems += _none(flagged & ~may, "are flagged without cause")
    for test in tests:
        caught = trace.probe(**{test.variable: test.example}).flag[0] & reference.FROZEN
        problems += unless(caught, f"a known frozen case of {test.variable} passes")
    return Finding(
        f"{must.sum()} of {rows.size} observations are frozen; a known case is tried",
        problems,
    )


def clean_flag(trace: SensorTrace) -> Finding:
    ingested = trace.ingested
    in_range = reference.holds(trace.sensor.valid_range, ingested.sm)
    return Finding(
        f"{in_range.sum():,} values in range", _none(ingested.flag[in_range], "are flagged")
    )


def overpass(trace: SensorTrace, direction: str | None = None, night: bool = False) -> Finding:
    kept, ingested = trace.sensor.keep.overpass, trace.ingested
    if direction is None:
        if kept is None:
            raise NotApplicable(f"{trace.sensor.name} keeps all passes.")
        direction, night = kept, kept == "night"
    rows, readings = trace.pairs
    problems = []
    if direction in _MODES:
        problems += _none(
            trace.code("mode") != _MODES[direction], f"records are not marked {direction}"
        )
        problems += _none(
            trace.mode[readings] != _MODES[direction], f"observations are not {direction}"
        )
    if night or direction == "day":
        problems += _none(trace.is_night[readings] != night, "are at the wrong local time")
    return Finding(
        f"{len(ingested):,} records, {rows.size} of them traced to their files", problems
    )


def direction(trace: SensorTrace) -> Finding:
    if trace.sensor.overpass is None:
        raise NotApplicable(f"{trace.sensor.name} tells no direction.")
    rows, readings = trace.pairs
    mode = trace.mode[readings]
    problems = _none(trace.code("mode")[rows] != mode, "directions differ from the files")
    problems += (
        _none(mode == 0, "directions are unknown")
        if isinstance(trace.sensor.overpass, Overpass)
        else []
    )
    return Finding(
        f"{(mode == 1).sum()} ascending and {(mode == 2).sum()} descending passes traced", problems
    )


def band(trace: SensorTrace, letters: str = "") -> Finding:
    rows, readings = trace.pairs
    names = [
        name for name, bit in trace.build.recipe.bands.items() if (trace.code("band") & bit).any()
    ]
    problems = _none(
        trace.code("band")[rows] != trace.value_and_band[1][readings], "bands are wrong"
    )
    problems += [f"{name} is not its band" for name in names if letters and name[0] not in letters]
    return Finding(f"{', '.join(names)}; {rows.size} records traced", problems)


def band_choice(trace: SensorTrace) -> Finding:
    if not trace.sensor.fallback:
        return Finding("nothing to test", ["the sensor declares no other band"])
    (rows, readings), (values, bands), rule = (
        trace.pairs,
        trace.value_and_band,
        trace.sensor.fallback[-1],
    )
    problems = _none(
        reference.differing(trace.ingested.sm[rows], values[readings]),
        "values are of the wrong band",
    )
    problems += _none(trace.code("band")[rows] != bands[readings], "bands are wrong")
    case = trace.probe(**{rule.when.variable: rule.when.example, rule.use["sm"]: 0.125, "sm": 0.25})
    problems += unless(case.sm[0] == 0.125, "a known case of interference keeps the main band")
    switched = trace.holds(rule.when)[readings].sum()
    return Finding(
        f"{switched} of {rows.size} observations switch band; a known case is tried",
        problems,
    )


def valid_range(trace: SensorTrace, limits: dict[str, float] | None = None) -> Finding:
    allowed = Limits.model_validate(limits) if limits else trace.sensor.valid_range
    ingested, (low, high) = trace.ingested, BOUNDS[trace.sensor.measures]
    valid = ingested.sm[ingested.flag == 0]
    problems = _none(
        ~reference.holds(allowed, valid) | (valid < low) | (valid > high),
        "valid values are out of range",
    )
    keys = ["sm", *(fallback.use["sm"] for fallback in trace.sensor.fallback)]
    for value in (allowed.above, -100 * high, 100 * high) if not trace.sensor.to_volumetric else ():
        if value is not None:
            problems += unless(
                trace.probe(**dict.fromkeys(keys, value)).flag[0], f"{value:g} passes"
            )
    return Finding(
        f"{np.count_nonzero(ingested.flag & 8):,} of {len(ingested):,} flagged; known cases tried",
        problems,
    )


def selection(trace: SensorTrace) -> Finding:
    ingested, rows = trace.ingested, trace.traced[trace.ingested.flag[trace.traced] == 0]
    taken = {(int(ingested.point[row]), int(ingested.day[row])): row for row in rows}
    problems = _none(len(trace.chosen.keys() - taken.keys()), "valid observations were lost")
    problems += _none(len(taken.keys() - trace.chosen.keys()), "records should not be valid")
    both = sorted(taken.keys() & trace.chosen.keys())
    ours, theirs = [taken[key] for key in both], [trace.chosen[key] for key in both]
    late = (
        abs(
            ingested.day[ours]
            + ingested.time_offset_days[ours].astype(float)
            - trace.in_files.time[theirs]
        )
        > 1e-6
    )
    problems += _none(late, "are not the observation nearest 00:00 UTC")
    return Finding(
        f"{len(taken)} taken of {len(trace.in_files)} samples on {len(trace.days)} days", problems
    )


def original_time(trace: SensorTrace) -> Finding:
    lost = trace.traced.size - trace.pairs[0].size
    return Finding(
        f"{trace.traced.size} times found in the files to 0.1 s", _none(lost, "are in no file")
    )


def kept_time(trace: SensorTrace) -> Finding:
    if f"resample.{trace.key}" not in trace.build.plan.nodes:
        raise NotApplicable(f"Only a map is made from {trace.key}.")
    problems = []
    for sample in trace.build.samples if len(trace.ingested) else ():
        ingested, series = sample.ingested[trace.key], sample.replay[f"resample.{trace.key}"]
        at = np.searchsorted(sample.pixels.gpi, ingested.point), ingested.day - series.first_day
        problems += _none(
            series.time_offset_days[at] != ingested.time_offset_days, "times were lost"
        )
        problems += _none(
            reference.differing(series.sm[at], np.where(ingested.flag, np.nan, ingested.sm)),
            "values moved",
        )
    return Finding(f"{len(trace.ingested):,} records", problems)


def nearest(trace: SensorTrace) -> Finding:
    rows, readings = trace.pairs
    apart = abs(trace.ingested.distance_km[rows] - trace.in_files.distance_km[readings])
    problems = _none(apart > 0.005, "neighbours are not the nearest")
    problems += _none(
        reference.differing(trace.ingested.sm[rows], trace.value_and_band[0][readings]),
        "values are not its own",
    )
    return Finding(
        f"{rows.size} distances agree with a geodesic search to {apart.max() * 1000:.1f} m",
        problems,
    )


def radius(trace: SensorTrace, pixels: float | None = None) -> Finding:
    width, step = trace.sensor.pixel_width_km or 27.8, trace.build.pixels.grid.step
    width = max(width, 111.2 * step) if step > 0.25 else width
    limit = (pixels or trace.build.recipe.resampling.radius_pixels) * width
    farthest = trace.ingested.distance_km.max()
    return Finding(
        f"at most {farthest:.1f} km of {limit:.1f} km",
        unless(farthest <= limit, "a neighbour is too far"),
    )


def no_neighbour(trace: SensorTrace) -> Finding:
    pixel, resampler = trace.pixels.take(np.arange(1)), trace.step.resampler
    southward = np.sign(pixel.latitude) * resampler.radius_km / 111
    found = [
        resampler.search(pixel, pixel.latitude - share * southward, pixel.longitude).point.size
        for share in (0.95, 1.05)
    ]
    problems = unless(found == [1, 0], "a known case just beyond the radius is not left empty")
    problems += _none(
        ~np.isin(trace.ingested.point[trace.traced], trace.in_files.point),
        "records have no neighbour",
    )
    notes = trace.build.manifest.counts[f"ingest.{trace.key}"].notes
    counted = sum(count for subject, count in notes.items() if "nothing within" in subject)
    return Finding(
        f"{counted:,} such pixels are counted in the manifest; a known case is tried", problems
    )


def cell_based(trace: SensorTrace) -> Finding:
    problems, parts, width = [], 0, trace.build.pixels.grid.cell_width
    for sample in trace.build.samples if len(trace.ingested) else ():
        for part in spread(list(sample.cell.parts[trace.key]), _FILES):
            row, column = np.divmod(sample.cell.cache.read(*part)["point"], 72 * width)
            cell, parts = column // width * 36 + row // width, parts + 1
            problems += _none(cell != sample.pixels.cell, "records lie in another cell")
    return Finding(f"{parts} stored blocks each hold one cell", problems)


def field(
    trace: SensorTrace, name: str, dtype: str, limits: dict[str, float], optional: bool = False
) -> Finding:
    ingested = trace.ingested
    values = trace.code(name) if name in (SOURCE_CODES.names or ()) else getattr(ingested, name)
    values = values[ingested.flag == 0] if name in ("sm", "uncertainty") else values
    values = values[np.isfinite(values)] if optional else values
    problems = unless(values.dtype == dtype, f"it is {values.dtype}")
    problems += _none(
        ~reference.holds(Limits.model_validate(limits), values), "values are out of range"
    )
    return Finding(
        f"{values.min():.6g} to {values.max():.6g}" if values.size else "none stated", problems
    )


CHECKS = {
    check.__name__: check
    for check in (
        *(
            checksums,
            resolution,
            series_order,
            readable,
            time_span,
            conversion,
            sensor_code,
            frozen,
        ),
        *(
            clean_flag,
            overpass,
            direction,
            band,
            band_choice,
            valid_range,
            selection,
            original_time,
        ),
        *(kept_time, nearest, radius, no_neighbour, cell_based, field),
    )
}
