"""Repeats: valid observations of one place, at one time, on one direction of the orbit.

The one that was read first counts. Files that disagree are refused, unless a rule is declared.
"""

import numpy as np

from factory.core.arrays import Int64
from factory.core.counts import DropCounts
from factory.core.observations import Observations
from factory.core.series import source_code

REPEATED = "repeats of a place and time"
DIFFERING = "repeats with another value, of which the first is kept"
SAME_TIME_DAYS = 0.5 / 86400


class FilesDisagree(Exception):
    """Two files with different values for one place and time. `args` has the two rows."""

    @property
    def rows(self) -> Observations:
        rows: Observations = self.args[0]
        return rows


def count_repeats(
    observations: Observations, first: Int64, later: Int64, counts: DropCounts
) -> None:
    """Count the rows `later`, each of which repeats the row in `first`."""
    differs = ~np.isclose(observations.sm[later], observations.sm[first], rtol=1e-6, atol=0)
    disagrees = differs & (observations.file[later] != observations.file[first])
    if disagrees.any():
        at = disagrees.argmax()
        raise FilesDisagree(observations.take(np.array([first[at], later[at]])))
    counts.note(REPEATED, later.size)
    counts.note(DIFFERING, np.count_nonzero(differs))


def without_repeats(observations: Observations, counts: DropCounts) -> Observations:
    """The rows that repeat no earlier one. They come by point and time; NaN repeats nothing."""
    rows = np.flatnonzero(np.isfinite(observations.sm))
    is_tied = (np.diff(observations.time[rows]) < SAME_TIME_DAYS) & (
        np.diff(observations.point[rows]) == 0
    )
    if not is_tied.any():
        return observations
    moment = np.cumsum(np.append(True, ~is_tied))
    mode = source_code(observations.source_bits, "mode")[rows]
    keys = np.array([mode, observations.place[rows], moment])
    _, first, which = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    first = rows[first[which]]
    repeats = rows != first
    count_repeats(observations, first[repeats], rows[repeats], counts)
    return observations.take(np.delete(np.arange(len(observations)), rows[repeats]))
