"""Temporal resampling: from observations to a value a day. SVR 8.3.3, CECR 9.1.1."""

from typing import Any

import numpy as np

from factory.core.arrays import Array, Float32, Int32, Int64, UInt8
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.kernels import kernel
from factory.core.observations import Observations
from factory.core.series import MODE_BITS, DailySeries, Fields, source_code
from factory.methods.repeats import SAME_TIME_DAYS, count_repeats
from factory.methods.temporal_matching import order_by_point_and_time

NOT_NEAREST = "another is nearer to 00:00 UTC"
NOT_BEST = "another is nearer in space or time"


class OriginNeeded(Exception):
    """Two observations have one time, and the place of one of them has been forgotten."""


def nearest_to_midnight(observations: Observations, counts: DropCounts) -> Observations:
    """One observation for each point and day, of those not rejected; each point's days rise.

    A valid observation beats a flagged one; then the one nearest 00:00 UTC wins, then the earlier,
    then the one nearer in space, then the one read first, as of all repeats.
    Valid ones that lose are counted.
    """
    point, day = _plain(observations.point, observations.day)
    ends = (point.min(), point.max()) if point.size else (0, 0)

    def is_thinned(rows: Int64) -> bool:
        return not rows.size or _days_rise(rows, point, day, *ends)

    rows = np.flatnonzero(observations.rejection == 0)
    if not is_thinned(rows):
        rows = _best_rows(observations, rows, counts)
        if not is_thinned(rows):
            order = order_by_point_and_time(point[rows], day[rows])
            return observations.take(_best_rows(observations, rows[order], counts))
    return observations if rows.size == len(observations) else observations.take(rows)


def best_of_each(
    observations: Observations, each_location: bool, each_pass: bool, counts: DropCounts
) -> Observations:
    """One observation for each point and day, and if asked for each location and each pass.

    A pass is a quarter of an hour and a direction. A valid observation beats a flagged one; then
    the nearer location wins, to ten metres; then the rules of `nearest_to_midnight` decide.
    """
    own = observations.take(observations.rejection == 0)
    quarter = np.floor(own.time_offset_days * np.float64(96)).astype(np.int64) + 48
    passes = 4 * quarter + source_code(own.source_bits, "mode") if each_pass else 0 * quarter
    day = own.point.astype(np.int64) << 32 | own.day - own.day.min(initial=0)
    within_day = 512 * own.place + passes if each_location else passes
    order = np.lexsort((own.place, within_day, day))
    is_first = (np.diff(day[order], prepend=-1) != 0) | (
        np.diff(within_day[order], prepend=-1) != 0
    )
    group = np.empty(len(own), np.int32)
    group[order] = np.cumsum(is_first)
    return own.take(_best_rows(own, order, counts, group))


def _best_rows(
    observations: Observations, rows: Int64, counts: DropCounts, group: Int32 | None = None
) -> Int64:
    """The best of each run of `rows` with one point and day, or else with one `group`."""
    run = observations.point if group is None else group, observations.day
    ranks = observations.flag, observations.time_offset_days, observations.distance_km
    origin = observations.place, observations.source_bits
    best, beaten, repeats, is_sure = _best_of_each_run(
        rows, group is not None, *_plain(*run, *ranks, *origin)
    )
    if not is_sure:
        raise OriginNeeded
    counts.drop(NOT_NEAREST if group is None else NOT_BEST, beaten)
    count_repeats(observations, repeats[:, 0], repeats[:, 1], counts)
    return best


def to_daily_series(observations: Observations, pixels: Pixels, days: range) -> DailySeries:
    """The dense form of observations that are one to a pixel and day, all within `days`."""
    series = DailySeries.empty(len(pixels), days)
    (point, day), sm = _plain(observations.point, observations.day), observations.sm
    uncertainty, offset = observations.uncertainty, observations.time_offset_days
    columns = _plain(sm, uncertainty, offset, observations.flag, observations.source_bits)
    _lay_out(*pixels.lookup, point, day, days.start, columns, series.arrays)
    return series


