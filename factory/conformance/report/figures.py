"""The report's figures, as PNG."""

from collections.abc import Mapping

import numpy as np

from factory.core.arrays import Array
from factory.core.grid import Pixels
from factory.io.write.drawing import draw_map, new_figure, png, safe


def against_source(sensor: str, source: Array, ingested: Array) -> bytes:
    figure = new_figure(3.4, 3, margins=(0.25, 0.16, 0.95, 0.9))
    axes = figure.subplots()
    axes.axline((0, 0), slope=1, color="0.75", lw=1)
    axes.plot(source, ingested, ".", ms=4)
    axes.set(title=safe(sensor), xlabel="in the files", ylabel="ingested")
    return png(figure)


def value_map(pixels: Pixels, values: Array, label: str, colours: str = "viridis") -> bytes:
    figure = new_figure(4.6, 3.2, margins=(0.14, 0.15, 0.92, 0.95))
    draw_map(figure.subplots(), pixels, values, label, colours)
    return png(figure)


def mask_map(pixels: Pixels, forest: Array) -> bytes:
    return value_map(
        pixels, np.where(forest, 1, np.nan), "rainforest (other land is grey)", "Greens_r"
    )


def coverage_maps(pixels: Pixels, counts: Mapping[str, Array]) -> bytes:
    columns = min(len(counts), 3)
    rows = -(-len(counts) // columns)
    figure = new_figure(3.7 * columns, 2.9 * rows, margins=(0.06, 0.1, 0.95, 0.92))
    figure.subplots_adjust(wspace=0.45, hspace=0.45)
    for index, (name, count) in enumerate(counts.items(), 1):
        axes = figure.add_subplot(rows, columns, index, title=safe(name))
        draw_map(axes, pixels, np.where(count > 0, count, np.nan), "values")
    return png(figure)
