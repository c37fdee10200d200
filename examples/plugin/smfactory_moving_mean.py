from typing import Literal

import numpy as np
from pydantic import Field
from scipy.ndimage import convolve1d

from factory.plugin import DailySeries, Fault, Step, Timeline


class MovingMean(Step):
    """The centred mean of the values present in a window. A day without a value stays empty."""

    method: Literal["moving_mean"]
    days: int = Field(5, ge=1)  # the width of the window

    def faults(self, timeline: Timeline) -> list[Fault]:
        even = Fault("days", f"a window of {self.days} days has no centre.", "Use an odd number.")
        return [] if self.days % 2 else [even]

    def days_needed(self) -> tuple[int, int]:
        return self.days // 2, self.days // 2

    def apply(self, source: DailySeries) -> DailySeries:
        def window_sum(values: np.ndarray) -> np.ndarray:
            present = np.where(source.has_value, values, 0).astype(float)
            return np.asarray(convolve1d(present, np.ones(self.days), axis=1, mode="constant"))

        count = np.where(source.has_value, window_sum(source.has_value), np.nan)
        uncertainty = np.sqrt(window_sum(source.uncertainty**2)) / count  # of independent errors
        return source.with_values(window_sum(source.sm) / count, uncertainty)

    def recompute(self, source: DailySeries) -> DailySeries:
        """The same for one pixel, a day at a time: the reference that the checks compare with."""
        sm, uncertainty, present = source.sm.copy(), source.uncertainty.copy(), source.has_value[0]
        for day in np.flatnonzero(present):
            near = present & (abs(np.arange(present.size) - day) <= self.days // 2)
            sm[0, day] = source.sm[0, near].mean(dtype=float)
            uncertainty[0, day] = np.linalg.norm(source.uncertainty[0, near].tolist()) / near.sum()
        return source.with_values(sm, uncertainty)

    def explain(self, source: DailySeries, result: DailySeries, day: int) -> list[str]:
        window = range(day - self.days // 2, day + self.days // 2 + 1)
        values = [str(value) for value in map(source.on, window) if value]
        line = f"mean: ({' + '.join(values)}) / {len(values)} = {result.on(day)}"
        return [line] if result.on(day) else []
