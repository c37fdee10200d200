"""A build under test, with what the reference has made of a sample of its pixels."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from factory.conformance.recomputation.outcome import Recomputation
from factory.conformance.reference import declared
from factory.conformance.reference.comparison import Difference, Kind
from factory.conformance.result import Finding, NoData
from factory.core.grid import Grid, Pixels
from factory.io.manifest import Manifest
from factory.spec.product import Product
from factory.spec.recipe import Recipe


@dataclass
class BuildSample:
    """A build with its recomputation. If there is none, `lack` says why."""

    recipe: Recipe
    manifest: Manifest
    outcome: Recomputation | None
    lack: str = ""

    @property
    def folder(self) -> Path:
        return self.recipe.out_folder

    @property
    def recomputed(self) -> Recomputation:
        if self.outcome is None:
            raise NoData(self.lack)
        return self.outcome

    @cached_property
    def pixels(self) -> Pixels:
        """All pixels that are written."""
        grid = Grid(declared.per_cell(self.recipe))
        return Pixels(grid, declared.land_pixels(self.recipe, region=True))

    def finding(
        self,
        kinds: Collection[Kind],
        steps: Collection[str],
        where: Callable[[Difference], object] = lambda _: True,
    ) -> Finding:
        """How some steps compare with the reference."""
        own = self.recomputed
        count = sum(own.comparer.compared[kind, step] for kind in kinds for step in steps)
        wrong = [d for d in own.differences if d.kind in kinds and d.step in steps and where(d)]
        return Finding(f"{count:,} values at {own.sample} computed again", list(map(str, wrong)))

    def plain_products(self) -> list[Product]:
        """The written products that are a record itself."""
        products = self.recipe.products.values()
        return [p for p in products if not p.is_derived and declared.time_steps(self.recipe, p)]

    def product_of(self, record: str) -> Product | None:
        return next(
            (product for product in self.plain_products() if product.record == record), None
        )
