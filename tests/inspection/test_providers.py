"""The providers' files as they come: imitations of each layout, and traps in the real samples."""

import bz2
import copy
import zipfile
from functools import cache

import netCDF4
import numpy as np
import pytest
import yaml

import factory
from factory.inspection import recognition
from factory.io.read.discovery import fields_of_path, find
from factory.spec.catalogue import as_sensor, declarations
from factory.workflow import inspecting
from tests.io.inputs import resample, write
from tests.support import day, real

shipped = cache(lambda: declarations(None))
IBERIA, VIENNA, HAWAII = (39.1, -8.9), (48.2, 16.4), (19.6, -155.4)
# The file, a place, and the first rows that were put there.
CASES = [
    ("amsre", "gesdisc/amsre/**/*.nc", IBERIA, ["2003-06-30T02:55:03Z,0.25,0.04"]),
    ("amsre_l3", "gesdisc/amsre_l3/**/*.nc", IBERIA, ["2003-06-30T00:00:00Z,0.25,0.04"]),
    ("tmi", "gesdisc/tmi/**/*.nc", IBERIA, ["2003-06-30T02:55:03Z,0.25,0.04"]),
    ("smap_l3", "smap/*", VIENNA, ["2020-07-01T05:00:00Z,0.21,", "2020-07-01T17:00:00Z,0.31,"]),
    ("ascat_h121", "h121/*.nc", HAWAII, ["2016-07-18T07:12:00Z,40,4"]),
    ("gldas20_images", "gldas/*2.0/**/*.nc4", IBERIA, ["1990-01-01T03:00:00Z,0.25,"]),
    ("gldas_images", "gldas/*2.1/**/*.nc4", IBERIA, ["2016-01-01T03:00:00Z,0.25,"]),
    *(
        ("era5", f"era5/{kind}/*", IBERIA, ["2017-01-01T00:00:00Z,0.25,"])
        for kind in ("new", "legacy", "grib", "zip", "sm_only")
    ),
]
IMITATED = {case[0] for case in CASES}
IMITATED |= {"tmi_l3", "smos_ic_images", "ascat_h121_indexed", "era5_land_images"}


@pytest.fixture(autouse=True)
def declarations_composed_once(monkeypatch):
    monkeypatch.setattr(
        recognition, "declarations", lambda folder, only=None: copy.deepcopy(shipped())
    )


def imitation(pattern=""):
    folder = real("..", "cases", "providers")
    return next(folder.glob(pattern)) if pattern else folder


def extract(path, place, key):
    result = inspecting.extract(path, [f"lat={place[0]}", f"lon={place[1]}"], None)
    assert result.notes[0] == f"read as sensor={key}"
    return list(result.csv())[1:], result.notes


def built(path, key, place, date, folder):
    """The value of one day as a build takes it, which the reference must confirm."""
    sensor = as_sensor(shipped()[key])
    (link := folder / key / path.name).parent.mkdir(exist_ok=True)
    link.symlink_to(path)
    if not find(folder, *sensor.source.patterns):
        link.parent.rename(folder / sensor.source.patterns[0].partition("/")[0])
    bands = {band: 2**power for power, band in enumerate(sensor.bands)}
    return resample(folder, sensor, *place, range(day(date), day(date) + 1), bands=bands).series


@pytest.mark.parametrize(("key", "pattern", "place", "rows"), CASES, ids=[c[1] for c in CASES])
def test_an_imitation_is_recognised_found_and_read(key, pattern, place, rows, tmp_path):
    path = imitation(pattern)
    assert extract(path, place, key)[0][: len(rows)] == rows
    assert f"Recognised as sensor={key}." in factory.inspect(path)
    time, sm, _ = rows[0].split(",")
    assert built(path, key, place, time[:10], tmp_path).sm[0, 0] == pytest.approx(float(sm))


def test_smap_evening_pass_serves_the_next_day_and_its_draft_keeps_both(tmp_path):
    path = imitation("smap/*")
    assert as_sensor(yaml.safe_load(factory.inspect(path))).source.passes
    evening = built(path, "smap_l3", VIENNA, "2020-07-02", tmp_path)
    assert evening.sm[0, 0] == pytest.approx(0.31)


