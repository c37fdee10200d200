"""Scaling through a bridge, on series that owe nothing to the product's own simulation."""

import numpy as np
import pytest
from scipy.signal import lfilter

from factory.conformance.reference import scaling as plain
from factory.conformance.reference.series import PixelSeries
from factory.core.counts import DropCounts
from factory.methods.scaling import FitStatus
from factory.methods.signal_ratio import SignalBasis, signal_ratio
from factory.steps.scaling import Rescale
from tests.support import series

POINTS, ERA = 30, 3653
DAY = np.arange(2 * ERA)
DECADE = (DAY - ERA) / 3652.5
OLD, NEW = DAY < ERA, DAY >= ERA
BRIDGED = {"reference": "new", "pairing": "bridge", "bridge": "third"}


class World:
    def __init__(self, trend=-0.02, memory=0.8, points=POINTS):
        self.rng, self.points = np.random.default_rng(0), points
        self.weather = 0.25 + self.noise(0.04, memory) + 0.04 * np.cos(2 * np.pi * DAY / 365.25)
        self.truth = self.weather + trend * DECADE

    def noise(self, size, memory=0):
        white = self.rng.normal(size=(self.points, DAY.size))
        return size * lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)

    def seen(self, values, noise, days=True):
        taken = days & (self.rng.random(values.shape) < 0.6)
        return series(np.where(taken, values + self.noise(noise), np.nan))

    def joined(self, third, old_noise=0.02, **settings):
        """The two eras as one record, and the parameters that scaled the old one."""
        old = self.seen(0.1 + 0.6 * self.truth, old_noise, OLD)
        new, step = self.seen(self.truth, 0.02, NEW), Rescale(**BRIDGED | settings)
        fitted = step.fit(old, new, third, (0, 1))
        self.counts = DropCounts()
        record = np.where(OLD, step.apply(old, fitted, (0, 1), self.counts).sm, new.sm)
        return record, fitted

    def trend_of(self, record):
        errors = record - self.weather
        return np.median([np.polyfit(DECADE[e == e], e[e == e], 1)[0] for e in errors])


@pytest.mark.parametrize("bridge_noise", [0, 0.05, 0.15])
def test_noise_in_the_bridge_does_not_shrink_the_trend(bridge_noise):
    world = World()
    record, _ = world.joined(world.seen(100 * (world.truth + world.noise(bridge_noise)), 0))
    assert world.trend_of(record) == pytest.approx(-0.02, rel=0.1)


@pytest.mark.parametrize(
    "settings",
    [
        {"old_noise": 0.05},
        {"method": "mean_std"},
        {"method": "polynomial_cdf"},
        {"by_month": True},
        {"seasonality_days": 31},
    ],
    ids=str,
)
def test_every_kind_of_scaling_keeps_the_trend(settings):
    world = World(points=12)
    record, _ = world.joined(world.seen(world.truth, 0.03), **settings)
    assert world.trend_of(record) == pytest.approx(-0.02, rel=0.1)


def test_distributions_keep_a_quarter_of_the_trend_of_two_equal_eras():
    world = World()
    record, _ = world.joined(None, 0.012, pairing="distribution", bridge=None)
    assert world.trend_of(record) == pytest.approx(-0.005, abs=0.0015)


def test_a_bridge_makes_no_trend_where_there_is_none():
    world = World(trend=0)
    assert abs(world.trend_of(world.joined(world.seen(world.truth, 0.05))[0])) < 0.0005


def test_three_quarters_of_a_bridges_own_trend_leak_into_two_equal_eras():
    world = World(trend=0)
    record, _ = world.joined(world.seen(world.truth + 0.01 * DECADE, 0.01))
    assert world.trend_of(record) == pytest.approx(0.0075, rel=0.1)


def test_errors_that_last_as_long_as_the_weather_count_as_signal():
    world = World()
    _, fitted = world.joined(world.seen(world.truth + world.noise(0.02, memory=0.8), 0))
    assert np.median(fitted.era_offset) == pytest.approx(0.02 / np.sqrt(1.25), rel=0.05)


