import numpy as np
from smecv_grid import SMECV_Grid_v052

from factory.core import calendar, grid
from factory.io import masks
from tests.support import day


def test_points_cells_and_masks_are_the_official_ones():
    gpi, lon, lat, cell = SMECV_Grid_v052("land").get_grid_points()
    assert np.array_equal(grid.point_at(lat, lon), gpi)
    assert np.array_equal(grid.cell_of(gpi), cell)
    assert np.array_equal(grid.latitude(gpi), lat)
    assert np.array_equal(grid.longitude(gpi), lon)
    assert np.array_equal(np.flatnonzero(masks.land()), np.sort(gpi))
    assert (masks.land().sum(), masks.rainforest().sum()) == (244_243, 14_851)


def test_the_svr_pixel_lies_in_its_cell():
    assert grid.point_at(19.125, -155.625) == 627937
    assert 627937 in grid.points_of_cell(165)


def test_a_box_may_span_the_date_line():
    inside = grid.in_box(np.zeros(4), np.array([179.0, -179.0, 0.0, 169.0]), (170, -5, -170, 5))
    assert inside.tolist() == [True, True, False, False]


def test_a_date_has_the_same_day_of_year_in_leap_and_common_years():
    dates = ["2000-02-29", "2000-03-01", "2001-03-01", "2000-12-31", "2001-12-31", "1969-01-01"]
    found = calendar.day_of_year_index(np.array([day(text) for text in dates]))
    assert found.tolist() == [59, 60, 60, 365, 365, 0]


def test_solar_time_runs_ahead_in_the_east():
    assert calendar.is_daytime(np.zeros(2), np.array([90.0, -90])).tolist() == [True, False]
