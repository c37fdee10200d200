"""Files with a group for each pass, seen as one image whose steps are the passes."""

from dataclasses import replace
from typing import Any

import numpy as np

from factory.core.arrays import Array
from factory.core.series import ASCENDING, DESCENDING
from factory.io.read.formats import views
from factory.io.read.formats.variables import FormatError, Hints, StoredVariable, Variables, held

PASS = "pass"


def with_passes(variables: Variables, hints: Hints) -> Variables:
    """The declared variables under their plain names, and `pass`: 1 ascending, 2 descending."""
    codes = [ASCENDING if direction == "ascending" else DESCENDING for direction in hints.passes]
    result = {PASS: held(PASS, PASS, np.array(codes, np.int8))}
    for key, name in hints.names.items():
        paths = [template.replace("{name}", name) for template in hints.passes.values()]
        missing = [path for path in paths if path not in variables]
        if missing and (key == "sm" or missing != paths):
            raise FormatError(f"it has no variable {missing[0]!r}. Check source.passes.")
        if not missing:
            result[name] = _stacked(name, [variables[path] for path in paths])
        if not missing and key in ("latitude", "longitude"):
            result[name] = _of_any_pass(result[name])
    return result


def _stacked(name: str, parts: list[StoredVariable]) -> StoredVariable:
    first = parts[0]
    if any(list(part.sizes.values()) != list(first.sizes.values()) for part in parts):
        raise FormatError(f"{name} has another shape in each pass.")

    def read(index: Any) -> Array:
        which, *within = index if isinstance(index, tuple) else (index,)
        if isinstance(which, int):
            return np.asarray(parts[which].read(tuple(within) or ...))
        chosen = parts[which] if isinstance(which, slice) else parts
        return np.stack([part.read(tuple(within) or ...) for part in chosen])

    return replace(first, name=name, sizes={PASS: len(parts), **first.sizes}, read=read)


def _of_any_pass(coordinate: StoredVariable) -> StoredVariable:
    """A pass has a fill value for each position that it did not see."""
    fill = coordinate.attributes.get("_FillValue", -9999)

    def join(positions: list[Array]) -> Array:
        result = positions[0]
        for other in positions[1:]:
            result = np.where((result == fill) | np.isnan(result), other, result)
        return result

    return views.joined(coordinate, PASS, join)
