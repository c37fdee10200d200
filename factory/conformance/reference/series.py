"""One pixel's daily series, and the rule for a quantity that sits on a threshold."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from factory.conformance.reference.declared import Values, month_and_day_of_year

FROZEN, DENSE_VEGETATION, NO_CONVERGENCE, OUT_OF_RANGE, LOW_WEIGHT, UNRELIABLE = 1, 2, 4, 8, 16, 32
CODES = ("sensor", "band", "mode", "daylight", "advisory")


@dataclass(frozen=True)
class PixelSeries:
    """One pixel's series along `day`, which all share. The sensor or record has `span` only.

    `codes` has a row for each of CODES. It, `uncertainty` and `offset` count beside a value only.
    """

    day: Values
    span: range
    sm: Values
    uncertainty: Values
    offset: Values
    flag: Values
    codes: Values

    @classmethod
    def blank(cls, day: Values, span: range) -> "PixelSeries":
        sm, uncertainty = np.full((2, day.size), np.nan, np.float32)
        offset, flag = np.zeros(day.size, np.float32), np.zeros(day.size, int)
        return cls(day, span, sm, uncertainty, offset, flag, np.zeros((len(CODES), day.size), int))

    @property
    def present(self) -> Values:
        return np.asarray(np.isfinite(self.sm))

    @property
    def frozen(self) -> Values:
        return np.asarray(self.flag & FROZEN != 0)

    def within(self, days: range) -> Values:
        return np.asarray((self.day >= days.start) & (self.day < days.stop))

    def around_month(self, month: int) -> Values:
        """The days of a month, counted from 0, and of its two neighbours."""
        months = [(month - 1) % 12, month, (month + 1) % 12]
        return np.isin(month_and_day_of_year(self.day)[0], months)

    def flagged(self, where: Values, flag: int) -> "PixelSeries":
        """The series with a flag in the place of its values on some days."""
        sm = np.where(where, np.nan, self.sm).astype(np.float32)
        return replace(self, sm=sm, flag=np.where(where, self.flag | flag, self.flag))

    def take_from(self, other: "PixelSeries", where: Values) -> None:
        """Copy another series' values, with all that belongs to them, on some days."""
        for name in ("sm", "uncertainty", "offset", "codes"):
            getattr(self, name)[..., where] = getattr(other, name)[..., where]


@dataclass
class Thresholds:
    """Decides on which side of a threshold a computed quantity lies.

    Within `margin`, rounding decides, and the build may rightly have found the other side. So
    `touched` notes that, and a pixel that differs is computed again with `lean` at 1 and at -1.
    """

    lean: int = 0
    touched: bool = False

    def above(self, value: Any, threshold: Any, margin: Any) -> Values:
        self.touched |= bool(np.any(abs(value - threshold) <= margin))
        return np.asarray(value > threshold + self.lean * margin)

    def below(self, value: Any, threshold: Any, margin: Any) -> Values:
        return self.above(-value, -threshold, margin)


FLOAT32 = float(np.finfo(np.float32).eps)
FLOAT64 = 1e-12  # what some thousands of operations in double precision can add up to
