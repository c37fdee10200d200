"""Command-line overrides: sorted for Hydra, and expanded into the runs of a sweep."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from factory.errors import Fault
from factory.spec.text import unquoted, yaml_files
from factory.spec.validate import choose_from

# Hydra's grammar would read 09.1 as a number, and rejects many characters of ordinary paths.
_AS_TYPED = {"version", "name", "data", "out", "cache", "recipe", "extend", "validation.build"}
_AS_TYPED |= {"executor.address", "retrieval.parameters", "retrieval.observations"}
_QUOTING = "Write key=value, lists as [a,b], and text with odd characters in quotes: key='text'."


@dataclass
class Overrides:
    """One run's overrides. A faulty one is left out and recorded."""

    folders: list[Path]
    chosen: str | None = None
    recipe_file: Path | None = None
    groups: list[str] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)

    @property
    def recipe(self) -> str:
        extended = self.texts.get("extend")
        return self.chosen or (f"{extended}/recipe.yaml" if extended else "demo")

    def options(self, group: str) -> set[str]:
        folders = [*self.folders, *([self.recipe_file.parent] if self.recipe_file else [])]
        return {file.stem for folder in folders for file in yaml_files(folder / group)}

    def add(self, text: str) -> None:
        key, value = _split(text)
        if key == "recipe":
            self.chosen = unquoted(value)
        elif _is_text(key) and value != "null" and not value.startswith("${"):
            self.texts[key] = unquoted(value)
        elif isinstance(parsed := _parse(text), Fault):
            self.faults.append(parsed)
        elif parsed.is_sweep_override():
            self.faults.append(Fault(key, f"{value} is several values.", "Add -m to sweep them."))
        elif options := self.options(parsed.key_or_group):
            self._choose(text, parsed, options)
        else:
            # Most keys have a default that no YAML spells out, so add what is not there; the
            # models report a misspelt one together with every other fault.
            self.values.append(text if parsed.is_delete() else "++" + text.lstrip("+"))

    def _choose(self, text: str, parsed: Override, options: set[str]) -> None:
        choice = parsed.value()
        if parsed.is_delete() or str(choice) in options:
            self.groups.append(text)
        elif choice is None:
            self.groups.append("~" + parsed.get_key_element().lstrip("+"))
        else:
            problem = f"there is no {parsed.key_or_group} called {choice}."
            self.faults.append(Fault(_split(text)[0], problem, choose_from(str(choice), options)))


def sweep(overrides: Sequence[str]) -> list[tuple[str, list[str]]]:
    """Every combination of the swept values: a label fit for a folder, and its overrides."""
    choices = [_alternatives(text) for text in overrides]
    runs = []
    for run in itertools.product(*choices):
        swept = [text for text, among in zip(run, choices, strict=True) if len(among) > 1]
        label = ",".join(text.lstrip("+") for text in swept).replace("/", "_")
        runs.append((label, list(run)))
    return runs


def _alternatives(text: str) -> list[str]:
    key, value = _split(text)
    if _is_text(key):
        quoted = unquoted(value) != value and value.count(value[0]) == 2
        return [text] if quoted else [f"{key}={one}" for one in value.split(",")]
    parsed = _parse(text)
    if isinstance(parsed, Fault) or not parsed.is_sweep_override() or parsed.is_interval_sweep():
        return [text]
    return [f"{parsed.get_key_element()}={one}" for one in parsed.sweep_string_iterator()]


def _is_text(key: str) -> bool:
    return key in _AS_TYPED or key.startswith("producer.")


def _split(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    return key.lstrip("+"), value


def _parse(text: str) -> Override | Fault:
    try:
        return OverridesParser.create().parse_overrides([text])[0]
    except (HydraException, RecursionError):
        return Fault(_split(text)[0], f"cannot read the override {text!r}.", _QUOTING)
