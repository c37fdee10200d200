"""The `plan` command, and the start of every build: from overrides to a compiled recipe."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from factory.engine import run
from factory.engine.extension import continued, extension_faults
from factory.engine.inputs import Inputs, find_inputs, with_sensors_found
from factory.engine.listed import with_full_settings
from factory.engine.plan import Plan
from factory.engine.space import space_faults
from factory.engine.timeline import days_of
from factory.errors import Fault, RecipeError
from factory.io.files import absolute
from factory.io.folder import Folder
from factory.io.manifest import read_manifest
from factory.simulation.generate import simulation_faults
from factory.spec.compose import compose, compose_sweep
from factory.spec.narrowing import within_period
from factory.spec.recipe import Recipe
from factory.spec.validate import Draft, related
from factory.steps.chain import BUILT_IN, compile_recipe, find_faults
from factory.workflow.finished import stored_recipe


@dataclass(frozen=True)
class BuildRequest:
    """A compiled recipe. It has no inputs yet if they are to be simulated."""

    plan: Plan
    inputs: Inputs | None


def requests(
    overrides: Sequence[str], config_dir: Path | None, sweep: bool = False, runnable: bool = True
) -> list[BuildRequest]:
    """The compiled builds. No run of a sweep starts until all of them compile.

    With `runnable`, missing inputs and an unusable output folder are faults too.
    """
    compiled: list[BuildRequest] = []
    faults: list[Fault] = []
    for draft in (
        compose_sweep(overrides, config_dir) if sweep else [compose(overrides, config_dir)]
    ):
        try:
            compiled.append(_compile(draft, runnable))
        except RecipeError as error:
            faults += error.faults
    if faults:
        raise RecipeError(faults)
    return compiled


def planned(draft: Draft) -> tuple[Recipe, Plan | None, list[Fault]]:
    """A draft's recipe, continued if it extends a release; its plan, or else its faults."""
    if (recipe := draft.recipe) is None:
        raise RecipeError(draft.faults)
    faults, base = list(draft.faults), absolute(recipe.extend) if recipe.extend else None
    if base:
        read_manifest(base)
        released = stored_recipe(base)
        recipe = continued(recipe, released, BUILT_IN)
        if found := list(extension_faults(recipe, released, BUILT_IN)):
            raise RecipeError([*faults, *found])
    faults += find_faults(recipe, draft.removed)
    plan = None if faults else compile_recipe(with_full_settings(recipe, BUILT_IN), base)
    return recipe, plan, faults


def _compile(draft: Draft, runnable: bool) -> BuildRequest:
    if draft.recipe is None:
        raise RecipeError(draft.faults)
    found, lacking = with_sensors_found(within_period(draft.recipe))
    recipe, plan, faults = planned(replace(draft, recipe=found))
    sensors = plan.days_read if plan else {key: days_of(recipe, key) for key in recipe.sensors}
    inputs = None if recipe.simulation else find_inputs(recipe, sensors)
    if runnable:
        later = [*(inputs.faults if inputs else ()), *simulation_faults(recipe)]
        if recipe.cache:
            later += Folder(recipe.cache_folder).seal_faults("cache")
        else:
            later += Folder(recipe.out_folder).own_cache_faults()
        if recipe.extend and absolute(recipe.extend) == recipe.out_folder:
            later.append(Fault("out", "it is the build that is extended.", "Choose another."))
        later += Folder(recipe.out_folder).faults(run.planned_files(plan) if plan else ())
        later += space_faults(plan) if plan else ()
        faults += [f for f in later if not any(related(f.key, key) for key in draft.removed)]
    if faults or plan is None:
        raise RecipeError(faults)
    return BuildRequest(replace(plan, warnings=(*lacking, *plan.warnings)), inputs)
