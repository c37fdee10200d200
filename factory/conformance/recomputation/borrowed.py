"""What the reference cannot do alone: decoding other formats, and other packages' steps."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from factory.conformance.reference.chain import PixelChain, Recomputed
from factory.conformance.reference.declared import Pixel, Values, days_in
from factory.conformance.reference.discovery import NamedFile
from factory.conformance.reference.reading import SampleTable
from factory.conformance.reference.series import CODES, PixelSeries
from factory.core.counts import DropCounts
from factory.core.grid import Grid, Pixels
from factory.core.observations import Observations
from factory.core.series import DailySeries, pack_source_bits, source_code
from factory.engine.listed import ListedStep, records_named
from factory.engine.node import arguments_of
from factory.engine.step import FittedStep, Step
from factory.io.observations.sensor_file import SensorFile, open_sensor_file
from factory.io.read.discovery import InputFile
from factory.methods.neighbours import Neighbours
from factory.spec.sensor import Sensor
from factory.steps.chain import BUILT_IN


@dataclass(frozen=True)
class SharedDecoding:
    """A file that is decoded by the build's own reader."""

    file: SensorFile

    def axes(self) -> tuple[Values, Values]:
        return self.file.coordinates

    def samples(self, locations: Values, keys: Sequence[str]) -> SampleTable:
        batches = self.file.decode_batches(Neighbours.numbered(locations), keys, {})
        found = Observations.concatenate(list(batches))
        table = {key: found.variable(key) for key in keys}
        table = {key: np.char.decode(v) if v.dtype.kind == "S" else v for key, v in table.items()}
        return table | {"@which": found.point, "@time": found.time}


@contextmanager
def open_shared(root: Path, named: NamedFile, sensor: Sensor) -> Iterator[SharedDecoding]:
    with open_sensor_file(root, InputFile.at(root, named.path, named.placeholders), sensor) as file:
        yield SharedDecoding(file)


def as_pixels(*pixels: Pixel) -> Pixels:
    return Pixels(Grid(pixels[0].per_cell), np.array([pixel.gpi for pixel in pixels]))


def as_source_bits(codes: Sequence[Values] | Values) -> Values:
    return pack_source_bits(**dict(zip(CODES, codes, strict=True)))


def as_daily_series(series: PixelSeries, days: range) -> DailySeries:
    """A reference series on those of some days that it has, as a step is given it."""
    inside, gaps = series.within(series.span) & series.within(days), ~series.present
    fields: tuple[Values, ...] = (
        series.sm,
        np.where(gaps, np.nan, series.uncertainty),
        np.where(gaps, 0, series.offset),
        series.flag.astype(np.uint8),
        np.where(gaps, 0, as_source_bits(series.codes)),
    )
    return DailySeries(max(series.span.start, days.start), *(own[None, inside] for own in fields))


def as_pixel_series(series: DailySeries, day: Values) -> PixelSeries:
    own = PixelSeries.blank(day, series.days)
    at, bits = own.within(series.days), np.ascontiguousarray(series.source_bits[0])
    own.sm[at], own.uncertainty[at] = series.sm[0], series.uncertainty[0]
    own.offset[at], own.flag[at] = series.time_offset_days[0], series.flag[0]
    own.codes[:, at] = [source_code(bits, name) for name in CODES]
    return own


def unverified_parts(step: Step) -> list[str]:
    """The methods of a listed step for which it brings no second implementation."""
    second = {"fit": "refit", "apply": "recompute"}
    return [own for own, other in second.items() if hasattr(step, own) and not hasattr(step, other)]


def further_step(
    chain: PixelChain, name: str, entry: dict[str, Any], source: str, full_scale: float
) -> Recomputed:
    """A listed step by its `refit` and `recompute`. Without them, as it is stored and applied."""
    step, counts = ListedStep.of(entry, BUILT_IN).step, DropCounts()
    records = records_named(step)

    def call(method: str, days: range, **more: Any) -> Any:
        def series(named: str | tuple[str, ...] | None) -> Any:
            if isinstance(named, tuple):
                return tuple(map(series, named))
            return named and as_daily_series(chain[chain.scaled(named)], days)

        given = {"source": as_daily_series(chain[source], days), "pixels": as_pixels(chain.pixel)}
        more |= given | {"bounds": (0, full_scale)}
        function = getattr(step, method)
        return function(
            **{n: series(records[n]) if n in records else more[n] for n in arguments_of(function)}
        )

    fitted = None
    if isinstance(step, FittedStep):
        method = "refit" if hasattr(step, "refit") else "fit"

        def fit() -> dict[str, Values]:
            own = call(method, days_in(step.window), counts=DropCounts())
            return {variable: values[0] for variable, values in own.columns().items()}

        columns = chain.fitted(f"fit.{name}", name, fit)
        fitted = step.parameters_type()(**{variable: v[None] for variable, v in columns.items()})
    method = "recompute" if hasattr(step, "recompute") else "apply"
    result = as_pixel_series(
        call(method, chain.days, fitted=fitted, counts=counts), chain[source].day
    )
    is_counted = "counts" in arguments_of(getattr(step, method))
    return Recomputed(result, [source], Counter(counts.dropped) if is_counted else None)
