"""Checks of the merged records and of the maps. SVR tables 18, 25 to 28 and 31 to 33."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from factory.conformance.files.scan import Scan
from factory.conformance.reference import declared, stored
from factory.conformance.reference.declared import Values, calendar_date, common, day_of
from factory.conformance.report import figures
from factory.conformance.result import Finding, NoData, NotApplicable, unless
from factory.conformance.svr.build_sample import BuildSample
from factory.core.counts import DropCounts
from factory.core.grid import CCI_GRID, Pixels
from factory.core.series import DailySeries
from factory.io.masks import is_rainforest
from factory.spec.base import describe_days
from factory.spec.product import Product
from factory.spec.recipe import COMBINED
from factory.steps.rainforest import MaskRainforest


def merged(build: BuildSample) -> Finding:
    if not (products := [p for p in build.plain_products() if p.record != COMBINED]):
        raise NotApplicable("No merged record is written as it is.")
    steps = [step for p in products for step in (f"merge.{p.record}", f"write.{p.name}")]
    return build.finding(["steps", "series", "images"], steps)


def _time_axes(build: BuildSample) -> Iterator[tuple[Product, list[range], Values]]:
    """Each written product, with the time steps that are due and the times of its first cell."""
    for product in build.recipe.products.values():
        if steps := declared.time_steps(build.recipe, product):
            path = build.folder / "timeseries" / product.name / f"{build.pixels.cell:04d}.nc"
            yield product, steps, stored.cell_file(path, ["time"])["time"]


def midnight(build: BuildSample) -> Finding:
    problems, steps = [], []
    for product, due, time in _time_axes(build):
        problems += unless(not (time % 1).any(), f"{product.name} is not stamped 00:00")
        problems += unless(time[0] == due[0].start, f"{product.name} is shifted")
        steps.append(f"write.{product.name}")
    found = build.finding(["series", "images"], steps, lambda own: own.variable.endswith("offset"))
    return replace(found, problems=[*problems, *found.problems])


def extracted(build: BuildSample) -> Finding:
    spans, problems = [], []
    for product, due, time in _time_axes(build):
        spans.append(f"{product.name} {describe_days(declared.outer(due))}")
        starts = [days.start for days in due]
        problems += unless(time.tolist() == starts, f"{product.name} has other days")
    return Finding("; ".join(spans), problems)


def own_period(build: BuildSample, scan: Scan, record: str, days: range) -> Finding:
    product = build.product_of(record)
    if not (product and common(days, declared.outer(declared.time_steps(build.recipe, product)))):
        raise NotApplicable(f"No day of {record} from {describe_days(days)} is written.")
    found = build.finding(
        ["series", "images"],
        [f"write.{product.name}"],
        lambda own: not own.days or any(day in days for day in own.days),
    )
    images = [r for r in scan.rows if r["product"] == product.name and not r["is_series"]]
    images = [row for row in images if row.get("day") in days]
    misplaced = [r for r in images if r.get("sensors_not_allowed") or r.get("t0_beyond_12_hours")]
    problems = [
        *found.problems,
        *(f"{row['file']} has a wrong sensor or time" for row in misplaced),
    ]
    if series := scan.coverage.get(product.name):
        wrong = series.misplaced[(series.days >= days.start) & (series.days < days.stop)].sum()
        problems += unless(
            not wrong, f"{wrong:,} values of the time series have a wrong sensor or time"
        )
    everywhere = f"sensor and time of every value in the time series and {len(images):,} images"
    return Finding(
        f"{everywhere}; the period at {build.recomputed.sample} computed again", problems
    )


def period(
    build: BuildSample,
    scan: Scan,
    reported: set[str],
    days: Mapping[str, Any],
    use: Sequence[str],
    within_40_degrees: Sequence[str] = (),
    until: Mapping[str, date] | None = None,
) -> Finding:
    recipe, span = build.recipe, declared.between(days["from"], days["to"])
    table = declared.table_of(recipe, COMBINED) if recipe.merging else []
    if not (admitted := [entry for entry in table if common(entry.days, span)]):
        raise NotApplicable(f"The combined record has no day from {describe_days(span)}.")
    if foreign := {recipe.sensors[entry.sensor].name for entry in admitted} - reported:
        names = ", ".join(sorted(foreign))
        raise NotApplicable(f"The recipe also uses {names} then; see its own periods.")
    problems = []
    for entry in admitted:
        name, last = recipe.sensors[entry.sensor].name, common(entry.days, span)[-1]
        in_band = name in within_40_degrees and max(map(abs, entry.latitudes)) <= 40
        in_time = last <= day_of((until or {}).get(name, date.max))
        where = f"until {calendar_date(last)} at latitudes {list(entry.latitudes)}"
        problems += unless((name in use or in_band) and in_time, f"the table admits {name} {where}")
    found = own_period(build, scan, COMBINED, span)
    return replace(found, problems=[*problems, *found.problems])


def masks(build: BuildSample, scan: Scan) -> Finding:
    if not build.recipe.masks.rainforest:
        raise NotApplicable("The recipe turns the rainforest mask off. VALUES.sea judges the sea.")
    unmasked = [r for r in scan.rows if r.get("pixels_at_sea") or r.get("values_in_rainforest")]
    problems = [f"{row['file']} has values there" for row in unmasked]
    amazon_and_kansas = Pixels(
        CCI_GRID, CCI_GRID.point_at(np.array([-4, 38]), np.array([-66, -98]))
    )
    series = DailySeries.empty(2, range(1)).with_values(np.full((2, 1), 0.25))
    left = MaskRainforest().apply(series, amazon_and_kansas, DropCounts()).has_value
    problems += unless(
        left[:, 0].tolist() == [False, True], "a known rainforest pixel keeps its value"
    )
    forest = is_rainforest(build.pixels)
    share = f"{forest.sum():,} of {forest.size:,} pixels are rainforest"
    pictures = [figures.mask_map(build.pixels, forest)] if forest.any() else []
    return Finding(f"{len(scan.rows):,} files; {share}; a known case is tried", problems, pictures)


def sensor_coverage(build: BuildSample, scan: Scan) -> Finding:
    recipe, product = (
        build.recipe,
        build.product_of(COMBINED) or next(iter(build.plain_products()), None),
    )
    holders = [n for n, v in product.variables.items() if v.holds == "sensor"] if product else []
    if not (product and holders):
        raise NotApplicable("No record is written with its sensors.")
    if (coverage := scan.coverage.get(product.name)) is None:
        raise NoData(f"the time series of {product.name} are empty.")
    found = build.finding(
        ["series"], [f"write.{product.name}"], lambda own: own.variable in holders
    )
    counts = {
        recipe.sensors[key].name: coverage.values_at(
            build.pixels.gpi, declared.sensor_bit(recipe, key)
        )
        for key in sorted(
            declared.members(recipe, product.record), key=lambda k: declared.sensor_bit(recipe, k)
        )
    }
    shares = ", ".join(f"{name} {(count > 0).mean():.0%}" for name, count in counts.items())
    picture = figures.coverage_maps(build.pixels, counts)
    return Finding(f"share of pixels reached: {shares}", found.problems, [picture])


def mean_map(build: BuildSample, name: str, at_most: float = np.inf) -> Finding:
    if name not in build.recipe.maps or build.recipe.extend:
        raise NotApplicable(f"The recipe makes no map of {name}.")
    return _map_finding(build, name, (-np.inf, at_most))


def correlation_map(build: BuildSample) -> Finding:
    if "map.correlation" not in build.recomputed.sources:
        raise NotApplicable("This way of merging uses no correlation map.")
    return _map_finding(build, "correlation", (-1, 1))


def _map_finding(build: BuildSample, name: str, bounds: tuple[float, float]) -> Finding:
    found, pixels = build.finding(["parameters"], [f"map.{name}"]), build.pixels
    if (values := stored.in_map(build.folder, name, pixels.gpi, pixels.grid.cell_width)) is None:
        return Finding(found.evidence, [f"maps/{name}.nc is missing"])
    known = values[np.isfinite(values)]
    possible = ((known >= bounds[0]) & (known <= bounds[1])).all()
    spread = f"{known.min():.2f} to {known.max():.2f}" if known.size else "no value"
    return Finding(
        f"{spread} in {known.size:,} pixels; {found.evidence}",
        [*found.problems, *unless(possible, "it has impossible values")],
        [figures.value_map(pixels, values, name)],
    )


CHECKS = {
    check.__name__: check for check in (merged, midnight, extracted, mean_map, correlation_map)
}
CHECKS_OF_ALL_FILES = {check.__name__: check for check in (period, masks, sensor_coverage)}
