"""Each shipped declaration on its real file, against a plain reading of that file."""

import netCDF4
import numpy as np
import pandas as pd
import pytest

import factory
from factory.core.grid import CCI_GRID
from factory.io.read.discovery import find
from factory.spec.catalogue import as_sensor, declarations
from factory.workflow import inspecting
from tests.io.inputs import read_by_the_reference, resample, write
from tests.support import real

SMAP = "Soil_Moisture_Retrieval_Data/"
CCI = "formats/cci/ESACCI-SOILMOISTURE-L3S-"
# The file, a place with data, the variable, and the factor to our units.
REAL = {
    "ers": ("formats/ers/TUW_ERS_AMI_SSM_WARP55R11_1395.nc", 48, 13, "sm", 1),
    "ers_orbit": ("formats/ers/ASPS20_H_980101101053.nc", 21.854, -6.872, "SSM", 1),
    "ascat": ("formats/ascat/TUW_METOP_ASCAT_WARP55R12_1358.nc", 44, 6, "sm", 1),
    "ascat_h119": ("hawaii/ASCAT/ASCAT_H119/data/0165.nc", 19.6, -155.4, "sm", 1),
    "ascat_orbit": ("formats/ascat/W_XX*_ssm_l2.nc", 25, 70.3, "soil_moisture", 1),
    "ascat_bufr": ("formats/ascat/M01-ASCA*.bfr", 25, 70.3, None, 1),
    "amsr2": (
        "formats/lprm/LPRM-AMSR2_L3_D_SOILM3_V001_20150401013507.nc4",
        40.1,
        -4.1,
        "soil_moisture_c1",
        0.01,
    ),
    "smap_l2": ("formats/smap/SMAP_L2_SM_P_02801_A_*.h5", 65, -150, SMAP + "soil_moisture", 1),
    "smap": ("hawaii/SMAP_L3/SMAP_V9_AM_PM/netcdf/0165.nc", 19.6, -155.4, "soil_moisture", 1),
    "smos_ic": ("hawaii/SMOS_IC/SMOS_105_ASC/0165.nc", 19.6, -155.4, "Soil_Moisture", 1),
    "gldas": (
        "hawaii/GLDAS/GLDAS_NOAH025_3H_2_1/0165.nc",
        19.6,
        -155.4,
        "SoilMoi0_10cm_inst",
        0.01,
    ),
    "era5_land": ("hawaii/ERA5_LAND/ERA5_LAND_V20190904/0165.nc", 19.6, -155.4, "swvl1", 1),
    "gldas_images": ("providers/GLDAS_NOAH025_3H.A*", 48.1, 16.1, "SoilMoi0_10cm_inst", 0.01),
    "era5": ("providers/ERA5_India2_2020_01_01_31.nc", 26, 70, "swvl1", 1),
    "smos_l3": ("providers/SM_OPER_MIR_CLF31A_*.nc", 48.2, 16.4, "Soil_Moisture", 1),
    "h14": ("formats/h14/H14_2014051500.grib", 43.6, 1.4, None, 1),
    "cci": (CCI + "SSMV-COMBINED-20000101000000-fv02.2.nc", -25.1, 135.1, "sm", 1),
    "cci_active": (CCI + "SSMS-ACTIVE-20160607000000-fv05.2.nc", 40.1, -4.1, "sm", 1),
    "cci_series": ("hawaii/ESA_CCI_SM_combined/ESA_CCI_SM_C_V08_1/0165.nc", 19.6, -155.4, "sm", 1),
    "c3s": ("formats/c3s/C3S-SOILMOISTURE-L3S-SSMV-COMBINED-MONTHLY-*.nc", 40.1, -4.1, "sm", 1),
    "c3s_series": ("hawaii/C3S_combined/**/0165.nc", 19.6, -155.4, "sm", 1),
    "c3s_rzsm": ("hawaii/C3S_rzsm/**/0165.nc", 19.6, -155.4, "rzsm_1m", 1),
    "ismn": ("hawaii/ISMN/**/SCAN_SCAN_ManaHouse_sm_*.stm", 20, -155.5, None, 1),
}


def extracted(key):
    pattern, lat, lon, *_ = REAL[key]
    path = next(real().glob(pattern))
    result = inspecting.extract(path, [f"lat={lat}", f"lon={lon}"], None)
    assert result.notes[0] == f"read as sensor={key}"
    assert result.time.size
    return path, result