def test_a_wet_smap_footprint_gives_way_to_the_next(tmp_path):
    path = tmp_path / "in" / imitation("smap/*").name
    path.parent.mkdir()
    with netCDF4.Dataset(imitation("smap/*")) as old, netCDF4.Dataset(path, "w") as new:
        new.createDimension("y", 3), new.createDimension("x", 4)
        for (name, group), end in zip(old.groups.items(), ("", "_pm"), strict=True):
            images = {key: np.ma.getdata(own[:]) for key, own in group.variables.items()}
            images[f"static_water_body_fraction{end}"] = np.zeros((3, 4))
            images[f"static_water_body_fraction{end}"][1, 2] = 0.4
            images[f"soil_moisture{end}"][1, 2] = 0.9
            for key, image in images.items():
                new.createVariable(f"{name}/{key}", "f8", ("y", "x"), fill_value=-9999)[:] = image
    assert extract(path, VIENNA, "smap_l3")[0][0].endswith(",0.9,")
    (tmp_path / "data").mkdir()
    series = built(path, "smap_l3", VIENNA, "2020-07-01", tmp_path / "data")
    assert series.sm[0, 0] == pytest.approx(0.21)


def test_a_coastal_pixel_takes_era5_from_the_land(tmp_path):
    """Its nearest node, at 9.75 W, is sea. The next, at 9.5 W, is land."""
    sm = np.array([[[5.8e-6, 0.3]]])
    axes = {"latitude": ("latitude", [39.0]), "longitude": ("longitude", [-9.75, -9.5])}
    time = ("time", [0.0], {"units": "days since 2017-01-01"})
    write(path := tmp_path / "a.nc", **axes, time=time, swvl1=("time latitude longitude", sm))
    assert built(path, "era5", (39.1, -9.6), "2017-01-01", tmp_path).sm[0, 0] == pytest.approx(0.3)
    assert extract(imitation("era5/packed/sea.nc"), (39, -11.25), "era5")[0] == []


def test_a_cds_zip_of_two_parts_is_one_data_set_and_of_two_months_is_refused(tmp_path):
    new = imitation("era5/new/*")
    with netCDF4.Dataset(new) as file:
        axes = {n: (n, file[n][:], {"units": file[n].units}) for n in file["swvl1"].dimensions}
    write(rain := tmp_path / "accum.nc", **axes, tp=(" ".join(axes), np.zeros((8, 9, 9))))
    for name, other in (("parts.zip", rain), ("months.zip", imitation("era5/legacy/*"))):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.write(new, new.name), archive.write(other, other.name)
    assert len(extract(tmp_path / "parts.zip", IBERIA, "era5")[0]) == 8
    with pytest.raises(factory.InputError, match="not parts of one data set"):
        factory.extract(tmp_path / "months.zip", "sensor=era5")


def test_h14_is_read_as_h_saf_packs_it(tmp_path):
    packed = bz2.compress(real("formats/h14/H14_2014051500.grib").read_bytes(), 1)
    (path := tmp_path / "h14_20140515_0000.grib.bz2").write_bytes(packed)
    assert find(tmp_path, *as_sensor(shipped()["h14"]).source.patterns)
    assert extract(path, (43.6, 1.4), "h14")[0] == ["2014-05-15T00:00:00Z,69.32843,"]
    path.write_bytes(packed[:9999])
    with pytest.raises(factory.InputError, match="truncated or damaged"):
        factory.extract(path, "sensor=h14")


def test_smos_level_3_has_the_time_of_each_node():
    """The file holds 5604 days and 13631 s there."""
    path = next(real("providers").glob("SM_OPER*"))
    with netCDF4.Dataset(path) as file:
        at = abs(file["lat"][:] - 48.2).argmin(), abs(file["lon"][:] - 16.4).argmin()
        assert (file["Mean_Acq_Time_Days"][at], file["Mean_Acq_Time_Seconds"][at]) == (5604, 13631)
    assert extract(path, VIENNA, "smos_l3")[0][0].startswith("2015-05-06T03:47:11Z")


def image(**values):
    axes = {"lat": ("lat", [48.2]), "lon": ("lon", [16.4])}
    return axes | {name: ("lat lon", [[value]]) for name, value in values.items()}


