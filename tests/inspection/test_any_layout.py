"""The whole promise: a known series, saved in any layout, is read back equal or refused."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import factory
from factory.inspection import recognition
from factory.spec.catalogue import declarations
from tests.io.inputs import write

TIMES = [datetime(2017, 6, 12 + day, hour, 30) for day in range(3) for hour in (6, 18)]
VALUES = np.array([0.21, 0.25, 0.23, 0.31, 0.28, 0.26])
DECOY = 0.45  # what every other layer, member or version holds
UNITS = {"m3 m-3": 1, "cm**3/cm**3": 1, "percent": 100, "vol%": 100, "": 1}


def since(epoch, **unit):
    return np.array([(time - epoch) / timedelta(**unit) for time in TIMES])


DAYS = np.floor(since(datetime(2000, 1, 1), days=1))
SECONDS = since(datetime(2000, 1, 1), seconds=1)
MIDNIGHTS = ("time", DAYS, {"units": "days since 2000-01-01"})
HOURS = since(datetime(1900, 1, 1), hours=1)
NETCDF_TIMES = [
    {"time": ("time", HOURS, {"units": "hours since 1900-01-01"})},
    {"time": ("time", HOURS + 2, {"units": "hours since 1900-01-01 00:00 +02:00"})},
    {"time": MIDNIGHTS, "tb_time_seconds": ("time", SECONDS - 43200, {"units": "seconds"})},
    {"time": MIDNIGHTS, "Days": ("time", DAYS), "UTC_Seconds": ("time", SECONDS % 86400)},
    {"time": MIDNIGHTS, "step": ("time", HOURS % 24, {"units": "hours"})},
    {
        "time": MIDNIGHTS,
        "valid_time": ("time", SECONDS, {"units": "seconds since 2000-01-01"}),
    },
    {
        "time": ("time", HOURS + 6, {"units": "hours since 1900-01-01", "bounds": "time_bnds"}),
        "time_bnds": ("time nv", np.c_[HOURS - 6, HOURS + 6]),
    },
    {
        "time": ("time", DAYS[::2], {"units": "days since 2000-01-01"}),
        "step": ("step", [6.5, 18.5], {"units": "hours"}),
    },
]
TABLE_TIMES = [
    ("time", lambda t: f"{t:%Y-%m-%d %H:%M}"),
    ("Date;Time", lambda t: f"{t:%d/%m/%Y;%H%M}"),
    ("year;month;day;hour;minute", lambda t: f"{t:%Y;%m;%d;%H;%M}"),
    ("Year;DOY;HHMM", lambda t: f"{t:%Y;%j;%H%M}"),
    ("Date Time (GMT-10:00)", lambda t: f"{t - timedelta(hours=10):%m/%d/%Y %I:%M %p}"),
    ("fecha;hora", lambda t: f"{t:%Y%m%d;%H:%M}"),
]


@st.composite
def netcdf(draw, folder, units, extra):
    time = draw(st.sampled_from(NETCDF_TIMES))
    sizes = {"time": 3, "step": 2} if len(time["time"][1]) == 3 else {"time": 6}
    values, variables = VALUES.reshape(*sizes.values()), dict(time)
    if extra == "expver":
        halves = (np.arange(6) < 4).reshape(values.shape)
        values = np.stack([np.where(halves == own, values, np.nan) for own in (True, False)], -1)
    elif extra:
        values = np.stack([np.full_like(values, DECOY), values], -1)
    if extra:
        sizes[extra], variables[extra] = 2, (extra, [1, 5])
    places = draw(st.sampled_from(["lat lon", "n n"])).split()
    variables |= {"lat": (places[0], [48.0]), "lon": (places[1], [16.0])}
    sizes |= dict.fromkeys(places, 1)
    order = draw(st.permutations(range(len(sizes))))
    values = values.reshape(*sizes.values()).transpose(order) * UNITS[units]
    about = {"cell_methods": "time: mean"} | ({"units": units} if units else {})
    if draw(st.booleans()):
        scale = UNITS[units] / 1e4
        values = np.nan_to_num(values / scale, nan=-1).round().astype("i2")
        about |= {"scale_factor": scale, "_FillValue": np.int16(-1)}
        about |= draw(st.sampled_from([{}, {"valid_range": np.array([0, UNITS[units]], "i2")}]))
    dimensions = " ".join(list(sizes)[axis] for axis in order)
    write(folder / "series.nc", **variables, soil_moisture=(dimensions, values, about))


@st.composite
def table(draw, folder, units, extra):
    heading, spelt = draw(st.sampled_from(TABLE_TIMES))
    series = [(1, np.full(6, DECOY)), (5, VALUES)] if extra else [(5, VALUES)]
    rows = [
        f"{spelt(time)};{value * UNITS[units]:.4g}" + (f";{label}" if extra else "")
        for label, values in series
        for time, value in zip(TIMES, values, strict=True)
    ]
    rows += draw(st.sampled_from([[], rows[-1:]]))  # a true repeat
    header = f"{heading};VWC" + (f" ({units})" if units else "") + (f";{extra}" if extra else "")
    text = draw(st.sampled_from(["\n", "\r\n"])).join([header, *draw(st.permutations(rows))])
    text = text.replace(";", draw(st.sampled_from(";,\t")))
    (folder / "series.csv").write_text(
        text, draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    )


@pytest.fixture(scope="module")
def shipped():
    """The shipped declarations, composed once for all examples."""
    composed = declarations(None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recognition, "declarations", lambda _: composed)
        yield


@settings(max_examples=150)
@given(st.data(), st.sampled_from(list(UNITS)), st.sampled_from(["", "depth", "member", "expver"]))
def test_a_series_is_read_back_equal_or_refused_with_what_decides(shipped, data, units, extra):
    with tempfile.TemporaryDirectory() as name:
        saved = data.draw(st.sampled_from([netcdf] if extra == "expver" else [netcdf, table]))
        data.draw(saved(Path(name), units, extra))
        answers = {"select.": f"select.{extra}=5", "quantity=": "quantity=volumetric"}
        options = []
        while True:
            try:
                found = factory.extract(name, *options)
                break
            except factory.InputError as refusal:  # which the command line ends with exit 2
                asked = [words for words in answers if words in str(refusal)]
                assert asked, refusal
                options.append(answers.pop(asked[0]))
    assert list(found.index.tz_localize(None)) == TIMES
    np.testing.assert_allclose(found.sm, VALUES, 1e-6)