def at_place(file, name, place):
    """All of a variable's values at one position, through the NetCDF library's own unpacking."""
    group = file[name].group()
    lat, lon = (
        next(v for n, v in group.variables.items() if n.lower() in names)
        for names in (("lat", "latitude"), ("lon", "longitude"))
    )
    file[name].set_auto_mask(False)
    values, here = (
        file[name][:],
        [
            np.isclose(v[:].filled(0), at, atol=1e-4, rtol=0)
            for v, at in ((lat, place.lat), (lon, place.lon))
        ],
    )
    if lat.dimensions != lon.dimensions:
        index = {lat.dimensions[0]: here[0].argmax(), lon.dimensions[0]: here[1].argmax()}
        return np.ravel(values[tuple(index.get(d, slice(None)) for d in file[name].dimensions)])
    if "row_size" in file.variables:
        return values[np.repeat(here[0] & here[1], file["row_size"][:].filled(0))]
    if "locationIndex" in file.variables:
        return values[(here[0] & here[1])[file["locationIndex"][:]]]
    return np.ravel(values[here[0] & here[1]])


@pytest.mark.parametrize("key", [key for key, case in REAL.items() if case[3]])
def test_a_netcdf_product_is_recognised_and_read(key):
    path, result = extracted(key)
    with netCDF4.Dataset(path) as file:
        stored = at_place(file, REAL[key][3], result.place).astype(float) * REAL[key][4]
    counts = (note.split()[1] for note in result.notes if note.startswith("dropped"))
    dropped = sum(int(count.strip(":").replace(",", "")) for count in counts)
    assert result.sm.size + dropped == stored.size
    assert (np.nanmin(abs(result.sm[::7, None] - stored), axis=1) < 1e-5).all()
    assert result.place.distance_km < 25


@pytest.mark.parametrize("key", REAL)
def test_the_reference_reads_the_same_and_decodes_netcdf_by_itself(key, tmp_path):
    path, result = extracted(key)
    declared = as_sensor(declarations(None, key)[key])
    names = (pattern.rpartition("/")[2] for pattern in declared.source.patterns)
    files = next((name for name in names if find(path.parent, name)), path.name)
    source = declared.source.model_copy(update={"files": files})
    (tmp_path / path.name).symlink_to(path)
    declared, place = (
        declared.model_copy(update={"source": source}),
        (result.place.lat, result.place.lon),
    )
    days = range(int(result.time[0]) - 1, int(result.time[-1]) + 2)
    bands = {band: 2**power for power, band in enumerate(declared.bands)}
    assert resample(tmp_path, declared, *place, days, bands=bands).counts.kept  # it compares them
    gpi = [CCI_GRID.point_at(*place)]
    assert read_by_the_reference(tmp_path, declared, gpi, days, bands)[1] == bool(REAL[key][3])


def test_bufr_gives_what_the_same_orbit_gives_as_netcdf():
    bufr, netcdf = extracted("ascat_bufr")[1], extracted("ascat_orbit")[1]
    assert (bufr.time, bufr.sm) == (
        pytest.approx(netcdf.time, abs=1e-6),
        pytest.approx(netcdf.sm, abs=0.051),
    )
    assert list(bufr.csv())[1].startswith("2017-02-20T05:21:37Z")


def test_h14_gives_the_published_value_near_toulouse():
    result = extracted("h14")[1]
    assert list(result.csv())[1] == "2014-05-15T00:00:00Z,69.32843,"
    assert result.place.distance_km == pytest.approx(12.8, abs=0.05)


def test_ismn_gives_what_the_ismn_package_gives():
    from ismn.filehandlers import DataFile

    path, result = extracted("ismn")
    theirs = DataFile(str(path.parents[2]), str(path.relative_to(path.parents[2]))).read_data()
    good = theirs[theirs["soil_moisture_flag"] == "G"]
    assert np.array_equal(result.sm, good["soil_moisture"])
    assert (pd.to_datetime(np.round(result.time * 86400), unit="s") == good.index).all()


@pytest.mark.parametrize(
    "key", ["amsre_l3", "era5_land_images", "era_interim", "cci_active_series"]
)
def test_the_other_declarations_read_their_documented_layout(tmp_path, key):
    sensor = as_sensor(declarations(None, key)[key])
    values = {"sm": 30 if sensor.variables["sm"].units != "m3 m-3" else 0.3, "temperature": 290}
    place = "n" if sensor.source.is_series else "lat lon"
    variables = {
        v.name: (f"time {place}", np.full((1,) * (1 + len(place.split())), values.get(role, 0.0)))
        for role, v in sensor.variables.items()
        if v.name and role != "time"
    }
    axes = {"lat": (place.split()[0], [40.0]), "lon": (place.split()[-1], [350.0])}
    path = tmp_path / "LPRM-AMSR_E_L3_D_SOILM3_V002_20050102013000.nc"
    write(path, **axes, time=("time", [24.0], {"units": "hours since 2005-01-01"}), **variables)
    series = factory.extract(path, f"sensor={key}")
    assert series["sm"].to_dict() == {
        pd.Timestamp("2005-01-02", tz="UTC"): pytest.approx(30 if "active" in key else 0.3)
    }
    assert series.attrs["lon"] == -10
