"""The work behind the commands and the Python API: from overrides to a finished build."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from factory.engine import run
from factory.engine.compiler import Plan, compile_plan
from factory.engine.executor import Progress, executor, silent
from factory.engine.faults import find_faults
from factory.engine.inputs import Inputs, find_inputs
from factory.errors import Fault, RecipeError
from factory.io.folder import Folder, reporting_os_errors
from factory.io.manifest import Manifest
from factory.simulation.generate import generate, simulation_faults
from factory.spec.compose import compose, compose_sweep
from factory.spec.validate import Draft, related


@dataclass(frozen=True)
class Request:
    """A compiled recipe. It has no inputs yet if they are to be simulated."""

    plan: Plan
    inputs: Inputs | None


def request(overrides: Sequence[str], config_dir: Path | None, runnable: bool = True) -> Request:
    """With `runnable`, missing inputs and an unusable output folder are faults too."""
    return _compile(compose(overrides, config_dir), runnable)


def sweep(
    overrides: Sequence[str], config_dir: Path | None, runnable: bool = True
) -> list[Request]:
    """No run starts until all of them compile."""
    requests: list[Request] = []
    faults: list[Fault] = []
    for draft in compose_sweep(overrides, config_dir):
        try:
            requests.append(_compile(draft, runnable))
        except RecipeError as error:
            faults += error.faults
    if faults:
        raise RecipeError(faults)
    return requests


def _compile(draft: Draft, runnable: bool) -> Request:
    if (recipe := draft.recipe) is None:
        raise RecipeError(draft.faults)
    faults = [*draft.faults, *find_faults(recipe, draft.removed)]
    plan = None if faults else compile_plan(recipe)
    sensors = plan.sensors if plan else recipe.sensors
    inputs = None if recipe.simulation else find_inputs(recipe, sensors)
    if runnable:
        later = [*(inputs.faults if inputs else ()), *simulation_faults(recipe)]
        later += Folder(recipe.out_folder).faults(run.planned_files(plan) if plan else ())
        faults += [f for f in later if not any(related(f.key, key) for key in draft.removed)]
    if faults or plan is None:
        raise RecipeError(faults)
    return Request(plan, inputs)


def build(request: Request, progress: Progress = silent) -> Manifest:
    plan, recipe = request.plan, request.plan.recipe
    with (
        reporting_os_errors(),
        Folder(recipe.out_folder).locked(),
        executor(recipe.workers, progress) as workers,
    ):
        generate(recipe, workers)
        inputs = request.inputs or find_inputs(recipe, plan.sensors)
        if inputs.faults:
            raise RecipeError(inputs.faults)
        return run.run(plan, inputs, workers)
