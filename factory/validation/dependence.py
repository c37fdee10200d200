"""Which data sets went into which, so that none is graded against a part of itself."""

from dataclasses import dataclass

from factory.engine.compiler import plan_for_days
from factory.engine.ingest import Ingest
from factory.errors import RecipeError
from factory.spec.product import Product
from factory.spec.recipe import Recipe
from factory.steps.chain import Chain


@dataclass(frozen=True)
class Lineage:
    """The names under which a data set is known, and those of all that went into it."""

    names: frozenset[str] = frozenset()
    sources: frozenset[str] = frozenset()

    def is_related_to(self, other: "Lineage") -> bool:
        """Whether one went into the other, or a third into both."""
        return bool(self.sources & (other.names | other.sources) or other.sources & self.names)


def sources_of(build: Recipe, product: Product) -> set[str]:
    """The keys and names of the sensors and models on which a product's values or fits rest."""
    whole = build.model_copy(update={"start": None, "end": None})
    try:
        plan = plan_for_days(Chain, whole, whole.span)
        needed = plan.before(f"write.{product.name}")
        keys = {step.sensor for name, step in plan.steps_of(Ingest).items() if name in needed}
    except RecipeError:  # a plug-in is not installed here, so any sensor may have gone in
        keys = set(build.sensors)
    return keys | {build.sensors[key].name for key in keys}
