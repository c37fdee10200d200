"""The `check` command, and the end of every build."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from factory.conformance.files.files_to_check import files_of_build, loose_files
from factory.conformance.files.scan import Scan
from factory.conformance.recomputation.run import recompute
from factory.conformance.report.documents import HTML, standing_checks, write_reports
from factory.conformance.result import Check
from factory.conformance.retrievals import check_retrieval, is_retrieval
from factory.conformance.run import Conformance, check_all
from factory.conformance.svr.build_sample import BuildSample
from factory.core.progress import Progress, silent
from factory.engine.executor import Executor, executor
from factory.engine.inputs import Inputs, find_inputs
from factory.engine.plan import Plan
from factory.errors import InputError, RunError
from factory.io.files import absolute, is_inside
from factory.io.folder import Folder, reporting_os_errors
from factory.io.manifest import Manifest, read_manifest
from factory.io.memory import raise_if_out_of_memory
from factory.spec.options import CheckOptions, parse_options
from factory.steps.chain import compile_recipe
from factory.workflow.finished import enclosing_build, stored_recipe, with_inputs


@dataclass(frozen=True)
class Checked:
    """The outcome of a check, with the HTML report in `page` if the reports were written."""

    checks: Sequence[Check]
    page: Path | None

    @property
    def passed(self) -> bool:
        return not any(check.is_bad for check in self.checks)


def check(path: Path, texts: Sequence[str], progress: Progress = silent) -> Checked:
    options, path = parse_options(CheckOptions, texts), absolute(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    build, out = (
        enclosing_build(path),
        absolute(options.out) if options.out else None,
    )
    if out:
        Folder(out).require_unsealed("out")
    if path.is_file() and is_retrieval(path):
        with reporting_os_errors():
            return _reported(
                Conformance(loose_files(path), Scan(), list(check_retrieval(path))), out
            )
    with reporting_os_errors(), executor(options.workers, progress) as workers:
        if build == path:
            manifest, recipe = read_manifest(path), stored_recipe(path, options)
            recipe = recipe.model_copy(update={"sample": options.sample or recipe.sample})
            with Folder(path).locked(), with_inputs(recipe, workers) as recipe:
                plan = compile_recipe(recipe, path if recipe.extend else None)
                reports = out or (None if Folder(path).release else path)
                inputs = find_inputs(recipe, plan.days_read)
                return check_build(plan, inputs, manifest, workers, reports)
        subject = files_of_build(stored_recipe(build), path, None) if build else loose_files(path)
        if not subject.items:
            raise InputError(f"{path}: it holds no .nc file.")
        return _reported(check_all(subject, None, workers), out)


def check_build(
    plan: Plan, inputs: Inputs, manifest: Manifest, workers: Executor, out: Path | None
) -> Checked:
    subject = files_of_build(plan.recipe, plan.recipe.out_folder, manifest)
    return _reported(
        check_all(subject, _build_sample(plan, inputs, manifest, workers), workers), out
    )


def check_new_build(plan: Plan, inputs: Inputs, manifest: Manifest, workers: Executor) -> Checked:
    """A pass that was reported for this very manifest stands."""
    out = plan.recipe.out_folder
    if checks := standing_checks(plan.recipe, (file.path for file in manifest.outputs)):
        return Checked(checks, out / HTML)
    return check_build(plan, inputs, manifest, workers, out)


def _build_sample(plan: Plan, inputs: Inputs, manifest: Manifest, workers: Executor) -> BuildSample:
    if inputs.faults:
        lack = f"{inputs.faults[0].problem} Give the inputs' folder with data=."
        return BuildSample(plan.recipe, manifest, None, lack)
    if strays := _strays(manifest, inputs):
        lack = f"the manifest lists {min(strays)}, which is no input of the recipe."
        return BuildSample(plan.recipe, manifest, None, lack)
    try:
        return BuildSample(plan.recipe, manifest, recompute(plan, manifest, inputs, workers))
    except RunError:
        raise
    except Exception as error:  # the checks that need it report it, and the others still run
        raise_if_out_of_memory(error)
        cause = str(error) if isinstance(error, InputError) else repr(error)
        return BuildSample(plan.recipe, manifest, None, f"the reference could not finish: {cause}")


def _strays(manifest: Manifest, inputs: Inputs) -> set[str]:
    """The inputs that only the manifest places outside the data folder. They are not opened."""
    found = {file.path for own in (*inputs.files.values(), *inputs.maps.values()) for file in own}
    listed = {file.path for own in manifest.inputs.values() for file in own}
    return {path for path in listed - found if not is_inside(path)}


def _reported(conformance: Conformance, out: Path | None) -> Checked:
    if out:
        write_reports(out, conformance)
    return Checked(conformance.checks, out / HTML if out else None)
