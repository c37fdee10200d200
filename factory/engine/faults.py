"""What can be wrong between the parts of a recipe that are each well formed."""

from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import combinations

from factory.core.calendar import hull, overlap
from factory.engine import scope
from factory.engine.sensor_faults import sensor_faults
from factory.engine.timeline import days_of, tenures
from factory.errors import Fault
from factory.spec.base import day_number, describe_days
from factory.spec.chain import Scaling, WeightedMerging
from factory.spec.recipe import COMBINED, Recipe
from factory.spec.sensor import UNITS, Quantity
from factory.spec.validate import choose_from, related


def find_faults(recipe: Recipe, removed: Collection[str] = ()) -> list[Fault]:
    """`removed` holds the keys that validation took out; what follows from that is not reported."""
    search = _Search(recipe, removed)
    parts = (sensor_faults(recipe), search.periods(), search.scaling(), search.merging())
    faults = [fault for part in (*parts, search.outputs(), search.scope()) for fault in part]
    return [fault for fault in faults if not any(related(fault.key, key) for key in removed)]


def dependencies(recipe: Recipe, name: str) -> list[str]:
    """The series that must exist before this one can have its final form."""
    members = [key for row in recipe.periods.get(name, ()) for key in row.use]
    return [*members, *(recipe.scaling[name].references if name in recipe.scaling else ())]


def quantity_of(recipe: Recipe, name: str, scaled: bool = True) -> Quantity | None:
    """What a series measures, before or after its own scaling; None if that cannot be told."""
    for _ in range(len(recipe.sensors) + len(recipe.periods) + 2):
        if scaled and name in recipe.scaling:
            name = recipe.scaling[name].references[0]
        elif name in recipe.sensors:
            return recipe.sensors[name].measures
        elif name in recipe.periods:
            name = recipe.periods[name][0].use[0]
        elif name == COMBINED and recipe.merging:
            weighted = isinstance(recipe.merging, WeightedMerging)
            name = (recipe.merging_model or "") if weighted else recipe.merging.passive
        scaled = True
    return None


