"""From a recipe without faults to the graph of its steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from factory.engine import scope, steps, timeline
from factory.engine.faults import quantity_of
from factory.engine.steps import Ingest, Step
from factory.engine.writing import WriteParameters, WriteProduct
from factory.io.read.rules import Rules
from factory.io.write.ancillary import flag_attributes
from factory.io.write.metadata import Description, Imprint
from factory.methods import grid
from factory.methods.merging import Zone
from factory.methods.scaling import Method
from factory.spec.chain import ClassicMerging, Fitting
from factory.spec.product import Product
from factory.spec.recipe import COMBINED, Recipe
from factory.spec.sensor import BOUNDS, Sensor

_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class Plan:
    """`steps` has every step after its inputs. `maps` gives each map's attributes by its name."""

    recipe: Recipe
    steps: Mapping[str, Step]
    maps: Mapping[str, Mapping[str, Any]]
    warnings: tuple[str, ...]

    def steps_of(self, kind: type[_Kind]) -> dict[str, _Kind]:
        return {name: step for name, step in self.steps.items() if isinstance(step, kind)}

    @property
    def sensors(self) -> dict[str, Ingest]:
        """The ingest step of each sensor that is used."""
        return {step.sensor: step for step in self.steps_of(Ingest).values()}


def compile_plan(recipe: Recipe) -> Plan:
    """Work backwards from the products and maps, so that nothing unused is read or fitted."""
    graph = _Graph(recipe)
    for product in recipe.products.values():
        if scope.written_days(recipe, product.record):
            graph.product(product)
    for name in recipe.maps:
        graph.mean_map(name)
    return Plan(recipe, graph.steps, graph.maps, tuple(_warnings(recipe, graph.steps)))


def rules_of(recipe: Recipe, key: str) -> Rules:
    sensor = recipe.sensors[key]
    extras = tuple(sorted({m.variable for m in recipe.maps.values() if m.sensor == key}))
    bands = {band: recipe.band_bit(band) or 0 for band in _bands(sensor)}
    return Rules(sensor, recipe.sensor_bits()[key], bands, timeline.days_of(recipe, key), extras)


def method_of(fitting: Fitting) -> Method:
    return Method(
        fitting.method,
        paired=fitting.pairing == "time",
        percentiles=tuple(map(float, fitting.percentiles)),
        degree=fitting.degree,
        min_samples=fitting.min_samples,
        min_per_segment=fitting.min_per_segment,
        seasonality_days=fitting.seasonality_days,
    )


def describe_product(recipe: Recipe, product: Product) -> Description:
    keys = dict.fromkeys(tenure.sensor for tenure in timeline.tenures(recipe, product.record))
    bits = recipe.sensor_bits()
    sensors = {bits[key]: recipe.sensors[key] for key in sorted(keys, key=bits.__getitem__)}
    bands = {recipe.band_bit(band) for sensor in sensors.values() for band in _bands(sensor)}
    return Description(
        product,
        Imprint.of(recipe),
        scope.written_days(recipe, product.record),
        sensors={sensor.name: bit for bit, sensor in sensors.items()},
        platforms=tuple(dict.fromkeys(s.platform for s in sensors.values() if s.platform)),
        bands={name: bit for name, bit in recipe.bands.items() if bit in bands},
    )


def _bands(sensor: Sensor) -> list[str]:
    return [sensor.band, *(fallback.band for fallback in sensor.fallback)]


