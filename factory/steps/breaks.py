"""Testing a record for breaks where its sensors change, and adjusting the earlier values."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import Field

from factory.core.arrays import Array
from factory.core.calendar import ALL_DAYS, overlap
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.parameters import Parameters, parameter
from factory.core.series import DailySeries, in_words
from factory.engine.step import FittedStep
from factory.engine.timeline import SensorPeriod, Timeline, sensor_periods
from factory.errors import Fault
from factory.methods.break_tests import Months
from factory.methods.breaks import (
    ADJUSTMENTS,
    BreakMethod,
    BreakResult,
    BreakStatus,
    adjusted,
    find_breaks,
)
from factory.spec.base import Model, RecordName, StepEntry, date_of, day_number, describe_days
from factory.spec.recipe import Recipe

_SINCE_1970 = "counted from 1970-01-01"


class SensorChange(Model):
    """A change of sensor in a band of latitudes."""

    day: date
    """The first day after the change."""
    latitudes: tuple[float, float] = (-90, 90)
    """The band, from its southern edge up to its northern one."""


class BreakCorrections(Parameters):
    """What was found at each pixel and change of sensor, and the curve of each adjustment."""

    day: Array = parameter(f"first day after the change, {_SINCE_1970}", "change")
    status: Array = parameter("what was found and done", "change", codes=BreakStatus)
    p_mean: Array = parameter("p of the rank-sum test, before adjusting", "change")
    p_variance: Array = parameter("p of the Fligner-Killeen test, before adjusting", "change")
    jump: Array = parameter("rise of the record against the reference, before adjusting", "change")
    first_adjusted: Array = parameter(f"first day that is adjusted, {_SINCE_1970}", "change")
    knots: Array = parameter("each percentile of the earlier values", "change", "knot")
    adjusted_knots: Array = parameter("what each knot becomes", "change", "knot")


class AdjustBreaks(FittedStep):
    """Removes jumps at changes of sensor by quantile categories (Preimesberger et al. 2021)."""

    method: Literal["adjust_breaks"]
    """The step's name; see [breaks](breaks.md)."""
    reference: RecordName
    """A sensor or record without breaks of its own, such as a reanalysis, in any units."""
    dates: tuple[date | SensorChange, ...] | None = Field(None, min_length=1)
    """The first days after the changes; by default each on which `periods` changes the sensors."""
    significance: float = Field(0.01, gt=0, lt=1)
    """The p at or below which the test of the mean, or that of the variance, finds a break."""
    test_variance: bool = True
    """Whether a change of variance is a break too. If so, a change of noise bars an adjustment."""
    keep_trend: bool = False
    """Whether the reference first gets the trend that the record has between its changes."""
    min_months: int = Field(10, ge=9)
    """The least number of monthly means on each side for a test."""
    min_correlation: float = Field(0.7, ge=0, lt=1)
    """The daily R with the reference that each side must exceed for an adjustment."""
    categories: int = Field(4, ge=1, le=20)
    """The number of quantile categories. With 1, an adjustment is a constant."""
    must_mend: Literal["both", "mean"] = "both"
    """Which breaks an adjustment must remove to be kept: of mean and variance, or of the mean."""
    min_days_apart: int = Field(365, ge=0)
    """Of dates that lie closer than this, only the one that is listed first is tested."""

    @property
    def changes(self) -> list[SensorChange]:
        dates = self.dates or ()
        return [own if isinstance(own, SensorChange) else SensorChange(day=own) for own in dates]

    @property
    def days(self) -> list[int]:
        return sorted({day_number(change.day) for change in self.changes})

    def fit(
        self,
        source: DailySeries,
        reference: DailySeries,
        pixels: Pixels,
        bounds: tuple[float, float],
        counts: DropCounts,
    ) -> BreakCorrections:
        settings = self.model_dump(include=set(BreakMethod.__annotations__))
        method, months = BreakMethod(**settings, bounds=bounds), Months.of(source.days)
        places, table = np.array(self.days) - source.first_day, []
        others = reference.values_on(source.days)
        for x, y, latitude in zip(source.sm, others, pixels.latitude, strict=True):
            dates = [day - source.first_day for day in self._days_at(latitude)]
            found = find_breaks(x, y, dates, months, method)
            table.append(
                [found.get(at, BreakResult(BreakStatus.NO_CHANGE_OF_SENSOR)) for at in places]
            )

        def column(name: str, dtype: type = np.float32) -> Array:
            return np.array([[getattr(result, name) for result in row] for row in table], dtype)

        status, start = column("status", np.int8), column("start")
        for code in BreakStatus:
            counts.note(_in_words(code), np.count_nonzero(status == code))
        return BreakCorrections(
            day=np.tile(np.array(self.days, np.int32), (source.n_points, 1)),
            status=status,
            # An adjustment that reaches the window's first day goes on to the record's.
            first_adjusted=np.where(start == 0, ALL_DAYS.start, start + source.first_day),
            **{n: column(n) for n in ("p_mean", "p_variance", "jump", "knots", "adjusted_knots")},
        )

    def _days_at(self, latitude: float) -> list[int]:
        """The days on which the sensors change there, in their listed order."""
        here = (own for own in self.changes if own.latitudes[0] <= latitude < own.latitudes[1])
        return list(dict.fromkeys(day_number(change.day) for change in here))

    def apply(
        self,
        source: DailySeries,
        fitted: BreakCorrections,
        bounds: tuple[float, float],
        counts: DropCounts,
    ) -> DailySeries:
        result = source.with_values(source.sm.copy())
        for at in zip(*np.nonzero(np.isin(fitted.status, ADJUSTMENTS)), strict=True):
            values = result.during(_adjusted_days(fitted, *at)).sm[at[0]]
            curve = (
                fitted.knots[at].astype(np.float64),
                fitted.adjusted_knots[at].astype(np.float64),
            )
            values[:] = adjusted(values.astype(np.float64), *curve).clip(*bounds)
            counts.note("values adjusted", np.count_nonzero(np.isfinite(values)))
        return result

    def describe(self) -> str:
        dates = ", ".join(str(date_of(day)) for day in self.days)
        return f"adjust_breaks against {self.reference} at {dates}"

    def explain(
        self, source: DailySeries, fitted: BreakCorrections, result: DailySeries, day: int
    ) -> Iterator[str]:
        outcome = f"no adjustment reaches this day: {source.on(day)} stays"
        for change, status in enumerate(map(BreakStatus, fitted.status[0])):
            at, when = (0, change), date_of(fitted.day[0, change])
            line = f"{when}: {_in_words(status)}"
            if np.isfinite(fitted.p_mean[at]):
                line += f"; a jump of {fitted.jump[at]:+.3g}, p = {fitted.p_mean[at]:.2g} for the "
                line += f"mean and {fitted.p_variance[at]:.2g} for the variance"
            if status != BreakStatus.NO_CHANGE_OF_SENSOR:
                yield line
            if status in ADJUSTMENTS and day in _adjusted_days(fitted, *at):
                outcome = f"the adjustment of {when} takes {source.on(day)} to {result.on(day)}"
        if source.on(day):
            yield outcome

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        own, other = timeline.days, timeline.days_of(self.reference)
        common = overlap(overlap(own, other), self.fitting_days("source"))
        for day in (day for day in self.days if day not in own[1:]):
            problem = f"{date_of(day)} does not divide {timeline.name} ({describe_days(own)})."
            yield Fault("dates", problem, "Give the first day after each change.")
        for change in (own for own in self.changes if own.latitudes[0] >= own.latitudes[1]):
            problem = f"the latitudes {list(change.latitudes)} hold no pixel."
            yield Fault("dates", problem, "Give [south,north].")
        days = self.days or [day_number(c.day) for c in _changes(timeline.recipe, timeline.name)]
        if not days:
            problem = f"the sensors of {timeline.name} never change."
            yield Fault("dates", problem, "Give the days to test: dates: [2007-01-01].")
        elif not any(day in common[1:] for day in days):
            problem = f"{self.reference} ({describe_days(other)}) has no days on both sides of any "
            problem += f"change, within {self.describe_window()}."
            yield Fault("reference", problem, "Choose a longer reference, or a wider window.")


