"""Merging by measured error: the mean of all sensors in operation, weighted by their errors."""

from collections.abc import Iterator, Mapping

import numpy as np

from factory.core.arrays import Array
from factory.core.calendar import month_index, overlap
from factory.core.counts import DropCounts
from factory.core.grid import CCI_GRID, Pixels
from factory.core.parameters import Parameters, PixelMap, parameter
from factory.core.series import DailySeries, Flag, digits, in_words
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.node import Node, Wire
from factory.engine.step import FittedStep, Step
from factory.engine.timeline import SensorPeriod, days_of, label_of, sensors_of
from factory.errors import Fault
from factory.methods import weighting
from factory.methods.statistics import mean, moments
from factory.methods.weighting import CollocationOutcome, ErrorBasis, InputErrors, SignificanceTests
from factory.spec.chain import WeightedMerging
from factory.spec.recipe import COMBINED
from factory.steps import joining
from factory.steps.priority_merging import in_operation_on, merge_inputs
from factory.steps.triple_collocation import Collocation, SnrFromVod, TripleCollocation, seasons


class Weights(Parameters):
    """Each sensor's error and weight, as (points, 1 or 12 months, sensors)."""

    error_variance: Array = parameter("error variance in the climatology of the record", "sensor")
    snr_db: Array = parameter(
        "signal-to-noise ratio in dB that this error variance implies", "sensor"
    )
    basis: Array = parameter("where the error variance came from", "sensor", codes=ErrorBasis)
    verdict: Array = parameter(
        "outcome of the significance tests and the collocation", "sensor", codes=CollocationOutcome
    )
    weight: Array = parameter("weight, before it is normalised over the sensors present", "sensor")
    triplets: Array = parameter("number of days collocated", "sensor")
    annual_snr_db: Array = parameter(
        "beside monthly errors, the whole year's collocated SNR", "sensor"
    )


class SharedFrost(Step):
    """Where any sensor in operation saw frozen soil, as (points, days)."""

    periods: tuple[SensorPeriod, ...]
    days: range

    def apply(self, sensors: Mapping[str, DailySeries], pixels: Pixels) -> Array:
        frozen = np.zeros((len(pixels), len(self.days)), bool)
        for period in self.periods:
            part = sensors[period.sensor].during(period.days)
            seen = (part.flag & Flag.FROZEN.value != 0) & period.covers(pixels)[:, None]
            frozen[:, part.first_day - self.days.start :][:, : len(part.days)] |= seen
        return frozen

    def describe(self) -> str:
        return "days on which any sensor saw frozen soil"