def _plain(*columns: Array) -> Any:
    """The columns as ordinary arrays: a kernel would be compiled again for each kind of view."""
    return tuple(np.require(column, None, ["C", "W"]) for column in columns)


def mean_by_pixel(observations: Observations, values: Array, pixels: Pixels, days: range) -> Array:
    """Each pixel's mean of one column over `days`; NaN where it has no number."""
    used = np.isfinite(values) & (observations.day >= days.start) & (observations.day < days.stop)
    table, first = pixels.lookup
    row = table[observations.point[used] - first]
    total, count = (np.bincount(row, weights, len(pixels)) for weights in (values[used], None))
    with np.errstate(invalid="ignore"):
        return (total / count).astype(np.float32)


@kernel
def _best_of_each_run(
    rows: Int64,
    by_distance: bool,
    point: Int32,
    day: Int32,
    flag: UInt8,
    offset: Float32,
    distance: Float32,
    place: Int64,
    source_bits: Int64,
) -> tuple[Int64, int, Int64, bool]:
    """The best of consecutive rows with one point and day, and how many valid ones they beat.

    Then come the pairs of a row that was the best so far and a row that repeats it, and whether
    every choice could be made from what the rows still hold.
    """
    best, count, beaten = np.empty(rows.size, np.int64), 0, 0
    repeats, n_repeats, is_sure = np.empty((rows.size, 2), np.int64), 0, True
    held = np.uint64(0)
    for row in rows:
        new = np.uint64(row)  # an unsigned index needs no test for counting from the end
        if not count or point[new] != point[held] or day[new] != day[held]:
            best[count] = held = new
            count += 1
            continue
        rank = flag[new] != 0, abs(offset[new]), offset[new]
        rank_held = flag[held] != 0, abs(offset[held]), offset[held]
        wins = rank < rank_held
        if by_distance and rank[0] == rank_held[0]:
            near, other = np.rint(100.0 * distance[new]), np.rint(100.0 * distance[held])
            wins = wins if near == other else near < other
        if abs(offset[new] - offset[held]) < SAME_TIME_DAYS:
            is_sure &= not np.isnan(distance[new] + distance[held])
            if rank == rank_held and not by_distance:
                wins = distance[new] < distance[held]
            if (
                place[new] == place[held]
                and (source_bits[new] ^ source_bits[held]) & MODE_BITS == 0
                and flag[new] == flag[held] == 0
            ):
                repeats[n_repeats, 0], repeats[n_repeats, 1], wins = held, new, False
                n_repeats += 1
        beaten += flag[held if wins else new] == 0
        best[count - 1] = held = new if wins else held
    return best[:count], beaten, repeats[:n_repeats], is_sure


@kernel
def _days_rise(rows: Int64, point: Int32, day: Int32, lowest: int, highest: int) -> bool:
    latest = np.full(highest - lowest + 1, np.iinfo(np.int32).min, np.int32)
    for row in rows:
        if day[row] <= latest[point[row] - lowest]:
            return False
        latest[point[row] - lowest] = day[row]
    return True


@kernel
def _lay_out(
    lookup: Int32,
    first_point: int,
    point: Int32,
    day: Int32,
    first_day: int,
    columns: Fields,
    series: Fields,
) -> None:
    sm, uncertainty, offset, flag, source_bits = series
    values, uncertainties, offsets, flags, bits = columns
    for row in range(point.size):
        at = np.uint32(lookup[point[row] - first_point]), np.uint32(day[row] - first_day)
        if at[0] >= sm.shape[0] or at[1] >= sm.shape[1]:
            raise IndexError("an observation lies outside the pixels or the days of its series")
        sm[at] = np.float32(np.nan) if flags[row] else values[row]
        uncertainty[at], offset[at] = uncertainties[row], offsets[row]
        flag[at], source_bits[at] = flags[row], bits[row]
