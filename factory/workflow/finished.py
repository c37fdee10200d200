"""Going back to a finished build: its recipe, and its inputs."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from factory.engine.executor import Executor
from factory.engine.run import RECIPE
from factory.errors import InputError, RecipeError
from factory.io import manifest
from factory.io.files import refuse_links_leaving, sha256_of
from factory.io.folder import Folder
from factory.simulation.generate import generate, simulation_faults
from factory.spec.options import BuildOptions
from factory.spec.recipe import Recipe
from factory.spec.stored import read_stored

_PLACES_OF_A_RUN = {"out", "cache", "executor"}


def enclosing_build(path: Path) -> Path | None:
    """The build that is, or holds, a path."""
    nearby = [path, *path.parents][:4]
    with_recipe = (folder for folder in nearby if (folder / RECIPE).is_file())
    return next((folder for folder in with_recipe if (folder / manifest.NAME).is_file()), None)


def stored_recipe(folder: Path, options: BuildOptions | None = None) -> Recipe:
    """The recipe of a build or a release, once it is clear that no part of that lies elsewhere."""
    checksums = _checksums(folder)
    refuse_links_leaving(folder, [RECIPE, *checksums])
    if not (folder / RECIPE).is_file():
        raise InputError(f"{folder}: it has no {RECIPE}, so it is not a build.")
    draft = read_stored(folder / RECIPE, sha256_of(folder / RECIPE) == checksums.get(RECIPE))
    if draft.faults or draft.recipe is None:
        raise InputError(f"{folder / RECIPE}:\n{RecipeError(draft.faults)}")
    if places := sorted(_PLACES_OF_A_RUN & draft.recipe.model_fields_set):
        raise InputError(
            f"{folder / RECIPE}: it sets {places[0]}, which no build stores. "
            "Remove that key, and give it on the command line."
        )
    keys = set(BuildOptions.model_fields)
    given = options.model_dump(include=keys, exclude_none=True) if options else {}
    return draft.recipe.model_copy(update=given | {"out": str(folder)})


def _checksums(folder: Path) -> dict[str, str]:
    with suppress(InputError):  # those who need the manifest report it
        return {file.path: file.sha256 for file in manifest.read_manifest(folder).outputs}
    return {}


@contextmanager
def with_inputs(recipe: Recipe, executor: Executor) -> Iterator[Recipe]:
    """The recipe with a cache that exists, if only for now, and with its simulated inputs."""
    with tempfile.TemporaryDirectory(prefix="smfactory-") as scratch:
        is_linked = Folder(recipe.out_folder).own_cache_faults()
        if recipe.cache is None and (is_linked or not recipe.cache_folder.is_dir()):
            recipe = recipe.model_copy(update={"cache": scratch})
        data = recipe.data if recipe.simulation else None
        if data and (any(simulation_faults(recipe)) or not Path(data).exists()):
            recipe = recipe.model_copy(update={"data": None})
        generate(recipe, executor)
        yield recipe
