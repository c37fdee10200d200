"""A sensor's observations on some days, as the real reader and as the reference have them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from factory.conformance.recomputation.borrowed import as_pixels
from factory.conformance.recomputation.pixel import compare_drops
from factory.conformance.reference import resampling
from factory.conformance.reference.comparison import Comparer
from factory.conformance.reference.declared import Pixel, Values
from factory.conformance.reference.reading import SampleTable, rows_of
from factory.conformance.reference.series import CODES, Thresholds
from factory.core.counts import DropCounts
from factory.core.observations import Observations
from factory.core.series import source_code
from factory.engine.ingest import Ingest
from factory.io.observations.quality import apply_quality_rules
from factory.io.observations.reading import trace_observations
from factory.io.read.discovery import InputFile
from factory.spec.recipe import Recipe

_DAYS = 8
_Item = TypeVar("_Item")


def spread(items: Sequence[_Item], count: int) -> list[_Item]:
    """Up to `count` items at even steps."""
    count = min(count, len(items))
    return [items[(2 * index + 1) * len(items) // (2 * count)] for index in range(count)]


@dataclass(frozen=True)
class SensorTrace:
    """What a sensor gives some pixels.

    `due` has the sample that the reference takes for each pixel and day. `found` has those that
    the real reader and resampling take on `days`, and `dropped` both sides' counts on those days.
    """

    step: Ingest
    pixels: Sequence[Pixel]
    days: list[int]
    due: SampleTable
    found: Observations
    dropped: tuple[dict[str, int], dict[str, int]]

    def real(self, column: str) -> Values:
        """A column of `found`, by its name in the reference."""
        if column in CODES:
            return source_code(self.found.source_bits, column)
        names = {"offset": "time_offset_days", "km": "distance_km"}
        return np.asarray(getattr(self.found, names.get(column, column)))

    @cached_property
    def comparer(self) -> Comparer:
        """The differences in each column, summed over the observations that a day takes."""
        comparer, name, day = Comparer(), f"ingest.{self.step.sensor}", np.array(self.days)
        traced = rows_of(self.due, np.isin(self.due["@day"], day)) if self.due else {}
        for pixel in self.pixels:
            ours = self.found.point == pixel.gpi
            theirs = rows_of(traced, traced["@gpi"] == pixel.gpi) if traced else {}
            for column in ("sm", "uncertainty", "flag", "offset", "km", *CODES):
                found = _by_day(day, self.found.day[ours], self.real(column)[ours])
                due = _by_day(day, theirs.get("@day", ()), theirs.get(f"@{column}", ()))
                comparer.compare("steps", name, column, pixel, found, due, day, column in CODES)
        compare_drops(comparer, name, f"the sample on {day.size} days", *self.dropped)
        return comparer


def _by_day(days: Values, day: ArrayLike, values: ArrayLike) -> Values:
    """The sum of each day's numbers; NaN for a day that has none."""
    known = np.isfinite(values)
    at = days.searchsorted(day)[known]
    total = np.bincount(at, np.asarray(values)[known], days.size)
    return np.where(np.bincount(at, minlength=days.size) > 0, total, np.nan)


def trace_sensor(
    recipe: Recipe,
    step: Ingest,
    root: Path,
    files: Sequence[InputFile],
    pixels: Sequence[Pixel],
    table: SampleTable,
    days: range,
    suspect_days: Collection[int],
) -> SensorTrace:
    """A sensor's trace. `table` is what the reference read of the sensor's `days`."""
    with np.errstate(all="ignore"):
        table = table and resampling.judged(recipe, step.sensor, table, days, Thresholds())
    traced = _days_to_trace(table, days, suspect_days)
    search, counts = partial(step.resampler.search, as_pixels(*pixels)), DropCounts()
    found = trace_observations(root, files, step.rules, traced, as_pixels(*pixels), search)
    if len(found):
        found = step.resampler.thin(apply_quality_rules(found, step.rules, counts), counts)
    on_those_days = table and rows_of(
        table, np.isfinite(table["@time"]) & np.isin(table["@day"], traced)
    )
    dropped = counts.dropped, dict(resampling.drops(on_those_days))
    return SensorTrace(step, pixels, traced, resampling.taken(table), found, dropped)


def _days_to_trace(table: SampleTable, days: range, suspect: Collection[int]) -> list[int]:
    """Some days across the record, its ends, and a day of each fate, band and direction."""
    chosen = {*spread(days, _DAYS), *days[:1], *days[-1:], *(day for day in suspect if day in days)}
    if table:
        timed = rows_of(table, np.isfinite(table["@time"]) & np.isin(table["@day"], days))
        valid = np.unique(timed["@day"][timed["@fate"] == ""]).tolist()
        chosen.update(spread(valid, _DAYS), valid[:1], valid[-1:])
        for column in ("@fate", "@band", "@mode"):
            chosen.update(
                dict(zip(timed[column].tolist(), timed["@day"].tolist(), strict=True)).values()
            )
        chosen -= set(timed["@day"][~timed["@as_named"]].tolist())  # files are sought by name
    return sorted(chosen)
