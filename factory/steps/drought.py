"""Drought indices: the standardised anomaly, the percentile, and the standardised index."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from factory.core.arrays import Array, Float32, Float64
from factory.core.calendar import ALL_DAYS, month_number, overlap, periods
from factory.core.counts import DropCounts
from factory.core.parameters import Parameters, parameter
from factory.core.series import DailySeries, Flag, ProductLayers, digits
from factory.engine import scope
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.node import Node
from factory.engine.step import FittedStep
from factory.engine.timeline import days_of
from factory.errors import Fault
from factory.methods import drought
from factory.methods.derived import period_means
from factory.spec.base import describe_days
from factory.spec.product import DROUGHT_CLASSES, Drought, Product


class DroughtBaseline(Parameters):
    """What each calendar month was like in the years of the baseline."""

    first_year: Array = parameter("first year of the baseline")
    normal: Array = parameter("mean of the monthly means", "calendar_month")
    anomalies: Array = parameter(
        "mean anomaly of each run of months that ends in this month",
        "run",
        "baseline_year",
        "calendar_month",
    )


class DroughtIndex(Drought, FittedStep):
    """Compares each run of months with the same run in the baseline. `periods` are written."""

    periods: tuple[range, ...]

    def days_needed(self) -> tuple[int, int]:
        return 31 * (max(self.months) - 1), 0

    def fitting_days(self, argument: str) -> range:
        return ALL_DAYS  # the baseline's first runs begin before it

    def fit(self, source: DailySeries) -> DroughtBaseline:
        baseline = _whole_months(overlap(self.baseline.days, source.days))
        months = self._with_lead(baseline)
        means, inside = self._monthly_means(source, months), np.s_[:, -len(baseline) :]
        normal = drought.mean_of_present(drought.by_year(means[inside], baseline), 1)
        runs = self._runs(means, months, normal.astype(np.float32))
        return DroughtBaseline(
            first_year=np.full(source.n_points, 1970 + baseline.start // 12, np.int32),
            normal=normal.astype(np.float32),
            anomalies=np.stack([drought.by_year(run[inside], baseline) for run in runs], axis=1),
        )

    def apply(
        self, source: DailySeries, fitted: DroughtBaseline, counts: DropCounts
    ) -> ProductLayers:
        months = _months_of(self.periods)
        n_days = period_means(source, self.periods)[1]
        empty = DailySeries.empty(source.n_points, range(len(months)))
        layers: dict[str | None, DailySeries] = {}
        for number, values in enumerate(self._anomalies(source, fitted, months)):
            baseline = fitted.anomalies[:, number]
            years = np.isfinite(baseline).sum(axis=1)[:, np.array(months) % 12]
            index = self._index(values, months, baseline, fitted.first_year)
            usable = n_days > 0
            for reason, fails in (
                ("too few days in the month", n_days < self.min_days),
                ("too few years in the baseline", years < self.min_years),
                ("too few months in the run", np.isnan(values)),
                ("no spread in the baseline", np.isnan(index)),
            ):
                counts.drop(reason, np.count_nonzero(usable & fails))
                usable = usable & ~fails
            flag = ((n_days > 0) & ~usable) * np.uint8(Flag.UNRELIABLE)
            layer = replace(empty, flag=flag).with_values(np.where(usable, index, np.nan))
            layers[self.layers[number]] = layer
            counts.kept += layer.count()
        return ProductLayers(layers, dict.fromkeys(layers, n_days))

    def _index(self, values: Float32, months: range, baseline: Float32, first: Array) -> Float64:
        if self.index == "standardised_anomaly":
            return drought.standardised_anomaly(values, months, baseline).clip(*self.bounds)
        position = drought.plotting_position(values, months, baseline, first)
        return 100 * position if self.index == "percentile" else drought.normal_score(position)

    def _with_lead(self, months: range) -> range:
        return range(months.start - max(self.months) + 1, months.stop)

    def _monthly_means(self, source: DailySeries, months: range) -> Float32:
        first, stop = np.array([months.start, months.stop], "datetime64[M]").astype("datetime64[D]")
        days = range(first.astype(int), stop.astype(int))
        means, n_days = period_means(source, periods(days, "monthly"))
        return np.where(n_days >= self.min_days, means.sm, np.float32(np.nan))

    def _runs(self, means: Float32, months: range, normal: Float32) -> list[Float32]:
        return [
            drought.running_anomaly(means, months, normal, length, self.min_share)
            for length in self.months
        ]

    def _anomalies(
        self, source: DailySeries, fitted: DroughtBaseline, months: range
    ) -> list[Float32]:
        """For each length of run, the mean anomaly of the runs that end in `months`."""
        longer = self._with_lead(months)
        runs = self._runs(self._monthly_means(source, longer), longer, fitted.normal)
        return [run[:, -len(months) :] for run in runs]

    def describe(self) -> str:
        lengths = ", ".join(map(str, self.months))
        unit = "month" if self.months == (1,) else "months"
        index = self.index.replace("_", " ")
        return f"{index} over {lengths} {unit}, with {self.min_years} years or more"

    def describe_window(self) -> str:
        return describe_days(self.baseline.days)

    def explain(
        self, source: DailySeries, fitted: DroughtBaseline, result: ProductLayers, day: int
    ) -> Iterator[str]:
        column = next(column for column, days in enumerate(self.periods) if day in days)
        month = _months_of([self.periods[column]])
        means, n_days = period_means(source, [self.periods[column]])
        yield f"{n_days[0, 0]} values of {describe_days(self.periods[column])}: {means.on(0)}"
        if n_days[0, 0] < self.min_days:
            yield f"a month needs {self.min_days} values"
            return
        for number, run in enumerate(self._anomalies(source, fitted, month)):
            usual = fitted.anomalies[0, number, :, month.start % 12]
            index = result.series[self.layers[number]].on(column)
            story = self._comparison(run[0, 0], usual[np.isfinite(usual)])
            severity = drought.drought_class(np.array(index.sm, np.float32))
            named = f", {DROUGHT_CLASSES[severity]} drought" * int(severity > 0)
            yield f"{self.layers[number]}: {story}{f': {index}{named}' if index else ''}"

    def _comparison(self, anomaly: np.float32, usual: Float32) -> str:
        if usual.size < self.min_years:
            return f"the baseline has {usual.size} such years, and needs {self.min_years}"
        if np.isnan(anomaly):
            return "too few months of the run have a mean"
        if self.index == "standardised_anomaly":
            spread = f"a mean of {usual.mean():.4g} and a spread of {usual.std(ddof=1):.4g}"
            return f"an anomaly of {digits(anomaly)}, where {usual.size} years have {spread}"
        drier = np.count_nonzero(usual < anomaly)
        return f"an anomaly of {digits(anomaly)}, and {drier} of {usual.size} years were drier"


def _months_of(whole: Sequence[range]) -> range:
    first = int(month_number(np.array(whole[0].start))) if whole else 0
    return range(first, first + len(whole))


def _whole_months(days: range) -> range:
    return _months_of([own for own in periods(days, "monthly") if overlap(own, days) == own])


def add(graph: Graph, product: Product, source: str) -> str:
    if product.drought is None:
        return source
    name, written = product.name, scope.written_days(graph.recipe, product.record)
    step = DroughtIndex(**dict(product.drought), periods=tuple(periods(written, "monthly")))
    node = Node(step, {"source": source}, title="Comparing with the baseline")
    return graph.add_fitted(f"drought.{name}", node, f"baseline.{name}", f"baseline_{name}")


def recipe_faults(check: RecipeCheck) -> Iterator[Fault]:
    for name, product in check.recipe.products.items():
        days, settings = days_of(check.recipe, product.record), product.drought
        if days and settings:
            years = len(_whole_months(overlap(settings.baseline.days, days))) // 12
            if years < settings.min_years:
                problem = f"it holds {years} whole years of the record ({describe_days(days)}), "
                problem += f"and min_years is {settings.min_years}."
                remedy = f"Move it, or lower products.{name}.drought.min_years."
                yield Fault(f"products.{name}.drought.baseline", problem, remedy)
