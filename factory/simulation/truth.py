"""The hidden state of the land: a function of place and time, and of nothing but the settings.

A few weather histories are mixed by smooth weights in space, so any place can be asked for at any
time without simulating its neighbours.
"""

import zlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from factory.core.arrays import Array, Bool, Float64
from factory.spec.simulation import Simulation

FREEZING_K = 273.15
_MODES = 4
_DAYS = 55_000  # 1970 to 2120; earlier and later times wrap round
_YEAR = 365.2425
_YEAR_2000 = 10_957


@dataclass(frozen=True)
class Truth:
    """The true state of the land. Arguments broadcast; time is in days since 1970."""

    seed: int
    trend: float = 0
    swing: float = 0
    swing_years: float = 15
    steady_weather: bool = False

    @classmethod
    def of(cls, simulation: Simulation) -> Self:
        return cls(**simulation.model_dump(exclude={"sensors"}))

    def saturation(self, lat: Array, lon: Array, time: Array) -> Float64:
        """Saturation from 0 to 1: wet in winter, up at once with rain, drying over some 4 days."""
        state = 0.55 * winter(lat, time) + 0.8 * self._mix(self._wetness, lat, lon, time)
        weather = 1 / (1 + np.exp(0.35 - 0.5 * self.vod(lat, lon) - state))
        return np.asarray(
            np.clip(weather + self._slow_change(time) / self.porosity(lat, lon), 0, 1)
        )

    def _slow_change(self, time: Array) -> Float64:
        """The trend and the swing, in m3 m-3."""
        decades = decades_since_2000(time)
        swing = self.swing * np.cos(2 * np.pi * 10 * decades / self.swing_years)
        return np.asarray(self.trend * decades + swing)

    def shared_error(self, name: str, lat: Array, lon: Array, time: Array) -> Float64:
        """An error of unit variance in each box of half a degree, the same under the same name."""
        box = (np.floor(2 * lat) * 720 + np.floor(2 * lon)).astype(np.int64)
        day = np.floor(time).astype(np.int64) + 997 * box  # each box starts elsewhere in it
        return np.asarray(_error_history(self.seed, name).take(day % _DAYS))

    def moisture(self, lat: Array, lon: Array, time: Array) -> Float64:
        """Volumetric soil moisture in m3 m-3."""
        return self.saturation(lat, lon, time) * self.porosity(lat, lon)

    def temperature(self, lat: Array, lon: Array, time: Array) -> Float64:
        """Surface temperature in K."""
        climate = 301 - 0.009 * lat**2 + 2 * _pattern(lat, lon, 2.0)
        daily = 3 * np.cos(2 * np.pi * (time + lon / 360 - 14 / 24))
        weather = 3.5 * self._mix(self._warmth, lat, lon, time)
        return np.asarray(climate - np.abs(lat) / 5 * winter(lat, time) + daily + weather)

    def frozen(self, lat: Array, lon: Array, time: Array) -> Bool:
        return self.temperature(lat, lon, time) < FREEZING_K

    def vod(self, lat: Array, lon: Array) -> Float64:
        """Vegetation optical depth, 0.08 to 0.82."""
        return 0.45 + 0.37 * _pattern(lat, lon, 0.0)

    def porosity(self, lat: Array, lon: Array) -> Float64:
        return 0.45 + 0.04 * _pattern(lat, lon, 4.0)

    def interference(self, lat: Array, lon: Array, month: Array) -> Bool:
        """Whether C band is spoilt: in boxes of one degree, from April (3) to September."""
        box = (np.floor(lat) + 2 * np.floor(lon)) % 5 == 0
        return np.asarray(box & (month >= 3) & (month <= 8))

    @cached_property
    def _wetness(self) -> Float64:
        random = np.random.default_rng([self.seed, 0])
        rain = random.exponential(size=(_MODES, _DAYS)) * (random.random((_MODES, _DAYS)) < 0.25)
        wetness = _with_memory(rain, 4.0)
        if self.steady_weather:
            wetness -= [np.convolve(row, np.full(365, 1 / 365), "same") for row in wetness]
        return wetness

    @cached_property
    def _warmth(self) -> Float64:
        return _with_memory(np.random.default_rng([self.seed, 1]).normal(size=(_MODES, _DAYS)), 3.0)

    @staticmethod
    def _mix(histories: Float64, lat: Array, lon: Array, time: Array) -> Float64:
        day = np.floor(time).astype(np.int64)
        share, total, norm = time - day, np.zeros(()), np.zeros(())
        for mode, history in enumerate(histories):
            angle = np.pi * mode / _MODES
            weight = 1.2 + np.cos((lat * np.cos(angle) + lon * np.sin(angle)) * 0.6 + mode)
            before, after = history.take(day, mode="wrap"), history.take(day + 1, mode="wrap")
            total, norm = total + weight * (before + share * (after - before)), norm + weight**2
        return np.asarray(total / np.sqrt(norm))


@lru_cache(maxsize=8)
def _error_history(seed: int, name: str) -> Float64:
    random = np.random.default_rng([seed, 2, zlib.crc32(name.encode())])
    return np.asarray(_with_memory(random.normal(size=(1, _DAYS)), 3.0)[0])


def decades_since_2000(time: Array) -> Float64:
    return np.asarray((time - _YEAR_2000) / (10 * _YEAR))


def winter(lat: Array, time: Array) -> Float64:
    """The season: 1 in midwinter and -1 in midsummer, on either hemisphere."""
    return np.asarray(np.cos(2 * np.pi * (time - 20) / _YEAR) * np.tanh(lat / 10))


def _pattern(lat: Array, lon: Array, phase: float) -> Float64:
    return np.asarray(np.sin(lon * 1.1 + lat * 0.7 + phase))


def _with_memory(impulses: Float64, days: float) -> Float64:
    """Each row with exponential decay, standardised."""
    decay = np.exp(-np.arange(int(10 * days)) / days)
    series = np.array([np.convolve(row, decay)[:_DAYS] for row in impulses])
    centred = series - series.mean(axis=1, keepdims=True)
    return np.asarray(centred / series.std(axis=1, keepdims=True))