SMOS_IC = image(Days=5604, UTC_Seconds=13631, Soil_Moisture=0.2, Quality_Flag=0)
SMOS_IC |= image(Soil_Moisture_StdError=0.03, Soil_Temperature_Level1=290.0)
H121 = {"lat": ("locations", [10, 48.2]), "lon": ("locations", [10, 16.4])}
H121 |= {"time": ("obs", [0.25, 0.5, 1.25], {"units": "days since 2015-05-06"})}
H121 |= {
    name: ("obs", values)
    for name, values in {
        "locationIndex": [1, 0, 1],
        "surface_soil_moisture": [40.0, 50, 60],
        "surface_soil_moisture_noise": [4.0, 5, 6],
        "as_des_pass": [0, 0, 1],
        "frozen_soil_probability": [0, 0, 90],
        "snow_cover_probability": [0, 0, 0],
    }.items()
}
WRITTEN = {
    "smos_ic_images": (
        "SM_RE06_MIR_CDF3SA_20150506T000000_20150506T235959_105_001_8.DBL.nc",
        SMOS_IC,
        "2015-05-06T03:47:11Z,0.2,0.03",
    ),
    "tmi_l3": (
        "LPRM-TMI_L3_NT_SOILM3_V001-20120412T144522Z_20100506.nc",
        image(soil_moisture_x=20, sm_x_error=0.03, ts=290.0, opt_depth_x=0.3),
        "2010-05-06T00:00:00Z,0.2,0.03",
    ),
    "ascat_h121_indexed": ("1431.nc", H121, "2015-05-06T06:00:00Z,40,4"),
}


@pytest.mark.parametrize("key", WRITTEN)
def test_a_documented_layout_is_recognised_found_and_read(key, tmp_path):
    name, variables, row = WRITTEN[key]
    write(path := tmp_path / name, **variables)
    assert extract(path, VIENNA, key)[0] == [row]
    (tmp_path / "data").mkdir()
    series = built(path, key, VIENNA, row[:10], tmp_path / "data")
    assert series.sm[0, 0] == pytest.approx(float(row.split(",")[1]))


@pytest.mark.parametrize(
    ("place", "sm", "flag"),
    [
        ((-5.125, 121.875), np.nan, 0),  # the ice bit on Sulawesi is no frost
        ((-1.125, -79.125), np.nan, 2),  # dense at 10.7 GHz, which is the band in use
        ((45.875, -122.375), 0.82, 0),  # dense only at 6.9 GHz, and 7.3 GHz is in use
        ((27.375, -81.375), np.nan, 0),  # not processed
    ],
)
def test_amsr2_follows_the_mask_of_its_real_file(place, sm, flag, tmp_path):
    series = built(next(real("formats/lprm").glob("*")), "amsr2", place, "2015-04-01", tmp_path)
    assert series.sm[0, 0] == pytest.approx(sm, nan_ok=True)
    assert series.flag[0, 0] == flag


def test_smap_keeps_wet_retrievals_and_drops_failed_ones():
    path = next(real("formats/smap").glob("*02801*"))
    assert extract(path, (70.936, -156.660), "smap_l2")[0][0].endswith(",0.5073569,")
    rows, notes = extract(path, (70.936, -157.033), "smap_l2")
    assert rows == [] and "dropped 1: rejected by quality" in notes


@pytest.mark.parametrize(
    ("key", "path", "is_found"),
    [
        ("amsr2", "amsr2/2015/LPRM-AMSR2_L3_D_SOILM3_V001_20150401013507.nc4", True),
        ("amsre", "amsre/2003/LPRM-AMSR_E_L2_D_SOILM2_V002_20030630025503.nc", True),
        ("tmi", "tmi/2003/LPRM-TMI_L2_SOILM2_V001_20030630025503.nc", True),
        ("h14", "h14/2014/H14_2014051500.grib", True),
        ("ascat_h119", "ASCAT/ASCAT_H119/data/0165.nc", True),
        ("ascat_h119", "any/where/H119_0165.nc", True),
        ("smap_l3", "SMAP_L3_SM_P_E_20200701_R19240_001.h5", False),  # the 9 km product
        ("gldas_images", "GLDAS_NOAH025_3H_EP.A20160101.0300.021.nc4", False),
        ("era5", "era5/README.txt", False),
        ("era5", "era5/data.grib.5b7b6.idx", False),
    ],
)
def test_patterns_find_what_they_found_and_no_other_product(key, path, is_found):
    patterns = as_sensor(shipped()[key]).source.patterns
    assert (fields_of_path(path, *patterns) is not None) == is_found
