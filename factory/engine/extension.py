"""Adding days to a release with the parameters that it stored."""

from collections.abc import Iterator
from typing import Any

from factory.core.calendar import hull
from factory.engine import scope
from factory.engine.listed import with_full_settings
from factory.engine.registry import BuiltIn
from factory.engine.step import FittedStep
from factory.errors import Fault
from factory.spec.base import Window, date_of, describe_days
from factory.spec.chain import WeightedMerging
from factory.spec.recipe import Recipe

_PLACE = ("grid", "domain", "region")
_CHAIN = ("bands", "resampling", "scaling", "merging", "steps", "masks", "maps")


def continued(recipe: Recipe, base: Recipe, built_in: BuiltIn) -> Recipe:
    """The recipe for the days after `base`.

    Rows that end with the tables are prolonged to `end`. Fitting windows that were left open
    end with the base's span, so that a full build of this recipe fits what the base fitted.
    """
    start = date_of(_written(base).stop)
    last = max(row.end for table in recipe.periods.values() for row in table)
    end = recipe.end if recipe.end and recipe.end != base.end else last
    tables = {
        name: tuple(
            row.model_copy(update={"end": max(end, last)}) if row.end == last else row
            for row in table
        )
        for name, table in recipe.periods.items()
    }
    recipe = _pinned(recipe, base, built_in).model_copy(
        update={"periods": tables, "start": start, "end": end}
    )
    if recipe.daily_files and recipe.daily_files == base.daily_files:
        recipe = recipe.model_copy(update={"daily_files": None})
    if recipe.out is None:
        recipe = recipe.model_copy(
            update={"out": f"products/{recipe.name}/v{recipe.version}+{end:%Y%m%d}"}
        )
    return recipe


def extension_faults(recipe: Recipe, base: Recipe, built_in: BuiltIn) -> Iterator[Fault]:
    """The faults of a recipe that `continued` made."""
    if recipe.start and recipe.end and recipe.start > recipe.end:
        problem = f"the release already covers {describe_days(_written(base))}."
        yield Fault("end", problem, "Give the last new day: end=DATE.")
    ours, theirs = _settings(recipe), _settings(_pinned(base, base, built_in))
    for key in (key for key in ours | theirs if ours.get(key) != theirs.get(key)):
        problem = "it differs from the release, whose parameters were fitted under it."
        yield Fault(key, problem, "Leave it as it was, or build a new version in full.")


def _written(recipe: Recipe) -> range:
    return hull(scope.written_days(recipe, product.record) for product in recipe.products.values())


def _settings(recipe: Recipe) -> dict[str, object]:
    sensors = {
        f"sensors.{key}": sensor.model_dump(exclude={"source", "period", "download", "optional"})
        for key, sensor in recipe.sensors.items()
    }
    fitted_products = {
        f"products.{key}": (product.name, *fitted)
        for key, product in recipe.products.items()
        if any(fitted := (product.anomaly, product.gap_filling, product.drought, product.steps))
    }
    tables = {
        f"periods.{name}": list(dict.fromkeys(k for row in table for k in row.use))
        for name, table in recipe.periods.items()
    }
    own = {key: getattr(recipe, key) for key in (*_PLACE, *_CHAIN)}
    return own | sensors | fitted_products | tables


def _pinned(recipe: Recipe, base: Recipe, built_in: BuiltIn) -> Recipe:
    span = Window.model_validate({"from": date_of(base.span[0]), "to": date_of(base.span[-1])})

    def pin(model: Any, key: str = "window") -> Any:
        if model is None:
            return None
        window = getattr(model, key) or span
        return model.model_copy(
            update={key: window.model_copy(update={"end": min(window.end, span.end)})}
        )

    merging = pin(recipe.merging)
    if isinstance(merging, WeightedMerging):
        merging = merging.model_copy(update={"scaling": pin(merging.scaling)})
    products = {
        key: product.model_copy(
            update={
                "anomaly": pin(product.anomaly, "baseline"),
                "gap_filling": pin(product.gap_filling),
                "drought": pin(product.drought, "baseline"),
            }
        )
        for key, product in recipe.products.items()
    }
    windows = {
        key: {name: pin(model) for name, model in getattr(recipe, key).items()}
        for key in ("scaling", "maps")
    }
    recipe = recipe.model_copy(update=windows | {"merging": merging, "products": products})
    recipe = recipe.model_copy(update={"resampling": pin(recipe.resampling)})
    return with_full_settings(
        recipe, built_in, lambda s: pin(s) if isinstance(s, FittedStep) else s
    )
