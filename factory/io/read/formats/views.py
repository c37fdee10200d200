"""Views of a stored variable with fewer dimensions. Nothing is read until it is asked for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from factory.core.arrays import Array
from factory.io.read.formats.variables import StoredVariable, Variables


@dataclass(frozen=True)
class Viewed(Mapping[str, StoredVariable]):
    """A file's variables, each changed by `view` when it is first asked for."""

    variables: Variables
    view: Callable[[StoredVariable], StoredVariable]
    _seen: dict[str, StoredVariable] = field(default_factory=dict)

    def __getitem__(self, name: str) -> StoredVariable:
        if name not in self._seen:
            self._seen[name] = self.view(self.variables[name])
        return self._seen[name]

    def __contains__(self, name: object) -> bool:
        return name in self.variables

    def __iter__(self) -> Iterator[str]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.variables)


def _by_dimension(index: Any, sizes: Mapping[str, int]) -> dict[str, Any]:
    """A NumPy index as a number or a slice for each dimension."""
    parts = () if index is ... else index if isinstance(index, tuple) else (index,)
    return dict.fromkeys(sizes, slice(None)) | dict(zip(sizes, parts, strict=False))


def sliced(variable: StoredVariable, dimension: str, at: int) -> StoredVariable:
    """A variable at one place along a dimension."""
    if dimension not in variable.sizes:
        return variable
    sizes = {name: size for name, size in variable.sizes.items() if name != dimension}

    def read(index: Any) -> Any:
        parts = _by_dimension(index, sizes) | {dimension: at}
        return variable.read(tuple(parts[name] for name in variable.sizes))

    return replace(variable, sizes=sizes, read=read)


def joined(
    variable: StoredVariable, dimension: str, join: Callable[[list[Array]], Array]
) -> StoredVariable:
    """A variable whose slices along a dimension are made one by `join`."""
    if dimension not in variable.sizes:
        return variable
    slices = [sliced(variable, dimension, at) for at in range(variable.sizes[dimension])]
    return replace(slices[0], read=lambda index: join([np.asarray(s.read(index)) for s in slices]))


def stacked(variable: StoredVariable, pair: Mapping[str, int]) -> StoredVariable:
    """A variable with two dimensions made one, which comes first. It may lack one of the two."""
    if not pair.keys() & variable.sizes.keys():
        return variable
    (outer, n_outer), (inner, n_inner) = pair.items()
    rest = {name: size for name, size in variable.sizes.items() if name not in pair}
    sizes = {(both := f"{outer} and {inner}"): n_outer * n_inner} | rest

    def read(index: Any) -> Any:
        parts = _by_dimension(index, sizes)
        wanted = np.arange(sizes[both])[parts.pop(both)]
        first, last = wanted.min() // n_inner, wanted.max() // n_inner
        parts |= {outer: slice(first, last + 1), inner: slice(None)}
        block = np.asarray(variable.read(tuple(parts[name] for name in variable.sizes)))
        axes = [name for name in variable.sizes if isinstance(parts[name], slice)]
        own = [name for name in pair if name in axes]
        block = np.moveaxis(block, [axes.index(name) for name in own], range(len(own)))
        place = {outer: wanted // n_inner - first, inner: wanted % n_inner}
        return block[tuple(place[name] for name in own)]

    return replace(variable, sizes=sizes, read=read)
