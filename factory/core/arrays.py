"""Array types, and operations on columns that may repeat one value."""

from collections.abc import Sequence
from typing import Any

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


def _repeats(values: Array) -> bool:
    """Whether an array is a view of one value, as `np.broadcast_to` makes it."""
    return values.strides == (0,) and values.size > 0


def gather(values: Array, rows: Array) -> Array:
    """The same as `values[rows]`, but quicker, and free for an array that repeats one value."""
    return np.broadcast_to(values[0], rows.shape) if _repeats(values) else values.take(rows)


def as_type(values: Array, dtype: str) -> Array:
    """The same as `np.asarray(values, dtype)`, and free for an array that repeats one value."""
    if _repeats(values):
        return np.broadcast_to(values[:1].astype(dtype), values.shape)
    return np.asarray(values, dtype)


def joined(parts: Sequence[Array]) -> Array:
    """The same as `np.concatenate(parts)`, and free for arrays that all repeat the same value."""
    if all(map(_repeats, parts)) and len({part[:1].tobytes() for part in parts}) == 1:
        return np.broadcast_to(parts[0][0], sum(part.size for part in parts))
    return np.concatenate(parts)
