"""The report's maps, box plots and series. Each is a caption, and a call that draws it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from factory.core.arrays import Array
from factory.core.grid import CCI_GRID, GLOBE, Box, Grid, Pixels
from factory.io import masks
from factory.io.write.drawing import new_figure, png, safe
from factory.methods.site_averages import Estimate
from factory.validation.datasets import Study
from factory.validation.places import Sites
from factory.validation.report.summary import LABELS, Summary
from factory.validation.results import Example, Key
from factory.validation.run import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Picture = tuple[str, Callable[[], bytes]]
_LIMITS = {"pearson_r": (-0.2, 1), "spearman_r": (-0.2, 1), "tc_snr_db": (-9, 9)}
_BLUE, _ORANGE, _ABREAST = "#174a8b", "#d9772b", 3
_BOX_STYLE: Any = {"medianprops": {"color": _BLUE, "lw": 2}, "flierprops": {"markersize": 2}}


class _Layer(NamedTuple):
    title: str
    sites: Sites
    values: Array


def _graded(summary: Summary) -> Iterator[tuple[str, str, list[_Layer]]]:
    """For each reference and graded metric, the data sets that have values."""
    for reference in dict.fromkeys(c.pair.reference for c in summary.comparisons):
        own = [c for c in summary.comparisons if c.pair.reference == reference]
        for metric in dict.fromkeys(["pearson_r", *summary.protocol.requirements]):
            key = summary.key(metric)
            layers = [_Layer(c.pair.dataset, c.sites, summary.values(c, key)) for c in own]
            if layers := [layer for layer in layers if np.isfinite(layer.values).any()]:
                yield reference, metric, layers


class _Dot(NamedTuple):
    """An R in the overview. `series` is 0 for the values, and 1 for their anomalies."""

    dataset: str
    reference: str
    series: int
    estimate: Estimate
    is_weak: bool


def _levels(summary: Summary, metric: str) -> list[float]:
    required = summary.protocol.requirements.items()
    return [level for key, grades in required if key == metric for level in dict(grades).values()]


def overview(summary: Summary) -> Iterator[Picture]:
    """Each data set's R and R of anomalies with their intervals, against each reference."""
    keys, levels, dots = summary.correlations, _levels(summary, "pearson_r"), []
    for c in filter(summary.scored, summary.comparisons):
        for series, key in enumerate(keys[:2]):
            found = summary.estimate(c, key)
            is_weak = c.pair.related_in(key.metric) or found.sites < summary.protocol.min_sites
            dots.append(_Dot(c.pair.dataset, c.pair.reference, series, found, bool(is_weak)))
    if not dots:
        return
    second = " and R of anomalies (orange)" if keys[1:] else ""
    caption = (
        f"The {summary.protocol.average} R (blue){second}"
        f" with {summary.protocol.intervals.level:.0%} intervals, on each data set's own days. "
        "A hollow dot has too few sites, or a reference that is not independent."
    )
    lines = " The dashed lines are threshold, target and optimal." if levels else ""
    yield caption + lines, partial(_overview, dots, levels)


def _overview(dots: Sequence[_Dot], levels: Sequence[float]) -> bytes:
    references = list(dict.fromkeys(dot.reference for dot in dots))
    names = list(dict.fromkeys(dot.dataset for dot in dots))
    figure = new_figure(min(2 + 3.2 * len(references), 11), 1.1 + 0.36 * len(names))
    panels = figure.subplots(1, len(references), sharex=True, sharey=True, squeeze=False)[0]
    for name, reference, series, found, is_weak in dots:
        axes, colour = panels[references.index(reference)], (_BLUE, _ORANGE)[series]
        row = names.index(name) + (-0.15, 0.15)[series]
        axes.plot([found.lower, found.upper], [row, row], color=colour, lw=1.5)
        axes.plot(found.value, row, "o", color=colour, mfc="w" if is_weak else colour)
    for axes, reference in zip(panels, references, strict=True):
        axes.set_title(f"against {safe(reference)}", fontsize=10)
        axes.set(xlabel="R", xlim=(min(axes.get_xlim()[0], 0), 1), ylim=(len(names) - 0.5, -0.5))
        axes.set_yticks(range(len(names)), map(safe, names))
        for level in levels:
            axes.axvline(level, color="0.6", lw=0.8, ls="--", zorder=0)
    return png(figure)


def maps(summary: Summary) -> Iterator[Picture]:
    for reference, metric, layers in _graded(summary):
        highest = max(np.nanmax(values) for _, _, values in layers)
        colours = "viridis" if metric in _LIMITS else "viridis_r"
        limits = _LIMITS.get(metric, (0, highest))
        caption = f"{LABELS[metric]} against {reference}. Grey crosses have no score."
        yield caption, partial(_maps, summary.grid, layers, LABELS[metric], colours, limits)


def stability_maps(summary: Summary) -> Iterator[Picture]:
    model = summary.protocol.model
    own = [c for c in summary.comparisons if c.pair.reference == model]
    smaller: dict[object, _Layer] = {}
    trends = []
    for c in own:
        first, third = (summary.values(c, summary.key(m)) for m in ("tc_snr_db", "tc_third_snr_db"))
        if np.isfinite(lead := first - third).any():
            title = f"{c.pair.dataset} (blue) or {c.pair.third} (red)"
            rivals = frozenset((c.pair.dataset, c.pair.third))
            smaller.setdefault(rivals, _Layer(title, c.sites, lead))
        if np.isfinite(slope := summary.values(c, Key("raw", "all", "trend"))).any():
            scale = np.nanmax(abs(slope))
            title = f"{c.pair.dataset}, 1 = {scale:.2g} a year"
            trends.append(_Layer(title, c.sites, slope / (scale or 1)))
    if smaller:
        caption = f"Which has the smaller error, by triple collocation with {model}."
        layers = list(smaller.values())
        yield (
            caption,
            partial(_maps, summary.grid, layers, "difference in SNR, dB", "RdBu", (-9, 9)),
        )
    if trends:
        caption = "Theil-Sen slope of the annual means in each record's units, significant or not."
        yield caption, partial(_maps, summary.grid, trends, "relative slope", "BrBG", (-1, 1))


