"""The table with a row for each day of each product, for the suite of the same name."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from factory.conformance.files.files_to_check import FilesToCheck
from factory.conformance.files.rules import standards
from factory.conformance.files.scan import Scan
from factory.core.arrays import Array
from factory.core.calendar import periods
from factory.spec.base import date_of

# Orbits pass a small area on some days only, so it is judged by the month; a large one by the day.
_MONTH, _LARGE_AREA, _NEIGHBOURS, _ENOUGH = 30, 10_000, 6, 20

Row = dict[str, Any]


def day_table(subject: FilesToCheck, scan: Scan) -> list[Row]:
    images = defaultdict(list)
    for row in scan.rows:
        if not row["is_series"] and "day" in row:
            images[row["product"] if subject.recipe else _record_of(row)].append(row)
    rows: list[Row] = []
    for product in dict.fromkeys([*subject.images, *images]):
        rows += _image_rows(subject, scan, product, images[product])
        rows += _coverage_rows(subject, scan, product, images[product])
    return rows


def _record_of(row: Row) -> str:
    """Among loose files, each version of a product is a record with days of its own."""
    version = standards().parse(PurePosixPath(row["file"]).name).get("version")
    return f"{row['product']} v{version}" if version else str(row["product"])


def _image_rows(
    subject: FilesToCheck, scan: Scan, product: str, images: Sequence[Row]
) -> Iterator[Row]:
    found = Counter(row["day"] for row in images)
    if subject.is_whole_build:
        due = set(subject.images.get(product, ()))
    elif len(images) > 1:
        due = {
            period.start
            for period in periods(range(min(found), max(found) + 1), images[0]["cadence"])
        }
        due = due & set(subject.images[product]) if product in subject.images else due
    else:
        return
    signatures: Mapping[int, str] = {}
    if series := scan.coverage.get(product):
        signatures = {
            int(d): f"{int(s):x}" for d, s in zip(series.days, series.signature, strict=True)
        }
    for day in sorted(due | set(found)):
        # A file for a day that is not due counts as one too many.
        yield {"where": f"{product} {date_of(day)}", "files": found[day] + (day not in due)}
    for image in images if subject.is_whole_build else ():
        differs = image["signature"] != signatures.get(image["day"], "0")
        yield {"where": image["file"], "differs_from_time_series": int(differs)}


def _coverage_rows(
    subject: FilesToCheck, scan: Scan, product: str, images: Sequence[Row]
) -> Iterator[Row]:
    expected, series = subject.expected.get(product), scan.coverage.get(product)
    if (expected.cadence if expected else images[0]["cadence"]) != "daily":
        return
    if series:
        days, observed = series.days, series.observed
    else:
        days, observed = (
            np.array([row.get(key, 0) for row in images]) for key in ("day", "observed")
        )
    allowances = (expected.allowances if expected else None) or ()
    edges = sorted({edge for rule in allowances for edge in (rule.days.start, rule.days.stop)})
    for start, stop in pairwise(edges or [days.min(initial=10**6), days.max(initial=0) + 1]):
        if allowances and not any(start in rule.days for rule in allowances):
            continue
        era = np.flatnonzero((days >= start) & (days < stop))
        era = era[np.argsort(days[era], kind="stable")]
        for day, ratio in _ratios(days[era], observed[era]):
            yield {"where": f"{product} from {date_of(day)}", "coverage": ratio}


def _ratios(days: Array, observed: Array) -> Iterator[tuple[int, float]]:
    """Each window's observations over the median of the windows around it."""
    width = 1 if observed.max(initial=0) >= _LARGE_AREA else _MONTH
    windows = observed[: days.size // width * width].reshape(-1, width).sum(axis=1)
    for index, count in enumerate(windows if windows.size > 1 else ()):
        around = np.median(windows[max(index - _NEIGHBOURS, 0) : index + _NEIGHBOURS + 1])
        # A long gap takes the median down with it; the era's mean still shows what is usual.
        if (usual := max(around, windows.mean() / 2)) >= _ENOUGH:
            yield int(days[index * width]), round(float(count / usual), 3)
