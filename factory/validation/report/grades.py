"""The grades of a requirement, from the worst to the best."""

import numpy as np

from factory.core.arrays import Array
from factory.spec.validation import Grades

FAILED = "not met"
LEVELS = ("threshold", "target", "optimal")
GRADES = (FAILED, *LEVELS)


def meets(values: Array, grades: Grades) -> Array:
    """Whether each value reaches each level, as (values, levels)."""
    levels = np.array([getattr(grades, level) for level in LEVELS])
    return np.asarray((values[:, None] - levels) * (grades.optimal - grades.threshold) >= 0)
