"""Checks of the merged records and of the maps. SVR tables 18, 25 to 28 and 31 to 33."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import netCDF4
import numpy as np

from factory.conformance.report import figures
from factory.conformance.result import Finding, NoData, NotApplicable, unless
from factory.conformance.scan import Scan
from factory.conformance.svr import reference
from factory.conformance.svr.build_sample import BuildSample, CellSample
from factory.conformance.svr.reference import AlignedSeries
from factory.core.arrays import Array
from factory.core.calendar import overlap, periods
from factory.core.counts import DropCounts
from factory.core.grid import CCI_GRID, Pixels
from factory.core.series import DailySeries
from factory.engine import scope, timeline
from factory.engine.node import Node
from factory.engine.writing import WriteProduct
from factory.io import masks as official
from factory.io.read.stored import read_map
from factory.io.write.timeseries import cell_path
from factory.spec.base import Window, date_of, day_number, describe_days
from factory.spec.recipe import COMBINED
from factory.steps.blending import Blend, Correlate
from factory.steps.priority_merging import MergeByPriority
from factory.steps.rainforest import MaskRainforest
from factory.steps.weighted_merging import SharedFrost, WeightedMerge


def _merging_node(sample: CellSample, record: str) -> str:
    return f"merge.{record}" if f"merge.{record}" in sample.plan.nodes else "blend"


def _recomputed(sample: CellSample, record: str, days: range) -> tuple[Array, Array]:
    """A record's values and sensor bits, by the reference method from the real steps' inputs."""
    node, shape = sample.plan.nodes[_merging_node(sample, record)], (len(sample.pixels), len(days))
    if isinstance(step := node.step, Blend):
        running = [
            np.any(
                [np.zeros(shape), *(reference.in_force(p, sample.pixels, days) for p in table)], 0
            )
            for table in (step.active_periods, step.passive_periods)
        ]
        records = [sample.daily(node.wiring[kind], days) for kind in ("active", "passive")]
        zone = sample.replay["map.zone"].values
        return reference.blended(records, running, zone, step.share_frozen)
    if not isinstance(step, WeightedMerge):
        return reference.by_priority(_admitted(sample, node, days))
    frozen, stored = np.zeros(shape, bool), sample.replay[f"weights.{record}"].weight
    if "frost" in sample.plan.nodes:
        for series, allowed in _admitted(sample, sample.plan.nodes["frost"], days):
            frozen |= series.frozen & allowed
    weights = [stored[..., step.sensor_keys.index(period.sensor)] for period in step.periods]
    return reference.weighted(
        _admitted(sample, node, days), weights, frozen, step.merging.min_weight
    )


def _admitted(sample: CellSample, node: Node, days: range) -> list[tuple[AlignedSeries, Array]]:
    """The series of each of a merge's periods, and where that period is in force."""
    step, sensors = node.step, node.wiring["sensors"]
    assert isinstance(step, MergeByPriority | WeightedMerge | SharedFrost)
    assert isinstance(sensors, Mapping)
    series = {key: sample.daily(name, days) for key, name in sensors.items()}
    return [(series[p.sensor], reference.in_force(p, sample.pixels, days)) for p in step.periods]


def _further_steps(build: BuildSample, product: WriteProduct) -> list[str]:
    """The steps that the recipe lists between a record's merging and a product's files."""
    name, further = f"write.{product.description.product.name}", []
    while source := build.plan.nodes[name].wiring.get("source"):
        name = str(source)
        further += [name] if build.plan.nodes[name].listed_as else []
    return further


def _due(
    build: BuildSample, sample: CellSample, product: WriteProduct, days: range
) -> tuple[Array, Array, int]:
    """The values and sensor bits that a product should hold; and in how many the merging erred.

    Further steps have no reference. The merging is judged before them, and they are run again.
    """
    declared = product.description.product
    (sm, sensor), wrong = _recomputed(sample, declared.record, days), 0
    if _further_steps(build, product):
        real = sample.daily(_merging_node(sample, declared.record), days)
        wrong = reference.differing(real.sm, sm) + int(np.count_nonzero(real.sensor != sensor))
        last = sample.daily(build.plan.nodes[f"write.{declared.name}"].wiring["source"], days)
        sm, sensor = last.sm, last.sensor
    if build.recipe.masks.rainforest:
        forest = official.is_rainforest(sample.pixels)
        sm[forest], sensor[forest] = np.nan, 0
    return sm, sensor, wrong


