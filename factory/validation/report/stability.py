"""The report's tables of trends, drift and breaks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array
from factory.spec.validation import Grades
from factory.validation.report.grades import GRADES, LEVELS, meets
from factory.validation.report.summary import ReportTable, Summary
from factory.validation.results import Column, Key, Status
from factory.validation.run import Comparison


@dataclass(frozen=True)
class StabilitySummary:
    """Each data set's stability against the protocol's model."""

    summary: Summary

    def tables(self) -> Iterator[ReportTable]:
        if (how := self.summary.protocol.stability) is None:
            return
        sizes, drifts, trends, breaks = (list[tuple[str, ...]]() for _ in range(4))
        for c in (
            c for c in self.summary.comparisons if c.pair.reference == self.summary.protocol.model
        ):
            sizes += self._trend_rows(c)
            drifts += self._drift_rows(c, how.drift_per_decade)
            metrics = "trend", "trend_p", "trend_preserved"
            slope, p, kept = (
                self.summary.values(c, Key("raw", "all", metric)) for metric in metrics
            )
            found = (f"{np.sum((p < how.significance) & (s * slope > 0)):,}" for s in (1, -1))
            shares = (self._median_share(c, m) for m in ("trend_share", "trend_kept_by_scaling"))
            trends.append((c.pair.dataset, _known(p), *found, *shares, _share(kept, kept > 0)))
            for key in (key for key in c.outcome.columns if key.metric == "break_shift"):
                mean_p = self.summary.values(c, key._replace(metric="break_mean_p"))
                variance_p = self.summary.values(c, key._replace(metric="break_variance_p"))
                shares = (_share(p, p < how.significance) for p in (mean_p, variance_p))
                breaks.append((c.pair.dataset, key.season, _known(mean_p), *shares))
        interval = f"{1 - how.significance:.0%} interval"
        title = "Trends for a decade, in each data set's units; medians of the locations"
        yield ReportTable(title, ("data set", "trend of", "years", "trend", interval), sizes)
        counted = "data set", "locations", "wetting", "drying"
        judged = "share of the model's", "left by scaling", "preserved"
        yield ReportTable("Significant trends", (*counted, *judged), trends, 1)
        levels = [f"at {level}" for level in LEVELS]
        title = (
            f"Drift against {self.summary.protocol.model} for a decade; graded by its median size"
        )
        yield ReportTable(title, ("data set", "grade", "drift", interval, "size", *levels), drifts)
        header = "data set", "change", "locations", "in the mean", "in the variance"
        yield ReportTable(f"Breaks; {how.significance:.0%} would be false alarms", header, breaks)

    def _trend_rows(self, comparison: Comparison) -> Iterator[tuple[str, ...]]:
        name, model = comparison.pair.dataset, comparison.pair.reference
        for metric, subject in (("trend", "the data set"), ("reference_trend", model)):
            column = comparison.outcome.columns.get(Key("raw", "all", metric))
            if column and (scored := column.status == Status.OK).any():
                yield name, subject, f"{np.median(column.count[scored]):.0f}", *_per_decade(column)

    def _drift_rows(
        self, comparison: Comparison, grades: Grades | None
    ) -> Iterator[tuple[str, ...]]:
        column = comparison.outcome.columns.get(Key("raw", "all", "drift"))
        if not column or not (scored := column.status == Status.OK).any():
            return
        sizes, grade, shares = abs(10 * column.counted[scored]), "none", ["-"] * len(LEVELS)
        has_sites = (
            np.unique(comparison.sites.pixel[scored]).size >= self.summary.protocol.min_sites
        )
        if comparison.pair.related_in("drift"):
            grade = "none: not independent"
        elif grades and comparison.pair.is_volumetric and has_sites:
            grade = GRADES[meets(np.median(sizes, keepdims=True), grades).sum()]
            shares = [f"{share:.0%}" for share in meets(sizes, grades).mean(axis=0)]
        size = f"{np.median(sizes):.4f}"
        yield comparison.pair.dataset, grade, *_per_decade(column), size, *shares

    def _median_share(self, comparison: Comparison, metric: str) -> str:
        shares = self.summary.values(comparison, Key("raw", "all", metric))
        return f"{np.nanmedian(shares):.0%}" if np.isfinite(shares).any() else "-"


def _per_decade(yearly: Column) -> tuple[str, str]:
    """The median slope, and the median bounds of its interval."""
    slope, lower, upper = 10 * np.median(yearly.numbers[:, yearly.status == Status.OK], axis=1)
    return f"{slope:+.4f}", f"{lower:+.4f} to {upper:+.4f}"


def _known(values: Array) -> str:
    return f"{np.isfinite(values).sum():,}"


def _share(values: Array, holds: Array) -> str:
    known = np.isfinite(values)
    return f"{holds[known].mean():.0%}" if known.any() else "-"
