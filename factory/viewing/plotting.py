"""`plot`: choosing the picture, gathering its values, and saving it."""

from dataclasses import dataclass, field
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from factory.core.arrays import Array, Int64
from factory.core.calendar import periods
from factory.core.grid import Extent, Pixels
from factory.errors import InputError
from factory.io.files import absolute
from factory.io.masks import is_land
from factory.io.write.drawing import safe
from factory.spec.base import describe_days
from factory.viewing import figures, legends, means
from factory.viewing.areas import Feature, read_features
from factory.viewing.coastlines import coastlines
from factory.viewing.options import PlotOptions
from factory.viewing.places import Site, footprints
from factory.viewing.record import Record, extent_around, image_points
from factory.viewing.refusals import refusal
from factory.viewing.variables import RecordVariable

SUFFIXES = (".png", ".svg", ".pdf")
# Type 42 embeds TrueType, which journals ask for.
_STYLE = {"font.size": 9, "axes.titlesize": 10, "pdf.fonttype": 42, "svg.hashsalt": "smfactory"}
_DAILY_COLUMNS = 1100


@dataclass(frozen=True, eq=False)
class Subject:
    """What a picture shows. `left_out` collects a sentence on each thing that it cannot."""

    record: Record
    variable: RecordVariable
    steps: Int64
    features: list[Feature]
    left_out: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return legends.axis_label(self.variable)

    @property
    def period(self) -> str:
        return legends.period_in_words(self.record.days_covered(self.steps))

    def require_values(self, values: Array) -> None:
        if np.isnan(values).all():
            days = describe_days(self.record.days_covered(self.steps))
            raise InputError(f"{self.record.title} has no {self.variable.name} here from {days}.")


def plot(record: Record, options: PlotOptions, path: Path) -> list[str]:
    """Draw the picture into a file, and tell what was left out of it."""
    draw = {"map": _map, "series": _series, "hovmoeller": _hovmoeller}[_kind(options)]
    features = read_features(absolute(options.area), options.crs) if options.area else []
    steps = record.steps_in(options.days())
    subject = Subject(record, record.variable(options.variable), steps, features)
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure, what = draw(subject, options)
        figure.axes[0].set_title(safe(f"{record.title}\n{what}"))
        figure.savefig(path, dpi=300, bbox_inches="tight")
    return subject.left_out


def _kind(options: PlotOptions) -> str:
    places = [options.point(), options.area, options.region]
    if sum(place is not None for place in places) > 1:
        raise refusal("area", "a picture has one place.", "Give lat= and lon=, area= or region=.")
    has_place = bool(options.point() or options.area)
    kind = options.kind or ("series" if has_place else "map")
    if kind == "series" and not has_place:
        raise refusal("kind", "a series needs a place.", "Give lat= and lon=, or area=.")
    if (kind != "series" and options.point()) or (kind == "hovmoeller" and options.area):
        raise refusal("kind", f"kind={kind} shows a region.", "Give region=[W,S,E,N], or no place.")
    return kind


def _map(subject: Subject, options: PlotOptions) -> tuple[Figure, str]:
    record, variable, steps = subject.record, subject.variable, subject.steps
    if not (variable.is_code and steps.size == 1):
        means.require_quantity(variable)
    extent = _around_features(subject) if subject.features else record.extent_in(options.region)
    values = means.time_mean(record, variable, steps, extent)
    subject.require_values(values)
    scale = legends.colour_scale(variable, values)
    if variable.is_code:
        values, scale = legends.as_classes(variable, values)
    try:
        shores = coastlines(extent.box)
    except InputError as error:
        shores = np.empty((0, 2))
        subject.left_out.append(f"The map has no coastlines. {error}")
    land = is_land(Pixels(record.grid, image_points(extent).ravel())).reshape(values.shape)
    outlines = [ring for feature in subject.features for ring in feature.outlines()]
    figure = figures.map_figure(extent, values, land, scale, subject.label, shores, outlines)
    if steps.size == 1:
        return figure, subject.period
    whole = len(periods(record.days_covered(steps), record.cadence))
    held = f", from {steps.size:,} of {whole:,} files" if steps.size < whole else ""
    return figure, f"mean of {subject.period}{held}"


def _around_features(subject: Subject) -> Extent:
    found, missed = footprints(subject.record, subject.features)
    subject.left_out.extend(missed)
    grid, names = subject.record.grid, {place.name for place in found}
    gpi = [feature.shares(grid)[0] for feature in subject.features if feature.name in names]
    return extent_around(Pixels(grid, np.concatenate(gpi)), margin=1)


def _series(subject: Subject, options: PlotOptions) -> tuple[Figure, str]:
    record, variable, steps = subject.record, subject.variable, subject.steps
    means.require_quantity(variable)
    point = options.point()
    places, missed = footprints(record, [Site("", *point)] if point else subject.features)
    subject.left_out.extend(missed)
    if len(places) > (most := len(legends.DISTINCT_COLOURS)):
        problem = f"{len(places)} features are more than the {most} that a picture can tell apart."
        raise refusal("area", problem, "Give a file with fewer, or use extract.")
    series = means.place_means(record, variable, steps, places)
    subject.require_values(np.array([own.values for own in series]))
    gpi = np.unique(np.concatenate([place.gpi for place in places]))
    starts, ends = _starts_and_ends(record, steps)
    on_axis = np.searchsorted(starts, record.dates[steps])
    series = [own.spread_over(starts.size, on_axis) for own in series]
    sensors = {
        name: np.isin(np.arange(starts.size), on_axis[used])
        for name, used in means.sensors_used(record, steps, gpi).items()
    }
    figure = figures.series_figure(
        starts, ends, series, sensors, subject.label, variable.is_anomaly
    )
    if not point:
        return figure, f"mean over the area, {subject.period}"
    lat = legends.latitude_in_words(record.grid.latitude(gpi)[0])
    lon = legends.longitude_in_words(record.grid.longitude(gpi)[0])
    return figure, f"pixel at {lat} {lon}, {subject.period}"


def _starts_and_ends(record: Record, steps: Int64) -> tuple[Array, Array]:
    """The dates around every time step of the period, also those for which there is no file."""
    whole = periods(record.days_covered(steps), record.cadence)
    starts, ends = np.array([(own.start, own.stop) for own in whole]).astype("datetime64[D]").T
    return starts, ends


def _hovmoeller(subject: Subject, options: PlotOptions) -> tuple[Figure, str]:
    """More than three years of days are shown as months, since days would be finer than print."""
    record, variable, steps = subject.record, subject.variable, subject.steps
    means.require_quantity(variable)
    extent, days = record.extent_in(options.region), record.days_covered(steps)
    by_month = record.cadence == "daily" and len(days) > _DAILY_COLUMNS
    columns = periods(days, "monthly" if by_month else record.cadence)
    edges = np.array([own.start for own in columns] + [columns[-1].stop])
    column_of_step = np.searchsorted(edges, record.days[steps], "right") - 1
    values = means.zonal_mean(record, variable, steps, extent, column_of_step)
    subject.require_values(values)
    scale = legends.colour_scale(variable, values)
    dates = edges.astype("datetime64[D]")
    figure = figures.hovmoeller_figure(extent, dates, values, scale, subject.label)
    return figure, f"{'monthly ' if by_month else ''}mean along each latitude, {subject.period}"
