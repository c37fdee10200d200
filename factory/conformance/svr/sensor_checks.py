"""Checks of one sensor, from its files to its daily series. SVR tables 2 to 18, 30 and 37.

What the real reader gives on some days is held to the reference, and what the reference gives on
all days is held to the report. The products are compared with the reference on all days too.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from factory.conformance.recomputation.borrowed import as_pixels
from factory.conformance.recomputation.trace import SensorTrace, spread
from factory.conformance.reference import declared, stored
from factory.conformance.reference.declared import Pixel, Values, as_tuple
from factory.conformance.reference.resampling import satisfies
from factory.conformance.reference.series import FROZEN, OUT_OF_RANGE
from factory.conformance.report import figures
from factory.conformance.result import Finding, NotApplicable, unless
from factory.conformance.svr.build_sample import BuildSample
from factory.core.counts import DropCounts
from factory.core.observations import Observations
from factory.errors import InputError
from factory.io.files import sha256_of
from factory.io.observations.quality import apply_quality_rules
from factory.io.read.checksums import verify
from factory.methods.neighbours import place_code
from factory.spec.base import describe_days
from factory.spec.chain import Resampling
from factory.spec.sensor import Condition, Limits, Overpass, Sensor

_FILES = 20
_MODES = {"ascending": 1, "descending": 2}


@dataclass(frozen=True)
class SensorUnderTest:
    """One of a build's sensors."""

    build: BuildSample
    key: str

    @property
    def sensor(self) -> Sensor:
        return self.build.recipe.sensors[self.key]

    @property
    def resampling(self) -> Resampling:
        return declared.resampling_of(self.build.recipe, self.key)

    @property
    def trace(self) -> SensorTrace:
        trace = self.build.recomputed.traces[self.key]
        if not (len(trace.found) or trace.due.get("@day", np.empty(0)).size):
            raise NotApplicable(f"{self.sensor.name} has no observation of the sampled pixels.")
        return trace

    def due(self, column: str) -> Values:
        """A column of the observations that the reference takes, on all days."""
        return self.trace.due.get(column, np.empty(0, int))

    def differences(self, *columns: str) -> list[str]:
        return [str(own) for own in self.trace.comparer.differences if own.variable in columns]

    def traced(self, evidence: str, *columns: str, problems: list[str] | None = None) -> Finding:
        """A finding with the real reader's differences from the reference in some columns."""
        extent = f"{len(self.trace.found):,} observations traced on {len(self.trace.days)} days"
        return Finding(f"{evidence}; {extent}", [*(problems or ()), *self.differences(*columns)])

    def probe(self, **changes: float | str) -> Observations:
        """The real rules, on a valid observation with some of its variables changed."""
        found = self.trace.found
        if not found.n_valid:
            raise NotApplicable(f"{self.sensor.name} has no valid observation on the traced days.")
        given = {k: np.array([v.encode() if isinstance(v, str) else v]) for k, v in changes.items()}
        case = found.take(np.flatnonzero(found.is_valid)[:1]).with_variables(given)
        return apply_quality_rules(case, self.trace.step.rules, DropCounts())


def _none(wrong: Values, what: str) -> list[str]:
    return unless(not np.any(wrong), f"{np.count_nonzero(wrong):,} {what}")


def checksums(own: SensorUnderTest, provider: bool = False) -> Finding:
    build, checksum = own.build, own.sensor.source.checksum
    listed, root = build.manifest.inputs[own.key], build.recomputed.root
    maps = set(own.sensor.ancillary_files.values())
    problems, again = (
        unless(checksum or not provider, "the sensor declares no checksum"),
        spread(listed, _FILES),
    )
    for file in again:
        if not (root / file.path).exists() or sha256_of(root / file.path) != file.sha256:
            problems.append(f"{file.path} is not the file that the build read")
        elif checksum and file.path not in maps:
            try:
                verify(root / file.path, checksum)
            except InputError as error:
                problems.append(str(error))
    verified = build.manifest.counts[f"ingest.{own.key}"].notes.get("checksums verified", 0)
    if checksum and checksum.required:
        due = sum(file.path not in maps for file in listed)
        problems += unless(verified == due, "not every file was verified")
    read = f"{len(again)} of {len(listed):,} files read again"
    return Finding(f"{verified:,} checksums verified; {read}", problems)


