"""The picture that ends a build: a map of a product, and one pixel's series by sensor."""

from collections.abc import Mapping
from pathlib import Path

import netCDF4
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from factory.core.arrays import Array
from factory.core.grid import Pixels
from factory.io.write.drawing import draw_map, new_figure, png, safe
from factory.io.write.metadata import Description
from factory.io.write.timeseries import cell_path

_LEGEND_ROWS = 16


def quicklook(
    out: Path, description: Description, pixels: Pixels, mean: Array, count: Array
) -> bytes:
    """A PNG of the mean map, and of the series of the pixel with the most values."""
    product, provenance = description.product, description.provenance
    figure = new_figure(13, 4.4)
    left, right = figure.subplots(1, 2, width_ratios=(1, 2.3))
    pixel = pixels.take(np.array([count.argmax()]))
    draw_map(left, pixels, mean, f"mean, {product.units}")
    left.plot(pixel.longitude, pixel.latitude, "o", mec="crimson", mfc="none", mew=2)
    _draw_series(right, out, description, pixel)
    simulated = " (simulated)" if provenance.simulated else ""
    figure.suptitle(f"{provenance.recipe} v{provenance.version}: {product.name}{simulated}")
    return png(figure)


def _draw_series(axes: Axes, out: Path, description: Description, pixel: Pixels) -> None:
    path = out / cell_path(description.product.name, pixel.cell)
    with netCDF4.Dataset(path) as cell:
        row = int(np.flatnonzero(cell["location_id"][:] == pixel.gpi[0])[0])
        dates = np.asarray(cell["time"][:]).astype(np.int64).astype("datetime64[D]")
        sm = np.ma.filled(cell[description.product.main_variable][row], np.nan)
        holders = description.names_of("sensor")
        codes = np.ma.filled(cell[holders[0]][row], 0) if holders else np.zeros(sm.size, int)
    present = np.isfinite(sm)
    palette = [*colormaps["tab10"](range(10)), *colormaps["tab20b"](range(0, 20, 2))]
    for index, (label, own) in enumerate(_legend(codes[present], description.sensors).items()):
        days, size = present & np.isin(codes, own), 2.5 if sm.size > 2000 else 5
        colour = palette[index % len(palette)]
        axes.plot(dates[days], sm[days], ".", ms=size, color=colour, label=safe(label))
    if present.any() and holders:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=3, frameon=False)
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_title(f"latitude {pixel.latitude[0]}, longitude {pixel.longitude[0]}")
    drought, units = description.product.drought, description.product.units
    axes.set_ylabel(f"{drought.index.replace('_', ' ') if drought else 'soil moisture'}, {units}")


def _legend(codes: Array, sensors: Mapping[str, int]) -> dict[str, list[int]]:
    """The codes under each label: a mix of sensors, or their number if the mixes are too many."""
    mixes, legend = dict.fromkeys(codes.tolist()), dict[str, list[int]]()
    for code in mixes:
        names = [name for name, bit in sensors.items() if code & bit]
        by_number = len(mixes) > _LEGEND_ROWS and len(names) > 1
        label = f"{len(names)} sensors" if by_number else " + ".join(names) or "filled"
        legend.setdefault(label, []).append(code)
    return legend
