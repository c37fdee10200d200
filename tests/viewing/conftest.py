import numpy as np
import pytest

from tests.viewing.inputs import write_image


@pytest.fixture
def square(tmp_path):
    """Two days on four land pixels, 60 to 60.5 N and 30 to 30.5 E, in images that run northward."""
    folder, lat, lon = tmp_path / "square", [60.125, 60.375], [30.125, 30.375]
    days = {"2020-01-01": [[0.1, 0.2], [0.3, 0.4]], "2020-01-03": [[0.1, np.nan], [np.nan, np.nan]]}
    for date, sm in days.items():
        write_image(folder, date, lat, lon, sm, sm_uncertainty=np.array(sm) / 10)
    return folder


@pytest.fixture
def opened(monkeypatch):
    """The files from which values are read."""
    from factory.viewing import layouts

    paths, real = [], layouts.open_netcdf
    monkeypatch.setattr(layouts, "open_netcdf", lambda path: paths.append(path) or real(path))
    return paths