def _against_files(build: BuildSample, product: WriteProduct, days: range) -> tuple[int, list[str]]:
    values = wrong = 0
    for sample in build.samples:
        stamped, written = sample.written(product)
        shared = overlap(stamped, days)
        part = slice(shared.start - stamped.start, shared.stop - stamped.start)
        sm, sensor, in_merging = _due(build, sample, product, shared)
        values += int(np.isfinite(sm).sum())
        wrong += in_merging + reference.differing(written["sm"][:, part], sm)
        if "sensor" in written:
            wrong += int(np.count_nonzero(written["sensor"][:, part] != sensor))
    name = product.description.product.name
    return values, unless(not wrong, f"{name} differs in {wrong:,} places")


def _caveat(build: BuildSample, products: Sequence[WriteProduct]) -> str:
    further = [name for product in products for name in _further_steps(build, product)]
    return f"; {', '.join(further)} only repeated, by its own code" if further else ""


def merged(build: BuildSample) -> Finding:
    products = [p for p in build.plain_products() if p.description.product.record != COMBINED]
    if not products:
        raise NotApplicable("No merged record is written as it is.")
    results = [_against_files(build, product, product.description.days) for product in products]
    summary = f"{sum(values for values, _ in results):,} values at {build.sampled} merged again"
    return Finding(
        summary + _caveat(build, products),
        [problem for _, problems in results for problem in problems],
    )


def _time_axes(build: BuildSample) -> Iterator[tuple[WriteProduct, Array]]:
    cell = build.pixels.cell
    for step in build.plan.steps_of(WriteProduct).values():
        with netCDF4.Dataset(build.folder / cell_path(step.description.product.name, cell)) as file:
            yield step, np.asarray(file["time"][:])


def midnight(build: BuildSample) -> Finding:
    problems = [
        f"{s.description.product.name} is not stamped 00:00"
        for s, time in _time_axes(build)
        if (time % 1).any()
    ]
    values = 0
    for product, sample in ((p, s) for p in build.plain_products() for s in build.samples):
        days, written = sample.written(product)
        away = abs(written.get("time", np.nan) - np.arange(days.start, days.stop))
        values += int(np.isfinite(away).sum())
        problems += unless(
            not (away > 0.5 + 1e-6).any(), f"{product.description.product.name} is shifted"
        )
    return Finding(f"{values:,} original times lie within 12 hours of their stamp", problems)


def extracted(build: BuildSample) -> Finding:
    spans, problems = [], []
    for step, time in _time_axes(build):
        product = step.description.product
        due = scope.written_days(build.recipe, product.record)
        spans.append(f"{product.name} {describe_days(due)}")
        starts = [period.start for period in periods(due, product.cadence)]
        problems += unless(time.tolist() == starts, f"{product.name} has other days")
    return Finding("; ".join(spans), problems)


