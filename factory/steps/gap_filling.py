"""The gap-filled product: each pixel's record, smoothed and completed by a Kalman smoother."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from factory.core.arrays import Array
from factory.core.calendar import ALL_DAYS, overlap
from factory.core.counts import DropCounts
from factory.core.parameters import Parameters, parameter
from factory.core.series import DailySeries, Flag, ProductLayers, digits
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.node import Node
from factory.engine.step import FittedStep
from factory.engine.timeline import days_of
from factory.errors import Fault
from factory.methods import gap_filling
from factory.methods.gap_filling import GapModel
from factory.spec.base import date_of, describe_days
from factory.spec.product import OBSERVED, GapFilling, Product
from factory.spec.sensor import BOUNDS

# After 20 characteristic times, what the smoother has forgotten is below float32's reach.
_MEMORY_DAYS = int(20 * gap_filling.SLOW_DAYS[1])


class GapParameters(Parameters):
    """Each pixel's model of its own record. It is empty for a pixel with too few values."""

    samples: Array = parameter("number of values fitted on")
    first_day: Array = parameter("day of the first value, counted from 1970-01-01")
    spread: Array = parameter("standard deviation of the values")
    components: Array = parameter(
        "days of the fast and the slow component, their variances, and that of unstated noise",
        "component",
    )
    cycle: Array = parameter("level, then cosine and sine of the year and the half year", "term")
    cycle_covariance: Array = parameter("covariance of the cycle's errors", "term", "other_term")

    @property
    def model(self) -> GapModel:
        return GapModel(self.spread, self.components, self.cycle, self.cycle_covariance)


class FillGaps(GapFilling, FittedStep):
    """Estimates every day from the first observation on. The observations stay beside it."""

    def days_needed(self) -> tuple[int, int]:
        return _MEMORY_DAYS, _MEMORY_DAYS if self.look_ahead else 0

    def fitting_days(self, argument: str) -> range:
        return ALL_DAYS  # the first value may lie before the window

    def fit(self, source: DailySeries) -> GapParameters:
        part = source.during(self.window.days) if self.window else source
        model = gap_filling.fit(part.sm, part.uncertainty, part.days, self.min_samples)
        first_day = source.first_day + source.has_value.argmax(axis=1)
        return GapParameters(
            samples=part.has_value.sum(axis=1, dtype=np.int32),
            first_day=np.where(np.isnan(model.spread), np.nan, first_day),
            **vars(model),
        )

    def apply(
        self,
        source: DailySeries,
        fitted: GapParameters,
        bounds: tuple[float, float],
        counts: DropCounts,
    ) -> ProductLayers:
        sm, uncertainty = gap_filling.estimate(
            source.sm, source.uncertainty, source.days, fitted.model, self.look_ahead
        )
        begun = np.arange(source.days.start, source.days.stop) >= fitted.first_day[:, None]
        frost = source.flag & Flag.FROZEN.value != 0
        frozen = begun & gap_filling.frozen_spells(frost, source.has_value)
        observed = replace(source, flag=source.flag | frozen * np.uint8(Flag.FROZEN))
        filled = begun & ~source.has_value & (~frozen | (self.frozen == "fill"))
        present = source.has_value | filled
        result = observed.with_values(np.where(present, sm.clip(*bounds), np.nan), uncertainty)
        result = replace(result, flag=observed.flag * ~present)
        counts.kept = result.count()
        counts.note("days filled", np.count_nonzero(filled))
        counts.note("frozen days filled", np.count_nonzero(frozen & filled))
        counts.note("frozen days left empty", np.count_nonzero(frozen & ~filled))
        counts.note("values too few to smooth", np.count_nonzero(source.has_value & ~begun))
        counts.note("estimates cut to the bounds", np.count_nonzero(present & (result.sm != sm)))
        return ProductLayers({None: result, OBSERVED: observed})

    def describe(self) -> str:
        method = "smoother" if self.look_ahead else "filter"
        frozen = "filled and marked" if self.frozen == "fill" else "left empty"
        return f"fill gaps by an annual cycle and a Kalman {method}; frozen days are {frozen}"

    def explain(self, fitted: GapParameters, result: ProductLayers, day: int) -> Iterator[str]:
        if np.isnan(fitted.spread[0]):
            yield f"{fitted.samples[0]} values are too few for a model, so the pixel stays as it is"
            return
        if day < (first_day := int(fitted.first_day[0])):
            yield f"nothing is filled before the pixel's first value, on {date_of(first_day)}"
            return
        fast_days, slow_days, fast, slow, _ = fitted.components[0]
        yield (
            f"fitted on {fitted.samples[0]} values: a component of {fast_days:.3g} days with a "
            f"spread of {fast**0.5:.3g}, and one of {slow_days:.3g} days with {slow**0.5:.3g}"
        )
        observed, estimate = result.series[OBSERVED], result.series[None].on(day)
        yield f"observed: {observed.on(day)}"
        if not estimate:
            yield "the day lies in a frozen spell, and is left empty"
            return
        usual = (gap_filling.cycle_terms(range(day, day + 1)) @ fitted.cycle[0])[0]
        terms = f"{digits(usual)} (annual cycle) + {estimate.sm - usual:.5g} (both components)"
        verb = "smoothed" if observed.on(day) else "filled"
        yield f"{verb}: {terms.replace('+ -', '- ')} = {estimate}"
        if not observed.on(day):
            yield from self._neighbours(observed, day)

    def _neighbours(self, observed: DailySeries, day: int) -> Iterator[str]:
        days = observed.first_day + np.flatnonzero(observed.has_value[0])
        later = days[days > day][:1] if self.look_ahead else ()
        for other in (*days[days < day][-1:], *later):
            side = "before" if other < day else "after"
            yield f"the nearest value {side} it is {observed.on(int(other))}, on {date_of(other)}"


def add(graph: Graph, product: Product, source: str) -> str:
    if product.gap_filling is None:
        return source
    name, step = product.name, FillGaps(**dict(product.gap_filling))
    node = Node(step, {"source": source}, title="Filling gaps", bounds=BOUNDS[product.quantity])
    return graph.add_fitted(f"fill.{name}", node, f"gap_model.{name}", f"gap_model_{name}")


def recipe_faults(check: RecipeCheck) -> Iterator[Fault]:
    for name, product in check.recipe.products.items():
        days, filling = days_of(check.recipe, product.record), product.gap_filling
        if days and filling:
            usable = len(overlap(check.recipe.days_of(filling.window), days))
            if usable < filling.min_samples:
                problem = f"it holds {usable} days of the record ({describe_days(days)}), "
                problem += f"and a fit needs {filling.min_samples} values."
                yield Fault(f"products.{name}.gap_filling.window", problem, "Move or widen it.")
