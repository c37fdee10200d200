"""The further steps that a recipe lists for a record or a product."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import get_args

from factory.core.parameters import Parameters
from factory.engine.faults import RecipeCheck
from factory.engine.node import arguments_of
from factory.engine.registry import BuiltIn, find_method
from factory.engine.step import FittedStep, Step
from factory.engine.timeline import Timeline
from factory.errors import Fault, RecipeError
from factory.io.manifest import Plugin
from factory.spec.base import NAMES_A_RECORD, StepEntry
from factory.spec.recipe import Recipe
from factory.spec.validate import choose_from, salvage

_OFFERED = {
    "fit": {"source", "pixels", "bounds", "counts"},
    "apply": {"source", "pixels", "bounds", "counts"},
    "refit": {"source", "pixels", "bounds", "counts"},
    "recompute": {"source", "pixels", "bounds", "counts"},
    "explain": {"source", "pixels", "bounds", "result", "day"},
}


@dataclass(frozen=True)
class ListedStep:
    """A step that has been made from an entry of a list."""

    step: Step
    plugin: Plugin | None

    @classmethod
    def of(cls, entry: StepEntry, built_in: BuiltIn) -> "ListedStep":
        """The step of an entry. The keys of a RecipeError start at the entry."""
        kind, plugin = find_method(str(entry["method"]), built_in)
        step, faults, _ = salvage(kind, dict(entry))
        if faults or step is None:
            raise RecipeError(faults)
        return cls(step, plugin)


def records_named(step: Step) -> dict[str, str | tuple[str, ...] | None]:
    """The values of a step's `RecordName` settings. Each is an input under the setting's name."""
    fields = type(step).model_fields.items()
    return {n: getattr(step, n) for n, field in fields if _is_record(field.rebuild_annotation())}


def _is_record(annotation: object) -> bool:
    return annotation is NAMES_A_RECORD or any(map(_is_record, get_args(annotation)))


def with_full_settings(
    recipe: Recipe, built_in: BuiltIn, change: Callable[[Step], Step] = lambda step: step
) -> Recipe:
    """The recipe with its steps' defaults spelt out, so that it keeps its values once stored."""

    def full(entry: StepEntry) -> StepEntry:
        try:
            return change(ListedStep.of(entry, built_in).step).model_dump(mode="json")
        except RecipeError:
            return entry  # `listed_faults` reports it

    steps = {name: tuple(map(full, entries)) for name, entries in recipe.steps.items()}
    products = {
        key: product.model_copy(update={"steps": tuple(map(full, product.steps))})
        for key, product in recipe.products.items()
    }
    return recipe.model_copy(update={"steps": steps, "products": products})


def listed_faults(check: RecipeCheck, built_in: BuiltIn) -> Iterator[Fault]:
    recipe, known = check.recipe, {*check.recipe.sensors, *check.records}
    lists = {f"steps.{name}": (name, entries) for name, entries in recipe.steps.items()}
    for key, (name, _) in lists.items():
        yield from check.unknown(key, name, known, "sensor or record")
    lists |= {f"products.{key}.steps": (p.record, p.steps) for key, p in recipe.products.items()}
    for key, (name, entries) in lists.items():
        for index, entry in enumerate(entries):
            timeline = Timeline(recipe, name, f"{key}.{index}")
            try:
                step = ListedStep.of(entry, built_in).step
            except RecipeError as error:
                yield from timeline.placed(error.faults)
                continue
            faults = list(_wiring_faults(step))
            for setting, value in records_named(step).items():
                for other in [value] if isinstance(value, str) else value or ():
                    faults += check.unknown(setting, other, known, "sensor or record")
            if name in known and not (faults or check.lost("sensors", "periods", "scaling")):
                faults += step.faults(timeline)
            yield from timeline.placed(faults)


def _wiring_faults(step: Step) -> Iterator[Fault]:
    """What a step's author got wrong."""
    is_fitted, mend = isinstance(step, FittedStep), "Mend the step's code."
    if hasattr(step, "fit") and not is_fitted:
        yield Fault("method", "the step has `fit`, but is no FittedStep.", mend)
    if isinstance(step, FittedStep):
        kind = step.parameters_type()
        if not (isinstance(kind, type) and issubclass(kind, Parameters)):
            yield Fault(
                "method", "its `fit` is not annotated to return a class of Parameters.", mend
            )
    if min(step.days_needed()) < 0:
        yield Fault("method", f"it needs {step.days_needed()} days; none can be negative.", mend)
    for method, offered in _OFFERED.items():
        offered = offered | records_named(step).keys()
        offered |= {"fitted"} if is_fitted and method not in ("fit", "refit") else set()
        for name in arguments_of(getattr(step, method)) if hasattr(step, method) else ():
            if name not in offered:
                problem = f"its `{method}` asks for {name}, which nothing provides."
                yield Fault("method", problem, choose_from(name, offered))
