"""Writing global daily files: the factory against xarray at deflate level 4."""

from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.archive import race
from factory.core.arrays import Array, Int64
from factory.core.grid import CCI_GRID
from factory.core.series import DailySeries, pack_source_bits
from factory.engine import scope
from factory.engine.compiler import describe_product
from factory.io.write.daily import DailyWriter
from factory.io.write.encoding import encode
from factory.io.write.metadata import Description
from factory.simulation import sampling
from factory.simulation.instrument import Instrument, SimulatedReadings
from factory.simulation.truth import Truth
from factory.spec.compose import compose
from factory.spec.recipe import Recipe


def _day(recipe: Recipe, gpi: Int64, day: int) -> DailySeries:
    """The simulated radiometer's view of the land, with its frost flagged."""
    assert recipe.simulation
    errors, lat, lon = (
        recipe.simulation.sensors["amsr2"],
        CCI_GRID.latitude(gpi),
        CCI_GRID.longitude(gpi),
    )
    (orbit,), instrument = (
        sampling.orbits(errors, 0),
        Instrument(Truth(0), recipe.sensors["amsr2"], errors),
    )
    time, seen = orbit.time(day, lon) + lat / 5000, orbit.sees(day, lon)
    observed = SimulatedReadings(
        instrument, np.random.default_rng(day), lat, lon, time, ~seen, seen
    )
    series, frozen = (
        DailySeries.empty(gpi.size, range(day, day + 1)),
        observed.values("temperature") < 273.15,
    )
    series.sm[:, 0] = np.where(frozen, np.nan, observed.values("sm").clip(0, 1))
    series.uncertainty[:, 0], series.time_offset_days[:, 0] = (
        observed.values("noise"),
        (time + 0.5) % 1 - 0.5,
    )
    series.flag[:, 0] = frozen
    series.source_bits[:] = pack_source_bits(sensor=32, band=16, mode=2, daylight=2)
    return series


def _with_xarray(
    path: Path, description: Description, gpi: Int64, values: dict[str, Array]
) -> None:
    lat, lon = description.extent.latitudes.astype("f4"), description.extent.longitudes.astype("f4")
    dataset, encoding = xr.Dataset(coords={"time": [0.0], "lat": lat, "lon": lon}), {}
    for name, variable in description.product.variables.items():
        image = np.full(CCI_GRID.n_rows * CCI_GRID.n_columns, variable.fill, variable.dtype)
        image[gpi] = values[name]
        notes = description.variable_attributes(variable)
        dataset[name] = (
            ("time", "lat", "lon"),
            image.reshape(1, CCI_GRID.n_rows, -1)[:, ::-1],
            notes,
        )
        encoding[name] = {"zlib": True, "complevel": 4}
    dataset.to_netcdf(path, format="NETCDF4_CLASSIC", encoding=encoding)


def measure(folder: Path, count: int, repeats: int) -> tuple[float, float, float]:
    """Seconds, ours and theirs; and our size over theirs."""
    recipe = compose(["recipe=global"]).recipe
    assert recipe
    gpi = scope.domain_pixels(recipe).gpi
    description = describe_product(recipe, recipe.products["combined"])
    variables = description.product.variables
    days = {
        day: {name: encode({None: series}, variable)[:, 0] for name, variable in variables.items()}
        for day in description.days[:: 365 // count][:count]
        for series in [_day(recipe, gpi, day)]
    }
    outs = (folder / str(number) for number in range(repeats))

    def ours() -> list[Path]:
        writer = DailyWriter(out := next(outs), description, gpi)
        return [
            out / writer.write(range(day, day + 1), values).path for day, values in days.items()
        ]

    def theirs() -> list[Path]:
        for day, values in days.items():
            _with_xarray(folder / f"{day}.nc", description, gpi, values)
        return [folder / f"{day}.nc" for day in days]

    (quick, slow), first, second = race(ours, theirs, repeats)
    for pair in zip(first, second, strict=True):
        one, other = (xr.load_dataset(path, decode_cf=False) for path in pair)
        for name in variables:
            np.testing.assert_array_equal(one[name].values, other[name].values)
    own, their = (sum(path.stat().st_size for path in paths) for paths in (first, second))
    return quick, slow, own / their
