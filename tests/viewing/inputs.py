"""Small records and polygons whose values are known by construction."""

import json

import numpy as np
import xarray as xr

from factory.cli.main import main
from tests.support import record


def write_image(folder, date, lat, lon, sm, version="09.1", **others):
    """A daily file as a user would cut it from the official ones."""
    arrays = {"sm": sm, **others}
    variables = {
        name: (("time", "lat", "lon"), np.array([values], "f4"), {"units": "m3 m-3"})
        for name, values in arrays.items()
    }
    name = f"ESACCI-SOILMOISTURE-L3S-SSMV-COMBINED-{date.replace('-', '')}000000-fv{version}.nc"
    folder.mkdir(parents=True, exist_ok=True)
    coordinates = {"time": [np.datetime64(date, "ns")], "lat": lat, "lon": lon}
    xr.Dataset(variables, coordinates).to_netcdf(folder / name)
    return folder / name


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def write_geojson(path, polygons):
    """Polygons by name, each as a list of rings."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for name, rings in polygons.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def at_pixels(data, stored):
    """A (time, lat, lon) array as (points, days), in the order of `tests.support.record`."""
    lat, lon = (xr.DataArray(stored[axis], dims="point") for axis in ("lat", "lon"))
    return data.sel(lat=lat, lon=lon, method="nearest").transpose("point", "time").values


def assert_holds_the_record(dataset, out, product="COMBINED"):
    """Every variable equals the cells' own, and no other pixel has a value."""
    stored = record(out, product)
    names = [name for name, values in stored.items() if values.ndim == 2]
    assert sorted(name for name in dataset if name != "crs") == sorted(names)
    np.testing.assert_equal(dataset.time.values, stored["time"].astype("datetime64[D]"))
    for name in names:
        data, expected = dataset[name].load(), stored[name]
        if name == "t0":
            data = (data - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
        elif expected.dtype.kind == "i":
            expected = np.where(expected == data.encoding["_FillValue"], np.nan, expected)
        atol = 1e-9 if name == "t0" else 0
        np.testing.assert_allclose(at_pixels(data, stored), expected, 0, atol, err_msg=name)
        assert data.count() == np.isfinite(expected).sum()


def refused(capsys, *arguments):
    """The message of a command that must exit with 2 and print no result."""
    assert main([str(argument) for argument in arguments]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    return printed.err