class _Search:
    def __init__(self, recipe: Recipe, removed: Collection[str]) -> None:
        self.recipe, self.removed = recipe, removed
        self.series = {*recipe.sensors, *recipe.periods}

    def lost(self, *keys: str) -> bool:
        return any(related(key, gone) for key in keys for gone in self.removed)

    def unknown(self, key: str, name: str, known: Collection[str], what: str) -> Iterator[Fault]:
        sections = ("sensors", "periods", "maps")
        if name not in known and not self.lost(*(f"{section}.{name}" for section in sections)):
            yield Fault(key, f"there is no {what} called {name}.", choose_from(name, known))

    def label(self, name: str) -> str:
        sensor = self.recipe.sensors.get(name)
        return f"{sensor.name if sensor else name} ({describe_days(days_of(self.recipe, name))})"

    def mixed_units(self, key: str, names: Collection[str]) -> Iterator[Fault]:
        found = {name: q for name in names if (q := quantity_of(self.recipe, name))}
        if len(set(found.values())) > 1 and not self.lost("scaling"):
            listed = ", ".join(f"{name} in {UNITS[q]}" for name, q in found.items())
            remedy = "Scale them to one reference under `scaling`."
            yield Fault(key, f"it merges different units: {listed}.", remedy)

    def periods(self) -> Iterator[Fault]:
        recipe = self.recipe
        for name in self.series & {COMBINED} | recipe.sensors.keys() & recipe.periods.keys():
            key = f"periods.{name}" if name in recipe.periods else f"sensors.{name}"
            yield Fault(key, f"the name {name} is already taken.", "Choose another.")
        for name, table in recipe.periods.items():
            for index, row in enumerate(table):
                for key in row.use:
                    yield from self.member(f"periods.{name}.{index}.use", key, row.days)
            for (i, first), (j, second) in combinations(enumerate(table), 2):
                south, north = zip(first.latitudes, second.latitudes, strict=True)
                if (shared := overlap(first.days, second.days)) and max(south) < min(north):
                    problem = f"it overlaps row {i} on {describe_days(shared)}."
                    remedy = "Give each day and latitude one row, and list its sensors in `use`."
                    yield Fault(f"periods.{name}.{j}", problem, remedy)
            yield from self.mixed_units(f"periods.{name}", [k for row in table for k in row.use])

    def member(self, key: str, name: str, days: range) -> Iterator[Fault]:
        yield from self.unknown(key, name, self.recipe.sensors, "sensor")
        if (sensor := self.recipe.sensors.get(name)) is None:
            return
        if sensor.kind in ("model", "station"):
            yield Fault(key, f"{sensor.name} is a {sensor.kind}.", "Use it as a reference only.")
        if not overlap(days, sensor.period.days):
            problem = f"{sensor.name} has no day in this row ({describe_days(days)})."
            yield Fault(key, problem, f"Change the row, or sensors.{name}.period.")

    def scaling(self) -> Iterator[Fault]:
        for name, scaling in self.recipe.scaling.items():
            key = f"scaling.{name}"
            yield from self.unknown(key, name, self.series, "sensor or record")
            for reference in scaling.references:
                yield from self.unknown(
                    f"{key}.reference", reference, self.series, "sensor or record"
                )
            if {name, *scaling.references} <= self.series and not self.lost("periods"):
                yield from self.fitting_days(key, name, scaling)
            yield from self.mixed_units(f"{key}.reference", scaling.references)
        try:
            TopologicalSorter(
                {n: dependencies(self.recipe, n) for n in sorted(self.series)}
            ).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
            if scaled := min((name for name in cycle if name in self.recipe.scaling), default=None):
                problem = f"the references form a cycle: {' -> '.join(cycle)}."
                yield Fault(f"scaling.{scaled}.reference", problem, "Leave one of them unscaled.")

    def fitting_days(self, key: str, name: str, scaling: Scaling) -> Iterator[Fault]:
        recipe = self.recipe
        own, other = days_of(recipe, name), hull(days_of(recipe, r) for r in scaling.references)
        references = " or ".join(map(self.label, scaling.references))
        window = recipe.days_of(scaling.window)
        reference_window = recipe.days_of(scaling.reference_window or scaling.window)
        if scaling.pairing == "time" and not overlap(own, other):
            problem = f"{self.label(name)} never overlaps its reference {references}."
            yield Fault(
                key, problem, f"Choose another reference, or set {key}.pairing=distribution."
            )
        elif not overlap(overlap(own, other) if scaling.pairing == "time" else own, window):
            problem = (
                f"{describe_days(window)} holds nothing to fit {self.label(name)} to {references}."
            )
            yield Fault(f"{key}.window", problem, "Move the window.")
        elif not overlap(other, reference_window):
            problem = f"{describe_days(reference_window)} holds no day of {references}."
            yield Fault(f"{key}.reference_window", problem, "Set it to days of the reference.")

    def merging(self) -> Iterator[Fault]:
        recipe, merging = self.recipe, self.recipe.merging
        if merging is None:
            return
        yield from self.unknown("merging.active", merging.active, recipe.periods, "priority table")
        yield from self.unknown(
            "merging.passive", merging.passive, recipe.periods, "priority table"
        )
        if not isinstance(merging, WeightedMerging):
            yield from self.mixed_units("merging", (merging.active, merging.passive))
        elif (model := recipe.merging_model) is not None:
            models = [key for key, sensor in recipe.sensors.items() if sensor.kind == "model"]
            yield from self.unknown("merging.model", model, models, "model")
        elif not self.lost("sensors"):
            problem = "weighted merging needs one sensor of kind model."
            yield Fault("merging.model", problem, "Declare one, or name one of several here.")
        if merging.active == merging.passive:
            yield Fault("merging.active", "it is also the passive table.", "Name another.")
        if "vod" not in recipe.maps:
            problem = "merging needs a map of vegetation optical depth."
            yield Fault("maps.vod", problem, "Declare it, with a radiometer's variable.")

    def outputs(self) -> Iterator[Fault]:
        recipe = self.recipe
        for name, declared in recipe.maps.items():
            key = f"maps.{name}"
            yield from self.unknown(f"{key}.sensor", declared.sensor, recipe.sensors, "sensor")
            sensor = recipe.sensors.get(declared.sensor)
            if sensor and not self.lost(f"sensors.{declared.sensor}.variables"):
                yield from self.unknown(
                    f"{key}.variable", declared.variable, sensor.variables, "variable"
                )
            if sensor and not overlap(recipe.days_of(declared.window), sensor.period.days):
                yield Fault(
                    f"{key}.window", f"it holds no day of {sensor.name}.", "Move the window."
                )
            if name in ("correlation", "zone", "lat", "lon"):
                yield Fault(key, f"the name {name} is already taken.", "Choose another.")
        records = {*recipe.periods, *([COMBINED] if recipe.merging or self.lost("merging") else [])}
        for name, product in recipe.products.items():
            key = f"products.{name}"
            yield from self.unknown(f"{key}.record", product.record, records, "record")
            quantity = quantity_of(recipe, product.record, scaled=False)
            if product.porosity:
                yield from self.unknown(f"{key}.porosity", product.porosity, recipe.maps, "map")
                if quantity == "volumetric":
                    yield Fault(f"{key}.porosity", f"{product.record} is volumetric.", "Remove it.")
                quantity = "volumetric"
            days = days_of(recipe, product.record)
            if (
                product.anomaly
                and days
                and not overlap(recipe.days_of(product.anomaly.baseline), days)
            ):
                problem = f"it holds no day of the record ({describe_days(days)})."
                yield Fault(f"{key}.anomaly.baseline", problem, "Move it.")
            if quantity not in (None, product.quantity) and not self.lost("scaling"):
                problem = (
                    f"it is {product.quantity}, but the record {product.record} is {quantity}."
                )
                yield Fault(f"{key}.quantity", problem, "Change the product, or the scaling.")
            if [other.name for other in recipe.products.values()].count(product.name) > 1:
                yield Fault(
                    f"{key}.name", f"two products are called {product.name}.", "Rename one."
                )

    def scope(self) -> Iterator[Fault]:
        recipe = self.recipe
        if not scope.domain_points(recipe).size:
            yield Fault("domain", "it holds no land pixel.", "Give [west,south,east,north].")
        elif not scope.written_points(recipe).size:
            problem = f"it holds no land pixel of the domain {list(recipe.domain)}."
            yield Fault("region", problem, "Give [west,south,east,north], or change `domain`.")
        records = [p.record for p in recipe.products.values() if tenures(recipe, p.record)]
        if recipe.start and recipe.end and recipe.start > recipe.end:
            yield Fault("start", f"{recipe.start} is after end={recipe.end}.", "Swap the dates.")
        elif records and not any(scope.written_days(recipe, record) for record in records):
            whole = hull(days_of(recipe, record) for record in records)
            problem = f"no day of the record ({describe_days(whole)}) is left to write."
            late = recipe.start and day_number(recipe.start) >= whole.stop
            yield Fault("start" if late else "end", problem, "Choose days within it.")
        if recipe.simulation:
            for key in sorted(recipe.sensors.keys() - recipe.simulation.sensors.keys()):
                problem = f"the simulation does not say how {key} sees the truth."
                yield Fault(f"simulation.sensors.{key}", problem, "Add it.")
