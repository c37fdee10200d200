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
from factory.conformance.svr import plain
from factory.conformance.svr.evidence import Evidence, Sample
from factory.core import grid
from factory.core.arrays import Array
from factory.core.calendar import overlap, periods
from factory.core.series import Series
from factory.engine import scope, timeline
from factory.engine.steps.chain import MaskRainforest, Merge
from factory.engine.steps.classic import Blend, Correlate
from factory.engine.steps.weighted import Frost, WeightedMerge
from factory.engine.steps.writing import WriteProduct
from factory.io import masks as official
from factory.io.read.stored import read_map
from factory.io.write.timeseries import cell_path
from factory.spec.base import Window, date_of, day_number, describe_days
from factory.spec.recipe import COMBINED


def _recomputed(sample: Sample, record: str, days: range) -> tuple[Array, Array]:
    """A record's values and sensor bits, by the plain method from the real steps' inputs."""
    step = sample.plan.steps.get(f"merge.{record}") or sample.plan.steps["blend"]
    if isinstance(step, Blend):
        running = [
            np.any([plain.in_force(t, sample.gpi, days) for t in table], axis=0)
            & np.ones((sample.gpi.size, len(days)), bool)
            for table in (step.active, step.passive)
        ]
        records = [sample.daily(name, days) for name in step.inputs[:2]]
        return plain.blended(
            records, running, sample.replay[step.inputs[2]]["map"], step.share_frozen
        )
    if isinstance(step, Merge):
        return plain.by_priority(_offers(sample, step, step.inputs, days))
    assert isinstance(step, WeightedMerge)
    stored, frozen = (
        sample.replay[step.inputs[0]]["weight"],
        np.zeros((sample.gpi.size, len(days)), bool),
    )
    for frost in sample.plan.steps_of(Frost).values():
        frozen |= np.any(
            [d.frozen & allowed for d, allowed in _offers(sample, frost, frost.inputs, days)],
            axis=0,
        )
    weights = [stored[..., step.sensors.index(tenure.sensor)] for tenure in step.tenures]
    return plain.weighted(
        _offers(sample, step, step.inputs[1:], days), weights, frozen, step.min_weight
    )


def _offers(
    sample: Sample, step: Merge | WeightedMerge | Frost, inputs: Sequence[str], days: range
) -> list[tuple[plain.Daily, Array]]:
    series = {
        key: sample.daily(name, days) for key, name in zip(step.sensors, inputs, strict=False)
    }
    return [(series[t.sensor], plain.in_force(t, sample.gpi, days)) for t in step.tenures]


def _comparisons(
    evidence: Evidence, product: WriteProduct, wanted: range
) -> Iterator[tuple[Sample, Array, Array, dict[str, Array]]]:
    """For each sample: the values and bits that are due on some days, and what the files hold."""
    for sample in evidence.samples:
        stamped, written = sample.written(product)
        days = overlap(stamped, wanted)
        sm, sensor = _recomputed(sample, product.description.product.record, days)
        if evidence.recipe.masks.rainforest:
            forest = official.rainforest()[sample.gpi]
            sm[forest], sensor[forest] = np.nan, 0
        part = slice(days.start - stamped.start, days.stop - stamped.start)
        yield sample, sm, sensor, {content: values[:, part] for content, values in written.items()}


def _against_files(evidence: Evidence, product: WriteProduct, days: range) -> tuple[int, list[str]]:
    values = wrong = 0
    for _, sm, sensor, written in _comparisons(evidence, product, days):
        values += int(np.isfinite(sm).sum())
        wrong += plain.differing(written["sm"], sm)
        wrong += int(np.count_nonzero(written.get("sensor", sensor) != sensor))
    return values, unless(
        not wrong, f"{product.description.product.name} differs in {wrong:,} places"
    )


def merged(evidence: Evidence) -> Finding:
    products = [p for p in evidence.plain_products() if p.description.product.record != COMBINED]
    if not products:
        raise NotApplicable("No merged record is written as it is.")
    results = [_against_files(evidence, product, product.description.days) for product in products]
    summary = f"{sum(values for values, _ in results):,} values at {evidence.sampled} merged again"
    return Finding(summary, [problem for _, problems in results for problem in problems])