def _maps(grid: Grid, layers: Sequence[_Layer], label: str, colours: str, limits: Any) -> bytes:
    lat = np.concatenate([sites.lat[np.isfinite(values)] for _, sites, values in layers])
    lon = np.concatenate([sites.lon[np.isfinite(values)] for _, sites, values in layers])
    west, south, east, north = lon.min() - 0.6, lat.min() - 0.6, lon.max() + 0.6, lat.max() + 0.6
    aspect = 1 / max(np.cos(np.radians((south + north) / 2)), 0.3)
    shape = np.clip(aspect * (north - south) / (east - west), 0.4, 1.1)
    columns = min(len(layers), 1 if shape < 0.6 else _ABREAST)
    rows, width = -(-len(layers) // columns), 9 if shape < 0.6 else min(3.6, 9.8 / columns)
    across, down = columns * width + 1.9, rows * (width * shape + 0.4) + 0.3  # in inches
    bottom, top = 0.35 / down, 1 - 0.35 / down
    figure = new_figure(across, down, (0.65 / across, bottom, 1 - 1.25 / across, top))
    figure.subplots_adjust(wspace=0.06, hspace=0.4 / (width * shape))
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
    for axes, (title, sites, values) in zip(panels, layers, strict=False):
        known = np.isfinite(values)
        size = np.clip((55 * width * grid.step / (east - west)) ** 2, 0.4, 50)
        size = max(size, 25) if sites.station[0] else size
        _coast(axes, (west, south, east, north))
        axes.scatter(sites.lon[~known], sites.lat[~known], size / 3, "0.6", marker="x", lw=0.7)
        scored = sites.take(known)
        shown = axes.scatter(scored.lon, scored.lat, size, values[known], cmap=colours, clim=limits)
        shown.set(edgecolor="0.25", linewidth=0.4 * (size > 20), zorder=3 if size > 20 else 1)
        axes.set(xlim=(west, east), ylim=(south, north), aspect=aspect)
        axes.set_title(safe(title), fontsize=10)
        axes.locator_params(nbins=3)
    for axes in panels[len(layers) :]:
        axes.set_visible(False)
    bar = figure.add_axes((1 - 1.05 / across, bottom, 0.18 / across, top - bottom))
    figure.colorbar(shown, bar, label=label, extend="both")
    return png(figure)


def _coast(axes: "Axes", box: Box) -> None:
    """The edge of the installed land mask."""
    west, south, east, north = np.clip(np.add(box, (-1, -1, 1, 1)), GLOBE[:2] * 2, GLOBE[2:] * 2)
    around = CCI_GRID.extent((west, south, east, north))
    lat, lon = around.latitudes[::-1], around.longitudes
    land = masks.is_land(Pixels(CCI_GRID, around.points)).reshape(lat.size, -1).astype(float)
    axes.contourf(lon, lat, land, [0.5, 1.5], colors="#f1efe8", zorder=0)
    if np.ptp(land):
        axes.contour(lon, lat, land, [0.5], colors="0.35", linewidths=0.7)


def box_plots(summary: Summary) -> Iterator[Picture]:
    for reference, metric, layers in _graded(summary):
        groups = {}
        for name, sites, values in layers:
            networks = np.unique(sites.network[np.isfinite(values)])
            groups[name] = values
            groups |= {f"{name}, {n}": values[sites.network == n] for n in networks if n}
        groups = {name: values[np.isfinite(values)] for name, values in groups.items()}
        caption = f"{LABELS[metric]} against {reference}"
        yield caption, partial(_box_plot, groups, _levels(summary, metric))


def _box_plot(groups: Mapping[str, Array], levels: Sequence[float]) -> bytes:
    figure = new_figure(5.2, 0.8 + 0.24 * len(groups))
    axes, samples = figure.subplots(), list(groups.values())
    axes.boxplot(samples, whis=(5, 95), orientation="horizontal", widths=0.6, **_BOX_STYLE)
    labels = [f"{safe(name)[:45]} ({values.size:,})" for name, values in groups.items()]
    axes.set_yticks(range(1, len(groups) + 1), labels, fontsize=9)
    axes.invert_yaxis()
    for level in levels:
        axes.axvline(level, color=_ORANGE, lw=0.9, ls="--")
    return png(figure)


def series(comparisons: Sequence[Comparison], study: Study) -> Iterator[Picture]:
    """An example series of each data set, against the first reference."""
    for c in (c for c in comparisons if c.pair.reference == comparisons[0].pair.reference):
        if example := c.outcome.example:
            own, reference = (study.datasets[name] for name in (c.pair.dataset, c.pair.reference))
            caption = f"{own.name} (blue) and {reference.name} (orange) at {example.label}"
            yield caption, partial(_series, example, own.units, reference.units)


def _series(example: Example, units: str, reference_units: str) -> bytes:
    figure = new_figure(11, 2, (0.07, 0.14, 0.93, 0.95))
    left, time = figure.subplots(), (example.time * 86400).astype("datetime64[s]")
    right = left if units == reference_units else left.twinx()
    for axes, label, values, colour in (
        (right, reference_units, example.y, _ORANGE),
        (left, units, example.x, _BLUE),
    ):
        axes.plot(time, values, ".", color=colour, markersize=3)
        axes.set_ylabel(label, color="black" if right is left else colour)
    return png(figure)
