"""The reference by itself, against sums worked by hand, the reports' examples and pytesmo."""

import ast

import numpy as np
import pytest
from pyproj import Geod
from pytesmo.cdf_matching import CDFMatching
from pytesmo.metrics import tcol_metrics
from pytesmo.time_series.filters import exp_filter

from factory.conformance.reference import collocation, decoding, derived, merging, scaling
from factory.conformance.reference.comparison import Comparer
from factory.conformance.reference.neighbours import nearest, within
from factory.conformance.reference.series import PixelSeries, Thresholds
from factory.spec.base import Model
from factory.spec.chain import Fitting, WeightedMerging
from factory.spec.product import Layer
from factory.spec.variable import Variable
from tests.support import ROOT, day

NAN = np.nan
WEIGHTED = WeightedMerging(method="weighted")
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def series(sm, first=0, **fields):
    own = PixelSeries.blank(first + np.arange(len(sm)), range(first, first + len(sm)))
    for name, values in (fields | {"sm": sm}).items():
        getattr(own, name)[:] = values
    return own


def test_it_uses_the_fields_of_the_recipe_and_none_of_its_logic():
    def with_subclasses(kind):
        return [kind, *(each for own in kind.__subclasses__() for each in with_subclasses(own))]

    models = [kind for kind in with_subclasses(Model) if kind.__module__.startswith("factory.spec")]
    logic = {name for kind in models for name in vars(kind) if not name.startswith(("_", "model_"))}
    trees = [
        ast.parse(p.read_text()) for p in (ROOT / "factory/conformance/reference").glob("*.py")
    ]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    assert {"span", "days_of", "references", "sensor_bits"} <= logic
    # The reference's own classes and functions, or fields of other models, have these names too.
    namesakes = {"band_bit", "bands", "days", "layers", "placeholders", "settings", "span", "units"}
    assert used & logic == namesakes


def test_the_worked_example_of_the_svr():
    source = np.array([51, 55, 56, 58, 60, 62, 63, 63, 64, 65, 67, 69, 78.0])
    fitted = scaling.segments(
        source, np.array([15, 18, 19, 22, 24, 25, 27, 29, 31, 32, 34.1, 36, 40])
    )
    assert fitted["slope"] == pytest.approx([0.75, 1, 1.5, 1, 0.5, 2, 4, 4, 1, 1.05, 0.95, 4 / 9])
    assert scaling.along(fitted, np.array([67, 60, 70, 64.0]))[0] == pytest.approx(
        [34.1, 24, 36.44444, 31]
    )


def test_cdf_matching_agrees_with_pytesmo():
    random = np.random.default_rng(0)
    x, y = random.beta(2, 5, 900), random.beta(4, 3, 900)
    theirs = CDFMatching(
        percentiles=list(Fitting().percentiles), minobs=20, linear_edge_scaling=False
    )
    ours = scaling.along(scaling.curve(x, y, Fitting()), x)[0]
    np.testing.assert_allclose(ours, theirs.fit(x, y).predict(x), atol=1e-12)


@pytest.mark.parametrize(
    ("method", "at_two"),
    [("mean_std", 20 - 10 / 1.25**0.5 / 2), ("regression", 16), ("min_max", 50 / 3)],
)
def test_the_straight_lines_by_hand(method, at_two):
    x, y = np.array([1.0, 2, 3, 4]), np.array([10.0, 10, 30, 30])
    fitted = scaling.curve(x, y, Fitting(method=method, min_samples=4))
    assert scaling.along(fitted, np.array([2.0]))[0] == pytest.approx([at_two])


def test_a_thin_sample_gets_fewer_and_evenly_spaced_knots():
    x = np.arange(60.0)
    knots = scaling.curve(x, x, Fitting())["source_knots"]
    assert knots == pytest.approx([0, 19.5, 39.5, *[59] * 10])
    assert scaling.curve(x[:39], x, Fitting())["status"] == 1


def test_the_annual_cycle_wraps_at_new_year():
    days = np.array([day("2000-12-31"), day("2002-01-01"), day("2001-03-01")])
    cycle = scaling.annual_cycle(np.array([1.0, 3.0, 7.0]), days, 3)
    np.testing.assert_equal(cycle[[364, 365, 0, 1, 2, 59, 60, 61]], [1, 2, 2, 3, NAN, 7, 7, 7])


def test_the_signal_to_noise_ratio_agrees_with_pytesmo():
    random = np.random.default_rng(1)
    x, y, z = random.normal(size=500) + random.normal(size=(3, 500)) * [[0.5], [1], [0.3]]
    found = collocation.collocate(x, [np.where(x > 0, y, NAN), y], z, WEIGHTED, Thresholds())
    assert found == (pytest.approx(tcol_metrics(x, y, z)[0][0]), collocation.COLLOCATED, 500)
    noise = collocation.collocate(-x, [y], z, WEIGHTED, Thresholds())
    assert noise.verdict == collocation.NOT_RELIABLE