def resolution(own: SensorUnderTest) -> Finding:
    n, found = declared.per_cell(own.build.recipe), own.trace.found
    pixels = [Pixel(gpi, n) for gpi in np.unique(found.point).tolist()] or own.trace.pixels
    real = as_pixels(*pixels)
    centres = np.array([(pixel.lat, pixel.lon) for pixel in pixels]).T
    off = abs(np.array([real.latitude, real.longitude]) - centres).max(axis=0) > 1e-9
    return own.traced(f"pixels of {5 / n:g} degree", "km", problems=_none(off, "lie elsewhere"))


def series_order(own: SensorUnderTest) -> Finding:
    found = own.trace.found
    place = (found.point.astype(int) * 10**6 + found.day)[np.argsort(found.point, kind="stable")]
    least_step = 0 if declared.is_averaged(own.resampling) else 1
    problems = _none(np.diff(place) < least_step, "observations are out of order or doubled")
    return own.traced("the days rise in each pixel", problems=problems)


def readable(own: SensorUnderTest) -> Finding:
    found = own.trace.found
    problems = _none(np.isnan(found.sm[found.is_valid]), "valid observations have no value")
    problems += unless(len(found), "nothing is read")
    return own.traced(f"{found.n_valid:,} are valid", problems=problems)


def time_span(own: SensorUnderTest) -> Finding:
    days, found = own.due("@day")[own.due("@flag") == 0].tolist(), own.trace.found.day
    ends = {min(days, default=None), max(days, default=None)} & set(own.trace.days)
    problems = [f"the files have {declared.calendar_date(d)}" for d in ends if d and d not in found]
    period = declared.days_in(own.sensor.period)
    problems += _none((found < period.start) | (found >= period.stop), "leave the sensor's period")
    return Finding(describe_days(range(min(days, default=0), max(days, default=-1) + 1)), problems)


def conversion(own: SensorUnderTest) -> Finding:
    found = own.trace.found
    traced = np.isin(own.due("@day"), own.trace.days)
    gpi, time, lat, lon, sm = (own.due(n)[traced] for n in ("@gpi", "@time", "@lat", "@lon", "@sm"))
    due = dict(zip(zip(gpi, time.round(5), place_code(lat, lon), strict=True), sm, strict=True))
    seen = zip(found.point, found.time.round(5), found.place, strict=True)
    in_files = np.array([due.get(at, np.nan) for at in seen])
    picture = figures.against_source(own.sensor.name, in_files, found.sm)
    return replace(own.traced("values and noise", "sm", "uncertainty"), figures=[picture])


def sensor_code(own: SensorUnderTest, bit: int | None = None) -> Finding:
    bit = bit or declared.sensor_bit(own.build.recipe, own.key)
    return own.traced(f"bit {bit}", problems=_none(own.trace.real("sensor") != bit, "have another"))


def frozen(own: SensorUnderTest, when: dict[str, Any] | None = None) -> Finding:
    rules = as_tuple(own.sensor.flag.frozen)
    asked = Condition.model_validate(when, strict=False) if when else None
    tests = (asked,) if asked and asked.variable in own.sensor.variables else rules
    if not tests and asked is None:
        raise NotApplicable(f"{own.sensor.name} declares no rule for frozen soil.")
    if not tests or any(test.variable not in own.trace.due for test in tests):
        return Finding("nothing to test", ["the sensor declares no such rule for frozen soil"])
    must = np.any([satisfies(test, own.due(test.variable)) for test in tests], axis=0)
    problems = _none(must & (own.due("@flag") & FROZEN == 0), "frozen observations are not flagged")
    for test in tests:
        caught = own.probe(**{test.variable: test.example}).flag[0] & FROZEN
        problems += unless(caught, f"a known frozen case of {test.variable} passes")
    evidence = f"{must.sum():,} of {must.size:,} are frozen; a known case is tried"
    return own.traced(evidence, "flag", problems=problems)


