"""Checks of the fitted curves and of their use. SVR tables 20 to 23."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from factory.conformance.result import Finding, NotApplicable, unless
from factory.conformance.svr import reference
from factory.conformance.svr.build_sample import BuildSample, CellSample
from factory.core.arrays import Array
from factory.core.calendar import overlap
from factory.engine.node import Node
from factory.io.read.stored import read_parameters
from factory.io.write.ancillary import parameters_path
from factory.methods.curves import Segments
from factory.steps.scaling import Rescale

# SVR figures 5 and 6.
_SOURCE = [51, 55, 56, 58, 60, 62, 63, 63, 64, 65, 67, 69, 78]
_REFERENCE = [15, 18, 19, 22, 24, 25, 27, 29, 31, 32, 34.1, 36, 40]
_SLOPES = [0.75, 1, 1.5, 1, 0.5, 2, 4, 4, 1, 1.05, 0.95, 4 / 9]
_VALUES, _RESCALED = [67, 60, 70, 64], [34.1, 24, 36.44444, 31]


@dataclass(frozen=True)
class _Case:
    name: str
    step: Rescale
    fit: Node
    sample: CellSample
    stored: dict[str, Array]

    def inputs(self) -> tuple[reference.AlignedSeries, reference.AlignedSeries]:
        """Source and reference within their windows."""
        source, *references = self.fit.inputs
        windows = self.step.window, self.step.reference_window or self.step.window
        days = [self.sample.plan.recipe.days_of(window) for window in windows]
        if self.step.pairing == "time" and len(references) == 1:
            shared = overlap(*(self.sample.replay[name].days for name in self.fit.inputs))
            days = [overlap(shared, days[0])] * 2
        each = [self.sample.daily(name, days[1]) for name in references]
        sm, offset = each[-1].sm, each[-1].offset
        for better in each[-2::-1]:
            decides = np.isfinite(better.sm) | better.frozen
            sm, offset = (
                np.where(decides, better.sm, sm),
                np.where(decides, better.offset, offset),
            )
        return self.sample.daily(source, days[0]), reference.AlignedSeries(
            days[1], sm, sm, each[0].frozen, offset
        )

    def fitted_values(self) -> Iterator[tuple[int, Array, Array]]:
        """For each pixel, the two samples that its curve should come from."""
        source, target = self.inputs()
        x, y = source.sm, target.sm
        if self.step.seasonality_days:
            x = x - self.stored["source_seasonality"][:, reference.days_of_year(source.days)]
            y = y - self.stored["reference_seasonality"][:, reference.days_of_year(target.days)]
        used = [np.isfinite(x), np.isfinite(y)]
        if self.step.pairing == "time":
            used = [used[0] & used[1] & (abs(source.offset - target.offset) <= 0.5)] * 2
        if self.step.by_month and self.stored["monthly"][:, 0].any():
            own = self.stored["monthly"][:, :1] == 1
            winter = (np.isin(reference.months(d.days), (11, 0, 1)) for d in (source, target))
            used = [where & (season | ~own) for where, season in zip(used, winter, strict=True)]
        for row in range(len(x)):
            yield row, x[row][used[0][row]].astype(float), y[row][used[1][row]].astype(float)

    def column(self, name: str) -> Array:
        """January's, if the curves are monthly."""
        return self.stored[name][:, 0] if self.step.by_month else self.stored[name]


def _fits(build: BuildSample, seasonal_only: bool = False) -> dict[str, tuple[Rescale, Node]]:
    fits = {
        node.stored_as: (node.step, node)
        for node in build.plan.nodes.values()
        if node.action == "fit" and isinstance(node.step, Rescale)
        if node.step.seasonality_days or not seasonal_only
    }
    if not fits:
        raise NotApplicable(
            "No sensor is scaled by its anomalies." if seasonal_only else "Nothing is fitted."
        )
    return fits


def _cases(build: BuildSample, seasonal_only: bool = False) -> Iterator[_Case]:
    for name, (step, fit) in _fits(build, seasonal_only).items():
        for sample in build.samples:
            yield _Case(name, step, fit, sample, read_parameters(build.folder, name, sample.pixels))


def fitted_sample(build: BuildSample, seasonal_only: bool = False) -> Finding:
    problems, values = [], 0
    for case in _cases(build, seasonal_only):
        method = case.step
        for row, x, y in case.fitted_values():
            where, count = f"{case.name} at {case.sample.pixels.gpi[row]}", min(x.size, y.size)
            values += count
            stated = case.column("samples")[row]
            problems += unless(stated == count, f"{where} used {stated} values, not {count}")
            full = count * np.diff(method.percentiles).min() / 100 >= method.min_per_segment
            if method.method == "cdf" and case.column("status")[row] == 0 and count:
                at = slice(None) if full else [0, -1]
                for side, sample in (("source", x), ("reference", y)):
                    due = np.percentile(sample, method.percentiles, method="hazen")[at]
                    wrong = reference.differing(case.column(f"{side}_knots")[row][at], due)
                    problems += unless(not wrong, f"{where} has other {side} knots")
    return Finding(
        f"{values:,} values at {build.sampled} give the stored counts and knots", problems
    )


