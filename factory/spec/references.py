"""Interpolations in YAML: which are plain `${key}` references, and how far they expand."""

import re
from dataclasses import dataclass, field
from typing import Any

_Place = tuple[str, ...]

_OPENING = r"(?<!\\)(?:\\\\)*\$\{"  # an odd number of backslashes makes it text
_KEY = r"""[^${}:\\'",]+"""
_NOT_PLAIN = re.compile(rf"{_OPENING}(?!{_KEY}\}})")
_REFERENCE = re.compile(rf"{_OPENING}\s*(?:oc\.select\s*:)?({_KEY})[,}}]")

# The work of expanding is counted in characters. The limit allows about 2,500 references.
_MAX_WORK, _WORK_OF_VALUE, _WORK_OF_REFERENCE = 5_000_000, 40, 2_000
_MAX_CHAIN, _MAX_NESTING = 100, 5


class RunawayReferenceError(ValueError):
    """References that would never end, or expand beyond any real recipe."""

    def __init__(self, place: _Place, problem: str) -> None:
        super().__init__(problem)
        self.key = ".".join(place) or "recipe"


def is_plain(text: str) -> bool:
    """Whether a text calls no resolver, and has no interpolation inside another."""
    return not _NOT_PLAIN.search(text)


def refuse_runaway_references(content: Any) -> None:
    """Raise RunawayReferenceError for unresolved YAML that is not fit to be resolved."""
    _Expansion(content).work_at((), content)


@dataclass
class _Expansion:
    """Measures each value once, where OmegaConf resolves it anew at every mention."""

    root: Any
    _work: dict[_Place, int] = field(default_factory=dict)
    _open: list[_Place] = field(default_factory=list)

    def work_at(self, place: _Place, value: Any) -> int:
        if place in self._work:
            return self._work[place]
        if place in self._open:
            raise RunawayReferenceError(place, "its ${} references lead back to itself")
        if len(self._open) > _MAX_CHAIN:
            raise RunawayReferenceError(place, "its chain of ${} references is too long")
        self._open.append(place)
        work = _WORK_OF_VALUE
        if isinstance(value, str):
            work += self._work_of_text(place, value)
        for key, child in _children(value).items():
            work += self.work_at((*place, key), child)
        if work > _MAX_WORK:
            raise RunawayReferenceError(place, "its ${} references expand beyond any real recipe")
        self._work[self._open.pop()] = work
        return work

    def _work_of_text(self, place: _Place, text: str) -> int:
        if _nesting(text) > _MAX_NESTING:
            raise RunawayReferenceError(place, "its ${} references are nested too deeply")
        work = len(text) + _WORK_OF_REFERENCE * text.count("${")
        for key in _REFERENCE.findall(text) if work <= _MAX_WORK else ():
            if target := self._target(place, key.strip()):
                work += self.work_at(*target)
        return work

    def _target(self, place: _Place, key: str) -> tuple[_Place, Any] | None:
        """The value that a key names, or the text on the way to it, which may be a reference."""
        levels_up = len(key) - len(key.lstrip("."))
        start = place[:-levels_up] if levels_up else ()
        reached: _Place = ()
        value = self.root
        for step in (*start, *re.findall(r"[^.\[\]]+", key)):
            if isinstance(value, str):
                break
            name = _index(step, value) if isinstance(value, list) else step
            if name not in (children := _children(value)):
                return None
            reached, value = (*reached, name), children[name]
        return reached, value


def _children(value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return {str(key): child for key, child in value.items()}
    if isinstance(value, list):
        return {str(index): child for index, child in enumerate(value)}
    return {}


def _index(step: str, items: list[Any]) -> str:
    """A list's index in its one spelling, since 01 and -1 name items too."""
    try:
        return str(range(len(items))[int(step)])
    except (ValueError, IndexError):
        return step


def _nesting(text: str) -> int:
    deepest = depth = 0
    for mark in re.findall(rf"{_OPENING}|\}}", text):
        depth = max(depth - 1, 0) if mark == "}" else depth + 1
        deepest = max(deepest, depth)
    return deepest
