"""Running a method that knows (points, days) blocks over users' xarray objects."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from factory.core.arrays import Array, Float32, Int64
from factory.errors import InputError

_BLOCK_VALUES = 2_000_000

BlockMethod = Callable[..., Array]


def over_series(
    method: BlockMethod, *arrays: xr.DataArray, result_sizes: Mapping[str, int] | None = None
) -> xr.DataArray:
    """Call `method(days, *blocks)` on every point's series, and label the result.

    `days` is the range of all days from the first time of any array to the last, counted from
    1970-01-01. Each block is float32 (points, days) with NaN for a gap. The method returns the
    same shape, and the result has the first array's times and order of dimensions. With
    `result_sizes`, it returns (points, *sizes) instead, and those dimensions replace time.

    Dask arrays stay lazy. The result has no name and no attributes.
    """
    own_days = [day_numbers(array) for array in arrays]
    try:
        arrays = xr.align(*arrays, join="exact", exclude=["time"], copy=False)
    except ValueError:
        raise InputError(
            "The arrays lie on different coordinates. Bring them onto one grid first."
        ) from None
    # Each array keeps its own time axis, so each of these needs its own name.
    axes = ["time", *(f"time_{number}" for number in range(1, len(arrays)))]
    inputs = [_whole_series(arrays[0])]
    for array, axis in zip(arrays[1:], axes[1:], strict=True):
        inputs.append(_whole_series(_values_only(array, arrays[0])).rename(time=axis))
    sizes = dict(result_sizes or {"time": own_days[0].size})
    result: xr.DataArray = xr.apply_ufunc(
        partial(_on_blocks, method, own_days, tuple(sizes.values()), result_sizes is None),
        *inputs,
        input_core_dims=[[axis] for axis in axes],
        output_core_dims=[list(sizes)],
        dask="parallelized",
        output_dtypes=[np.float32],
        dask_gufunc_kwargs={"output_sizes": sizes, "allow_rechunk": True},
        keep_attrs="override",  # those of the coordinates
    )
    result = result.transpose(*arrays[0].dims, ..., missing_dims="ignore").rename(None)
    result.attrs = {}
    return result


def day_numbers(array: xr.DataArray) -> Int64:
    """The calendar day of each of an array's times, counted from 1970-01-01."""
    if not isinstance(array, xr.DataArray):
        raise InputError(
            f"Give an xarray.DataArray, such as dataset.sm, not a {type(array).__name__}."
        )
    if "time" not in array.dims or array["time"].dtype.kind != "M":
        raise InputError("The array needs a dimension `time` of dates on the standard calendar.")
    dates = array["time"].values.astype("datetime64[D]")
    if not dates.size or np.isnat(dates).any():
        raise InputError("The array's time axis is empty, or has a time missing.")
    if np.unique(dates).size < dates.size:
        raise InputError('The array has several values a day. Use .resample(time="1D").mean().')
    return dates.astype(np.int64)


def _values_only(array: xr.DataArray, first: xr.DataArray) -> xr.DataArray:
    """An array without its dates, and without the coordinates that the first already gives."""
    dated = [name for name, coordinate in array.coords.items() if "time" in coordinate.dims]
    return array.drop_vars({*dated, *first.coords}, errors="ignore")


def _whole_series(array: xr.DataArray) -> xr.DataArray:
    """An array whose chunks, if it has any, span its time axis."""
    if array.chunks and len(array.chunksizes["time"]) > 1:
        return array.chunk(dict.fromkeys(array.dims, "auto") | {"time": -1})
    return array


def _on_blocks(
    method: BlockMethod,
    own_days: list[Int64],
    shape: tuple[int, ...],
    is_series: bool,
    *values: Array,
) -> Float32:
    days = range(min(own.min() for own in own_days), max(own.max() for own in own_days) + 1)
    points = np.broadcast_shapes(*(own.shape[:-1] for own in values))
    flat = [np.broadcast_to(v, (*points, v.shape[-1])).reshape(-1, v.shape[-1]) for v in values]
    result = np.empty((len(flat[0]), *shape), np.float32)
    size = max(1, _BLOCK_VALUES // len(days))
    for first in range(0, len(result), size):
        rows = slice(first, first + size)
        blocks = [_daily(v[rows], own, days) for v, own in zip(flat, own_days, strict=True)]
        outcome = method(days, *blocks)
        result[rows] = outcome[:, own_days[0] - days.start] if is_series else outcome
    return result.reshape(*points, *shape)


def _daily(values: Array, own_days: Int64, days: range) -> Float32:
    block = np.full((len(values), len(days)), np.nan, np.float32)
    block[:, own_days - days.start] = values
    return block
