"""What is being checked: the files, and what a recipe says they should be."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from factory.conformance.files.rules import Expected, expected_of_product
from factory.conformance.files.scan import Item
from factory.conformance.reference import declared
from factory.io.files import links_leaving
from factory.io.manifest import Manifest
from factory.spec.recipe import Recipe


@dataclass(frozen=True)
class FilesToCheck:
    """The files to check. `images` has the first day of each that is due in a build."""

    root: Path
    items: list[Item]
    recipe: Recipe | None = None
    manifest: Manifest | None = None
    expected: Mapping[str, Expected] = field(default_factory=dict)
    images: Mapping[str, list[int]] = field(default_factory=dict)

    @property
    def is_whole_build(self) -> bool:
        return self.manifest is not None


def loose_files(path: Path) -> FilesToCheck:
    root = path if path.is_dir() else path.parent
    items = [Item(file.relative_to(root).as_posix()) for file in _netcdf_files(path)]
    return FilesToCheck(root, items)


def files_of_build(recipe: Recipe, path: Path, manifest: Manifest | None) -> FilesToCheck:
    """The files of a build under `path`. Only the whole build comes with its manifest."""
    root = recipe.out_folder
    products = [p for p in recipe.products.values() if declared.time_steps(recipe, p)]
    expected = {product.name: expected_of_product(recipe, product) for product in products}
    images = {p.name: [days.start for days in declared.image_steps(recipe, p)] for p in products}
    checksums = {file.path: file.sha256 for file in manifest.outputs} if manifest else {}
    items = []
    for file in _netcdf_files(path, root):
        parts, name = file.relative_to(root).parts, file.relative_to(root).as_posix()
        is_cell = parts[0] == "timeseries" and file.stem.isdigit()
        product = expected.get(parts[1] if is_cell else parts[0])
        if not manifest or product or name in checksums:  # the rest is the user's own
            items.append(Item(name, product, checksums.get(name)))
    if not manifest:
        present = {item.expected.product for item in items if item.expected}
        images = {name: days for name, days in images.items() if name in present}
    return FilesToCheck(root, items, recipe, manifest, expected, images)


def _netcdf_files(path: Path, build: Path | None = None) -> Iterator[Path]:
    """In a build, no link to a folder is followed, and none that leaves it."""
    if (
        build
        and path.is_symlink()
        and (path.is_dir() or links_leaving(build, [str(path.relative_to(build))]))
    ):
        return
    if path.is_file():
        yield path
    elif path.is_dir():
        for inner in sorted(path.iterdir()):
            if not inner.name.startswith(".") and (
                inner.is_dir() or inner.suffix in (".nc", ".nc4")
            ):
                yield from _netcdf_files(inner, build)
