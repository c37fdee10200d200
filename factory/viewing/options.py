"""The key=value options of `extract` on a record, `export`, `plot` and `view`."""

import re
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PlainValidator
from pydantic_core import PydanticCustomError

from factory.core.calendar import ALL_DAYS
from factory.core.grid import Box
from factory.spec.options import Latitude, Longitude, Options
from factory.viewing.refusals import refusal


def days_of_period(text: object) -> range:
    """The days of a year, a month or a day."""
    wrong = PydanticCustomError("date", "Write a day, month or year: 2018-06-15, 2018-06 or 2018")
    if not re.fullmatch(r"\d{4}(-\d\d){0,2}", str(text)):
        raise wrong
    try:
        period = np.datetime64(str(text))
    except ValueError:
        raise wrong from None
    start, stop = np.array([period, period + 1]).astype("datetime64[D]").astype(int)
    return range(start, stop)


def _box(text: object) -> Box:
    wrong = PydanticCustomError("box", "Write [west,south,east,north] in degrees")
    try:
        west, south, east, north = map(float, str(text).strip("[]").split(","))
    except ValueError:
        raise wrong from None
    if not (-90 <= south <= north <= 90 and abs(west) <= 180 and abs(east) <= 180):
        raise wrong
    return west, south, east, north


Period = Annotated[range, PlainValidator(days_of_period)]
Region = Annotated[Box, PlainValidator(_box)]


class CutOptions(Options):
    """The product, variable, days and polygons that a command works on."""

    product: str | None = None
    variable: str | None = None
    date: Period | None = None
    start: Period | None = None
    end: Period | None = None
    area: str | None = None
    crs: str | None = None

    def days(self) -> range:
        """The days that are asked for."""
        if self.date and (self.start or self.end):
            raise refusal("date", "it stands for both start= and end=.", "Give it, or them.")
        first = self.date or self.start or ALL_DAYS
        last = self.date or self.end or ALL_DAYS
        if last.stop <= first.start:
            raise refusal("end", "it lies before start=.", "Swap the dates.")
        return range(first.start, last.stop)


class PlaceOptions(CutOptions):
    lat: Latitude | None = None
    lon: Longitude | None = None

    def point(self) -> tuple[float, float] | None:
        """The latitude and longitude, if they are given."""
        if self.lat is None and self.lon is None:
            return None
        if self.lat is None or self.lon is None:
            raise refusal("lat", "a point needs both coordinates.", "Give lat= and lon=.")
        return self.lat, self.lon


class SeriesOptions(PlaceOptions):
    points: str | None = None


class ExportOptions(CutOptions):
    to: str
    region: Region | None = None
    overwrite: bool = False


class PlotOptions(PlaceOptions):
    to: str
    kind: Literal["map", "series", "hovmoeller"] | None = None
    region: Region | None = None
    overwrite: bool = False


class ViewOptions(Options):
    port: int = Field(0, ge=0, le=65535)
    data: str | None = None
    cache: str | None = None
