"""The picture that ends a build: a map of a product, and one pixel's series by sensor."""

import io
from pathlib import Path

import netCDF4
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from factory.io.write.metadata import Description
from factory.io.write.timeseries import cell_path
from factory.methods import grid
from factory.methods.arrays import Array, Int64
from factory.spec.sensor import UNITS


def quicklook(out: Path, description: Description, gpi: Int64, mean: Array, count: Array) -> bytes:
    """A PNG. The series is that of the pixel with the most values."""
    product, imprint = description.product, description.imprint
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(1, 2.3))
    pixel = gpi[[count.argmax()]]
    draw_map(left, gpi, mean, f"mean, {UNITS[product.quantity]}")
    left.plot(grid.longitude(pixel), grid.latitude(pixel), "o", mec="crimson", mfc="none", mew=2)
    _draw_series(right, out, description, pixel)
    simulated = " (simulated)" if imprint.simulated else ""
    figure.suptitle(f"{imprint.recipe} v{imprint.version}: {product.name}{simulated}")
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110, metadata={"Software": None})
    return picture.getvalue()


def draw_map(axes: Axes, gpi: Int64, values: Array, label: str, colours: str = "YlGnBu") -> None:
    """The box around some pixels; those without a value are grey."""
    row, column = np.divmod(gpi, grid.COLUMNS)
    image = np.full((2, np.ptp(row) + 1, np.ptp(column) + 1), np.nan)
    image[:, row - row.min(), column - column.min()] = np.zeros(gpi.size), values
    lat, lon, half = grid.latitude(gpi), grid.longitude(gpi), grid.STEP / 2
    extent = (lon.min() - half, lon.max() + half, lat.min() - half, lat.max() + half)
    axes.imshow(image[0], "Greys", vmin=-1, vmax=3, origin="lower", extent=extent)
    shown = axes.imshow(image[1], colours, origin="lower", extent=extent, interpolation="nearest")
    axes.figure.colorbar(shown, ax=axes, label=label, shrink=0.8)
    axes.set(xlabel="longitude", ylabel="latitude")


def _draw_series(axes: Axes, out: Path, description: Description, pixel: Int64) -> None:
    path = out / cell_path(description.product.name, int(grid.cell_of(pixel)[0]))
    with netCDF4.Dataset(path) as cell:
        row = int(np.flatnonzero(cell["location_id"][:] == pixel[0])[0])
        dates = np.asarray(cell["time"][:]).astype(np.int64).astype("datetime64[D]")
        sm = np.ma.filled(cell[description.names_of("sm")[0]][row], np.nan)
        holders = description.names_of("sensor")
        codes = np.ma.filled(cell[holders[0]][row], 0) if holders else np.zeros(sm.size, int)
    present = np.isfinite(sm)
    palette = [*colormaps["tab10"](range(10)), *colormaps["tab20b"](range(0, 20, 2))]
    for index, code in enumerate(dict.fromkeys(codes[present].tolist())):
        label = " + ".join(name for name, bit in description.sensors.items() if code & bit)
        days, size = present & (codes == code), 2.5 if sm.size > 2000 else 5
        colour = palette[index % len(palette)]
        axes.plot(
            dates[days], sm[days], ".", ms=size, color=colour, label=label.replace("$", r"\$")
        )
    if present.any() and holders:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=3, frameon=False)
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set(
        title=f"latitude {grid.latitude(pixel)[0]}, longitude {grid.longitude(pixel)[0]}",
        ylabel=f"soil moisture, {UNITS[description.product.quantity]}",
    )