def _adjusted_days(fitted: BreakCorrections, row: int, change: int) -> range:
    return range(int(fitted.first_adjusted[row, change]), int(fitted.day[row, change]))


def _in_words(status: BreakStatus) -> str:
    return re.sub(r"(adjusted|mended|untested) ", r"\1, ", in_words(status))


def _changes(recipe: Recipe, record: str) -> Iterator[SensorChange]:
    """Each day, in each band of latitudes, on which a record's sensors are not the day before's.

    Those on which a sensor begins come first, and the newest first among equals.
    """
    every = sensor_periods(recipe, record)
    for south, north in pairwise(sorted({edge for own in every for edge in own.latitudes})):
        here = [own for own in every if own.latitudes[0] <= south < own.latitudes[1]]
        edges = sorted({edge for own in here for edge in (own.days.start, own.days.stop)})
        days = [day for day in edges[-2:0:-1] if _in_use(here, day) != _in_use(here, day - 1)]
        only_ends = [day for day in days if _in_use(here, day) < _in_use(here, day - 1)]
        for day in sorted(days, key=only_ends.__contains__):
            yield SensorChange(day=date_of(day), latitudes=(south, north))


def _in_use(periods: Sequence[SensorPeriod], day: int) -> set[str]:
    return {period.sensor for period in periods if day in period.days}


def with_dates(entry: StepEntry, recipe: Recipe, record: str) -> StepEntry:
    """A listed step. If it adjusts breaks and names no dates, it gets those of the tables."""
    if entry["method"] != "adjust_breaks" or entry.get("dates"):
        return entry
    return entry | {"dates": [own.model_dump(mode="json") for own in _changes(recipe, record)]}
