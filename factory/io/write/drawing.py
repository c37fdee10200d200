"""The parts that all pictures share. Matplotlib is slow to import, so it waits for the first."""

import io
from typing import TYPE_CHECKING

import numpy as np

from factory.core.arrays import Array
from factory.core.grid import Pixels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def new_figure(
    width: float, height: float, margins: tuple[float, float, float, float] | None = None
) -> "Figure":
    """An empty figure. Fixed margins (left, bottom, right, top) spare two layout passes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout=None if margins else "constrained")
    if margins:
        figure.subplots_adjust(*margins)
    return figure


def png(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=100, metadata={"Software": None})
    return picture.getvalue()


def safe(text: str) -> str:
    """Users' text, kept from being read as a formula."""
    return text.replace("$", r"\$")


def draw_map(
    axes: "Axes",
    pixels: Pixels,
    values: Array,
    label: str,
    colours: str = "YlGnBu",
    limits: tuple[float, float] | None = None,
) -> None:
    """Draw the box around some pixels; those without a value are grey."""
    row, column = np.divmod(pixels.gpi, pixels.grid.n_columns)
    image = np.full((2, np.ptp(row) + 1, np.ptp(column) + 1), np.nan)
    image[:, row - row.min(), column - column.min()] = np.zeros(len(pixels)), values
    lat, lon, half = pixels.latitude, pixels.longitude, pixels.grid.step / 2
    extent = (lon.min() - half, lon.max() + half, lat.min() - half, lat.max() + half)
    axes.imshow(image[0], "Greys", vmin=-1, vmax=3, origin="lower", extent=extent)
    shown = axes.imshow(
        image[1], colours, origin="lower", extent=extent, interpolation="nearest", clim=limits
    )
    axes.figure.colorbar(shown, ax=axes, label=safe(label), shrink=0.8)
    axes.locator_params(nbins=4)
    axes.set(xlabel="longitude", ylabel="latitude")
