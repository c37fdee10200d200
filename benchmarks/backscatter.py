"""A simulated scatterometer's beam triplets, for the benchmark and the tests."""

import numpy as np
import xarray as xr

from factory.core.arrays import Array
from factory.simulation.truth import Truth

ESD = 0.16


def triplets(locations: int, years: int, latitude: float = 20) -> tuple[xr.Dataset, Array]:
    """A ragged file's content, and the true saturation as (locations, samples)."""
    random, truth, count = np.random.default_rng(0), Truth(0), 500 * years
    lat, lon = (
        latitude + np.arange(locations)[:, None] // 25 * 0.11,
        10 + np.arange(locations)[:, None] % 25 * 0.12,
    )
    time = 14000 + np.sort(random.uniform(0, 365.25 * years, (locations, count)))
    wetness, kelvin = truth.saturation(lat, lon, time), truth.temperature(lat, lon, time)
    slope, curvature = -0.12 + 0.03 * np.sin(time / 365.25 * 2 * np.pi), 0.002
    dry, wet = -11.5 - (slope * -15 + curvature * 112.5), -7.0  # constant at 25 and at 40 degrees
    sigma40 = np.where(kelvin < 273.15, dry, dry + wetness * (wet - dry))
    direction, side = random.integers(0, 2, (2, *time.shape))
    across = random.random(time.shape)
    columns = {"as_des_pass": direction, "swath_indicator": side, "temperature": kelvin}
    for beam, angle, look in (
        ("for", 34 + 30 * across, 1),
        ("mid", 25 + 28 * across, 0),
        ("aft", 34 + 30 * across, -1),
    ):
        x, azimuth = angle - 40, 0.3 * look * (2 * direction - 1) + 0.1 * (2 * side - 1)
        sigma = sigma40 + slope * x + curvature * x * x / 2 + azimuth
        columns[f"backscatter_{beam}"] = sigma + random.normal(0, ESD, time.shape)
        columns[f"incidence_angle_{beam}"] = angle
    dataset = xr.Dataset(
        {name: ("obs", values.ravel().astype("f4")) for name, values in columns.items()}
    )
    dataset["time"] = "obs", time.ravel(), {"units": "days since 1970-01-01"}
    dataset["row_size"] = "locations", np.full(locations, count, "i4"), {"sample_dimension": "obs"}
    return dataset.assign(lat=("locations", lat[:, 0]), lon=("locations", lon[:, 0])), wetness
