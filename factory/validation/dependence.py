"""Which data sets went into which, so that none is graded against a part of itself."""

from factory.engine.compiler import plan_for_days
from factory.engine.ingest import Ingest
from factory.errors import RecipeError
from factory.spec.product import Product
from factory.spec.recipe import Recipe
from factory.steps.chain import Chain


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