class WeightedMerge(FittedStep):
    """Makes a record by inverse-variance weighting. `frost` runs along `frost_days`."""

    merging: WeightedMerging
    sensor_keys: tuple[str, ...]
    periods: tuple[SensorPeriod, ...]
    days: range
    frost_days: range

    def fit(
        self,
        vod: PixelMap,
        sensors: Mapping[str, DailySeries],
        collocations: Mapping[str, Collocation],
        snr_curves: Mapping[str, tuple[float, ...]],
        counts: DropCounts,
    ) -> Weights:
        each = []
        for key, series in sensors.items():
            predicted_db = weighting.predict_snr(snr_curves[key], vod.values)
            each.append(own := self._errors(series, collocations[key], predicted_db))
            bases = own["basis"][series.has_value.sum(axis=1) > 1]
            for basis in ErrorBasis:
                counts.note(f"{key}: {in_words(basis)}", np.sum(bases == basis) // bases.shape[1])
        columns = {name: np.stack([own[name] for own in each], -1) for name in each[0]}
        if self.merging.by_month:
            columns["annual_snr_db"] = np.stack(
                [own.snr_db[:, 0] for own in collocations.values()], -1
            )
        return Weights(**columns)

    def _errors(
        self, series: DailySeries, collocation: Collocation, predicted_db: Array
    ) -> dict[str, Array]:
        """One sensor's fields of `Weights`. A month that was not collocated takes the year's."""
        merging, verdict = self.merging, collocation.verdict
        values = [series.sm[:, season] for season in seasons(series.days, merging.by_month)]
        variance = np.stack([moments(sm, sm).variance_x for sm in values], axis=1)
        stated = mean(np.where(series.has_value, series.uncertainty, np.nan) ** 2)[:, None]
        snr_db = collocation.snr_db, predicted_db[:, None]
        errors, basis = weighting.error_variance(
            variance, snr_db, stated, merging.assumed_snr_db, verdict
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            implied = 10 * np.log10(variance / errors - 1)
        columns = {"error_variance": errors, "snr_db": implied, "basis": basis, "verdict": verdict}
        columns["weight"] = weighting.weight(variance, errors, merging.common_signal)
        columns["triplets"] = collocation.triplets.astype(np.int32)
        if not merging.by_month:
            return columns
        own = (verdict[:, 1:] == CollocationOutcome.COLLOCATED) & (
            basis[:, :1] != ErrorBasis.EXCLUDED
        )
        return {name: np.where(own, c[:, 1:], c[:, :1]) for name, c in columns.items()}

    def apply(
        self,
        fitted: Weights,
        sensors: Mapping[str, DailySeries],
        frost: Array | None,
        pixels: Pixels,
        counts: DropCounts,
    ) -> DailySeries:
        inputs = merge_inputs(sensors, self.periods, pixels, counts)
        places = [self.sensor_keys.index(period.sensor) for period in self.periods]
        errors = fitted.weight, fitted.error_variance, self._amplitude_error(fitted)
        weights = [InputErrors(*(own[..., i] for own in errors)) for i in places]
        frozen = np.zeros((len(pixels), len(self.days)), bool)
        if frost is not None:
            frozen[:] = frost[:, self.days.start - self.frost_days.start :][:, : len(self.days)]
        merged = weighting.weighted_mean(
            inputs, weights, frozen, self.days, self.merging.min_weight
        )
        counts.drop("another sensor saw frost", merged.frozen)
        counts.drop("the sensor is unreliable there", merged.unreliable)
        counts.drop("too little weight that day", merged.low_weight)
        counts.drop("averaged with another sensor", merged.averaged)
        return merged.series

    def _amplitude_error(self, fitted: Weights) -> Array:
        if not self.merging.amplitude_error:
            return np.zeros(fitted.weight.shape)
        return weighting.amplitude_error(fitted.error_variance, fitted.snr_db)

    def describe(self) -> str:
        return f"by inverse error variance, with weights of {', '.join(self.sensor_keys)}"

    def explain(
        self,
        fitted: Weights,
        sensors: Mapping[str, DailySeries],
        result: DailySeries,
        pixels: Pixels,
        day: int,
    ) -> Iterator[str]:
        month, merged = month_index(np.array(day)) % fitted.weight.shape[1], result.on(day)
        row = in_operation_on(self.periods, pixels, day)
        places = [(0, month, self.sensor_keys.index(period.sensor)) for period in row]
        possible, terms = sum(fitted.weight[at] for at in places), []
        for period, at in zip(row, places, strict=True):
            value, basis = sensors[period.sensor].on(day), ErrorBasis(fitted.basis[at])
            outcome = CollocationOutcome(fitted.verdict[at])
            tested = f"{in_words(outcome)}, {fitted.triplets[at]} triplets"
            if basis == ErrorBasis.EXCLUDED:
                yield f"{period.label}: {value}; excluded ({tested})"
                continue
            error = f"error {np.sqrt(fitted.error_variance[at]):.4g} ({in_words(basis)}; {tested})"
            yield f"{period.label}: {value}; weight {fitted.weight[at] / possible:.3f}, {error}"
            if self.merging.amplitude_error:
                yield f"  it lacks {self._amplitude_error(fitted)[at]:.4g} of the signal's spread"
            terms += [(fitted.weight[at], value)] if value else []
        if present := sum(weight for weight, _ in terms):
            needed = self.merging.min_weight / len(row)
            yield f"weight present: {present / possible:.3f}; needed: {needed:.3f}"
        if merged:
            products = (f"{digits(weight / present)} x {value}" for weight, value in terms)
            yield f"weighted mean: {' + '.join(products)} = {merged}"
        elif merged.flag & Flag.FROZEN:
            yield "a sensor saw frozen soil, which masks them all"


def add(graph: Graph, merging: WeightedMerging, record: str) -> str:
    recipe, keys, vod = graph.recipe, sensors_of(graph.recipe, record), graph.declared_map("vod")
    sensors = {
        key: joining.add(graph, merging, key) if record == COMBINED else graph.scaled(key)
        for key in keys
    }
    collocations = {key: _add_collocation(graph, merging, key) for key in keys}
    oversampling = max(recipe.pixel_grid.cell_width / CCI_GRID.cell_width, 1) ** 2
    curve = SnrFromVod(degree=merging.vod_degree, pixels_per_footprint=oversampling)
    curves = {k: graph.add(f"snr.{k}", curve, collocation=collocations[k], vod=vod) for k in keys}
    wiring: dict[str, Wire] = {"sensors": sensors, "vod": vod, "frost": None}
    wiring |= {"collocations": collocations, "snr_curves": curves}
    if recipe.masks.frozen:
        frost = SharedFrost(periods=graph.sensor_periods(COMBINED), days=graph.days_of(COMBINED))
        every = {key: graph.series(key) for key in sensors_of(recipe, COMBINED)}
        wiring["frost"] = graph.add("frost", frost, sensors=every)
    step = WeightedMerge(
        window=merging.window,
        merging=merging,
        sensor_keys=keys,
        periods=graph.sensor_periods(record),
        days=graph.days_of(record),
        frost_days=graph.days_of(COMBINED),
    )
    node = Node(step, wiring, title=f"Merging {label_of(recipe, record)} by measured error")
    return graph.add_fitted(f"merge.{record}", node, f"weights.{record}", f"weights_{record}")


def _add_collocation(graph: Graph, merging: WeightedMerging, key: str) -> str:
    recipe, model = graph.recipe, graph.recipe.merging_model or ""
    active, passive = sensors_of(recipe, merging.active), sensors_of(recipe, merging.passive)
    days = overlap(days_of(recipe, key), days_of(recipe, model))
    partners = [
        k for k in (passive if key in active else active) if overlap(days, days_of(recipe, k))
    ]
    step = TripleCollocation(
        tests=SignificanceTests(merging.significance, merging.min_pairs, merging.min_triplets),
        window=overlap(days, recipe.days_of(merging.window)),
        by_month=merging.by_month,
    )
    sensor, *others = (joining.add(graph, merging, k) for k in (key, *partners))
    wiring: dict[str, Wire] = {
        "sensor": sensor,
        "model": graph.scaled(model),
        "partners": (*others,),
    }
    return graph.add(f"collocate.{key}", step, "", **wiring)


def recipe_faults(check: RecipeCheck) -> Iterator[Fault]:
    recipe = check.recipe
    if not isinstance(recipe.merging, WeightedMerging):
        return
    yield from joining.recipe_faults(check, recipe.merging)
    if (model := recipe.merging_model) is not None:
        models = [key for key, sensor in recipe.sensors.items() if sensor.kind == "model"]
        yield from check.unknown("merging.model", model, models, "model")
    elif not check.lost("sensors"):
        problem = "weighted merging needs one sensor of kind model."
        yield Fault("merging.model", problem, "Declare one, or name one of several here.")
