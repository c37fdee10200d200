"""A file's header."""

import hashlib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from factory.core.arrays import Array
from factory.io.read.formats.netcdf import open_netcdf

_AXES = ("lat", "lon", "time", "location_id")
_BOX = re.compile("geospatial_(lat|lon)_(min|max)")


@dataclass(frozen=True)
class VariableHeader:
    dtype: str
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]


@dataclass(frozen=True)
class Header:
    """A file's header, with the values of its coordinates in `axes`."""

    flavour: str
    dimensions: Mapping[str, int]
    attributes: Mapping[str, Any]
    variables: Mapping[str, VariableHeader]
    axes: Mapping[str, Array]

    @property
    def is_series(self) -> bool:
        return str(self.attributes.get("featureType")) == "timeSeries"

    def digest(self, varying: Collection[str]) -> bytes:
        """A hash that ignores the data, and the text of the `varying` attributes."""
        places = [self.axes[name].tobytes() for name in ("lat", "lon") if name in self.axes]
        return self._digest(varying, self.dimensions, *places)

    def digest_of_any_cell(self, varying: Collection[str]) -> bytes:
        """The same for time series, whose locations and bounding box may differ too."""
        box = [key for key in self.attributes if _BOX.fullmatch(key)]
        sizes = {**self.dimensions, "locations": None}
        return self._digest({*varying, *box}, sizes, self.axes.get("time", np.empty(0)).tobytes())

    def _digest(self, varying: Collection[str], sizes: object, *arrays: bytes) -> bytes:
        shared = [(k, type(v) if k in varying else _plain(v)) for k, v in self.attributes.items()]
        variables = [
            (name, v.dtype, v.dimensions, [(k, _plain(x)) for k, x in v.attributes.items()])
            for name, v in self.variables.items()
        ]
        described = repr((self.flavour, sizes, shared, variables)).encode()
        return hashlib.sha256(b"".join([described, *arrays])).digest()


def axis_digest(values: ArrayLike) -> bytes:
    """A hash of a coordinate's numbers, whatever their type."""
    return hashlib.sha256(np.asarray(values, np.float64).tobytes()).digest()


def _plain(value: Any) -> object:
    return (
        (value.dtype.str, value.tobytes()) if isinstance(value, np.ndarray | np.generic) else value
    )


def read_header(path: Path) -> Header:
    with open_netcdf(path) as dataset:
        dataset.set_auto_maskandscale(False)
        return Header(
            dataset.data_model,
            {name: len(dimension) for name, dimension in dataset.dimensions.items()},
            dict(dataset.__dict__),
            {
                name: VariableHeader(
                    np.dtype(variable.dtype).name, variable.dimensions, dict(variable.__dict__)
                )
                for name, variable in dataset.variables.items()
            },
            {name: np.asarray(dataset[name][...]) for name in _AXES if name in dataset.variables},
        )
