"""The chain that a recipe's keys expand into, and the methods that a recipe can list.

resampling -> steps.<sensor> -> scaling -> periods -> steps.<record> -> scaling -> merging
-> steps.combined -> masks -> a product's steps, porosity, anomaly, root_zone and cadence;
   or after porosity its gap_filling or drought
"""

import importlib
import pkgutil
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from factory.engine.compiler import compile_plan
from factory.engine.faults import RecipeCheck, product_faults, scope_faults
from factory.engine.graph import Graph
from factory.engine.listed import listed_faults
from factory.engine.plan import Plan
from factory.engine.registry import method_names
from factory.engine.sensor_faults import sensor_faults
from factory.engine.step import Step
from factory.errors import Fault, RecipeError
from factory.spec.base import StepEntry
from factory.spec.chain import ClassicMerging, WeightedMerging
from factory.spec.product import Product
from factory.spec.recipe import COMBINED, Recipe
from factory.steps import (
    anomaly,
    blending,
    breaks,
    drought,
    gap_filling,
    mean_map,
    period_means,
    porosity,
    priority_merging,
    rainforest,
    resampling,
    root_zone,
    scaling,
    weighted_merging,
)

_PRODUCT_STEPS = (porosity, anomaly, root_zone, gap_filling, drought, period_means)
_WITH_FAULTS = (
    priority_merging,
    scaling,
    blending,
    weighted_merging,
    mean_map,
    porosity,
    anomaly,
    gap_filling,
    drought,
)


def _listable() -> Iterator[tuple[str, type[Step]]]:
    """Every step in this package that has a `method`: a new module needs no entry anywhere."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)], f"{__package__}."):
        for kind in list(vars(importlib.import_module(module.name)).values()):
            if isinstance(kind, type) and issubclass(kind, Step):
                yield from ((name, kind) for name in method_names(kind))


BUILT_IN = dict(_listable())


class Chain(Graph):
    """The graph of a recipe."""

    built_in = BUILT_IN

    def __init__(self, recipe: Recipe, days: range) -> None:
        super().__init__(recipe, days)
        self._series: dict[str, str] = {}
        self._begun: list[str] = []

    def series(self, name: str) -> str:
        if name not in self._series:
            self._refuse_cycle(name)
            self._begun.append(name)
            source, further = self._made(name), self.recipe.steps.get(name, ())
            self._series[name] = self.add_listed(f"steps.{name}", further, name, source)
            self._begun.pop()
        return self._series[name]

    def add_listed(self, key: str, entries: Sequence[StepEntry], record: str, source: str) -> str:
        entries = [breaks.with_dates(entry, self.recipe, record) for entry in entries]
        return super().add_listed(key, entries, record, source)

    def _made(self, name: str) -> str:
        merging = self.recipe.merging
        if name in self.recipe.sensors:
            return resampling.add(self, name)
        if isinstance(merging, ClassicMerging) and name == COMBINED:
            return blending.add(self, merging)
        if isinstance(merging, WeightedMerging) and name in (
            COMBINED,
            merging.active,
            merging.passive,
        ):
            return weighted_merging.add(self, merging, name)
        return priority_merging.add(self, name)

    def _refuse_cycle(self, name: str) -> None:
        if name in self._begun:
            cycle = [*self._begun[self._begun.index(name) :], name]
            key = next((f"steps.{n}" for n in cycle if self.recipe.steps.get(n)), f"scaling.{name}")
            problem = f"the references form a cycle: {' -> '.join(cycle)}."
            raise RecipeError([Fault(key, problem, "Choose a reference that is not made from it.")])

    def scaled(self, name: str) -> str:
        source, declared = self.series(name), self.recipe.scaling.get(name)
        return scaling.add(self, name, name, source, declared) if declared else source

    def product(self, key: str, product: Product) -> str:
        source = rainforest.add(self, product.record)
        source = self.add_listed(f"products.{key}.steps", product.steps, product.record, source)
        for method in _PRODUCT_STEPS:
            source = method.add(self, product, source)
        return source

    def declared_map(self, name: str) -> str:
        return mean_map.add(self, name)


def find_faults(recipe: Recipe, removed: Collection[str] = ()) -> list[Fault]:
    """All that is wrong between a recipe's parts. Validation took the `removed` keys out."""
    check = RecipeCheck(recipe, removed)
    faults = [
        *sensor_faults(recipe),
        *(fault for method in _WITH_FAULTS for fault in method.recipe_faults(check)),
        *listed_faults(check, BUILT_IN),
        *product_faults(check),
        *scope_faults(check),
    ]
    return [fault for fault in faults if not check.lost(fault.key)]


def compile_recipe(recipe: Recipe, extends: Path | None = None) -> Plan:
    """The plan of a recipe, with the parameters of the build in `extends` if one is given."""
    if faults := list(listed_faults(RecipeCheck(recipe), BUILT_IN)):
        raise RecipeError(faults)  # a stored recipe's plug-in may be gone
    return compile_plan(Chain, recipe, extends)
