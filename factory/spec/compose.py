"""Hydra composition: shipped YAML, the user's folder and overrides become one recipe."""

import json
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from factory.errors import Fault, RecipeError
from factory.spec.overrides import Overrides, sweep
from factory.spec.recipe import literal
from factory.spec.references import RunawayReferenceError, refuse_runaway_references
from factory.spec.retrieval import RetrieveRequest
from factory.spec.screening import FEWER_REFERENCES, yaml_fault
from factory.spec.shipped import CONF
from factory.spec.staging import GIVEN_RECIPE, Stage, staged
from factory.spec.text import YAML_SUFFIXES
from factory.spec.validate import Draft, choose_from, validate, whole

_LIBRARY_ERRORS = HydraException, OmegaConfBaseException, yaml.YAMLError
_ERRORS = *_LIBRARY_ERRORS, ValueError, OSError, RecursionError


def compose(overrides: Sequence[str], config_dir: Path | None = None) -> Draft:
    """The recipe that some overrides give. A file in `config_dir` replaces its shipped namesake."""
    faults: list[Fault] = []
    try:
        request = _request(overrides, config_dir)
        faults = request.faults
        draft = validate(_recipe_content(request))
    except RecipeError as error:
        draft = Draft(None, error.faults)
    return replace(draft, faults=(*faults, *draft.faults))


def compose_sweep(overrides: Sequence[str], config_dir: Path | None = None) -> list[Draft]:
    """A recipe for each run of a sweep.

    Runs that would share an output folder get one each inside it, and share its cache.
    """
    runs = [(label, compose(texts, config_dir)) for label, texts in sweep(overrides)]
    folders = [draft.recipe.out_folder for _, draft in runs if draft.recipe]
    drafts = []
    for label, draft in runs:
        if (recipe := draft.recipe) and folders.count(recipe.out_folder) > 1:
            apart = {"out": str(recipe.out_folder / label), "cache": str(recipe.cache_folder)}
            draft = replace(draft, recipe=recipe.model_copy(update=apart))
        drafts.append(draft)
    return drafts


def compose_group(
    group: str, config_dir: Path | None, is_wanted: Callable[[str], bool] = bool
) -> dict[str, Any]:
    """The files of a group by their names: all, or those whose names are wanted."""
    request = _request([], config_dir)
    names = sorted(filter(is_wanted, request.options(group)))
    return _resolve(request, [{f"{group}@{name}": name} for name in names])


def compose_retrieval(overrides: Sequence[str], config_dir: Path | None) -> RetrieveRequest:
    request = _request(overrides, config_dir)
    if not (request.groups or request.faults):
        remedy = choose_from("", request.options("retrieval"))
        request.faults.append(Fault("retrieval", "this key is missing.", remedy))
    if request.faults:
        raise RecipeError(request.faults)
    return whole(RetrieveRequest, _resolve(request, []))


def _request(overrides: Sequence[str], config_dir: Path | None) -> Overrides:
    if config_dir is not None and not config_dir.is_dir():
        problem = f"{config_dir} is not a folder."
        raise RecipeError([Fault("--config-dir", problem, "Give your YAML's folder.")])
    request = Overrides([config_dir.resolve(), CONF] if config_dir else [CONF])
    for text in overrides:
        request.add(text)
    return request


def _recipe_content(request: Overrides) -> dict[str, Any]:
    file = Path(request.recipe).expanduser()
    if file.suffix.lower() in YAML_SUFFIXES and file.is_file():
        request.recipe_file = file.resolve()
        primary = GIVEN_RECIPE
    elif request.recipe in request.options("recipe"):
        primary = f"recipe/{request.recipe}"
    elif request.chosen is None:
        remedy = "Give the folder of a release."
        raise RecipeError([Fault("extend", f"{file} does not exist.", remedy)])
    else:
        remedy = choose_from(request.recipe, request.options("recipe"))
        raise RecipeError([Fault("recipe", f"there is no recipe {request.recipe}.", remedy)])
    # The root is made here so that a recipe needs no `@package` line and can be any file.
    name = re.sub(r"[^\w-]", "_", file.stem, flags=re.ASCII)
    return {"name": name} | _resolve(request, ["factory_defaults", f"{primary}@_global_"])


def _resolve(request: Overrides, defaults: Sequence[object]) -> dict[str, Any]:
    with staged([folder for folder in request.folders if folder != CONF]) as stage:
        if file := request.recipe_file:
            stage.add_folder(file.parent, file)
            stage.offer_recipes(request.options("recipe"))
        try:
            config = _hydra_compose(request, stage, defaults)
            refuse_runaway_references(OmegaConf.to_container(config))
            with open_dict(config):
                for key, text in request.texts.items():
                    OmegaConf.update(config, key, literal(text))
            content = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
            return cast(dict[str, Any], content)
        except _ERRORS as error:
            fault = _explain(error, request, stage)
    names = {str(copy): str(original) for copy, original in stage.originals.items()}
    for copy, original in (names | {GIVEN_RECIPE: request.recipe}).items():
        fault = Fault(*(text.replace(copy, original) for text in astuple(fault)))
    raise RecipeError([fault])


def _hydra_compose(request: Overrides, stage: Stage, defaults: Sequence[object]) -> DictConfig:
    ConfigStore.instance().store("factory_root", {"defaults": [*defaults, "_self_"]})
    search = json.dumps([f"file://{folder}" for folder in stage.folders[1:]], ensure_ascii=False)
    groups = list(request.groups)
    session = hydra.initialize_config_dir(str(stage.folders[0]), version_base="1.3")
    with session, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*Defaults list is missing `_self_`")
        while True:
            try:
                texts = [f"hydra.searchpath={search}", *groups, *request.values]
                return hydra.compose("factory_root", texts)
            except yaml.YAMLError as error:
                if not ((file := _file_of(error)) and stage.admit(file)):
                    raise
            except HydraException as error:
                # A group that the recipe did not choose from is added, not replaced.
                hint = re.search(r"To append to your default list use \+(\S+)", str(error))
                if not hint or hint[1] not in groups:
                    raise
                groups[groups.index(hint[1])] = "+" + hint[1]


def _file_of(error: yaml.YAMLError) -> Path | None:
    mark = error.problem_mark if isinstance(error, yaml.MarkedYAMLError) else None
    return Path(mark.name) if mark else None


def _explain(error: Exception, request: Overrides, stage: Stage) -> Fault:
    lines = str(error).strip().splitlines() or [type(error).__name__]
    if isinstance(error, yaml.YAMLError) and (file := _file_of(error)):
        return stage.faults.get(file) or yaml_fault(error, file)
    if isinstance(error, RunawayReferenceError):
        return Fault(error.key, f"{error}.", FEWER_REFERENCES)
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        remedy = choose_from(name, request.options(group or "recipe"))
        return Fault("defaults", f"there is no {error.missing_cfg_file}.yaml.", remedy)
    if isinstance(error, OmegaConfBaseException) and error.full_key:
        return Fault(str(error.full_key), f"{lines[0]}.", "Give this key a value.")
    cause = f" ({str(error.__cause__).splitlines()[0]})" if error.__cause__ else ""
    return Fault("recipe", f"{lines[0]}{cause}", "Check the recipe's YAML files and the overrides.")
