"""Checks of one sensor, from its files to its daily series. SVR tables 2 to 18, 30 and 37."""

from typing import Any

import numpy as np

from factory.conformance.report import figures
from factory.conformance.result import Finding, NotApplicable, unless
from factory.conformance.svr import plain
from factory.conformance.svr.audit import Audit
from factory.conformance.svr.evidence import spread
from factory.core import grid
from factory.core.arrays import Array
from factory.core.series import ORIGIN
from factory.errors import InputError
from factory.io.files import sha256_of
from factory.io.read.checksums import verify
from factory.methods.neighbours import Targets
from factory.methods.records import Records
from factory.spec.base import date_of, describe_days
from factory.spec.sensor import BOUNDS, Condition, Limits, Overpass, each

_FILES = 20
_MODES = {"ascending": 1, "descending": 2}


def _none(wrong: Array | int, what: str) -> list[str]:
    count = wrong if isinstance(wrong, int) else int(np.count_nonzero(wrong))
    return unless(not count, f"{count:,} {what}")


def checksums(audit: Audit, provider: bool = False) -> Finding:
    evidence, declared = audit.evidence, audit.sensor.source.checksum
    listed, root = evidence.manifest.inputs[audit.key], evidence.inputs.root
    own = {file.path for file in evidence.inputs.files[audit.key]}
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
    verified = evidence.manifest.counts[f"ingest.{audit.key}"].notes.get("checksums verified", 0)
    if declared and declared.required:
        problems += unless(
            verified == sum(f.path in own for f in listed), "not every file was verified"
        )
    return Finding(
        f"{verified:,} checksums verified; {len(again)} of {len(listed):,} files read again",
        problems,
    )