class _Graph:
    """Each method adds a step with all that it needs, and returns its name."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.steps: dict[str, Step] = {}
        self.maps: dict[str, dict[str, Any]] = {}

    def add(self, name: str, step: Step) -> str:
        self.steps.setdefault(name, step)
        return name

    def ingest(self, key: str) -> str:
        width_km = self.recipe.sensors[key].pixel_width_km or grid.PIXEL_WIDTH_KM
        radius_km = self.recipe.resampling.radius_pixels * width_km
        return self.add(
            f"ingest.{key}", steps.Ingest((), key, rules_of(self.recipe, key), radius_km)
        )

    def series(self, name: str) -> str:
        """A sensor or a record, before its own scaling."""
        if name in self.recipe.sensors:
            days = timeline.days_of(self.recipe, name)
            return self.add(f"resample.{name}", steps.Resample((self.ingest(name),), days))
        if name == COMBINED and self.recipe.merging:
            return self.blend(self.recipe.merging)
        tenures = timeline.tenures(self.recipe, name)
        sensors = tuple(dict.fromkeys(tenure.sensor for tenure in tenures))
        return self.add(
            f"merge.{name}", steps.Merge(tuple(map(self.scaled, sensors)), sensors, tenures)
        )

    def scaled(self, name: str) -> str:
        recipe, source = self.recipe, self.series(name)
        if (scaling := recipe.scaling.get(name)) is None:
            return source
        windows = (
            recipe.days_of(scaling.window),
            recipe.days_of(scaling.reference_window or scaling.window),
        )
        fitting = steps.Fit(
            (source, *map(self.scaled, scaling.references)), method_of(scaling), *windows
        )
        fit = self.add(f"fit.{name}", fitting)
        summary = f"{name} to {', '.join(scaling.references)}: {fitting.describe()}."
        storing = WriteParameters((fit,), name, summary, Imprint.of(recipe), recipe.region)
        self.add(f"parameters.{name}", storing)
        bounds = BOUNDS[quantity_of(recipe, name) or "volumetric"]
        return self.add(
            f"scale.{name}", steps.Scale((source, fit), bounds, scaling.noise == "ratio")
        )

    def mean_map(self, name: str) -> str:
        declared = self.recipe.maps[name]
        units = self.recipe.sensors[declared.sensor].variables[declared.variable].units
        self.maps[name] = {"long_name": declared.long_name, "units": units or "1"}
        window = self.recipe.days_of(declared.window)
        step = steps.MeanMap((self.ingest(declared.sensor),), declared.variable, window)
        return self.add(f"map.{name}", step)

    def blend(self, merging: ClassicMerging) -> str:
        recipe, records = self.recipe, (self.scaled(merging.active), self.scaled(merging.passive))
        correlating = steps.Correlate(records, recipe.days_of(merging.window), merging.min_samples)
        maps = (self.add("map.correlation", correlating), self.mean_map("vod"))
        threshold: Step = steps.VodThreshold(
            maps, merging.min_correlation, merging.fallback_vod_threshold
        )
        if merging.vod_threshold is not None:
            threshold = steps.Constant((), merging.vod_threshold, "as declared")
        inputs = (*maps, self.add("vod_threshold", threshold))
        zone = self.add("map.zone", steps.Zones(inputs, merging.min_correlation))
        self.maps["correlation"] = {
            "long_name": "Correlation of the active and passive records",
            "units": "1",
        }
        self.maps["zone"] = {"long_name": "Record taken by the blend"} | flag_attributes(
            Zone.__members__
        )
        active, passive = (timeline.tenures(recipe, t) for t in (merging.active, merging.passive))
        return self.add(
            "blend", steps.Blend((*records, zone), active, passive, recipe.masks.frozen)
        )

    def product(self, product: Product) -> str:
        recipe, record = self.recipe, self.series(product.record)
        if recipe.masks.rainforest:
            record = self.add(f"mask.{product.record}", steps.MaskRainforest((record,)))
        days = tuple(scope.daily_file_days(recipe, product.record))
        step = WriteProduct((record,), describe_product(recipe, product), recipe.region, days)
        return self.add(f"write.{product.name}", step)


def _warnings(recipe: Recipe, graph: Mapping[str, Step]) -> list[str]:
    warnings = [
        f"sensors.{key} is not read: nothing that is written uses it."
        for key in recipe.sensors
        if f"ingest.{key}" not in graph and not (recipe.start or recipe.end)
    ]
    written = [step for step in graph.values() if isinstance(step, WriteProduct)]
    if recipe.daily_files and not any(step.daily_files for step in written):
        warnings.append(
            "daily_files holds no day from start to end; daily_files=null writes them all."
        )
    return warnings
