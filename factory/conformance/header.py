"""A file's header."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from factory.io.read.formats.netcdf import open_netcdf
from factory.methods.arrays import Array

_AXES = ("lat", "lon", "time", "location_id")


@dataclass(frozen=True)
class Variable:
    dtype: str
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]


@dataclass(frozen=True)
class Header:
    """`axes` holds the values of the coordinates."""

    flavour: str
    dimensions: Mapping[str, int]
    attributes: Mapping[str, Any]
    variables: Mapping[str, Variable]
    axes: Mapping[str, Array]

    @property
    def is_series(self) -> bool:
        return str(self.attributes.get("featureType")) == "timeSeries"

    def digest(self, varying: Collection[str]) -> bytes:
        """Equal for files that differ only in their data and the text of `varying` attributes."""
        shared = [(k, type(v) if k in varying else _plain(v)) for k, v in self.attributes.items()]
        variables = [
            (
                name,
                v.dtype,
                v.dimensions,
                [(key, _plain(value)) for key, value in v.attributes.items()],
            )
            for name, v in self.variables.items()
        ]
        digest = hashlib.sha256(repr((self.flavour, self.dimensions, shared, variables)).encode())
        for name in ("lat", "lon"):
            digest.update(self.axes[name].tobytes() if name in self.axes else b"")
        return digest.digest()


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
                name: Variable(
                    np.dtype(variable.dtype).name, variable.dimensions, dict(variable.__dict__)
                )
                for name, variable in dataset.variables.items()
            },
            {name: np.asarray(dataset[name][...]) for name in _AXES if name in dataset.variables},
        )
