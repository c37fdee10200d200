"""The readings of a simulated sensor, for each variable that its declaration names."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from factory.core.arrays import Array, Bool, Float64
from factory.core.calendar import DAYS_IN_YEAR, month_index
from factory.simulation.truth import FREEZING_K, Truth, decades_since_2000, winter
from factory.spec.base import day_number
from factory.spec.sensor import BOUNDS, Overpass, Sensor, each
from factory.spec.simulation import SimulatedSensor

_WILD_VALUES = 0.001


@dataclass(frozen=True)
class Instrument:
    """A simulated sensor: its declaration, its errors, and the truth that it observes."""

    truth: Truth
    sensor: Sensor
    errors: SimulatedSensor

    @cached_property
    def seen_truth(self) -> Truth:
        """The truth with as much of its trend as this sensor sees."""
        share = self.errors.trend_share
        return self.truth if share == 1 else replace(self.truth, trend=share * self.truth.trend)

    def climatology(self, key: str, lat: Array, lon: Array) -> Array:
        """A variable that is declared `by` month or day of the year, on a new last axis."""
        lat, lon = lat[..., None], lon[..., None]
        if key == "rfi":
            return self.truth.interference(lat, lon, np.arange(12)) * 25.0
        nights = np.arange(DAYS_IN_YEAR) + 730 - lon / 360
        years = [self.truth.frozen(lat, lon, nights + 1461 * n) for n in range(8)]
        return np.asarray(100 * np.mean(years, axis=0))


@dataclass(frozen=True)
class SimulatedReadings:
    """Samples of one shape. `ascending` and `seen` say how, and whether, each was taken."""

    instrument: Instrument
    random: np.random.Generator
    lat: Array
    lon: Array
    time: Array
    ascending: Bool
    seen: Bool

    def values(self, key: str) -> Array:
        """Soil moisture in the sensor's unit, temperature in K; NaN where nothing was seen."""
        sensor, truth = self.instrument.sensor, self.instrument.truth
        if isinstance(sensor.overpass, Overpass) and key == sensor.overpass.variable:
            return np.where(self.ascending, sensor.overpass.ascending, sensor.overpass.descending)
        values: Array
        match key:
            case "time":
                values = self.time
            case "temperature":
                values = self._temperature
            case "vod":
                values = truth.vod(self.lat, self.lon) + 0.03 * winter(self.lat, self.time)
            case "snow":
                values = np.maximum(FREEZING_K - 2 - self._temperature, 0)
            case "surface_state":
                values = 1 + self._frozen
            case _ if key == "noise" or any(f.use.get("noise") == key for f in sensor.fallback):
                values = self._noise * BOUNDS[sensor.measures][1]
            case _ if key in sensor.moisture_variables:
                values = self._moisture(main_band=key == "sm")
            case _:
                values = self._code(key)
        return np.where(self.seen, values, np.nan)

    def _code(self, key: str) -> Array:
        """Any other variable lets the observation pass, or tells of interference if asked."""
        sensor = self.instrument.sensor
        passing = next((c.example for c in each(sensor.keep.where) if c.variable == key), 0)
        switches = (f.when.example for f in sensor.fallback if f.when.variable == key)
        return np.where(self._interference, next(switches, passing), passing)

    @cached_property
    def _interference(self) -> Bool:
        return self.instrument.truth.interference(self.lat, self.lon, month_index(self.time))

    @cached_property
    def _temperature(self) -> Float64:
        return self.instrument.truth.temperature(self.lat, self.lon, self.time).round(1)

    @property
    def _frozen(self) -> Bool:
        return self._temperature < FREEZING_K

    @cached_property
    def _noise(self) -> Float64:
        errors, vod = self.instrument.errors, self.instrument.truth.vod(self.lat, self.lon)
        season = 1 - errors.seasonal_noise * winter(self.lat, self.time)
        return errors.noise * np.exp(errors.vegetation_effect * vod) * season

    def _lasting_errors(self) -> Float64:
        """The drift, the jumps and the shared errors."""
        errors, truth = self.instrument.errors, self.instrument.truth
        total = errors.drift * decades_since_2000(self.time)
        for jump in errors.jumps:
            # A day's values are those within 12 hours of its 00:00.
            total = total + jump.size * (self.time >= day_number(jump.date) - 0.5)
        for name, size in errors.shared_errors.items():
            total = total + size * truth.shared_error(name, self.lat, self.lon, self.time)
        return total

    def _moisture(self, main_band: bool) -> Float64:
        sensor, truth = self.instrument.sensor, self.instrument.seen_truth
        errors = self.instrument.errors
        state = truth.saturation if sensor.measures == "saturation" else truth.moisture
        response = state(self.lat, self.lon, self.time) ** errors.exponent
        values = errors.offset + errors.gain * response + self._lasting_errors()
        values = values + errors.seasonal_bias * winter(self.lat, self.time + 90)
        values = values + self._noise * self.random.standard_normal(values.shape)
        if sensor.kind == "model":
            return np.asarray(values * BOUNDS[sensor.measures][1])
        # Ice looks like dry soil, and so does interference.
        values = np.where(self._frozen, np.nan if errors.blind_when_frozen else 0.03, values)
        if main_band and sensor.fallback:
            values = values * np.where(self._interference, 0.3, 1)
        if sensor.measures == "saturation":
            return np.asarray(100 * np.clip(values, 0, 1))
        return np.where(self.random.random(values.shape) < _WILD_VALUES, values + 1, values)
