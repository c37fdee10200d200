"""From a protocol to a study: its names, resolved to sensors with their files."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from factory.core.calendar import overlap
from factory.core.series import Advisory
from factory.engine import scope, timeline
from factory.errors import Fault, RecipeError
from factory.io.observations.finding import files_of
from factory.spec.base import day_number
from factory.spec.catalogue import as_sensor, declarations
from factory.spec.product import Product
from factory.spec.recipe import Recipe
from factory.spec.sensor import Keep, Lifetime, Sensor, SensorRule, each
from factory.spec.validate import choose_from
from factory.spec.validation import DataSet, Validation
from factory.validation.datasets import Dataset, Lineage, Pair, Study
from factory.validation.dependence import sources_of


def prepare(
    recipe: Recipe, protocol: Validation, build: Recipe | None, config_dir: Path | None
) -> Study:
    """The study of a protocol. `build` is the stored recipe whose products can be named."""
    narrowed = Lifetime.model_validate({"from": recipe.start, "to": recipe.end})
    days = overlap(protocol.period.days, narrowed.days)
    finder = _Finder(recipe, protocol, build, config_dir, days)
    pairs = tuple(finder.pair(*names) for names in protocol.pairs)
    for name, mask in protocol.masks.items():
        if mask.dataset:
            finder.need(mask.dataset, f"masks.{name}", mask.variable)
    if rains := protocol.r_metric:
        for key, rain in (("estimate", rains.estimate), ("gauge", rains.gauge)):
            finder.need(rain.dataset, f"r_metric.{key}", rain.variable)
    if faults := [*finder.faults, *_protocol_faults(protocol)]:
        raise RecipeError(faults)
    found = {name: dataset for name, dataset in finder.found.items() if dataset}
    if protocol.split_by_advisory and not any(found[pair.dataset].advisories for pair in pairs):
        problem = "no data set that is evaluated has advisory flags."
        remedy = "Declare them in a sensor's `advisory`, or build the product with that variable."
        raise RecipeError([Fault("validation.split_by_advisory", problem, remedy)])
    box, grid = recipe.region or recipe.domain, (build or recipe).pixel_grid
    return Study(protocol, days, box, finder.root, found, pairs, grid)


def _protocol_faults(protocol: Validation) -> Iterator[Fault]:
    if not protocol.pairs:
        yield Fault("validation.references", "it is what is evaluated.", "Name another.")
    if protocol.stability and protocol.model not in [other for _, other in protocol.pairs]:
        remedy = "Set validation.model to one of them, or validation.stability=null."
        yield Fault("validation.stability", "it needs the model among the references.", remedy)
    if "rmsd_volumetric" in protocol.requirements and protocol.scaling != "index":
        problem = "only an index has this score."
        yield Fault("validation.requirements.rmsd_volumetric", problem, "Require rmsd.")
    area = protocol.committed_area
    if area and not isinstance(area, tuple) and not area.file:
        yield Fault("validation.committed_area.file", "this key is missing.", "Name the map.")


@dataclass
class _Finder:
    recipe: Recipe
    protocol: Validation
    build: Recipe | None
    config_dir: Path | None
    days: range
    found: dict[str, Dataset | None] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)

    @property
    def root(self) -> Path:
        return self.recipe.data_folder or Path.cwd()

    @property
    def _products(self) -> dict[str, Product]:
        return {product.name: product for product in (self.build or self.recipe).products.values()}

    def pair(self, name: str, other: str) -> Pair:
        dataset, reference = self.need(name, "evaluate"), self.need(other, "references")
        third, key = self.protocol.model, "model"
        if reference and (reference.sensor.kind == "model" or other == third):
            third, key = self.protocol.settings(name).partner, f"datasets.{name}.partner"
        if third in (name, other):
            third = None
        if third:
            self.need(third, key)
        stations = [d.name for d in (dataset, reference) if d and d.sensor.kind == "station"]
        against = [own for own, theirs in self.protocol.pairs if theirs == other]
        rivals = against[1:] if name == against[0] else []
        related = [other] if self._are_related(name, other) else []
        if third and (self._are_related(name, third) or self._are_related(other, third)):
            related.append(third)
        origin = stations[0] if stations else name
        is_volumetric = not dataset or dataset.sensor.measures != "saturation"
        return Pair(name, other, third, origin, is_volumetric, tuple(related), tuple(rivals))

    def _are_related(self, name: str, other: str) -> bool:
        first, second = self.found[name], self.found[other]
        return bool(first and second and first.lineage.is_related_to(second.lineage))

    def need(self, name: str, key: str, variable: str = "sm") -> Dataset | None:
        if name not in self.found:
            try:
                self.found[name] = self._dataset(name, f"validation.{key}")
            except RecipeError as error:
                self.found[name] = None
                self.faults += error.faults
        if dataset := self.found[name]:
            self.faults += _missing(dataset.sensor, variable, f"validation.{key}.variable")
        return dataset

    def _dataset(self, name: str, key: str) -> Dataset:
        protocol, settings = self.protocol, self.protocol.settings(name)
        sensor, root, changes = self._declared(settings.sensor or name, key)
        sensor, key = _adjusted(sensor, settings), f"validation.datasets.{name}"
        faults = [f for v in settings.layers for f in _missing(sensor, v, f"{key}.layers")]
        faults += [f for c in each(settings.where) for f in _missing(sensor, c.variable, key)]
        files = tuple(files_of(root, sensor, self.days))
        if not files:
            problem = f"no file of the period matches {sensor.source.in_words(root)}."
            faults.append(Fault(f"{key}.files", problem, "Check data=, or set this pattern."))
        if sensor.anomaly:
            faults.append(Fault(key, f"{name} holds anomalies.", "Name the record itself."))
        if settings.combine == "profile" and not settings.depth_m:
            faults.append(Fault(f"{key}.depth_m", "a profile needs its depths.", "Give [0,1]."))
        if faults:
            raise RecipeError(faults)
        hours = protocol.window_hours if settings.window_hours is None else settings.window_hours
        if settings.changes is not None:
            changes = tuple(sorted(map(day_number, set(settings.changes))))
        masks = {
            reason: mask
            for reason, mask in protocol.masks.items()
            if mask.dataset in (name, None) and mask.variable in sensor.variables
        }
        rains = (protocol.r_metric.estimate, protocol.r_metric.gauge) if protocol.r_metric else ()
        extras = tuple({rain.variable for rain in rains if rain.dataset == name})
        grid, window = (self.build or self.recipe).pixel_grid, hours / 24
        return Dataset(
            *(name, sensor, settings, root, files, window, changes, masks, extras, grid),
            skip_bad_files=self.recipe.bad_files == "skip",
            advisories=tuple(sensor.advisory) if protocol.split_by_advisory else (),
            lineage=self._lineage(name, key),
        )

    def _lineage(self, name: str, key: str, within: tuple[str, ...] = ()) -> Lineage:
        settings = self.protocol.settings(name)
        declared = settings.sensor or name
        names, sources = {name, declared, self._declared(declared, key)[0].name}, set[str]()
        if self.build and (product := self._products.get(declared)):
            sources |= sources_of(self.build, product)
        for other in (other for other in settings.depends_on if other not in within):
            key = f"validation.datasets.{name}.depends_on"
            theirs = self._lineage(other, key, (*within, name))
            sources |= theirs.names | theirs.sources
        return Lineage(frozenset(names), frozenset(sources))

    def _declared(self, name: str, key: str) -> tuple[Sensor, Path, tuple[int, ...]]:
        products = self._products
        if name in products and self.build is None:
            folder = self.protocol.build or self.recipe.out_folder
            problem = f"{name} is a product, and {folder} holds no build."
            raise RecipeError([Fault(key, problem, "Build it first, or give its out=.")])
        if self.build and (product := products.get(name)):
            if product.anomaly or product.drought:
                kind = "an anomaly" if product.anomaly else "a drought index"
                raise RecipeError([Fault(key, f"{name} is {kind}.", "Name its record.")])
            sensor = _as_sensor(product, self.build)
            return sensor, self.build.out_folder, _changes(self.build, product)
        if name in self.recipe.sensors:
            return self.recipe.sensors[name], self.root, ()
        try:
            declaration = declarations(self.config_dir, name)[name]
        except RecipeError as error:
            if error.faults[0].key != "sensor":
                raise
            known = {*products, *self.recipe.sensors, *self.protocol.datasets}
            remedy = choose_from(name, known | set(declarations(self.config_dir)))
            raise RecipeError([Fault(key, f"there is no data set {name}.", remedy)]) from None
        return as_sensor(declaration), self.root, ()


def _missing(sensor: Sensor, variable: str, key: str) -> list[Fault]:
    problem = f"{sensor.name} declares no variable {variable}."
    known = {*sensor.variables, *sensor.source.placeholders}
    return [] if variable in known else [Fault(key, problem, choose_from(variable, known))]


def _adjusted(sensor: Sensor, settings: DataSet) -> Sensor:
    """Its noise is of no use here, and is not read."""
    variables = sensor.variables | settings.variables
    if "noise" not in sensor.variables_in_rules().values():
        variables.pop("noise", None)
    changed = {
        key: value for key in ("files", "select", "overlap") if (value := getattr(settings, key))
    }
    source = sensor.source.model_copy(update=changed)
    further = tuple(SensorRule(**dict(condition)) for condition in each(settings.where))
    keep = Keep(overpass=sensor.keep.overpass, where=each(sensor.keep.where) + further)
    return sensor.model_copy(update={"variables": variables, "source": source, "keep": keep})


def _as_sensor(product: Product, build: Recipe) -> Sensor:
    variables, advisory = {"sm": {"name": product.main_variable}}, {}
    for name in (name for name, own in product.variables.items() if own.holds == "advisory"):
        variables["advisory"] = {"name": name}
        sensors = [build.sensors[key] for key in timeline.sensors_of(build, product.record)]
        advisory = {
            flag: {"variable": "advisory", "any_bits": Advisory[flag.upper()].value}
            for sensor in sensors
            for flag in sensor.advisory
        }
    declaration = {
        "name": product.name,
        "kind": "passive",
        "band": "MODEL",
        "quantity": product.quantity,
        "source": {"layout": "orthogonal", "files": f"timeseries/{product.name}/{{cell}}.nc"},
        "variables": variables,
        "advisory": advisory,
    }
    width_km = build.pixel_grid.pixel_width_km
    return as_sensor(declaration).model_copy(update={"pixel_width_km": width_km})


def _changes(build: Recipe, product: Product) -> tuple[int, ...]:
    """The days on which the set of sensors in use changes."""
    days = scope.written_days(build, product.record)
    periods = timeline.sensor_periods(build, product.record)

    def in_use(day: int) -> set[tuple[str, tuple[float, float]]]:
        return {(period.sensor, period.latitudes) for period in periods if day in period.days}

    edges = sorted({edge for period in periods for edge in (period.days.start, period.days.stop)})
    return tuple(day for day in edges if day in days[1:] and in_use(day) != in_use(day - 1))
