"""The `build` command: from a compiled recipe to a finished and checked build."""

import time
from dataclasses import dataclass

from factory.core.progress import Progress, silent
from factory.engine import run
from factory.engine.inputs import find_inputs
from factory.errors import RecipeError
from factory.io.folder import Folder, reporting_os_errors
from factory.io.manifest import Manifest
from factory.simulation.generate import generate
from factory.workflow.checking import Checked, check_new_build
from factory.workflow.planning import BuildRequest
from factory.workflow.running import executor_of


@dataclass(frozen=True)
class Built:
    manifest: Manifest
    checked: Checked
    build_seconds: float
    check_seconds: float


def build(request: BuildRequest, progress: Progress = silent) -> Built:
    plan, recipe, began = request.plan, request.plan.recipe, time.monotonic()
    with (
        reporting_os_errors(),
        executor_of(recipe, progress) as workers,
        Folder(recipe.out_folder).locked(),
    ):
        generate(recipe, workers)
        inputs = request.inputs or find_inputs(recipe, plan.days_read)
        if inputs.faults:
            raise RecipeError(inputs.faults)
        manifest, written = run.run(plan, inputs, workers), time.monotonic()
        checked = check_new_build(plan, inputs, manifest, workers)
    return Built(manifest, checked, written - began, time.monotonic() - written)