def own_period(build: BuildSample, scan: Scan, record: str, days: range) -> Finding:
    if (product := build.product_of(record)) is None or not overlap(days, product.description.days):
        raise NotApplicable(f"No day of {record} from {describe_days(days)} is written.")
    name = product.description.product.name
    values, problems = _against_files(build, product, days)
    images = [
        r for r in scan.rows if r["product"] == name and not r["is_series"] and r.get("day") in days
    ]
    problems += [
        f"{r['file']} has a wrong sensor or time"
        for r in images
        if r.get("sensors_not_allowed") or r.get("t0_beyond_12_hours")
    ]
    if series := scan.coverage.get(name):
        wrong = series.misplaced[(series.days >= days.start) & (series.days < days.stop)].sum()
        problems += unless(
            not wrong, f"{wrong:,} values of the time series have a wrong sensor or time"
        )
    return Finding(
        f"sensor and time of every value in the time series and {len(images):,} images; "
        f"{values:,} values at {build.sampled} merged again{_caveat(build, [product])}",
        problems,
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
    recipe, span = build.recipe, Window.model_validate(days).days
    admitted = [t for t in timeline.sensor_periods(recipe, COMBINED) if overlap(t.days, span)]
    if not admitted:
        raise NotApplicable(f"The combined record has no day from {describe_days(span)}.")
    names = {recipe.sensors[period.sensor].name for period in admitted}
    if foreign := names - reported:
        raise NotApplicable(
            f"The recipe also uses {', '.join(sorted(foreign))} then; see its own periods."
        )
    problems = []
    for period in admitted:
        name, last = recipe.sensors[period.sensor].name, overlap(period.days, span)[-1]
        in_band = name in within_40_degrees and max(map(abs, period.latitudes)) <= 40
        in_time = last <= day_number((until or {}).get(name, date.max))
        where = f"until {date_of(last)} at latitudes {list(period.latitudes)}"
        problems += unless((name in use or in_band) and in_time, f"the table admits {name} {where}")
    found = own_period(build, scan, COMBINED, span)
    return replace(found, problems=[*problems, *found.problems])


def masks(build: BuildSample, scan: Scan) -> Finding:
    if not build.recipe.masks.rainforest:
        raise NotApplicable("The recipe turns the rainforest mask off. VALUES.sea judges the sea.")
    problems = [
        f"{r['file']} has values there"
        for r in scan.rows
        if r.get("pixels_at_sea") or r.get("values_in_rainforest")
    ]
    amazon_and_kansas = Pixels(
        CCI_GRID, CCI_GRID.point_at(np.array([-4, 38]), np.array([-66, -98]))
    )
    series = DailySeries.empty(2, range(1)).with_values(np.full((2, 1), 0.25))
    left = MaskRainforest().apply(series, amazon_and_kansas, DropCounts()).sm
    problems += unless(
        np.isfinite(left[:, 0]).tolist() == [False, True],
        "a known rainforest pixel keeps its value",
    )
    forest = official.is_rainforest(build.pixels)
    return Finding(
        f"{len(scan.rows):,} files; {forest.sum():,} of {forest.size:,} pixels are rainforest; "
        "a known case is tried",
        problems,
        [figures.mask_map(build.pixels, forest)] if forest.any() else [],
    )


def sensor_coverage(build: BuildSample, scan: Scan) -> Finding:
    product = build.product_of(COMBINED) or next(build.plain_products(), None)
    if product is None or not product.description.names_of("sensor"):
        raise NotApplicable("No record is written with its sensors.")
    description = product.description
    if (coverage := scan.coverage.get(description.product.name)) is None:
        raise NoData(f"the time series of {description.product.name} are empty.")
    problems = []
    for sample in build.samples:
        sensor = _due(build, sample, product, description.days)[1]
        for name, bit in description.sensors.items():
            short = np.count_nonzero(
                coverage.values_at(sample.pixels.gpi, bit) != (sensor & bit != 0).sum(axis=1)
            )
            problems += unless(not short, f"{name} has another number of values at {short} pixels")
    counts = {
        name: coverage.values_at(build.pixels.gpi, bit) for name, bit in description.sensors.items()
    }
    shares = ", ".join(f"{name} {(count > 0).mean():.0%}" for name, count in counts.items())
    return Finding(
        f"share of pixels reached: {shares}",
        problems,
        [figures.coverage_maps(build.pixels, counts)],
    )


def mean_map(build: BuildSample, name: str, at_most: float = np.inf) -> Finding:
    if name not in build.plan.maps:
        raise NotApplicable(f"The recipe makes no map of {name}.")
    declared, problems = build.recipe.maps[name], []
    window = build.recipe.days_of(declared.window)
    for sample in build.samples:
        records = sample.ingested[declared.sensor]
        values = records.variable(declared.variable).astype(float)
        used = np.isfinite(values) & (records.day >= window.start) & (records.day < window.stop)
        due = [
            own.mean() if (own := values[used & (records.point == g)]).size else np.nan
            for g in sample.pixels.gpi
        ]
        wrong = reference.differing(
            read_map(build.folder, name, build.recipe.image_extent, sample.pixels), np.array(due)
        )
        problems += unless(not wrong, f"{wrong} pixels are not the mean")
    return _map_finding(build, name, problems, (-np.inf, at_most))


def correlation_map(build: BuildSample) -> Finding:
    if (step := build.plan.steps_of(Correlate).get("map.correlation")) is None:
        raise NotApplicable("This way of merging uses no correlation map.")
    problems, inputs = [], build.plan.nodes["map.correlation"].inputs
    for sample in build.samples:
        active, passive = (sample.daily(name, step.window).sm for name in inputs)
        due = [
            np.corrcoef(x[both], y[both])[0, 1]
            if (both := np.isfinite(x + y)).sum() >= step.min_samples
            else np.nan
            for x, y in zip(active, passive, strict=True)
        ]
        wrong = reference.differing(
            read_map(build.folder, "correlation", build.recipe.image_extent, sample.pixels),
            np.array(due),
        )
        problems += unless(not wrong, f"{wrong} pixels are not Pearson's r")
    return _map_finding(build, "correlation", problems, (-1, 1))


def _map_finding(
    build: BuildSample, name: str, problems: list[str], bounds: tuple[float, float]
) -> Finding:
    values = read_map(build.folder, name, build.recipe.image_extent, build.pixels)
    known = values[np.isfinite(values)]
    problems += unless(
        ((known >= bounds[0]) & (known <= bounds[1])).all(), "it has impossible values"
    )
    spread = f"{known.min():.2f} to {known.max():.2f}" if known.size else "no value"
    summary = f"{spread} in {known.size:,} pixels; {build.sampled} computed again"
    return Finding(summary, problems, [figures.value_map(build.pixels, values, name)])


CHECKS = {
    check.__name__: check for check in (merged, midnight, extracted, mean_map, correlation_map)
}
CHECKS_OF_ALL_FILES = {check.__name__: check for check in (period, masks, sensor_coverage)}
