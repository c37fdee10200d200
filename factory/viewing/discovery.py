"""Finding a record's files: in a build, a release with its extensions, or an official folder."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from factory.errors import InputError
from factory.io import manifest
from factory.io.files import refuse_links_leaving, sha256_of
from factory.io.folder import SEAL
from factory.spec.base import day_number

_CELL = re.compile(r"\d{4}\.nc")
_OFFICIAL_IMAGE = re.compile(
    r"(ESACCI|C3S)-\w+-L\d\w?-(?P<type>[A-Z]+)-((?P<product>.+)-)?(?P<date>\d{8})\d{6}"
    r"-(\w+-)?f?v(?P<version>\d+(\.\d+)?).*\.nc"
)
_PRODUCT_WORD = re.compile(r"(?<![A-Z])(RZSM|COMBINED|ACTIVE|PASSIVE)(?![A-Z])")


@dataclass(frozen=True)
class ProductFiles:
    """One product's files in one folder: time series by cell number, and images by day."""

    cells: dict[int, Path] = field(default_factory=dict)
    images: dict[int, Path] = field(default_factory=dict)
    build: Path | None = None
    versions: set[str] = field(default_factory=set)

    def require_inside(self, paths: Iterable[Path]) -> None:
        """A build may come from anyone, so its links are not followed out of it."""
        if self.build:
            refuse_links_leaving(self.build, [str(path.relative_to(self.build)) for path in paths])


@dataclass(frozen=True)
class Holdings:
    """The products at a path. Each has the files of a release, then those of its extensions."""

    path: Path
    label: str
    products: dict[str, list[ProductFiles]]
    notes: tuple[str, ...] = ()


def holds_builds(path: Path) -> bool:
    """Whether a path is a build or a release, or the folder of a recipe's versions."""
    return any(map(_is_build, [path, *path.glob("v*/")]))


def find_holdings(path: Path) -> Holdings:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    if _is_build(path):
        return _of_build(path)
    if builds := sorted(filter(_is_build, path.glob("*/"))):
        versions = [build for build in builds if "+" not in build.name] or builds
        if len(versions) > 1:
            names = ", ".join(build.name for build in versions)
            raise InputError(f"{path}: it holds several records. Name one of them: {names}.")
        return _of_build(versions[0])
    return _of_official_files(path)


def _is_build(path: Path) -> bool:
    return (path / manifest.NAME).is_file() and (path / "recipe.yaml").is_file()


def _of_build(build: Path) -> Holdings:
    chain, products = _with_extensions(build), defaultdict(list)
    for folder, listed in chain.items():
        for name, files in _listed_files(folder, listed).items():
            products[name].append(files)
    own, notes = chain[build], []
    if base := next(iter(chain.values())).extends:
        notes.append(f"the release v{base.version} that this extends is not beside it: left out")
    if len(chain) > 1:
        notes.append(f"joined {', '.join(folder.name for folder in chain)}")
    label = f"{own.recipe} v{own.version}{' (simulated)' if own.simulated else ''}"
    return Holdings(build, label, dict(products), tuple(notes))


def _with_extensions(build: Path) -> dict[Path, manifest.Manifest]:
    """A build after the releases that it extends; or a first release before its extensions.

    They lie side by side, and each extension names the checksum of its base's manifest.
    """
    own = manifest.read_manifest(build)
    if own.extends:
        return _bases(build, own.extends) | {build: own}
    chain = {build: own}
    sealed = [seal.parent for seal in sorted(build.parent.glob(f"v*+*/{SEAL}"))]
    others = {f: manifest.read_manifest(f) for f in sealed if f.name.startswith(f"v{own.version}+")}
    while others and (build / SEAL).is_file():
        digest = sha256_of(build / manifest.NAME)
        later = [f for f, m in others.items() if m.extends and m.extends.manifest_sha256 == digest]
        if not later:
            break
        if len(later) > 1:
            names = " and ".join(folder.name for folder in later)
            raise InputError(f"{build}: both {names} extend it. Name the one that you mean.")
        build = later[0]
        chain[build] = others.pop(build)
    return chain


def _bases(build: Path, base: manifest.Base) -> dict[Path, manifest.Manifest]:
    for seal in sorted(build.parent.glob(f"v*/{SEAL}")):
        folder = seal.parent
        if _is_build(folder) and sha256_of(folder / manifest.NAME) == base.manifest_sha256:
            listed = manifest.read_manifest(folder)
            earlier = _bases(folder, listed.extends) if listed.extends else {}
            return earlier | {folder: listed}
    return {}


def _listed_files(build: Path, listed: manifest.Manifest) -> dict[str, ProductFiles]:
    products: dict[str, ProductFiles] = defaultdict(lambda: ProductFiles(build=build))
    for file in listed.outputs:
        match file.path.split("/"):
            case ["timeseries", product, name] if _CELL.fullmatch(name):
                products[product].cells[int(name[:4])] = build / file.path
            case [product, year, name] if year.isdecimal():
                # A name whose date is in doubt is passed over: the time series hold the same.
                dates = re.findall(rf"(?=({year}\d{{4}}))", name)
                if len(days := {_day(text) for text in dates} - {None}) == 1:
                    products[product].images[days.pop() or 0] = build / file.path
    return {name: files for name, files in products.items() if files.cells}


def _day(text: str) -> int | None:
    try:
        return day_number(date.fromisoformat(text))
    except ValueError:
        return None


def _of_official_files(path: Path) -> Holdings:
    images: dict[str, ProductFiles] = defaultdict(ProductFiles)
    cells: dict[Path, ProductFiles] = defaultdict(ProductFiles)
    for file in sorted(path.rglob("*.nc")) if path.is_dir() else [path]:
        if _CELL.fullmatch(file.name):
            cells[file.parent].cells[int(file.stem)] = file
        elif (name := _OFFICIAL_IMAGE.fullmatch(file.name)) and (day := _day(name["date"])):
            files = images[_image_product(name)]
            if day in files.images:
                raise InputError(
                    f"{file}: {files.images[day]} holds the same day. Keep one version to a folder."
                )
            files.images[day] = file
            files.versions.add(name["version"])
    products = {name: [files] for name, files in images.items()}
    for folder, files in cells.items():
        alone = len(cells) == 1 and not images
        products[_cell_product(folder) if alone else f"./{folder.relative_to(path)}"] = [files]
    if not products:
        raise InputError(
            f"{path}: it is no record. Give a build, a release, or a folder of CCI or C3S files "
            "under their own names."
        )
    return Holdings(path, path.name if path.is_dir() else path.parent.name, products)


def _image_product(name: re.Match[str]) -> str:
    """COMBINED for COMBINED-DAILY; the root-zone files name their product by their type."""
    words = [word for word in (name["product"] or "").split("-") if word not in ("DAILY", "")]
    if name["type"].startswith("RZSM") and "RZSM" not in words:
        words.insert(0, "RZSM")
    return "-".join(words) or name["type"]


def _cell_product(folder: Path) -> str:
    """Cell files do not name their product, but their folders mostly do."""
    if folder.parent.name == "timeseries":
        return folder.name
    word = _PRODUCT_WORD.search(f"{folder.name}/{folder.parent.name}".upper())
    return word[0] if word else folder.name
