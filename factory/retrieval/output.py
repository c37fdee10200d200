"""A retrieval's results as CF NetCDF, on the dimensions of its input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from importlib.metadata import version
from typing import Any

import numpy as np

from factory.core.arrays import Array
from factory.io.write import metadata
from factory.io.write.plain import OutputVariable, flag_attributes, netcdf_bytes
from factory.methods.retrieval.flags import RetrievalAdvisory, SurfaceState, Withheld

FORMAT_VERSION = 1
Placed = tuple[Sequence[str], Array]

# UDUNITS has no decibel, so the long names carry it. None stands for the unit of soil moisture.
VARIABLES: dict[str, tuple[str, str | None]] = {
    "sm": ("Soil moisture", None),
    "sm_uncertainty": ("Uncertainty of soil moisture, one standard deviation", None),
    "vod": ("Vegetation optical depth at nadir", "1"),
    "temperature": ("Surface temperature", "K"),
    "sigma40": ("Backscatter at 40 degrees in dB", "1"),
    "sigma40_noise": ("Noise of backscatter at 40 degrees in dB", "1"),
    "azimuth": ("Azimuth correction in dB, by group and power of (incidence - 40)", "1"),
    "azimuth_noise": ("Noise of the azimuth correction in dB", "1"),
    "esd": ("Estimated standard deviation of one beam in dB", "1"),
    "daily_esd": ("Standard deviation of one beam in dB, as used on each day of the year", "1"),
    "slope": ("Slope in dB per degree", "1"),
    "slope_noise": ("Noise of the slope in dB per degree", "1"),
    "curvature": ("Curvature in dB per square degree", "1"),
    "curvature_noise": ("Noise of the curvature in dB per square degree", "1"),
    "dry": ("Dry reference in dB", "1"),
    "dry_noise": ("Noise of the dry reference in dB", "1"),
    "wet": ("Wet reference in dB", "1"),
    "wet_noise": ("Noise of the wet reference in dB", "1"),
    "wet_correction": ("Rise of the wet reference in dB", "1"),
    "freeze_level": ("Backscatter in dB below which cold soil is frozen", "1"),
    "melt_level": ("Backscatter in dB below which snow is melting", "1"),
    "innovation": ("Scaled observation less the model's top layer, mean of 24 hours", "m3 m-3"),
    **{
        f"swi{layer}": (f"Liquid soil wetness index at {depth} cm", None)
        for layer, depth in enumerate(("0-7", "7-28", "28-100", "100-289"), 1)
    },
}
_CODES: dict[str, tuple[str, type[IntFlag | IntEnum]]] = {
    "flag": ("Why there is no value", Withheld),
    "advisory": ("What to know about a value", RetrievalAdvisory),
    "surface_state": ("Surface state", SurfaceState),
}
_AXES = {"lat": metadata.LATITUDE, "lon": metadata.LONGITUDE, "time": metadata.TIME}


@dataclass(frozen=True)
class Result:
    """A retrieval's variables and coordinates. Those in `extra` describe themselves.

    `notes` are what the user should know before trusting the values.
    """

    variables: dict[str, Placed]
    units: str
    used: list[str]
    is_series: bool
    extra: dict[str, OutputVariable] = field(default_factory=dict)
    notes: Sequence[str] = ()


def retrieval_file(result: Result, attributes: Mapping[str, str]) -> bytes:
    built = {name: _variable(name, *own, result.units) for name, own in result.variables.items()}
    coordinates = {name: built.pop(name) for name in _AXES if name in built}
    header = {
        "Conventions": "CF-1.8",
        "history": f"smfactory {version('smfactory')} retrieve",
        "retrieval_format": FORMAT_VERSION,
        **attributes,
    }
    built |= result.extra
    if result.is_series:
        dimensions, lat = result.variables["lat"]
        notes = {"long_name": "Number of the location", "cf_role": "timeseries_id", "units": "1"}
        built["location"] = OutputVariable(dimensions, np.arange(lat.size, dtype=np.int32), notes)
        header["featureType"] = "timeSeries"
    return netcdf_bytes(built, coordinates, header)


def _variable(name: str, dimensions: Sequence[str], values: Array, units: str) -> OutputVariable:
    attributes: dict[str, Any]
    if name in _AXES:
        return OutputVariable(dimensions, values, _AXES[name])
    if name in _CODES:
        long_name, codes = _CODES[name]
        attributes = {"long_name": long_name}
        if issubclass(codes, IntFlag):
            meanings = " ".join(member.lower() for member in codes.__members__)
            attributes |= {"flag_masks": np.array(list(codes), np.int16), "flag_meanings": meanings}
            return OutputVariable(dimensions, values.astype(np.int16), attributes)
        attributes |= flag_attributes(codes.__members__)
        return OutputVariable(dimensions, values.astype(np.int8), attributes)
    long_name, own_units = VARIABLES[name]
    attributes = {"long_name": long_name, "units": own_units or units}
    if attributes["units"] == "percent":
        attributes["long_name"] += " in percent of saturation"
    if name == "dry_noise":  # readers of the parameters see variables only
        attributes["retrieval_format"] = FORMAT_VERSION
    return OutputVariable(dimensions, values.astype(np.float32), attributes, -9999)
