import numpy as np
import pytest

from factory.core import grid
from factory.methods.neighbours import Targets, geodesic_km

RADIUS_KM = 1.3 * grid.PIXEL_WIDTH_KM


@pytest.mark.parametrize(
    ("lat", "lon"), [(40, -5), (0, 180), (-65, -180), (89.2, 30), (-89.5, 0), (10, 0), (10, 359)]
)
def test_it_finds_what_a_geodesic_search_of_everything_finds(lat, lon):
    random = np.random.default_rng(0)
    lats = np.clip(lat + random.uniform(-1, 1, 25), -90, 90)
    lons = lon + random.uniform(-1, 1, 25) * (180 if abs(lat) > 89 else 1)
    around = np.meshgrid(np.arange(-1.5, 1.5, 0.25), np.arange(-1.5, 1.5, 0.25))
    gpi = np.unique(grid.point_at(np.clip(lat + around[0], -90, 90), lon + around[1]))
    km = np.array([geodesic_km(lats, lons, grid.latitude(g), grid.longitude(g)) for g in gpi])
    reached = km.min(axis=1) <= RADIUS_KM

    near = Targets(gpi).nearest(lats, lons, RADIUS_KM)

    assert 0 < reached.sum() < gpi.size
    assert np.array_equal(near.gpi, gpi[reached])
    assert np.array_equal(near.source, km.argmin(axis=1)[reached])
    np.testing.assert_allclose(near.distance_km, km.min(axis=1)[reached], atol=1e-3)


def test_the_radius_is_130_percent_of_a_pixel():
    targets = Targets(grid.point_at(np.array([0.125]), np.array([0.125])))
    found = [targets.nearest([0.125], [0.125 + d], RADIUS_KM).gpi.size for d in (0.32, 0.33)]
    assert found == [1, 0]


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_a_tie_goes_west_whatever_the_order(order):
    lon = np.array([10.25, np.nan, 10.0])[order]
    near = Targets(grid.point_at(np.array([0.125]), np.array([10.125]))).nearest(
        np.full(3, 0.125), lon, RADIUS_KM
    )
    assert lon[near.source].tolist() == [10.0]
