"""The writers of `export`: Zarr, NetCDF and GeoTIFF."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyproj

from factory.core.arrays import Array
from factory.core.progress import Progress
from factory.io.files import writing_netcdf
from factory.io.write import metadata
from factory.viewing.exporting import Cut
from factory.viewing.layouts import IMAGE_DIMENSIONS
from factory.viewing.refusals import optional_library
from factory.viewing.variables import RecordVariable

_CRS = "EPSG:4326"


def write_netcdf(path: Path, cut: Cut, header: Mapping[str, Any], progress: Progress) -> None:
    with writing_netcdf(path), netCDF4.Dataset(path, "w") as file:
        file.setncatts(dict(header))
        for name, (values, attributes) in _coordinates(cut).items():
            file.createDimension(name, values.size)
            file.createVariable(name, "f8", (name,)).setncatts(attributes)
            file[name][:] = values
        file.createVariable("crs", "i4").setncatts(_grid_mapping(cut))
        file["crs"].assignValue(0)
        for variable in cut.variables:
            stored = file.createVariable(
                variable.name,
                variable.dtype,
                IMAGE_DIMENSIONS,
                compression="zlib",
                complevel=1,
                chunksizes=cut.chunk,
                fill_value=variable.fill,
            )
            stored.setncatts(_attributes(cut, variable))
            stored.set_var_chunk_cache(size=2**20)  # whole chunks are written, once each
        for window, blocks in cut.blocks(progress):
            for variable, block in zip(cut.variables, blocks, strict=True):
                file[variable.name][window] = block


def write_zarr(path: Path, cut: Cut, header: Mapping[str, Any], progress: Progress) -> None:
    """Write Zarr's format 2, which every version of xarray and GDAL reads."""
    zarr = optional_library("zarr", "export", "Writing Zarr")
    group = zarr.open_group(path, mode="w-", zarr_format=2, attributes=_as_json(header))

    def add(name: str, axes: tuple[str, ...], attributes: Mapping[str, Any], **layout: Any) -> Any:
        described = _as_json(attributes) | {"_ARRAY_DIMENSIONS": list(axes)}
        return group.create_array(name, attributes=described, **layout)

    for name, (values, attributes) in _coordinates(cut).items():
        add(name, (name,), attributes, shape=values.shape, dtype="f8", fill_value=None)[:] = values
    add("crs", (), _grid_mapping(cut), shape=(), dtype="i4", fill_value=None)[...] = 1
    for_gdal = {"_CRS": {"wkt": pyproj.CRS(_CRS).to_wkt()}}
    arrays = [
        add(
            variable.name,
            IMAGE_DIMENSIONS,
            _attributes(cut, variable) | for_gdal,
            shape=cut.shape,
            chunks=cut.chunk,
            dtype=variable.dtype,
            fill_value=variable.fill,
        )
        for variable in cut.variables
    ]
    for window, blocks in cut.blocks(progress):
        for array, block in zip(arrays, blocks, strict=True):
            array[window] = block
    zarr.consolidate_metadata(path, zarr_format=2)


def write_geotiff(path: Path, cut: Cut, header: Mapping[str, Any], progress: Progress) -> None:
    """Write one variable, with a band for each time step that bears its date."""
    rasterio = optional_library("rasterio", "export", "Writing GeoTIFF")
    (variable,), (count, height, width) = cut.variables, cut.shape
    layout = {
        "driver": "GTiff",
        "count": count,
        "height": height,
        "width": width,
        "dtype": variable.dtype,
        "nodata": variable.fill,
        "crs": _CRS,
        "transform": rasterio.Affine.from_gdal(*_geotransform(cut)),
        "tiled": True,
        "blockxsize": cut.tile,
        "blockysize": cut.tile,
        "interleave": "band",
        "compress": "deflate",
        "bigtiff": "if_safer",
    }
    tags = {**header, **variable.attributes, "variable": variable.name}
    with rasterio.Env(GDAL_CACHEMAX=2**26), rasterio.open(path, "w", **layout) as file:
        file.update_tags(**{key: str(value) for key, value in _as_json(tags).items()})
        file.descriptions = [str(date) for date in cut.record.dates[cut.steps]]
        file.units = [variable.units] * count
        for (time, rows, columns), (block,) in cut.blocks(progress):
            bands = list(range(time.start + 1, time.stop + 1))
            file.write(block, bands, window=rasterio.windows.Window.from_slices(rows, columns))


WRITERS: dict[str, Callable[[Path, Cut, Mapping[str, Any], Progress], None]] = {
    ".zarr": write_zarr,
    ".nc": write_netcdf,
    ".tif": write_geotiff,
    ".tiff": write_geotiff,
}


def _coordinates(cut: Cut) -> dict[str, tuple[Array, dict[str, str]]]:
    return {
        "time": (cut.record.days[cut.steps], metadata.TIME | {"axis": "T"}),
        "lat": (cut.extent.latitudes, metadata.LATITUDE | {"axis": "Y"}),
        "lon": (cut.extent.longitudes, metadata.LONGITUDE | {"axis": "X"}),
    }


def _geotransform(cut: Cut) -> tuple[float, ...]:
    west, _, _, north = cut.extent.box
    return west, cut.extent.grid.step, 0, north, 0, -cut.extent.grid.step


def _grid_mapping(cut: Cut) -> dict[str, Any]:
    return pyproj.CRS(_CRS).to_cf() | {"GeoTransform": " ".join(map(str, _geotransform(cut)))}


def _attributes(cut: Cut, variable: RecordVariable) -> dict[str, Any]:
    attributes = {"long_name": variable.name, **variable.attributes, "grid_mapping": "crs"}
    linked = str(attributes.pop("ancillary_variables", "")).split()
    if kept := [other.name for other in cut.variables if other.name in linked]:
        attributes["ancillary_variables"] = " ".join(kept)
    return attributes


def _as_json(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in attributes.items()}