def anomalies(build: BuildSample) -> Finding:
    return fitted_sample(build, seasonal_only=True)


def seasonality(build: BuildSample) -> Finding:
    problems, cycles = [], 0
    for case in _cases(build, seasonal_only=True):
        for side, daily in zip(("source", "reference"), case.inputs(), strict=True):
            for row, stored in enumerate(case.stored[f"{side}_seasonality"]):
                due, cycles = (
                    reference.seasonality(
                        daily.sm[row], daily.days, case.step.seasonality_days or 1
                    ),
                    cycles + 1,
                )
                problems += unless(
                    not reference.differing(stored, due),
                    f"{case.name} at {case.sample.pixels.gpi[row]} ({side})",
                )
    return Finding(f"{cycles} annual cycles computed again", problems)


def parameters_stored(build: BuildSample) -> Finding:
    paths = [
        parameters_path(name, cell) for name in _fits(build) for cell in build.pixels.by_cell()
    ]
    problems = [f"{path} is missing" for path in paths if not (build.folder / path).is_file()]
    return Finding(f"{len(paths):,} files for {', '.join(_fits(build))}", problems)


def parameter_fields(build: BuildSample) -> Finding:
    problems, fitted = [], 0
    for case in _cases(build):
        lines = ("reference_knots", "slope", "intercept")
        good = case.stored["status"] == 0
        fitted += int(good.sum())
        for name in (
            "source_knots",
            *(("coefficients",) if case.step.method == "polynomial_cdf" else lines),
        ):
            whole = name in case.stored and np.isfinite(case.stored[name][good]).all()
            problems += unless(whole, f"{case.name} lacks {name}")
    return Finding(f"{fitted:,} curves at {build.sampled}", problems)


def segments(build: BuildSample) -> Finding:
    example = Segments.through(np.array([_SOURCE], float), np.array([_REFERENCE], float))
    problems = unless(
        not reference.differing(example.slope[0], np.array(_SLOPES)),
        "the worked example has other slopes",
    )
    curves = 0
    for case in (case for case in _cases(build) if "slope" in case.stored):
        x, y, slope, shift = (
            case.stored[n] for n in ("source_knots", "reference_knots", "slope", "intercept")
        )
        rising = np.diff(x) > 0
        curves += int(rising.any(axis=-1).sum())
        ends = reference.differing((slope * x[..., 1:] + shift)[rising], y[..., 1:][rising])
        starts = reference.differing((slope * x[..., :-1] + shift)[..., 0], y[..., 0])
        problems += unless(
            not ends + starts, f"{ends + starts} segments of {case.name} miss their knots"
        )
    return Finding(f"{curves:,} stored curves, and the 12 slopes of the worked example", problems)


def rescaled(build: BuildSample, seasonal_only: bool = False) -> Finding:
    example = Segments.through(np.array([_SOURCE], float), np.array([_REFERENCE], float))
    result = example(np.array([_VALUES], np.float32))[0][0]
    problems = unless(
        not reference.differing(result, np.array(_RESCALED)),
        "the worked example gives other values",
    )
    values = 0
    for case in _cases(build, seasonal_only):
        source = case.sample.replay[case.fit.inputs[0]]
        real = case.sample.replay[case.name if case.fit.listed_as else f"scale.{case.name}"]
        (low, high), wrong, by_ratio = case.fit.bounds or (0, 0), 0, case.step.noise == "ratio"
        for row in range(source.n_points):
            due, factor = reference.rescaled(source, row, case.stored)
            kept = np.isfinite(real.sm[row])
            wrong += int(np.count_nonzero(~kept & (due > low) & (due < high)))
            wrong += reference.differing(real.sm[row][kept], due[kept], 1e-4)
            with np.errstate(invalid="ignore", divide="ignore"):
                ratio = np.where(source.sm[row] == 0, factor, real.sm[row] / source.sm[row])
            noise = np.minimum(
                abs(ratio if by_ratio else factor) * source.uncertainty[row], high - low
            )
            # A value that sits on a knot may take either slope, as rounding has it.
            on_knot = np.isclose(
                source.sm[row][:, None], case.stored["source_knots"][row].ravel()
            ).any(axis=1)
            sure = kept & ~on_knot & (by_ratio or not case.step.seasonality_days)
            wrong, values = (
                wrong + reference.differing(real.uncertainty[row][sure], noise[sure], 1e-3),
                values + kept.sum(),
            )
        problems += unless(not wrong, f"{wrong:,} values of {case.name} differ")
    return Finding(
        f"{values:,} values at {build.sampled} computed again, and the worked example", problems
    )


CHECKS = {
    check.__name__: check
    for check in (
        fitted_sample,
        anomalies,
        seasonality,
        parameters_stored,
        parameter_fields,
        segments,
        rescaled,
    )
}