def _time_axes(evidence: Evidence) -> Iterator[tuple[WriteProduct, Array]]:
    cell = int(grid.cell_of(evidence.points)[0])
    for step in evidence.plan.steps_of(WriteProduct).values():
        with netCDF4.Dataset(
            evidence.folder / cell_path(step.description.product.name, cell)
        ) as file:
            yield step, np.asarray(file["time"][:])


def midnight(evidence: Evidence) -> Finding:
    problems = [
        f"{s.description.product.name} is not stamped 00:00"
        for s, time in _time_axes(evidence)
        if (time % 1).any()
    ]
    values = 0
    for product, sample in ((p, s) for p in evidence.plain_products() for s in evidence.samples):
        days, written = sample.written(product)
        away = abs(written.get("time", np.nan) - np.arange(days.start, days.stop))
        values += int(np.isfinite(away).sum())
        problems += unless(
            not (away > 0.5 + 1e-6).any(), f"{product.description.product.name} is shifted"
        )
    return Finding(f"{values:,} original times lie within 12 hours of their stamp", problems)


def extracted(evidence: Evidence) -> Finding:
    spans, problems = [], []
    for step, time in _time_axes(evidence):
        product = step.description.product
        due = scope.written_days(evidence.recipe, product.record)
        spans.append(f"{product.name} {describe_days(due)}")
        starts = [period.start for period in periods(due, product.cadence)]
        problems += unless(time.tolist() == starts, f"{product.name} has other days")
    return Finding("; ".join(spans), problems)


def own_period(evidence: Evidence, scan: Scan, record: str, days: range) -> Finding:
    if (product := evidence.product_of(record)) is None or not overlap(
        days, product.description.days
    ):
        raise NotApplicable(f"No day of {record} from {describe_days(days)} is written.")
    name = product.description.product.name
    values, problems = _against_files(evidence, product, days)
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
        f"{values:,} values at {evidence.sampled} merged again",
        problems,
    )


def period(
    evidence: Evidence,
    scan: Scan,
    reported: set[str],
    days: Mapping[str, Any],
    use: Sequence[str],
    within_40_degrees: Sequence[str] = (),
    until: Mapping[str, date] | None = None,
) -> Finding:
    recipe, span = evidence.recipe, Window.model_validate(days).days
    admitted = [t for t in timeline.tenures(recipe, COMBINED) if overlap(t.days, span)]
    if not admitted:
        raise NotApplicable(f"The combined record has no day from {describe_days(span)}.")
    names = {recipe.sensors[tenure.sensor].name for tenure in admitted}
    if foreign := names - reported:
        raise NotApplicable(
            f"The recipe also uses {', '.join(sorted(foreign))} then; see its own periods."
        )
    problems = []
    for tenure in admitted:
        name, last = recipe.sensors[tenure.sensor].name, overlap(tenure.days, span)[-1]
        in_band = name in within_40_degrees and max(map(abs, tenure.latitudes)) <= 40
        in_time = last <= day_number((until or {}).get(name, date.max))
        where = f"until {date_of(last)} at latitudes {list(tenure.latitudes)}"
        problems += unless((name in use or in_band) and in_time, f"the table admits {name} {where}")
    found = own_period(evidence, scan, COMBINED, span)
    return replace(found, problems=[*problems, *found.problems])


def masks(evidence: Evidence, scan: Scan) -> Finding:
    if not evidence.recipe.masks.rainforest:
        raise NotApplicable("The recipe turns the rainforest mask off. VALUES.sea judges the sea.")
    problems = [
        f"{r['file']} has values there"
        for r in scan.rows
        if r.get("pixels_at_sea") or r.get("values_in_rainforest")
    ]
    known = np.array(
        [
            np.flatnonzero(official.rainforest())[0],
            np.flatnonzero(official.land() & ~official.rainforest())[0],
        ]
    )
    series = Series.empty(2, range(1))
    series.sm[:] = 0.25
    left = MaskRainforest(()).run(replace(evidence.samples[0].cell, gpi=known), series).value.sm
    problems += unless(
        np.isfinite(left[:, 0]).tolist() == [False, True],
        "a known rainforest pixel keeps its value",
    )
    forest = official.rainforest()[evidence.points]
    return Finding(
        f"{len(scan.rows):,} files; {forest.sum():,} of {forest.size:,} pixels are rainforest; "
        "a known case is tried",
        problems,
        [figures.mask_map(evidence.points, forest)] if forest.any() else [],
    )


