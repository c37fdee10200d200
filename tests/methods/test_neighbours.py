import numpy as np
import pytest

from factory.core.grid import CCI_GRID, Grid, Pixels
from factory.methods.neighbours import geodesic_km, nearest_neighbours

RADIUS_KM = 1.3 * CCI_GRID.pixel_width_km


@pytest.mark.parametrize(
    ("lat", "lon"), [(40, -5), (0, 180), (-65, -180), (89.2, 30), (-89.5, 0), (10, 0), (10, 359)]
)
@pytest.mark.parametrize("grid", [CCI_GRID, Grid(50), Grid(10)])
def test_it_finds_what_a_geodesic_search_of_everything_finds(grid, lat, lon):
    random = np.random.default_rng(0)
    lats = np.clip(lat + random.uniform(-1, 1, 25), -90, 90)
    lons = lon + random.uniform(-1, 1, 25) * (180 if abs(lat) > 89 else 1)
    around = np.meshgrid(np.arange(-1.5, 1.5, 0.25), np.arange(-1.5, 1.5, 0.25))
    gpi = np.unique(grid.point_at(np.clip(lat + around[0], -90, 90), lon + around[1]))
    km = np.array([geodesic_km(lats, lons, grid.latitude(g), grid.longitude(g)) for g in gpi])
    reached = km.min(axis=1) <= RADIUS_KM

    near = nearest_neighbours(Pixels(grid, gpi), lats, lons, RADIUS_KM)

    assert 0 < reached.sum() < gpi.size
    assert np.array_equal(near.point, gpi[reached])
    # Places that were clipped to a pole are one place, so the distance decides, not the index.
    np.testing.assert_allclose(km[reached, near.source], km.min(axis=1)[reached], atol=1e-6)
    np.testing.assert_allclose(near.distance_km, km.min(axis=1)[reached], atol=1e-3)


def test_the_radius_is_130_percent_of_a_pixel():
    pixel = Pixels(CCI_GRID, CCI_GRID.point_at(np.array([0.125]), np.array([0.125])))
    found = [
        nearest_neighbours(pixel, [0.125], [0.125 + d], RADIUS_KM).point.size for d in (0.32, 0.33)
    ]
    assert found == [1, 0]


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_a_tie_goes_west_whatever_the_order(order):
    lon = np.array([10.25, np.nan, 10.0])[order]
    pixel = Pixels(CCI_GRID, CCI_GRID.point_at(np.array([0.125]), np.array([10.125])))
    near = nearest_neighbours(pixel, np.full(3, 0.125), lon, RADIUS_KM)
    assert lon[near.source].tolist() == [10.0]
