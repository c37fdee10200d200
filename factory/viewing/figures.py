"""The three pictures: a map, series with their sensors, and the latitude-by-time diagram."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from factory.core.arrays import Array, Bool
from factory.core.grid import Extent
from factory.io.write.drawing import new_figure, safe
from factory.viewing import legends
from factory.viewing.legends import DISTINCT_COLOURS, NO_VALUE_COLOUR, ColourScale
from factory.viewing.means import PlaceSeries

_WIDTH_INCHES = 7.2  # two columns of a journal
_MANY_STEPS = 1500


def map_figure(
    extent: Extent,
    values: Array,
    land: Bool,
    scale: ColourScale,
    label: str,
    shores: Array,
    outlines: Sequence[Array],
) -> Figure:
    """An image, north up, in a projection whose scale is true at the middle latitude."""
    west, south, east, north = extent.box
    stretch = 1 if east - west > 180 else 1 / np.cos(np.radians(min(abs(south + north) / 2, 70)))
    ratio = stretch * (north - south) / (east - west)
    figure = new_figure(_WIDTH_INCHES, float(np.clip(5.6 * ratio, 1.6, 5.5)) + 0.9)
    figure.set_layout_engine("compressed")
    axes = figure.subplots()
    edges = west, east, south, north
    grey = colormaps["Greys"].with_extremes(over=NO_VALUE_COLOUR)
    axes.imshow(np.where(land, 2, np.nan), grey, vmin=0, vmax=1, extent=edges, interpolation="none")
    colours = colormaps[scale.colours]
    shown = axes.imshow(
        values,
        colours.resampled(len(scale.classes)) if scale.classes else colours,
        vmin=scale.low,
        vmax=scale.high,
        extent=edges,
        interpolation="none",
    )
    axes.plot(*shores.T, color="0.15", linewidth=0.3 if east - west > 90 else 0.6)
    for ring in outlines:
        turns = np.round((ring[:, 0].mean() - (west + east) / 2) / 360)
        axes.plot(ring[:, 0] - 360 * turns, ring[:, 1], color=DISTINCT_COLOURS[1], linewidth=1.2)
    axes.set(xlim=(west, east), ylim=(south, north), aspect=stretch)
    steps = [1, 3, 6, 10] if east - west > 90 else [1, 2, 5, 10]
    axes.locator_params(nbins=7 if ratio < 1 else 5, steps=steps)
    axes.xaxis.set_major_formatter(lambda degrees, _: legends.longitude_in_words(degrees))
    axes.yaxis.set_major_formatter(lambda degrees, _: legends.latitude_in_words(degrees))
    _colour_bar(axes, shown, values, scale, label)
    if (land & np.isnan(values)).any():
        _grey_key(figure, "land without a value")
    return figure


def hovmoeller_figure(
    extent: Extent, edges: Array, values: Array, scale: ColourScale, label: str
) -> Figure:
    """Values of (rows, columns of time), north first. `edges` are the dates around the columns."""
    figure = new_figure(_WIDTH_INCHES, 3.6)
    axes = figure.subplots()
    _, south, _, north = extent.box
    latitudes = np.linspace(north, south, len(values) + 1)
    shown = axes.pcolormesh(
        edges, latitudes, values, cmap=scale.colours, vmin=scale.low, vmax=scale.high
    )
    shown.set_rasterized(True)
    axes.set_facecolor(NO_VALUE_COLOUR)
    held = np.flatnonzero(np.isfinite(values).any(axis=1))
    axes.set_ylim(latitudes[held[-1] + 1], latitudes[held[0]])
    if np.isnan(values[held[0] : held[-1] + 1]).any():
        _grey_key(figure, "no value")
    axes.yaxis.set_major_formatter(lambda degrees, _: legends.latitude_in_words(degrees))
    _date_axis(axes)
    _colour_bar(axes, shown, values, scale, label)
    return figure


def series_figure(
    starts: Array,
    ends: Array,
    series: Sequence[PlaceSeries],
    sensors: Mapping[str, Bool],
    label: str,
    is_anomaly: bool,
) -> Figure:
    """Series with their uncertainty, over a row for each sensor that marks when it was used."""
    strip = 0.17 * len(sensors) + 0.1 if sensors else 0
    figure = new_figure(_WIDTH_INCHES, 3.4 + strip)
    heights = [2.5, strip] if sensors else [1]
    column = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    axes = column[0]
    for own, colour in zip(series, DISTINCT_COLOURS, strict=False):
        _draw_series(axes, starts, own, colour)
    if is_anomaly:
        axes.axhline(0, color="0.3", linewidth=0.6)
        reach = np.abs(axes.get_ylim()).max()
        axes.set_ylim(-reach, reach)
    axes.set_ylabel(_wrapped(label))
    axes.grid(color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)
    # Labels are handed over, since Matplotlib would drop a feature's that starts with "_".
    keys = [
        (line, safe(own.name)) for line, own in zip(axes.lines, series, strict=False) if own.name
    ]
    if any(np.isfinite(own.uncertainty).any() for own in series):
        band = Patch(color=DISTINCT_COLOURS[0] if len(series) == 1 else "0.3", alpha=0.25, lw=0)
        keys.append((band, "± one standard deviation of the error"))
    if keys:
        figure.legend(*zip(*keys, strict=True), loc="outside lower center", ncols=3, frameon=False)
    if sensors:
        _draw_sensors(column[1], starts, ends, sensors)
    first_step = date2num(ends[0]) - date2num(starts[0])
    axes.set_xlim(date2num(starts[0]) - first_step / 2, date2num(ends[-1]) - 0.5)
    _date_axis(column[-1])
    return figure


def _draw_series(axes: Axes, dates: Array, series: PlaceSeries, colour: str) -> None:
    """Lines never bridge a gap; a long series, where they would be a blur, is dots alone."""
    is_long = dates.size > _MANY_STEPS
    values, low, high = series.values, *(series.values + s * series.uncertainty for s in (-1, 1))
    width, size = (0, 1.3) if is_long else (0.7, 2.5)
    axes.plot(dates, values, "o-", color=colour, lw=width, ms=size, mew=0, rasterized=is_long)
    axes.fill_between(dates, low, high, color=colour, alpha=0.25, lw=0, rasterized=is_long)
    known = np.pad(np.isfinite(low), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a band needs two days
    bar = 0.2 if is_long else 0.9
    axes.vlines(
        dates[alone], low[alone], high[alone], colour, alpha=0.25, lw=bar, rasterized=is_long
    )


def _draw_sensors(axes: Axes, starts: Array, ends: Array, sensors: Mapping[str, Bool]) -> None:
    """A pale bar from each sensor's first to its last use, and dark marks where it was used."""
    left, right = date2num(starts) - 0.5, date2num(ends) - 0.5
    for row, used in enumerate(sensors.values()):
        first, last = np.flatnonzero(used)[[0, -1]]
        axes.broken_barh(
            [(left[first], right[last] - left[first])], (row - 0.35, 0.7), color="0.85"
        )
        marks = list(zip(left[used], (right - left)[used], strict=True))
        axes.broken_barh(marks, (row - 0.35, 0.7), color="0.25", lw=0, snap=False, rasterized=True)
    axes.set_yticks(range(len(sensors)), [safe(name) for name in sensors], fontsize="small")
    axes.set_ylim(len(sensors) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def _grey_key(figure: Figure, meaning: str) -> None:
    key = Patch(color=NO_VALUE_COLOUR, label=meaning)
    figure.legend(handles=[key], loc="outside lower center", frameon=False)


def _date_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=9))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _colour_bar(
    axes: Axes, shown: ScalarMappable, values: Array, scale: ColourScale, label: str
) -> None:
    """A bar with an arrow at each end beyond which there are values."""
    below, above = (values < scale.low).any(), (values > scale.high).any()
    extend = "both" if below and above else "min" if below else "max" if above else "neither"
    shrink = min(0.12 * len(scale.classes), 1) or 1
    bar = axes.figure.colorbar(
        shown, ax=axes, extend=extend, pad=0.02, shrink=shrink, aspect=25 * shrink
    )
    bar.set_label(_wrapped(label))
    if scale.classes:
        names = [safe(textwrap.fill(name, 48)) for name in scale.classes]
        bar.set_ticks(range(len(names)), labels=names, fontsize="small")


def _wrapped(label: str) -> str:
    """A label in lines that fit beside a low picture, with its units kept whole."""
    name, bracket, units = label.partition(" (")
    whole = name + bracket + units.replace(" ", "\N{NO-BREAK SPACE}")
    return safe(textwrap.fill(whole, 36))
