import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from pytesmo.temporal_matching import temporal_collocation

from factory.methods.records import Records, assign_day, contenders, nearest_to_midnight, to_series

POINT = np.array([7])


def daily(times, flags=0, distance=0):
    """Each observation's value is its place in `times`."""
    size = len(times)
    records = Records(
        np.full(size, 7, np.int32),
        *assign_day(np.array(times, float)),
        sm=np.arange(size, dtype=np.float32),
        noise=np.zeros(size, np.float32),
        flag=np.broadcast_to(flags, size).astype(np.uint8),
        origin=np.zeros(size, np.int64),
        distance_km=np.broadcast_to(distance, size).astype(np.float32),
    )
    return to_series(nearest_to_midnight(records, POINT), POINT, range(10, 14))


def test_the_observation_nearest_midnight_wins_and_keeps_its_time():
    result = daily([10.4, 10.75, 11.125, 13.25])
    np.testing.assert_equal(result.sm[0], [0, 2, np.nan, 3])
    np.testing.assert_allclose(result.offset[0, [0, 1, 3]], [0.4, 0.125, 0.25], atol=1e-7)


def test_an_observation_at_noon_serves_the_next_day_only():
    np.testing.assert_equal(daily([10.5]).sm[0], [np.nan, 0, np.nan, np.nan])


def test_a_valid_observation_beats_a_nearer_flagged_one():
    result = daily([10.0, 10.4, 11.0], flags=[1, 0, 1])
    np.testing.assert_equal(result.sm[0, :2], [1, np.nan])
    assert result.flag[0].tolist() == [0, 1, 0, 0]


def test_ties_go_to_the_earlier_then_the_nearer_then_the_first():
    assert daily([11.25, 10.75]).sm[0, 1] == 1
    assert daily([11, 11], distance=[9, 3]).sm[0, 1] == 1
    assert daily([11, 11]).sm[0, 1] == 0


@given(st.sets(st.integers(1, 999), min_size=1, max_size=12))
def test_it_agrees_with_pytesmo(ticks):
    times = 9.5 + np.array(sorted(ticks)) * 0.004 + 0.0003  # no ties, and none at noon
    frame = pd.DataFrame(
        {"sm": np.arange(times.size)}, pd.to_datetime(times, unit="D").as_unit("ns")
    )
    midnights = pd.to_datetime(np.arange(10, 14), unit="D").as_unit("ns")
    expected = temporal_collocation(midnights, frame, pd.Timedelta(hours=12))
    np.testing.assert_equal(daily(times).sm[0], expected["sm"].to_numpy(float))


@given(st.integers(0, 10**6), st.booleans())
def test_the_winner_of_every_day_is_among_the_contenders(seed, shared):
    random = np.random.default_rng(seed)
    clock = 9.5 + random.integers(0, 32, 12) / 8  # with ties, noons and doubled times
    clock = np.sort(clock) if seed % 2 else clock
    time, slot = np.tile(clock, 3), np.repeat(np.arange(3), 12)
    flag, usable = random.choice([0, 0, 1, 9], 36).astype(np.uint8), random.random(36) < 0.8
    rows, times, by_flag = contenders(slot, clock if shared else time, flag, usable)
    np.testing.assert_equal(times, time[rows])
    np.testing.assert_equal(by_flag, np.bincount(flag[usable], minlength=256))

    def winners(among):
        ranked = sorted(
            (slot[row], day, flag[row] > 0, abs(time[row] - day), time[row], row)
            for row in among
            for day in [int(time[row] + 0.5)]
        )
        return {rank[:2]: rank[-1] for rank in reversed(ranked)}

    assert winners(rows) == winners(np.flatnonzero(usable))
    assert rows.size == len(winners(rows)) or not (shared or seed % 2)
