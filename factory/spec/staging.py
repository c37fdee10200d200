"""Users' YAML, made fit for Hydra, which reads only UTF-8 named .yaml and trusts all it reads."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from factory.errors import Fault
from factory.spec.screening import first_fault
from factory.spec.shipped import CONF
from factory.spec.text import decode_yaml, yaml_files

GIVEN_RECIPE = "factory_given_recipe"
"""The name under which Hydra finds a recipe that was given by its path."""

_UNLOADABLE = "]"
_AS_UTF8 = "Save the file as UTF-8."


@dataclass
class Stage:
    """Copies of users' folders, which Hydra searches in their place.

    A folder may hold YAML that has nothing to do with the recipe. So the copy of a file with a
    fault or a warning is invalid YAML, and the matter comes up only if Hydra loads that copy.
    """

    scratch: Path
    folders: list[Path] = field(default_factory=list)
    originals: dict[Path, Path] = field(default_factory=dict)
    faults: dict[Path, Fault] = field(default_factory=dict)
    _guessed: dict[Path, tuple[str, Fault]] = field(default_factory=dict)

    def add_folder(self, folder: Path, recipe: Path | None = None) -> None:
        """Copy a folder's YAML and that of its groups. The folder of a `recipe` file is foreign."""
        copy = self.scratch / str(len(self.folders))
        copy.mkdir()
        self.folders.append(copy)
        groups = [folder / group.name for group in CONF.iterdir() if group.is_dir()]
        grouped = [file for group in groups for file in yaml_files(group, "**/*")]
        is_build = recipe and (folder / "manifest.json").exists()
        for file in (*yaml_files(folder), *grouped):
            if file != recipe and (not is_build or file.resolve().is_relative_to(folder)):
                target = (copy / file.relative_to(folder)).with_suffix(".yaml")
                self._add_file(file, target, foreign=recipe is not None)
        if recipe:
            self._add_file(recipe, copy / f"{GIVEN_RECIPE}.yaml", foreign=True)

    def offer_recipes(self, names: set[str]) -> None:
        """Let the last folder's files build on named recipes, as those of the recipe group do."""
        for name in names:
            if not (alias := self.folders[-1] / f"{name}.yaml").exists():
                alias.write_text(f"defaults: [{f'/recipe/{name}@_here_'!r}]", encoding="utf-8")

    def admit(self, copy: Path) -> bool:
        """If only a guess at its encoding held a copy back: warn, and let Hydra load it."""
        if copy not in self._guessed:
            return False
        text, doubt = self._guessed.pop(copy)
        logging.getLogger("factory").warning("warning: %s", doubt)
        copy.write_text(text, encoding="utf-8")
        return True

    def _add_file(self, file: Path, copy: Path, foreign: bool) -> None:
        text, fault = self._screened(file, copy, foreign)
        if other := self.originals.get(copy):
            fault = Fault(str(file), f"{other.name} has the same name.", "Remove or rename one.")
        if fault:
            self.faults[copy] = fault
            self._guessed.pop(copy, None)
        self.originals[copy] = file
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(_UNLOADABLE if fault or copy in self._guessed else text, encoding="utf-8")

    def _screened(self, file: Path, copy: Path, foreign: bool) -> tuple[str, Fault | None]:
        try:
            text, line = decode_yaml(file.read_bytes())
        except OSError as error:
            return "", Fault(str(file), f"{error.strerror}.", "Make this file readable.")
        except ValueError as error:
            return "", Fault(str(file), f"{error}.", _AS_UTF8)
        if line:
            where, read = f"{file}, line {line}", text.split("\n")[line - 1].strip()[:60]
            if "\N{REPLACEMENT CHARACTER}" in text:
                return "", Fault(where, "this is not UTF-8.", _AS_UTF8)
            problem = f"this is not UTF-8. Read as Windows-1252, it may be garbled: {read!r}."
            self._guessed[copy] = text, Fault(where, problem, _AS_UTF8)
        return text, first_fault(file, text, foreign)


@contextmanager
def staged(own_folders: Sequence[Path]) -> Iterator[Stage]:
    """The user's own folders, followed by the shipped one."""
    with tempfile.TemporaryDirectory(prefix="smfactory-") as scratch:
        stage = Stage(Path(scratch).resolve())
        for folder in own_folders:
            stage.add_folder(folder)
        stage.folders.append(CONF)
        yield stage
