"""Every score, as CF NetCDF."""

import numpy as np

from factory.io.write import metadata
from factory.io.write.metadata import Provenance
from factory.io.write.plain import OutputVariable, flag_attributes, netcdf_bytes, text_variable
from factory.validation.datasets import Pair, Study
from factory.validation.results import METRICS, Column, Key, Status
from factory.validation.run import Comparison


def units_of(key: Key, pair: Pair, study: Study) -> str:
    protocol = study.protocol
    own, reference = (study.datasets[name].units for name in (pair.dataset, pair.reference))
    x, y = {"none": (own, reference), "mean_std": (reference,) * 2, "index": "11"}[protocol.scaling]
    if key.series == "moving_anomaly" and protocol.anomalies.standardise:
        x = y = "1"
    units = METRICS[key.metric][1].format(x=x, y=y, own=own, reference=reference)
    return "1" if units == "1 1" else units


def netcdf(comparison: Comparison, study: Study, provenance: Provenance) -> bytes:
    """A comparison as NetCDF: a variable for each series and metric, by season and location."""
    sites, pair = comparison.sites, comparison.pair
    grouped: dict[Key, dict[str, Column]] = {}
    for key, column in comparison.outcome.columns.items():
        grouped.setdefault(key._replace(season=""), {})[key.season] = column
    coordinates = {
        "lat": OutputVariable(["locations"], sites.lat, metadata.LATITUDE),
        "lon": OutputVariable(["locations"], sites.lon, metadata.LONGITUDE),
        "location": text_variable("locations", sites.labels, "location"),
        "network": text_variable("locations", sites.network.tolist(), "station network"),
    }
    variables: dict[str, OutputVariable] = {}
    for key, columns in grouped.items():
        name = key.metric if key.series == "raw" else f"{key.metric}_{key.series}"
        seasons = None if list(columns) == ["all"] else "seasons"
        axis = "changes" if key.metric.startswith("break_") else seasons
        if axis:
            coordinates[axis[:-1]] = text_variable(axis, list(columns), axis[:-1])
        dimensions, rows = ((axis, "locations"), slice(None)) if axis else (("locations",), 0)
        numbers, count, status = (
            np.stack(arrays, axis=-2)[..., rows, :]
            for arrays in zip(*(vars(c).values() for c in columns.values()), strict=True)
        )
        title, units = f"{METRICS[key.metric][0]}, {key.series}", units_of(key, pair, study)
        codes = {"long_name": f"{title}: status"} | flag_attributes(Status.__members__)
        parts = {"_n": (count, {"long_name": f"{title}: sample size", "units": "1"})}
        parts["_status"] = status.astype(np.int8), codes
        for end, values in zip(("lower", "upper"), numbers[1:], strict=True):
            if np.isfinite(values).any():
                parts[f"_{end}"] = values, {"long_name": f"{title}: {end} bound", "units": units}
        ancillary = " ".join(name + suffix for suffix in parts)
        attributes = {"long_name": title, "units": units, "ancillary_variables": ancillary}
        parts[""] = numbers[0], attributes
        variables |= {name + s: OutputVariable(dimensions, *part) for s, part in parts.items()}
    title = f"{study.protocol.title}: {pair.dataset} against {pair.reference}"
    attributes = provenance.attributes(title, "Scores at each location.", "soil moisture records")
    return netcdf_bytes(variables, coordinates, attributes)
