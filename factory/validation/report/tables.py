"""Every score of every location, as CSV."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from factory.core.arrays import Array
from factory.io.files import written_aside
from factory.methods.site_averages import jackknife_reach
from factory.validation.results import Column, Key, Status
from factory.validation.run import Comparison

_PLACE = "location,lat,lon,dataset,reference,series,season,metric"
_SCORE = "value,lower,upper,n,status,site,not_independent_of"
_COMMON = "rival,value,rival_value,difference,lower,upper,n"
_STATUSES = np.array([status.name.lower() for status in Status], object)

_Cells = list[Iterable[object]]
"""Columns of the table, each with a cell for every location."""


def write_tables(folder: Path, comparisons: Sequence[Comparison], level: float) -> None:
    """Write metrics.csv, and the tables on common days and by advisory flag if there are any."""
    scores = (
        _score(c, key, column) for c in comparisons for key, column in c.outcome.columns.items()
    )
    _write(folder / "metrics.csv", f"{_PLACE},{_SCORE}", scores)
    common, flagged = folder / "common_days.csv", folder / "advisory.csv"
    for earlier in (common, flagged):
        earlier.unlink(missing_ok=True)
    if any(c.outcome.by_rival for c in comparisons):
        _write(common, f"{_PLACE},{_COMMON}", _on_common_days(comparisons, level))
    if any(c.outcome.by_advisory for c in comparisons):
        subsets = (
            _score(c, key, column) + _same(c, subset.advisory, str(subset.flagged).lower())
            for c in comparisons
            for (subset, key), column in c.outcome.by_advisory.items()
        )
        _write(flagged, f"{_PLACE},{_SCORE},advisory,flagged", subsets)


def _write(path: Path, header: str, parts: Iterable[_Cells]) -> None:
    with written_aside(path) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(header.split(","))
        for columns in parts:
            writer.writerows(zip(*columns, strict=True))


def _score(comparison: Comparison, key: Key, column: Column) -> _Cells:
    return [
        *_place(comparison, key),
        *map(_numbers, column.numbers),
        column.count.tolist(),
        _STATUSES[column.status],
        comparison.sites.pixel.tolist(),
        *_same(comparison, " ".join(comparison.pair.related_in(key.metric))),
    ]


def _on_common_days(comparisons: Sequence[Comparison], level: float) -> Iterator[_Cells]:
    for comparison in comparisons:
        for (rival, key), common in comparison.outcome.by_rival.items():
            lead = common.own - common.rival
            reach = jackknife_reach(lead[1:], level)
            numbers = common.own[0], common.rival[0], lead[0], lead[0] - reach, lead[0] + reach
            names = _place(comparison, key) + _same(comparison, rival)
            yield [*names, *map(_numbers, numbers), common.count.tolist()]


def _place(comparison: Comparison, key: Key) -> _Cells:
    sites, pair = comparison.sites, comparison.pair
    position = _numbers(sites.lat), _numbers(sites.lon)
    names = _same(comparison, pair.dataset, pair.reference, *key)
    return [map(_inert, sites.labels), *position, *names]


def _same(comparison: Comparison, *texts: str) -> _Cells:
    return [[_inert(text)] * comparison.sites.lat.size for text in texts]


def _numbers(values: Array) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.8g}" for value in values.tolist()]


def _inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
