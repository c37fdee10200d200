"""Scaling: CDF matching, and the linear ways into a reference's climatology. SVR 8.4, CECR 9.2."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from factory.core.arrays import Array
from factory.core.calendar import ALL_DAYS, day_of_year_index, hull, month_index, overlap
from factory.core.counts import DropCounts
from factory.core.parameters import Parameters, parameter
from factory.core.series import DailySeries, Flag, digits, in_words
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.node import Node
from factory.engine.step import FittedStep
from factory.engine.timeline import Timeline, label_of, quantity_of, references_behind
from factory.errors import Fault
from factory.methods import monthly, scaling
from factory.methods.curves import Curve, Segments
from factory.methods.merging import MergeInput, by_priority
from factory.methods.scaling import FitStatus, ScalingFit, ScalingMethod
from factory.methods.signal_ratio import SignalBasis
from factory.spec.base import describe_days
from factory.spec.chain import Scaling
from factory.spec.sensor import BOUNDS

_SEGMENT, _DAY = (
    "of the segment that starts at the knot of this index",
    "on each day of a leap year",
)


class ScalingCurves(Parameters):
    """Each pixel's curve into the reference's climatology, for the year or for each month."""

    source_knots: Array = parameter("source value at each knot", "knot")
    reference_knots: Array = parameter("reference value at each knot", "knot")
    slope: Array = parameter(f"slope {_SEGMENT}", "segment")
    intercept: Array = parameter(f"intercept {_SEGMENT}", "segment")
    coefficients: Array = parameter(
        "coefficient of each power of the position between the two knots", "power"
    )
    status: Array = parameter("how the fit ended", codes=FitStatus)
    samples: Array = parameter("number of values fitted on")
    source_seasonality: Array = parameter(f"mean of the source {_DAY}", "day_of_year")
    reference_seasonality: Array = parameter(f"mean of the reference {_DAY}", "day_of_year")
    signal_gain: Array = parameter("response of the reference to soil moisture over the source's")
    signal_basis: Array = parameter("what the signal gain was measured on", codes=SignalBasis)
    era_offset: Array = parameter(
        "by how much the reference would have been wetter on the source's days than on its own"
    )
    monthly: Array = parameter(
        "1 where the month has its own curve, 0 where it takes the whole year's"
    )


class Rescale(Scaling, FittedStep):
    """A scaling as a further step. The reference must measure the same quantity."""

    def fitting_days(self, argument: str) -> range:
        return super().fitting_days(argument) if argument == "source" else ALL_DAYS

    @property
    def reference_days(self) -> range:
        return self.reference_window.days if self.reference_window else self.fitting_days("source")

    def fit(
        self,
        source: DailySeries,
        reference: DailySeries | Sequence[DailySeries],
        bridge: DailySeries | None,
        bounds: tuple[float, float],
    ) -> ScalingCurves:
        if not isinstance(reference, DailySeries):
            inputs = [MergeInput(own, own.days, np.ones(own.n_points, bool)) for own in reference]
            days = overlap(hull(own.days for own in reference), self.reference_days)
            reference = by_priority(inputs, source.n_points, days)
        reference = reference.during(self.reference_days)
        shared = self.model_dump(include=set(ScalingMethod.__annotations__))
        method = ScalingMethod(self.method, self.pairing == "time", bounds=bounds, **shared)
        if bridge:
            bridge = bridge.during(hull([source.days, reference.days]))
        if self.by_month:
            return ScalingCurves(**monthly.fit_by_month(source, reference, method, bridge))
        return ScalingCurves(**scaling.fit(source, reference, method, bridge).columns())

    def apply(
        self,
        source: DailySeries,
        fitted: ScalingCurves,
        bounds: tuple[float, float],
        counts: DropCounts,
    ) -> DailySeries:
        columns, by_ratio = fitted.columns(), self.noise == "ratio"
        if self.by_month:
            scaled = monthly.apply_by_month(source, columns, bounds, by_ratio)
        else:
            scaled = scaling.apply(source, ScalingFit.from_columns(columns), bounds, by_ratio)
        added = scaled.flag ^ source.flag
        counts.drop("out of range once scaled", np.count_nonzero(added == Flag.OUT_OF_RANGE.value))
        # As np.nonzero, which is many times slower on two axes.
        point, column = np.divmod(np.flatnonzero(added == Flag.UNRELIABLE.value), len(source.days))
        at = (point, month_index(source.first_day + column)) if self.by_month else point
        lost = np.bincount(fitted.status[at], minlength=len(FitStatus))
        for status in FitStatus:
            counts.drop(in_words(status) if status else "no seasonality that day", lost[status])
        return scaled

    def describe(self) -> str:
        subject = "anomalies" if self.seasonality_days else "values"
        pairing = "paired in time" if self.pairing == "time" else "as distributions"
        if self.bridge:
            pairing = f"through the bridge {self.bridge}"
        elif self.match_signal:
            pairing += " and matched by signal"
        season = " by month" if self.by_month else ""
        target = ", ".join(self.references)
        return f"{self.method} to {target}, on {subject} {pairing}{season}; noise by {self.noise}"

    def explain(
        self, source: DailySeries, fitted: ScalingCurves, result: DailySeries, day: int
    ) -> Iterator[str]:
        if not source.on(day):
            return
        curves = monthly.of_month(fitted.columns(), int(month_index(np.array(day))))
        x, day_of_year = np.float32(source.on(day).sm), day_of_year_index(np.array(day))
        yield f"fitted on {curves.samples[0]} values"
        if curves.status[0] != FitStatus.FITTED:
            yield f"this pixel has no curve: {in_words(FitStatus(curves.status[0]))}"
            return
        yield from self._transfer_in_words(curves)
        if curves.source_seasonality is not None:
            own = curves.source_seasonality[0, day_of_year]
            yield f"anomaly: {digits(x)} - {digits(own)} = {digits(x - own)}"
            x -= own
        y = curves.curve(np.array([[x]]))[0][0, 0]
        yield _curve_in_words(curves.curve, x, y)
        if curves.reference_seasonality is not None:
            cycle = curves.reference_seasonality[0, day_of_year]
            yield f"with its seasonality: {digits(y)} + {digits(cycle)} = {digits(y + cycle)}"
        if not result.on(day):
            yield f"this leaves {result.on(day)}"

    def _transfer_in_words(self, fit: ScalingFit) -> Iterator[str]:
        if fit.signal_gain is None or fit.signal_basis is None or fit.era_offset is None:
            return
        basis = in_words(SignalBasis(fit.signal_basis[0]))
        yield f"the reference's signal is {fit.signal_gain[0]:.4g} times this one's ({basis})"
        if self.bridge:
            offset = f"{fit.era_offset[0]:+.4g} from the reference's"
            yield f"the bridge {self.bridge} puts this era {offset}, and adds no daily value"

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        if any(timeline.quantity_of(other) != timeline.quantity for other in self.references):
            problem = f"it does not measure what {timeline.name} does, {timeline.quantity}."
            yield Fault("reference", problem, "Only the recipe's `scaling` can change the units.")
        yield from self.window_faults(timeline)

    def window_faults(self, timeline: Timeline) -> Iterator[Fault]:
        def dated(name: str) -> str:
            sensor = timeline.recipe.sensors.get(name)
            return f"{sensor.name if sensor else name} ({describe_days(timeline.days_of(name))})"

        own, other = timeline.days, hull(map(timeline.days_of, self.references))
        source, references = dated(timeline.name), " or ".join(map(dated, self.references))
        usable = overlap(own, other) if self.pairing == "time" else own
        if self.pairing == "time" and not usable:
            remedy = (
                f"Choose another reference, or set {timeline.key}.pairing=distribution; "
                "or, to keep a trend, pairing=bridge and bridge=NAME."
            )
            yield Fault("", f"{source} never overlaps its reference {references}.", remedy)
        elif not overlap(usable, self.fitting_days("source")):
            problem = f"{self.describe_window()} holds nothing to fit {source} to {references}."
            yield Fault("window", problem, "Move the window.")
        elif not overlap(other, self.reference_days):
            days = describe_days(timeline.recipe.days_of(self.reference_window or self.window))
            problem = f"{days} holds no day of {references}."
            yield Fault("reference_window", problem, "Set it to days of the reference.")
        elif self.bridge:
            sides = {source: overlap(own, self.fitting_days("source"))}
            sides[references] = overlap(other, self.reference_days)
            for side, fitted_days in sides.items():
                if not overlap(fitted_days, timeline.days_of(self.bridge)):
                    problem = f"{dated(self.bridge)} never meets {side} in its fitting window."
                    yield Fault(
                        "bridge", problem, "Choose one that overlaps both, or move the window."
                    )


def _curve_in_words(curve: Curve, x: np.float32, y: np.float32) -> str:
    knots = curve.source_knots[0]
    if not isinstance(curve, Segments):
        line = f"{digits(x)} + {digits(y - x)} = {digits(y)}"
        return f"polynomial fitted from {knots[0]:.4g} to {knots[1]:.4g}: {line}"
    at = int(np.searchsorted(knots[1:-1], x, "right"))
    slope, intercept = digits(curve.slope[0, at]), digits(curve.intercept[0, at])
    line = f"{digits(x)} x {slope} + {intercept} = {digits(y)}".replace("+ -", "- ")
    return f"segment {at + 1}, knots {knots[at]:.4g} to {knots[at + 1]:.4g}: {line}"


def add(graph: Graph, name: str, subject: str, source: str, declared: Scaling) -> str:
    """The scaling of the sensor or record `subject`, as the node scale.<name>."""
    if f"scale.{name}" in graph.nodes:
        return f"scale.{name}"
    recipe, step = graph.recipe, Rescale(**dict(declared))
    target = ", ".join(label_of(recipe, other) for other in step.references)
    behind = (
        recipe.scaling.get(n) for r in step.references for n in (r, *references_behind(recipe, r))
    )
    if bridges := dict.fromkeys(own.bridge for own in behind if own and own.bridge):
        target += f", whose level rests on the bridge {' and '.join(bridges)}"
    node = Node(
        step,
        {"source": source, **graph.records_for(step)},
        title=f"Scaling {label_of(recipe, subject)} to {target}",
        bounds=BOUNDS[quantity_of(recipe, step.references[0]) or "volumetric"],
    )
    return graph.add_fitted(f"scale.{name}", node, f"fit.{name}", name)


def recipe_faults(check: RecipeCheck) -> Iterator[Fault]:
    """The faults of a recipe's `scaling`."""
    recipe, known = check.recipe, {*check.recipe.sensors, *check.recipe.periods}
    needs = {n: [k for row in recipe.periods.get(n, ()) for k in row.use] for n in sorted(known)}
    for name, declared in recipe.scaling.items():
        timeline = Timeline(recipe, name, key := f"scaling.{name}")
        yield from check.unknown(key, name, known, "sensor or record")
        for reference in declared.references:
            yield from check.unknown(f"{key}.reference", reference, known, "sensor or record")
        bridges = [declared.bridge] if declared.bridge else []
        for bridge in bridges:
            yield from check.unknown(f"{key}.bridge", bridge, known, "sensor or record")
        if {name, *declared.references, *bridges} <= known and not check.lost("periods"):
            yield from timeline.placed(Rescale(**dict(declared)).window_faults(timeline))
        yield from check.mixed_units(f"{key}.reference", declared.references)
        needs.get(name, []).extend([*declared.references, *bridges])
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        if scaled := min((name for name in cycle if name in recipe.scaling), default=None):
            problem = f"the references form a cycle: {' -> '.join(cycle)}."
            setting = "bridge" if recipe.scaling[scaled].bridge in cycle else "reference"
            yield Fault(f"scaling.{scaled}.{setting}", problem, "Leave one of them unscaled.")
