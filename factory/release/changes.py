"""What differs between two builds in their recipe, inputs and software."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from factory.io.manifest import Manifest
from factory.spec.recipe import Recipe

ABSENT = "(none)"


@dataclass(frozen=True)
class Version:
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
    first, second = (
        v.recipe.model_dump(mode="json", exclude={"out", "cache", "workers"}) for v in (old, new)
    )
    return list(_between("", first, second))


def software(old: Version, new: Version) -> list[Change]:
    first, second = (
        v.manifest.software | v.manifest.model_dump(include={"plugins"}) for v in (old, new)
    )
    return list(_between("", first, second))


def statistics(old: Version, new: Version) -> list[Change]:
    first, second = (
        {name: s.value for name, s in v.manifest.statistics.items()} for v in (old, new)
    )
    return list(_between("", first, second))


def inputs(old: Version, new: Version) -> dict[str, list[str]]:
    """The paths that were added, removed or changed, under headings such as "smap: changed"."""
    found = {}
    for key in dict.fromkeys([*old.manifest.inputs, *new.manifest.inputs]):
        first, second = (
            {f.path: f.sha256 for f in v.manifest.inputs.get(key, ())} for v in (old, new)
        )
        found[f"{key}: added"] = [path for path in second if path not in first]
        found[f"{key}: removed"] = [path for path in first if path not in second]
        found[f"{key}: changed"] = [
            path for path in first if second.get(path, first[path]) != first[path]
        ]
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
