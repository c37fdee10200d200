"""Array types, and the one way in which a loop becomes a compiled kernel."""

from collections.abc import Callable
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
UInt8 = NDArray[np.uint8]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first call and cache on disk. No fast-math: NaN marks the gaps."""
    return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))


@kernel
def gather(values: Array, rows: Int64) -> Array:
    """`values[rows]` for rows that are known to exist, at twice NumPy's speed."""
    found = np.empty(rows.size, values.dtype)
    for i in range(rows.size):
        found[i] = values[np.uint64(rows[i])]
    return found
