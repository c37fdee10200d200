"""Array types, and the one way in which a loop becomes a compiled kernel."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bool = NDArray[np.bool_]
Float32 = NDArray[np.float32]
Float64 = NDArray[np.float64]
Int32 = NDArray[np.int32]
Int64 = NDArray[np.int64]
UInt32 = NDArray[np.uint32]
UInt8 = NDArray[np.uint8]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MATHS = ("core", "methods")  # import-linter lets these two import nothing else of ours


def kernel(function: _Function) -> _Function:
    """A loop that Numba compiles on its first call and keeps on disk. NaN is honoured.

    Numba builds a kernel's constants and callees into it, but watches only the kernel's own file.
    It files the result under the function's qualified name, so that name gets a digest of every
    file that the kernel could depend on: once any of them changes, no old result is found.
    """
    layer = function.__module__.partition(".")[2].partition(".")[0]
    function.__qualname__ += "_" + source_digest(_MATHS if layer in _MATHS else ("",))[:12]
    return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))


@cache
def source_digest(subpackages: tuple[str, ...]) -> str:
    """The SHA-256 of the source of some of our subpackages; "" stands for all of them."""
    root, digest = Path(__file__).resolve().parents[1], hashlib.sha256()
    for path in sorted(path for name in subpackages for path in (root / name).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def gather(values: Array, rows: Array) -> Array:
    """The same as `values[rows]`, but quicker, and free for an array that repeats one value."""
    if values.strides == (0,) and values.size:
        return np.broadcast_to(values[0], rows.shape)
    return values.take(rows)
