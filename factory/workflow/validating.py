"""The `validate` command."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from factory.core.progress import Progress, silent
from factory.engine.eras import Eras
from factory.engine.executor import executor
from factory.errors import Fault, RecipeError
from factory.io import manifest
from factory.io.files import absolute
from factory.io.folder import VALIDATION, Folder, reporting_os_errors
from factory.io.write.metadata import Provenance
from factory.simulation.generate import generate
from factory.spec.compose import compose
from factory.spec.overrides import sweep
from factory.spec.recipe import Recipe
from factory.steps.chain import compile_recipe
from factory.validation.datasets import Study
from factory.validation.preparation import prepare
from factory.validation.report.documents import write_reports
from factory.validation.report.summary import Summary
from factory.validation.run import compare
from factory.workflow.finished import stored_recipe
from factory.workflow.running import executor_of


@dataclass(frozen=True)
class ValidationRequest:
    recipe: Recipe
    study: Study
    folder: Path


@dataclass(frozen=True)
class Validated:
    summary: Summary
    page: Path

    @property
    def is_empty(self) -> bool:
        return not any(map(self.summary.scored, self.summary.comparisons))


def requests(
    overrides: Sequence[str], config_dir: Path | None, swept: bool = False
) -> list[ValidationRequest]:
    """The runs that are asked for, each with its own folder. None starts until all are sound."""
    found, faults = [], list[Fault]()
    for label, texts in sweep(overrides) if swept else [("", list(overrides))]:
        try:
            found.append(_request(texts, config_dir, label))
        except RecipeError as error:
            faults += error.faults
    if faults:
        raise RecipeError(faults)
    return found


def _request(overrides: Sequence[str], config_dir: Path | None, label: str) -> ValidationRequest:
    draft = compose(overrides, config_dir)
    if draft.faults or (recipe := draft.recipe) is None:
        raise RecipeError(draft.faults)
    if (protocol := recipe.validation) is None:
        remedy = "Choose one, such as validation=standard."
        raise RecipeError([Fault("validation", "the recipe has no protocol.", remedy)])
    if Folder(recipe.out_folder).release:
        remedy = "Give it as validation.build=, and another out=."
        raise RecipeError([Fault("out", "it is a release, which nothing may alter.", remedy)])
    folder, build = absolute(protocol.build or recipe.out_folder), None
    if (folder / manifest.NAME).is_file():
        manifest.read_manifest(folder)
        build = stored_recipe(folder)
        if recipe.data is None and build.name == recipe.name:
            recipe = recipe.model_copy(update={"data": build.data})
        if recipe.cache is None and (faults := Folder(recipe.out_folder).own_cache_faults()):
            raise RecipeError(faults)
        with reporting_os_errors(), executor(recipe.workers) as workers:
            generate(recipe, workers)
    study = prepare(recipe, protocol, build, config_dir)
    if build and protocol.stability:
        study = replace(study, trend_kept=_trend_kept(build))
    return ValidationRequest(recipe, study, recipe.out_folder / VALIDATION / label)


def _trend_kept(build: Recipe) -> dict[str, float]:
    """The share of a trend that each product's scalings leave; none if a plug-in is gone."""
    try:
        plan = compile_recipe(build)
    except RecipeError:
        return {}
    return Eras(plan).trend_kept_by_product()


def validate(request: ValidationRequest, progress: Progress = silent) -> Validated:
    recipe, study = request.recipe, request.study
    with (
        reporting_os_errors(),
        Folder(recipe.out_folder).locked(),
        executor_of(recipe, progress) as workers,
    ):
        summary = Summary(study.protocol, compare(study, workers), study.grid)
        page = write_reports(request.folder, study, summary, Provenance.of(recipe), workers)
        return Validated(summary, page)