def test_an_error_of_half_the_variance_at_0_db():
    found = collocation.Collocated(0.0, collocation.COLLOCATED, 9)
    own = collocation.error_and_weight(np.array([0, 2, NAN, 4]), found, NAN, NAN, WEIGHTED)
    assert (own["error_variance"], own["weight"]) == pytest.approx((2, 0.5**0.5 / 2))


def test_a_later_sensor_fills_gaps_but_not_frost():
    first, second = series([1, NAN, NAN, NAN], flag=[0, 8, 1, 0]), series([5, 6, 7, NAN])
    merged, always = series([NAN] * 4), np.ones(4, bool)
    dropped = merging.by_priority([(first, always), (second, always)], merged)
    np.testing.assert_equal([merged.sm, merged.flag], [[1, 6, NAN, NAN], [0, 0, 1, 0]])
    assert dropped.total() == 2


@pytest.mark.parametrize(("zone", "sm"), [(1, [3, NAN, 1]), (2, [1, 1, 1]), (3, [2, 1, 1])])
def test_the_blend_by_zone(zone, sm):
    active, passive = series([1, 1, 1], uncertainty=3), series([3, NAN, NAN], uncertainty=4)
    running = np.ones(3, bool), np.array([True, True, False])
    blended, _ = merging.blend((active, running[0]), (passive, running[1]), zone, True)
    np.testing.assert_equal(blended.sm, sm)
    assert blended.uncertainty[0] == {1: 4, 2: 3, 3: 2.5}[zone]


def test_the_weighted_mean_by_hand():
    inputs = [(series(sm), np.ones(3, bool)) for sm in ([1, 1, NAN], [6, NAN, 6])]
    weights, errors = np.full((2, 3), [[4], [1]]), np.full((2, 3), [[0.25], [1]])
    merged, frozen = series([NAN] * 3), np.zeros(3, bool)
    merging.by_weight(inputs, weights, errors, 0 * errors, frozen, 0.5, merged, Thresholds())
    np.testing.assert_allclose(merged.sm, [2, 1, NAN])
    np.testing.assert_allclose(merged.uncertainty[:2], [5**0.5 / 5, 0.5])
    assert merged.flag.tolist() == [0, 0, 16]


def test_the_soil_water_index_agrees_with_pytesmo():
    random = np.random.default_rng(2)
    sm = np.where(random.random(200) < 0.4, NAN, random.random(200)).astype("f4")
    seen = np.isfinite(sm)
    theirs = exp_filter(sm[seen].astype(float), np.flatnonzero(seen) + 2451545.0, 15)
    ours = derived.soil_water_index(series(sm), Layer(days=15, thickness_m=1), 0.5)
    np.testing.assert_allclose(ours.sm[seen], theirs, atol=1e-6)


def test_a_mean_of_a_period_by_hand():
    own = derived.mean_contents(series([1, NAN, 2, 9], uncertainty=[3, 7, 4, 1]), [range(3)])
    assert (own["sm"], own["noise"], own["count"]) == (1.5, 2.5, 2)


def test_the_nearest_location_is_that_of_the_geodesic():
    lat, lon = np.random.default_rng(3).uniform((64, 179), (66, 181), (300, 2)).T
    km = Geod(ellps="WGS84").inv(lon, lat, np.full(300, -179.9), np.full(300, 65.0))[2] / 1000
    _, found, distance = within(np.array([65.0]), np.array([-179.9]), lat, lon, 36)
    assert list(found) == list(np.flatnonzero(km < 36)) and distance == pytest.approx(
        km[found], 1e-5
    )
    assert nearest(65, -179.9, lat, lon, 36) == km.argmin()


def test_decoding_by_hand():
    attributes = {"scale_factor": np.float32(0.1), "_FillValue": -1, "_Unsigned": "true"}
    values = decoding.unpacked(np.array([-56, -1, 30], "i1"), attributes, Variable(name="sm"))
    np.testing.assert_allclose(values, [20, NAN, 3], rtol=1e-15)
    assert decoding.as_moisture(values, "kg/m^2", 0.1, 1)[0] == pytest.approx(0.2)
    assert decoding.as_days(np.array([36.0]), "hours since 2000-01-01", "standard") == 10958.5


@pytest.mark.parametrize(("steps", "differences"), [(2, 0), (9, 1)])
def test_a_few_steps_of_float32_are_rounding_and_more_are_a_difference(steps, differences):
    comparer, due = Comparer(), np.float32([0.3, NAN])
    comparer.compare("series", "write.X", "sm", "here", due + steps * np.spacing(due), due)
    assert len(comparer.differences) == differences