def resolution(audit: Audit) -> Finding:
    rows, readings = audit.pairs
    gpi = audit.records.gpi[rows]
    lat, lon = audit.readings["@latitude"][readings], audit.readings.longitude[readings]
    apart = np.hypot(
        lat - (gpi // 1440 * 0.25 - 89.875),
        ((lon - gpi % 1440 * 0.25 + 359.875) % 360 - 180) * np.cos(np.radians(lat)),
    )
    problems = _none(
        apart > audit.step.radius_km / 108, "records are not at their 0.25 degree pixel"
    )
    return Finding(
        f"{rows.size} observations lie within {apart.max():.3f} degree of their pixel's centre",
        problems,
    )


def series_order(audit: Audit) -> Finding:
    problems = []
    for sample in audit.evidence.samples:
        records = sample.records[audit.key]
        by_pixel = np.argsort(records.gpi, kind="stable")
        problems += _none(
            np.diff((records.gpi.astype(np.int64) * 10**6 + records.day)[by_pixel]) <= 0,
            "records are out of order or doubled",
        )
    return Finding(f"{len(audit.records):,} records rise by day in each pixel", problems)


def readable(audit: Audit) -> Finding:
    records = audit.records
    problems = unless(
        {len(column) for column in records.columns().values()} == {len(records)},
        "its fields differ in length",
    )
    problems += _none(np.isnan(records.sm[records.flag == 0]), "valid records have no value")
    return Finding(f"{records.valid_count():,} valid records read back", problems)


def time_span(audit: Audit) -> Finding:
    span = range(int(audit.records.day.min()), int(audit.records.day.max()) + 1)
    period, seen = audit.sensor.period.days, audit.day[audit.is_valid]
    problems = unless(span[0] in period and span[-1] in period, "it leaves the sensor's period")
    problems += [
        f"the files have {date_of(day)}" for day in sorted(set(seen.tolist())) if day not in span
    ]
    return Finding(describe_days(span), problems)


def conversion(audit: Audit) -> Finding:
    rows, readings = audit.pairs
    ours, theirs = audit.records.sm[rows], audit.value_and_band[0][readings]
    largest = np.nanmax(abs(ours - theirs), initial=0)
    return Finding(
        f"{rows.size} values differ from the files by at most {largest:.1e}",
        _none(plain.differing(ours, theirs), "values differ"),
        [figures.against_source(audit.sensor.name, theirs, ours)],
    )


def sensor_code(audit: Audit, bit: int | None = None) -> Finding:
    bit = bit or audit.evidence.recipe.sensor_bits()[audit.key]
    return Finding(
        f"bit {bit} in {len(audit.records):,} records",
        _none(audit.code("sensor") != bit, "have another"),
    )


def frozen(audit: Audit, when: dict[str, Any] | None = None) -> Finding:
    declared = each(audit.sensor.flag.frozen)
    asked = Condition.model_validate(when, strict=False) if when else None
    tests = (asked,) if asked and asked.variable in audit.sensor.variables else declared
    if not tests:
        if asked is None:
            raise NotApplicable(f"{audit.sensor.name} declares no rule for frozen soil.")
        return Finding("nothing to test", ["the sensor declares no rule for frozen soil"])
    rows, readings = audit.pairs
    flagged = audit.records.flag[rows] & plain.FROZEN != 0
    must, may = (
        np.any([audit.holds(t)[readings] for t in some], axis=0)
        for some in (tests, (*tests, *declared))
    )
    problems = _none(must & ~flagged, "frozen observations are not flagged")
    problems += _none(flagged & ~may, "are flagged without cause")
    for test in tests:
        caught = audit.probe(**{test.variable: test.example}).flag[0] & plain.FROZEN
        problems += unless(caught, f"a known frozen case of {test.variable} passes")
    return Finding(
        f"{must.sum()} of {rows.size} observations are frozen; a known case is tried",
        problems,
    )


def clean_flag(audit: Audit) -> Finding:
    records = audit.records
    in_range = plain.holds(audit.sensor.valid_range, records.sm)
    return Finding(
        f"{in_range.sum():,} values in range", _none(records.flag[in_range], "are flagged")
    )


def overpass(audit: Audit, direction: str | None = None, night: bool = False) -> Finding:
    kept, records = audit.sensor.keep.overpass, audit.records
    if direction is None:
        if kept is None:
            raise NotApplicable(f"{audit.sensor.name} keeps all passes.")
        direction, night = kept, kept == "night"
    rows, readings = audit.pairs
    problems = []
    if direction in _MODES:
        problems += _none(
            audit.code("mode") != _MODES[direction], f"records are not marked {direction}"
        )
        problems += _none(
            audit.mode[readings] != _MODES[direction], f"observations are not {direction}"
        )
    if night or direction == "day":
        problems += _none(audit.is_night[readings] != night, "are at the wrong local time")
    return Finding(f"{len(records):,} records, {rows.size} of them traced to their files", problems)


def direction(audit: Audit) -> Finding:
    if audit.sensor.overpass is None:
        raise NotApplicable(f"{audit.sensor.name} tells no direction.")
    rows, readings = audit.pairs
    mode = audit.mode[readings]
    problems = _none(audit.code("mode")[rows] != mode, "directions differ from the files")
    problems += (
        _none(mode == 0, "directions are unknown")
        if isinstance(audit.sensor.overpass, Overpass)
        else []
    )
    return Finding(
        f"{(mode == 1).sum()} ascending and {(mode == 2).sum()} descending passes traced", problems
    )


def band(audit: Audit, letters: str = "") -> Finding:
    rows, readings = audit.pairs
    names = [
        name
        for name, bit in audit.evidence.recipe.bands.items()
        if (audit.code("band") & bit).any()
    ]
    problems = _none(
        audit.code("band")[rows] != audit.value_and_band[1][readings], "bands are wrong"
    )
    problems += [f"{name} is not its band" for name in names if letters and name[0] not in letters]
    return Finding(f"{', '.join(names)}; {rows.size} records traced", problems)


def band_choice(audit: Audit) -> Finding:
    if not audit.sensor.fallback:
        return Finding("nothing to test", ["the sensor declares no other band"])
    (rows, readings), (values, bands), rule = (
        audit.pairs,
        audit.value_and_band,
        audit.sensor.fallback[-1],
    )
    problems = _none(
        plain.differing(audit.records.sm[rows], values[readings]), "values are of the wrong band"
    )
    problems += _none(audit.code("band")[rows] != bands[readings], "bands are wrong")
    case = audit.probe(**{rule.when.variable: rule.when.example, rule.use["sm"]: 0.125, "sm": 0.25})
    problems += unless(case.sm[0] == 0.125, "a known case of interference keeps the main band")
    switched = audit.holds(rule.when)[readings].sum()
    return Finding(
        f"{switched} of {rows.size} observations switch band; a known case is tried",
        problems,
    )


def valid_range(audit: Audit, limits: dict[str, float] | None = None) -> Finding:
    allowed = Limits.model_validate(limits) if limits else audit.sensor.valid_range
    records, (low, high) = audit.records, BOUNDS[audit.sensor.measures]
    valid = records.sm[records.flag == 0]
    problems = _none(
        ~plain.holds(allowed, valid) | (valid < low) | (valid > high),
        "valid values are out of range",
    )
    keys = ["sm", *(fallback.use["sm"] for fallback in audit.sensor.fallback)]
    for value in (allowed.above, -100 * high, 100 * high) if not audit.sensor.to_volumetric else ():
        if value is not None:
            problems += unless(
                audit.probe(**dict.fromkeys(keys, value)).flag[0], f"{value:g} passes"
            )
    return Finding(
        f"{np.count_nonzero(records.flag & 8):,} of {len(records):,} flagged; known cases tried",
        problems,
    )


def selection(audit: Audit) -> Finding:
    records, rows = audit.records, audit.audited[audit.records.flag[audit.audited] == 0]
    taken = {(int(records.gpi[row]), int(records.day[row])): row for row in rows}
    problems = _none(len(audit.chosen.keys() - taken.keys()), "valid observations were lost")
    problems += _none(len(taken.keys() - audit.chosen.keys()), "records should not be valid")
    both = sorted(taken.keys() & audit.chosen.keys())
    ours, theirs = [taken[key] for key in both], [audit.chosen[key] for key in both]
    late = (
        abs(records.day[ours] + records.offset[ours].astype(float) - audit.readings.time[theirs])
        > 1e-6
    )
    problems += _none(late, "are not the observation nearest 00:00 UTC")
    return Finding(
        f"{len(taken)} taken of {len(audit.readings)} samples on {len(audit.days)} days", problems
    )


def original_time(audit: Audit) -> Finding:
    lost = audit.audited.size - audit.pairs[0].size
    return Finding(
        f"{audit.audited.size} times found in the files to 0.1 s", _none(lost, "are in no file")
    )


def kept_time(audit: Audit) -> Finding:
    if f"resample.{audit.key}" not in audit.evidence.plan.steps:
        raise NotApplicable(f"Only a map is made from {audit.key}.")
    problems = []
    for sample in audit.evidence.samples if len(audit.records) else ():
        records, series = sample.records[audit.key], sample.replay[f"resample.{audit.key}"]
        at = np.searchsorted(sample.gpi, records.gpi), records.day - series.first_day
        problems += _none(series.offset[at] != records.offset, "times were lost")
        problems += _none(
            plain.differing(series.sm[at], np.where(records.flag, np.nan, records.sm)),
            "values moved",
        )
    return Finding(f"{len(audit.records):,} records", problems)


def nearest(audit: Audit) -> Finding:
    rows, readings = audit.pairs
    apart = abs(audit.records.distance_km[rows] - audit.readings["@distance_km"][readings])
    problems = _none(apart > 0.005, "neighbours are not the nearest")
    problems += _none(
        plain.differing(audit.records.sm[rows], audit.value_and_band[0][readings]),
        "values are not its own",
    )
    return Finding(
        f"{rows.size} distances agree with a geodesic search to {apart.max() * 1000:.1f} m",
        problems,
    )


def radius(audit: Audit, pixels: float | None = None) -> Finding:
    width = audit.sensor.pixel_width_km or 27.8
    limit = (pixels or audit.evidence.recipe.resampling.radius_pixels) * width
    farthest = audit.records.distance_km.max()
    return Finding(
        f"at most {farthest:.1f} km of {limit:.1f} km",
        unless(farthest <= limit, "a neighbour is too far"),
    )


def no_neighbour(audit: Audit) -> Finding:
    pixel, reach = audit.gpi[:1], audit.step.radius_km
    lat, lon = grid.latitude(pixel), grid.longitude(pixel)
    found = [
        Targets(pixel).nearest(lat - np.sign(lat) * share * reach / 111, lon, reach).gpi.size
        for share in (0.95, 1.05)
    ]
    problems = unless(found == [1, 0], "a known case just beyond the radius is not left empty")
    problems += _none(
        ~np.isin(audit.records.gpi[audit.audited], audit.readings["@gpi"]),
        "records have no neighbour",
    )
    notes = audit.evidence.manifest.counts[f"ingest.{audit.key}"].notes
    counted = sum(count for subject, count in notes.items() if "nothing within" in subject)
    return Finding(
        f"{counted:,} such pixels are counted in the manifest; a known case is tried", problems
    )


def cell_based(audit: Audit) -> Finding:
    problems, parts = [], 0
    for sample in audit.evidence.samples if len(audit.records) else ():
        for part in spread(list(sample.cell.parts[audit.key]), _FILES):
            gpi, parts = Records.from_columns(sample.cell.cache.read(*part)).gpi, parts + 1
            cell = gpi % 1440 // 20 * 36 + gpi // 1440 // 20
            problems += _none(
                cell != sample.cell.number, f"records are not of cell {sample.cell.number}"
            )
    return Finding(f"{parts} stored blocks each hold one cell", problems)


def field(
    audit: Audit, name: str, dtype: str, limits: dict[str, float], optional: bool = False
) -> Finding:
    records = audit.records
    values = audit.code(name) if name in (ORIGIN.names or ()) else getattr(records, name)
    values = values[records.flag == 0] if name in ("sm", "noise") else values
    values = values[np.isfinite(values)] if optional else values
    problems = unless(values.dtype == dtype, f"it is {values.dtype}")
    problems += _none(
        ~plain.holds(Limits.model_validate(limits), values), "values are out of range"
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