def clean_flag(own: SensorUnderTest) -> Finding:
    in_range = satisfies(own.sensor.valid_range, own.due("@sm"))
    problems = _none(own.due("@flag")[in_range], "are flagged")
    return own.traced(f"{in_range.sum():,} values in range", "flag", problems=problems)


def overpass(own: SensorUnderTest, direction: str | None = None, night: bool = False) -> Finding:
    if own.resampling.passes == "all" and own.sensor.keep.overpass is None:
        raise NotApplicable(f"The recipe uses every pass of {own.sensor.name}.")
    if direction is None:
        if (direction := own.sensor.keep.overpass) is None:
            raise NotApplicable(f"{own.sensor.name} keeps all passes.")
        night = direction == "night"
    problems = []
    if direction in _MODES:
        problems += _none(
            own.due("@mode") != _MODES[direction], f"observations are not {direction}"
        )
    if night or direction == "day":
        problems += _none((own.due("@daylight") == 2) != night, "are at the wrong local time")
    return own.traced(
        f"{own.due('@mode').size:,} observations", "mode", "daylight", problems=problems
    )


def direction(own: SensorUnderTest) -> Finding:
    if own.sensor.overpass is None:
        raise NotApplicable(f"{own.sensor.name} tells no direction.")
    mode, is_read = own.due("@mode"), isinstance(own.sensor.overpass, Overpass)
    passes = f"{(mode == 1).sum():,} ascending and {(mode == 2).sum():,} descending passes"
    return own.traced(
        passes, "mode", problems=_none((mode == 0) & is_read, "directions are unknown")
    )


def band(own: SensorUnderTest, letters: str = "") -> Finding:
    names = [name for name, bit in own.build.recipe.bands.items() if (own.due("@band") & bit).any()]
    problems = [f"{name} is not its band" for name in names if letters and name[0] not in letters]
    return own.traced(", ".join(names), "band", problems=problems)


def band_choice(own: SensorUnderTest) -> Finding:
    if not own.sensor.fallback:
        return Finding("nothing to test", ["the sensor declares no other band"])
    rule = own.sensor.fallback[-1]
    case = own.probe(**{rule.when.variable: rule.when.example, rule.use["sm"]: 0.125, "sm": 0.25})
    problems = unless(case.sm[0] == 0.125, "a known case of interference keeps the main band")
    switched = satisfies(rule.when, own.due(rule.when.variable))
    evidence = f"{switched.sum():,} of {switched.size:,} switch band; a known case is tried"
    return own.traced(evidence, "sm", "band", problems=problems)


def valid_range(own: SensorUnderTest, limits: dict[str, float] | None = None) -> Finding:
    allowed = Limits.model_validate(limits) if limits else own.sensor.valid_range
    flag, high = own.due("@flag"), declared.full_scale(own.sensor)
    problems = _none(
        ~satisfies(allowed, own.due("@sm")[flag == 0]), "valid values are out of range"
    )
    keys = ["sm", *(fallback.use["sm"] for fallback in own.sensor.fallback)]
    for value in () if own.sensor.to_volumetric else (allowed.above, -100.0 * high, 100.0 * high):
        if value is not None:
            problems += unless(own.probe(**dict.fromkeys(keys, value)).flag[0], f"{value:g} passes")
    evidence = (
        f"{np.count_nonzero(flag & OUT_OF_RANGE):,} of {flag.size:,} flagged; known cases tried"
    )
    return own.traced(evidence, "flag", problems=problems)


def selection(own: SensorUnderTest) -> Finding:
    if declared.is_averaged(own.resampling):
        raise NotApplicable("The recipe averages a day's observations; see REFERENCE.steps.")
    return own.traced("one for each pixel and day", "flag", "offset")


