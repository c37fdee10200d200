import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from pytesmo.temporal_matching import temporal_collocation

from factory.core.counts import DropCounts
from factory.core.grid import CCI_GRID, Pixels
from factory.core.observations import Observations
from factory.methods.resampling import nearest_to_midnight, to_daily_series


def observations(times, point=7, flags=0, distance=0, rejection=0):
    """Each observation's value is its place in `times`."""
    columns = {"point": (point, "i4"), "time": (times, "f8"), "sm": (range(len(times)), "f4")}
    columns |= {"uncertainty": (0, "f4"), "flag": (flags, "u1"), "source_bits": (0, "i8")}
    columns |= {"distance_km": (distance, "f4"), "rejection": (rejection, "u1")}
    columns |= {"place": (range(len(times)), "i8"), "file": (0, "u4")}
    return Observations(
        {n: np.broadcast_to(v, len(times)).astype(t) for n, (v, t) in columns.items()}
    )


def daily(times, **columns):
    chosen = nearest_to_midnight(observations(times, **columns), DropCounts())
    return to_daily_series(chosen, Pixels(CCI_GRID, np.array([7])), range(10, 14))


def test_the_observation_nearest_midnight_wins_and_keeps_its_time():
    result = daily([10.4, 10.75, 11.125, 13.25])
    np.testing.assert_equal(result.sm[0], [0, 2, np.nan, 3])
    np.testing.assert_allclose(result.time_offset_days[0, [0, 1, 3]], [0.4, 0.125, 0.25], atol=1e-7)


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
def test_each_point_and_day_has_the_winner_of_a_plain_ranking(seed, shuffled):
    random = np.random.default_rng(seed)
    time = np.tile(np.sort(9.5 + random.integers(0, 32, 12) / 8), 3)  # with ties and noons
    order = random.permutation(36) if shuffled else np.arange(36)
    time, point = time[order], np.repeat([3, 900, 4], 12)[order]
    flag, rejection = random.choice([0, 0, 1, 9], 36), random.random(36) < 0.2
    ranked = sorted(
        (point[row], day, flag[row] > 0, abs(time[row] - day), time[row], row)
        for row in np.flatnonzero(~rejection)
        for day in [int(time[row] + 0.5)]
    )
    winners = {rank[:2]: rank[-1] for rank in reversed(ranked)}
    counts = DropCounts()
    chosen = nearest_to_midnight(observations(time, point, flag, rejection=rejection), counts)
    losers = [rank for rank in ranked if not rank[2] and winners[rank[:2]] != rank[-1]]
    assert sum(counts.dropped.values()) == len(losers)
    assert sorted(chosen.sm) == sorted(winners.values())
