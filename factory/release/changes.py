"""The differences between two builds in their recipe, inputs and software."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from factory.io.manifest import Manifest
from factory.spec.recipe import Recipe

ABSENT = "(none)"


@dataclass(frozen=True)
class Version:
    """One of the two builds that are compared."""

    recipe: Recipe
    manifest: Manifest

    @property
    def label(self) -> str:
        return f"{self.recipe.name} v{self.recipe.version}"


@dataclass(frozen=True)
class Change:
    subject: str
    before: str
    after: str


def settings(old: Version, new: Version) -> list[Change]:
    """The changes to the recipe, without the settings that belong to one run."""
    dump = partial(Recipe.model_dump, mode="json", exclude={"out", "cache", "workers"})
    return list(_between("", dump(old.recipe), dump(new.recipe)))


def software(old: Version, new: Version) -> list[Change]:
    """The changes to the versions of libraries and plug-ins."""
    manifests = old.manifest, new.manifest
    return list(_between("", *(m.software | m.model_dump(include={"plugins"}) for m in manifests)))


def statistics(old: Version, new: Version) -> list[Change]:
    """The changes to the figures that were fitted over the whole domain."""
    fitted = old.manifest.statistics, new.manifest.statistics
    return list(_between("", *({name: s.value for name, s in own.items()} for own in fitted)))


def inputs(old: Version, new: Version) -> dict[str, list[str]]:
    """The paths that were added, removed or changed, under headings such as "smap: changed"."""
    found = {}
    for key in dict.fromkeys([*old.manifest.inputs, *new.manifest.inputs]):
        first = {file.path: file.sha256 for file in old.manifest.inputs.get(key, ())}
        second = {file.path: file.sha256 for file in new.manifest.inputs.get(key, ())}
        found[f"{key}: added"] = [path for path in second if path not in first]
        found[f"{key}: removed"] = [path for path in first if path not in second]
        found[f"{key}: changed"] = [p for p in first if p in second and second[p] != first[p]]
    return {heading: paths for heading, paths in found.items() if paths}


def _between(key: str, first: Any, second: Any) -> Iterator[Change]:
    if _is_table(first) and _is_table(second):
        first, second = dict(enumerate(first)), dict(enumerate(second))
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        for name in dict.fromkeys([*first, *second]):
            yield from _between(f"{key}.{name}".lstrip("."), first.get(name), second.get(name))
    elif first != second:
        yield Change(key, _text(first), _text(second))


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    text = ABSENT if value is None else value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= 90 else f"{text[:87]}..."
