import numpy as np
import pytest
from smecv_grid import SMECV_Grid_v052

from factory.core import calendar
from factory.core.grid import CCI_GRID, GLOBE, Grid, Pixels, in_box
from factory.io import masks
from tests.support import day


def test_points_cells_and_masks_are_the_official_ones():
    gpi, lon, lat, cell = SMECV_Grid_v052("land").get_grid_points()
    assert np.array_equal(CCI_GRID.point_at(lat, lon), gpi)
    assert np.array_equal(CCI_GRID.cell_of(gpi), cell)
    assert np.array_equal(CCI_GRID.latitude(gpi), lat)
    assert np.array_equal(CCI_GRID.longitude(gpi), lon)
    globe = Pixels(CCI_GRID, CCI_GRID.extent(GLOBE).points)
    assert np.array_equal(globe.gpi[masks.is_land(globe)], np.sort(gpi))
    assert (masks.is_land(globe).sum(), masks.is_rainforest(globe).sum()) == (244_243, 14_851)


def test_the_svr_pixel_lies_in_its_cell():
    assert CCI_GRID.point_at(19.125, -155.625) == 627937
    assert CCI_GRID.cell_of(np.array(627937)) == 165


@pytest.mark.parametrize("cell_width", [1, 5, 15, 50, 500])
def test_a_place_has_the_same_cell_on_every_grid(cell_width):
    lat, lon = np.random.default_rng(0).uniform((-90, -180), (90, 180), (500, 2)).T
    grid = Grid(cell_width)
    gpi = grid.point_at(lat, lon)
    assert np.array_equal(grid.cell_of(gpi), (lon + 180) // 5 * 36 + (lat + 90) // 5)
    assert abs(grid.latitude(gpi) - lat).max() <= 2.5 / cell_width
    assert abs(grid.longitude(gpi) - lon).max() <= 2.5 / cell_width


def test_an_extent_counts_on_over_the_date_line():
    extent = Grid(50).extent((179.8, 10, -179.9, 10.2))
    assert extent.longitudes.tolist() == [179.85, 179.95, 180.05]
    assert extent.latitudes.tolist() == [10.15, 10.05]
    assert extent.box == (179.8, 10, 180.1, 10.2)
    row, column = extent.place_of(Grid(50).point_at(10.05, -179.95))
    assert (row, column) == (1, 2)


def test_masks_follow_a_finer_and_a_coarser_grid():
    def image(mask, cell_width, box=(-60, -5, -45, 5)):
        extent = Grid(cell_width).extent(box)
        return mask(Pixels(extent.grid, extent.points)).reshape(len(extent.rows), -1)

    land, forest = image(masks.is_land, 20), image(masks.is_rainforest, 20)
    assert np.array_equal(image(masks.is_land, 100), land.repeat(5, 0).repeat(5, 1))
    assert np.array_equal(image(masks.is_rainforest, 100), forest.repeat(5, 0).repeat(5, 1))
    land, forest = (mask.reshape(10, 4, 15, 4).sum(axis=(1, 3)) for mask in (land, forest))
    assert np.array_equal(image(masks.is_land, 5), land > 0)
    assert np.array_equal(image(masks.is_rainforest, 5), forest > land / 2)
    assert 0 < np.count_nonzero(forest > land / 2) < np.count_nonzero(land) < land.size


def test_a_box_may_span_the_date_line():
    inside = in_box(np.zeros(4), np.array([179.0, -179.0, 0.0, 169.0]), (170, -5, -170, 5))
    assert inside.tolist() == [True, True, False, False]


def test_a_date_has_the_same_day_of_year_in_leap_and_common_years():
    dates = ["2000-02-29", "2000-03-01", "2001-03-01", "2000-12-31", "2001-12-31", "1969-01-01"]
    found = calendar.day_of_year_index(np.array([day(text) for text in dates]))
    assert found.tolist() == [59, 60, 60, 365, 365, 0]


def test_solar_time_runs_ahead_in_the_east():
    assert calendar.is_daytime(np.zeros(2), np.array([90.0, -90])).tolist() == [True, False]
