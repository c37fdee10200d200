"""What can be wrong between the well-formed parts of a recipe. Each step adds faults of its own."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from factory.core.calendar import hull
from factory.engine import scope
from factory.engine.timeline import days_of, quantity_of, sensor_periods
from factory.errors import Fault
from factory.spec.base import day_number, describe_days
from factory.spec.recipe import COMBINED, Recipe
from factory.spec.sensor import UNITS
from factory.spec.validate import choose_from, related


@dataclass(frozen=True)
class RecipeCheck:
    """A recipe under examination. What follows from the loss of `removed` keys is not reported."""

    recipe: Recipe
    removed: Collection[str] = ()

    @property
    def records(self) -> set[str]:
        combined = [COMBINED] if self.recipe.merging or self.lost("merging") else []
        return {*self.recipe.periods, *combined}

    def lost(self, *keys: str) -> bool:
        return any(related(key, gone) for key in keys for gone in self.removed)

    def unknown(self, key: str, name: str, known: Collection[str], what: str) -> Iterator[Fault]:
        sections = ("sensors", "periods", "maps")
        if name not in known and not self.lost(*(f"{section}.{name}" for section in sections)):
            yield Fault(key, f"there is no {what} called {name}.", choose_from(name, known))

    def mixed_units(self, key: str, names: Collection[str]) -> Iterator[Fault]:
        found = {name: q for name in names if (q := quantity_of(self.recipe, name))}
        if len(set(found.values())) > 1 and not self.lost("scaling"):
            listed = ", ".join(f"{name} in {UNITS[q]}" for name, q in found.items())
            remedy = "Scale them to one reference under `scaling`."
            yield Fault(key, f"it merges different units: {listed}.", remedy)


def product_faults(check: RecipeCheck) -> Iterator[Fault]:
    recipe = check.recipe
    names = [product.name for product in recipe.products.values()]
    for name, product in recipe.products.items():
        key, record = f"products.{name}", product.record
        yield from check.unknown(f"{key}.record", record, check.records, "record")
        quantity = "volumetric" if product.porosity else quantity_of(recipe, record, scaled=False)
        if quantity not in (None, product.quantity) and not check.lost("scaling"):
            problem = f"it is {product.quantity}, but the record {record} is {quantity}."
            yield Fault(f"{key}.quantity", problem, "Change the product, or the scaling.")
        if names.count(product.name) > 1:
            yield Fault(f"{key}.name", f"two products are called {product.name}.", "Rename one.")


def scope_faults(check: RecipeCheck) -> Iterator[Fault]:
    recipe = check.recipe
    if not scope.domain_pixels(recipe):
        yield Fault("domain", "it holds no land pixel.", "Give [west,south,east,north].")
    elif not scope.written_pixels(recipe):
        problem = f"it holds no land pixel of the domain {list(recipe.domain)}."
        yield Fault("region", problem, "Give [west,south,east,north], or change `domain`.")
    records = [p.record for p in recipe.products.values() if sensor_periods(recipe, p.record)]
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