def original_time(own: SensorUnderTest) -> Finding:
    return own.traced("times to 0.05 s", "offset")


def kept_time(own: SensorUnderTest) -> Finding:
    if f"resample.{own.key}" not in own.build.recomputed.sources:
        raise NotApplicable(f"Only a map is made from {own.key}.")
    return own.build.finding(["steps"], [f"resample.{own.trace.step.sensor}"])


def nearest(own: SensorUnderTest) -> Finding:
    if (method := own.resampling.method) != "nearest":
        raise NotApplicable(f"The recipe resamples by {method}; see REFERENCE.steps.")
    return own.traced("distances and values", "km", "sm")


def radius(own: SensorUnderTest, pixels: float | None = None) -> Finding:
    recipe = own.build.recipe
    limit = (pixels or recipe.resampling.radius_pixels) * declared.pixel_width_km(recipe, own.key)
    farthest = np.append(own.due("@km"), own.trace.found.distance_km).max()
    problems = unless(np.float32(farthest) <= np.float32(limit), "a neighbour is too far")
    return Finding(f"at most {farthest:.1f} km of {limit:.1f} km", problems)


def no_neighbour(own: SensorUnderTest) -> Finding:
    recipe, pixel = own.build.recipe, as_pixels(own.trace.pixels[0])
    radius_km = declared.radius_km(recipe, own.key)
    southward, search = np.sign(pixel.latitude) * radius_km / 111, own.trace.step.resampler.search
    found = [search(pixel, pixel.latitude - s * southward, pixel.longitude) for s in (0.95, 1.05)]
    known_case = [near.point.size for near in found] == [1, 0]
    problems = unless(known_case, "a known case just beyond the radius is not left empty")
    notes = own.build.manifest.counts[f"ingest.{own.key}"].notes
    counted = sum(count for subject, count in notes.items() if "nothing within" in subject)
    evidence = f"{counted:,} such pixels are counted in the manifest; a known case is tried"
    return own.traced(evidence, "km", problems=problems)


def cell_based(own: SensorUnderTest) -> Finding:
    pixels, problems = own.trace.pixels, []
    filed = as_pixels(*pixels).by_cell()
    for pixel in pixels:
        held = filed[pixel.cell].gpi if pixel.cell in filed else ()
        problems += unless(pixel.gpi in held, f"{pixel} is filed in another cell")
    paths = [
        path for cell in filed for path in own.build.folder.glob(f"timeseries/*/{cell:04d}.nc")
    ]
    for path in paths:
        gpi = stored.cell_file(path, ["location_id"])["location_id"].tolist()
        cells = {Pixel(number, pixels[0].per_cell).cell for number in gpi}
        problems += unless(cells == {int(path.stem)}, f"{path.name} holds pixels of another cell")
    return Finding(f"{len(pixels)} pixels and {len(paths)} files are each of one cell", problems)


def field(
    own: SensorUnderTest, name: str, dtype: str, limits: dict[str, float], optional: bool = False
) -> Finding:
    trace = replace(own.trace, found=own.trace.found.compact())
    values = trace.real(name)[trace.found.is_valid if name in ("sm", "uncertainty") else ...]
    values = values[np.isfinite(values)] if optional else values
    problems = unless(values.dtype == dtype, f"it is {values.dtype}")
    problems += _none(~satisfies(Limits.model_validate(limits), values), "values are out of range")
    spanned = f"{values.min():.6g} to {values.max():.6g}" if values.size else "none stated"
    return Finding(spanned, problems)


_OF_FILES = (checksums, resolution, series_order, readable, time_span, conversion, sensor_code)
_OF_RULES = (frozen, clean_flag, overpass, direction, band, band_choice, valid_range, selection)
_OF_RESAMPLING = (original_time, kept_time, nearest, radius, no_neighbour, cell_based, field)
CHECKS = {check.__name__: check for check in (*_OF_FILES, *_OF_RULES, *_OF_RESAMPLING)}
