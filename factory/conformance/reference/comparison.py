"""Comparing what was found with what is due, within the rounding of float32."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from factory.conformance.reference.declared import Values, calendar_date
from factory.conformance.reference.series import FLOAT32

TOLERANCE = 4 * FLOAT32
"""The share by which a value may differ: four steps of float32. Whole numbers must be equal."""

# A quantity that passes through zero is held to the size of the numbers that it is a difference of.
_LEAST_SIZE = {"intercept": 1, "coefficients": 1, "snr_db": 1, "annual_snr_db": 1, "correlation": 1}
_LEAST_SIZE |= {"offset": 1, "latitude": 1, "longitude": 1}

Kind = Literal["steps", "parameters", "statistics", "series", "images", "counts"]


@dataclass(frozen=True)
class Difference:
    """The first of `count` values of one variable that differ. `days` has the days of them all."""

    kind: Kind
    step: str
    variable: str
    where: str
    found: str
    due: str
    count: int = 1
    days: tuple[int, ...] = ()

    def __str__(self) -> str:
        when = f" on {calendar_date(self.days[0])}" if self.days else ""
        more = f" ({self.count:,} differ there)" if self.count > 1 else ""
        values = f"is {self.found}, where the reference has {self.due}"
        return f"{self.step}: {self.variable} at {self.where}{when} {values}{more}"


@dataclass
class Comparer:
    """Collects the differences, and counts the values compared by kind and step."""

    differences: list[Difference] = field(default_factory=list)
    compared: Counter[tuple[Kind, str]] = field(default_factory=Counter)

    def compare(
        self,
        kind: Kind,
        step: str,
        variable: str,
        where: object,
        found: Any,
        due: Any,
        days: Values | None = None,
        exact: bool = False,
    ) -> None:
        """Compare two arrays. NaN stands for no value, and None for a variable that is missing."""
        about = kind, step, variable, str(where)
        if found is None or due is None or np.shape(found) != np.shape(due):
            shapes = (
                "missing" if own is None else f"of shape {np.shape(own)}" for own in (found, due)
            )
            self.differences.append(Difference(*about, next(shapes), f"it {next(shapes)}"))
            return
        exact = exact or np.asarray(due).dtype.kind in "iub"
        found, due = np.ravel(found).astype(float), np.ravel(due).astype(float)
        size = np.maximum(abs(due), _LEAST_SIZE.get(variable.rpartition(" ")[2], 1e-6))
        with np.errstate(invalid="ignore"):
            close = abs(found - due) <= (0 if exact else TOLERANCE * size)
        wrong = np.flatnonzero(~(close | (found == due) | (np.isnan(found) & np.isnan(due))))
        self.compared[kind, step] += int(np.count_nonzero(~np.isnan(due)))
        if wrong.size:
            first = (
                f"{v:.9g}" if np.isfinite(v) else "no value"
                for v in (found[wrong[0]], due[wrong[0]])
            )
            when = () if days is None else tuple(days[wrong].tolist())
            self.differences.append(Difference(*about, next(first), next(first), wrong.size, when))

    def require(
        self, kind: Kind, step: str, what: str, where: object, found: Any, due: Any
    ) -> None:
        """Compare two things that are no arrays."""
        self.compared[kind, step] += 1
        if found != due:
            self.differences.append(Difference(kind, step, what, str(where), str(found), str(due)))

    def add(self, other: "Comparer") -> None:
        self.differences += other.differences
        self.compared.update(other.compared)