def sensor_coverage(evidence: Evidence, scan: Scan) -> Finding:
    product = evidence.product_of(COMBINED) or next(evidence.plain_products(), None)
    if product is None or not product.description.names_of("sensor"):
        raise NotApplicable("No record is written with its sensors.")
    description = product.description
    if (coverage := scan.coverage.get(description.product.name)) is None:
        raise NoData(f"the time series of {description.product.name} are empty.")
    problems = []
    for sample, _, sensor, _ in _comparisons(evidence, product, description.days):
        for name, bit in description.sensors.items():
            short = np.count_nonzero(
                coverage.values_at(sample.gpi, bit) != (sensor & bit != 0).sum(axis=1)
            )
            problems += unless(not short, f"{name} has another number of values at {short} pixels")
    counts = {
        name: coverage.values_at(evidence.points, bit) for name, bit in description.sensors.items()
    }
    shares = ", ".join(f"{name} {(count > 0).mean():.0%}" for name, count in counts.items())
    return Finding(
        f"share of pixels reached: {shares}",
        problems,
        [figures.coverage_maps(evidence.points, counts)],
    )


def mean_map(evidence: Evidence, name: str, at_most: float = np.inf) -> Finding:
    if name not in evidence.plan.maps:
        raise NotApplicable(f"The recipe makes no map of {name}.")
    declared, problems = evidence.recipe.maps[name], []
    window = evidence.recipe.days_of(declared.window)
    for sample in evidence.samples:
        records = sample.records[declared.sensor]
        values = records.extras.get(declared.variable, records.sm).astype(float)
        used = np.isfinite(values) & (records.day >= window.start) & (records.day < window.stop)
        due = [
            own.mean() if (own := values[used & (records.gpi == g)]).size else np.nan
            for g in sample.gpi
        ]
        wrong = plain.differing(read_map(evidence.folder, name, sample.gpi), np.array(due))
        problems += unless(not wrong, f"{wrong} pixels are not the mean")
    return _map_finding(evidence, name, problems, (-np.inf, at_most))


def correlation_map(evidence: Evidence) -> Finding:
    if (step := evidence.plan.steps_of(Correlate).get("map.correlation")) is None:
        raise NotApplicable("This way of merging uses no correlation map.")
    problems = []
    for sample in evidence.samples:
        active, passive = (sample.daily(name, step.window).sm for name in step.inputs)
        due = [
            np.corrcoef(x[both], y[both])[0, 1]
            if (both := np.isfinite(x + y)).sum() >= step.min_samples
            else np.nan
            for x, y in zip(active, passive, strict=True)
        ]
        wrong = plain.differing(read_map(evidence.folder, "correlation", sample.gpi), np.array(due))
        problems += unless(not wrong, f"{wrong} pixels are not Pearson's r")
    return _map_finding(evidence, "correlation", problems, (-1, 1))


def _map_finding(
    evidence: Evidence, name: str, problems: list[str], bounds: tuple[float, float]
) -> Finding:
    values = read_map(evidence.folder, name, evidence.points)
    known = values[np.isfinite(values)]
    problems += unless(
        ((known >= bounds[0]) & (known <= bounds[1])).all(), "it has impossible values"
    )
    spread = f"{known.min():.2f} to {known.max():.2f}" if known.size else "no value"
    summary = f"{spread} in {known.size:,} pixels; {evidence.sampled} computed again"
    return Finding(summary, problems, [figures.value_map(evidence.points, values, name)])


CHECKS = {
    check.__name__: check for check in (merged, midnight, extracted, mean_map, correlation_map)
}
CHECKS_OF_ALL_FILES = {check.__name__: check for check in (period, masks, sensor_coverage)}
