"""How each way of merging wires its steps."""

from factory.core.calendar import overlap
from factory.engine import timeline
from factory.engine.graph import Graph
from factory.engine.steps import classic, weighted
from factory.engine.steps.base import Constant, Step
from factory.io.write.plain import flag_attributes
from factory.methods.merging import Zone
from factory.methods.weighting import Tests
from factory.spec.chain import ClassicMerging, WeightedMerging
from factory.spec.recipe import COMBINED

_CORRELATION = {"long_name": "Correlation of the active and passive records", "units": "1"}
_ZONE = {"long_name": "Record taken by the blend"} | flag_attributes(Zone.__members__)


def merge(graph: Graph, record: str) -> str:
    merging = graph.recipe.merging
    if isinstance(merging, WeightedMerging) and record in (
        COMBINED,
        merging.active,
        merging.passive,
    ):
        return _Weighted(graph, merging).merge(record)
    if isinstance(merging, ClassicMerging) and record == COMBINED:
        return _blend(graph, merging)
    return graph.by_priority(record)


def _blend(graph: Graph, merging: ClassicMerging) -> str:
    recipe, records = graph.recipe, (graph.scaled(merging.active), graph.scaled(merging.passive))

    def zones() -> Step:
        step = classic.Correlate(records, recipe.days_of(merging.window), merging.min_samples)
        maps = (graph.map("correlation", _CORRELATION, lambda: step), graph.mean_map("vod"))
        threshold: Step = classic.VodThreshold(
            maps, merging.min_correlation, merging.fallback_vod_threshold
        )
        if merging.vod_threshold is not None:
            threshold = Constant((), merging.vod_threshold, "as declared")
        return classic.Zones(
            (*maps, graph.add("vod_threshold", threshold)), merging.min_correlation
        )

    inputs = (*records, graph.map("zone", _ZONE, zones))
    tenures = graph.tenures(merging.active), graph.tenures(merging.passive)
    return graph.add("blend", classic.Blend(inputs, *tenures, recipe.masks.frozen))


class _Weighted:
    def __init__(self, graph: Graph, merging: WeightedMerging) -> None:
        self.graph, self.recipe, self.merging = graph, graph.recipe, merging
        self.model = graph.recipe.merging_model or ""
        self.window = graph.recipe.days_of(merging.window)

    def merge(self, record: str) -> str:
        graph, sensors = self.graph, timeline.sensors_of(self.recipe, record)
        series = [
            self.to_model(key) if record == COMBINED else graph.scaled(key) for key in sensors
        ]

        def weigh() -> Step:
            inputs = [graph.mean_map("vod")]
            for key, source in zip(sensors, series, strict=True):
                inputs += [source, self.collocate(key), self.snr_curve(key)]
            assumed, common = self.merging.assumed_snr_db, self.merging.common_signal
            return weighted.Weigh(tuple(inputs), sensors, self.window, assumed, common)

        weights = graph.fitted(f"weights.{record}", f"weights_{record}", record, weigh)
        inputs = (weights, *series, *([self.frost()] if self.recipe.masks.frozen else ()))
        step = weighted.WeightedMerge(
            inputs, sensors, graph.tenures(record), self.merging.min_weight
        )
        return graph.add(f"merge.{record}", step)

    def to_model(self, key: str) -> str:
        """Straight from the observations, unless the sensor's own seasonality is to be replaced."""
        recipe, fitting = self.recipe, self.merging.scaling
        reseasoned = key in recipe.scaling and recipe.scaling[key].seasonality_days
        source = self.graph.scaled(key) if reseasoned else self.graph.series(key)
        shared = overlap(timeline.days_of(recipe, key), timeline.days_of(recipe, self.model))
        if not overlap(shared, recipe.days_of(fitting.window)):
            method = "mean_std" if fitting.method == "regression" else fitting.method
            apart = {"window": None, "reference_window": fitting.reference_window or fitting.window}
            fitting = fitting.model_copy(
                update=apart | {"pairing": "distribution", "method": method}
            )
        return self.graph.scale(f"{key}_to_{self.model}", source, [self.model], fitting)

    def collocate(self, key: str) -> str:
        recipe, merging = self.recipe, self.merging
        active, passive = (
            timeline.sensors_of(recipe, t) for t in (merging.active, merging.passive)
        )
        days = overlap(timeline.days_of(recipe, key), timeline.days_of(recipe, self.model))
        others = passive if key in active else active
        partners = [other for other in others if overlap(days, timeline.days_of(recipe, other))]
        inputs = (self.to_model(key), self.graph.scaled(self.model), *map(self.to_model, partners))
        tests = Tests(merging.significance, merging.min_pairs, merging.min_triplets)
        step = weighted.Collocate(inputs, tests, overlap(days, self.window), merging.by_month)
        return self.graph.add(f"collocate.{key}", step)

    def snr_curve(self, key: str) -> str:
        inputs = (self.collocate(key), self.graph.mean_map("vod"))
        return self.graph.add(f"snr.{key}", weighted.SnrFromVod(inputs, self.merging.vod_degree))

    def frost(self) -> str:
        sensors = timeline.sensors_of(self.recipe, COMBINED)
        step = weighted.Frost(
            tuple(map(self.graph.series, sensors)), sensors, self.graph.tenures(COMBINED)
        )
        return self.graph.add("frost", step)