def test_the_scaled_era_has_the_references_response_and_no_day_of_the_bridge():
    world = World()
    error = world.noise(0.05)
    record, fitted = world.joined(world.seen(world.truth + error, 0))
    used = OLD & np.isfinite(record)
    assert np.median(fitted.signal_gain) == pytest.approx(1 / 0.6, rel=0.05)
    assert np.polyfit(world.truth[used], record[used], 1)[0] == pytest.approx(1, abs=0.05)
    assert abs(np.mean((record - world.truth)[used])) < 0.001
    assert abs(np.corrcoef((record - world.truth)[used], error[used])[0, 1]) < 0.02


@pytest.mark.parametrize(
    ("make", "status"),
    [
        (lambda w: w.seen(0 * w.truth, 0.05), FitStatus.NO_CORRELATION_WITH_THE_BRIDGE),
        (lambda w: w.seen(0 * w.truth, 0), FitStatus.NO_CORRELATION_WITH_THE_BRIDGE),
        (lambda w: w.seen(1 - w.truth, 0), FitStatus.NO_CORRELATION_WITH_THE_BRIDGE),
        (lambda w: w.seen(w.truth, 0, NEW), FitStatus.TOO_FEW_SAMPLES),
        (lambda w: w.seen(w.truth, 0, DAY < ERA + 30), FitStatus.TOO_FEW_SAMPLES),
    ],
    ids=["noise", "constant", "opposite", "absent", "brief"],
)
def test_an_era_that_no_bridge_reaches_is_dropped_with_its_reason(make, status):
    world = World(points=3)
    record, fitted = world.joined(make(world))
    assert (fitted.status == status).all()
    assert np.isnan(record[:, OLD]).all()
    assert list(world.counts.dropped) == [status.name.lower().replace("_", " ")]


def test_matching_signals_in_time_undoes_the_shrinking_by_noise():
    world, slopes = World(), []
    source, reference = world.seen(world.truth, 0.05), world.seen(world.truth, 0.005)
    for match_signal in (False, True):
        step = Rescale(reference="new", match_signal=match_signal)
        fitted = step.fit(source, reference, None, (0, 1))
        scaled = step.apply(source, fitted, (0, 1), DropCounts())
        slopes.append(np.polyfit(world.truth[scaled.has_value], scaled.sm[scaled.has_value], 1)[0])
    assert slopes == pytest.approx([np.sqrt(0.5), 1], abs=0.04)


@pytest.mark.parametrize(
    ("memory", "false_cycle", "basis"),
    [(0.8, 0.05, SignalBasis.LASTING_ANOMALIES), (0, 0, SignalBasis.LASTING_VALUES)],
)
def test_the_signal_ratio_rests_on_whatever_lasts(memory, false_cycle, basis):
    world = World(trend=0, memory=memory)
    x = 2 * world.truth + world.noise(0.1) + false_cycle * np.cos(2 * np.pi * DAY / 365.25)
    y = world.truth + world.noise(0.02)
    found = signal_ratio(x.astype("f4"), y.astype("f4"), DAY[None] % 365)
    assert np.median(found.basis) == basis
    assert np.median(found.ratio) == pytest.approx(2, rel=0.04)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "polynomial_cdf"}, {"by_month": True}, {"seasonality_days": 31}],
    ids=str,
)
def test_the_reference_fits_the_same_from_good_bridges_to_useless_ones(settings):
    world = World(points=8)
    noise = np.array([0, 0.05, 0.15, 0.3, 0.6, 5, np.nan, 0])[:, None]
    bridge = world.seen((world.truth + world.noise(noise)) * (np.arange(8) < 7)[:, None], 0)
    old, new = world.seen(world.truth, 0.05, OLD), world.seen(world.truth, 0.02, NEW)
    step = Rescale(**BRIDGED | settings)
    fitted = step.fit(old, new, bridge, (0, 1)).columns()
    for row in range(8):
        pixels = [PixelSeries.blank(DAY, range(DAY.size)) for _ in range(3)]
        for pixel, own in zip(pixels, (old, new, bridge), strict=True):
            pixel.sm[:], pixel.offset[:] = own.sm[row], 0
        due = plain.fit(*pixels[:2], step, pixels[2])
        assert due.keys() == fitted.keys()
        for name, values in due.items():
            np.testing.assert_allclose(fitted[name][row], values, 4e-7, 1e-9, err_msg=name)
