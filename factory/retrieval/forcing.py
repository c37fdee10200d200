"""Rain, evaporation and temperature at each location of some files, on the model's time steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Bool, Float64
from factory.core.calendar import DAYS_IN_YEAR, day_of_year_index
from factory.io.read.formats.variables import Hints
from factory.io.read.opening import open_file
from factory.methods.retrieval.soil import STEPS_PER_DAY, liquid_share
from factory.retrieval.frame import Frame
from factory.spec.retrieval import Assimilation

_MOST_MM, _POSSIBLE_K = 2000, (180, 350)
_SEASON_DAYS = 61


@dataclass(frozen=True)
class Weather:
    """One location's samples, in rising time."""

    lat: float
    lon: float
    time: Float64
    columns: dict[str, Array]

    def amounts(self, key: str, edges: Float64) -> tuple[Float64, Bool]:
        """Rain or evaporation in metres for each step, and the steps where none is known.

        A sample's amount fell evenly over the usual interval before it.
        """
        values = self.columns.get(key, self.time * np.nan)
        known = (values >= 0) & (values < _MOST_MM)
        if known.sum() < 2:
            return np.zeros(edges.size - 1), np.ones(edges.size - 1, bool)
        usual = np.median(np.diff(self.time[known]))
        length = np.minimum(np.diff(self.time[known], prepend=-np.inf), usual)
        knots = np.column_stack([self.time[known] - length, self.time[known]]).ravel()

        def per_step(each: Array) -> Float64:
            total = np.cumsum(np.column_stack([0 * each, each]))
            return np.asarray(np.diff(np.interp(edges, np.maximum.accumulate(knots), total)))

        return per_step(values[known] / 1000), per_step(length) < 0.5 / STEPS_PER_DAY

    def forcing(self, edges: Float64, how: Assimilation) -> tuple[Float64, Bool]:
        """The model's forcing, (steps, 3), and the steps without rain data."""
        rain, gaps = self.amounts("rain", edges)
        if how.missing_rain == "seasonal_mean" and not gaps.all():
            rain[gaps] = _seasonal_mean(rain, ~gaps, edges[:-1])[gaps]
        demand, unknown = self.amounts("evaporation", edges)
        demand[unknown] = how.evaporation_mm / 1000 / STEPS_PER_DAY
        kelvin, liquid = self.columns.get("temperature", self.time * np.nan), np.ones(rain.size)
        if (known := (kelvin > _POSSIBLE_K[0]) & (kelvin < _POSSIBLE_K[1])).any():
            liquid = liquid_share(np.interp(edges[1:], self.time[known], kelvin[known]))
        return np.column_stack([rain, demand, liquid]), gaps


def _seasonal_mean(values: Float64, known: Bool, time: Float64) -> Float64:
    """The mean of the known steps round each step's day of the year, in all years.

    Where they add up to less than one such season, it is the mean of all known steps.
    """
    day, days = day_of_year_index(time), np.arange(DAYS_IN_YEAR)
    apart = abs(days[:, None] - days)
    near = np.minimum(apart, DAYS_IN_YEAR - apart) <= _SEASON_DAYS // 2
    count, total = (near @ np.bincount(day[known], w, days.size) for w in (None, values[known]))
    enough = count >= _SEASON_DAYS * STEPS_PER_DAY
    return np.asarray(np.where(enough, total / count.clip(1), values[known].mean())[day])


def read_weather(files: Sequence[Path], root: Path, how: Assimilation) -> Iterator[Weather]:
    for path in files:
        with open_file(path, Hints(weather=True)) as file:
            frame = Frame(file, root, how.inputs, ("rain",))
            columns = frame.read(["rain"], ("evaporation", "temperature"))
            lat, lon = frame.space.coordinates()
            timed = np.flatnonzero(np.isfinite(frame.time))
            timed = timed[np.argsort(frame.location[timed], kind="stable")]
            ends = np.cumsum(np.bincount(frame.location[timed], minlength=lat.size))
            for number, rows in enumerate(np.split(timed, ends[:-1])):
                time, first = np.unique(frame.time[rows], return_index=True)
                own = {key: values[rows[first]] for key, values in columns.items()}
                if time.size:
                    yield Weather(float(lat[number]), float(lon[number]), time, own)
