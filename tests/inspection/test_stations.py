import shutil
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import factory
from factory.io.read.formats import archives
from factory.io.read.opening import open_file
from tests.support import real

TIMES = ["2020-01-02 06:00", "2020-01-13 18:30", "2020-02-03 00:00"]
VALUES = [0.25, 0.125, 0.3]


def read(path, *options):
    series = factory.extract(path, *options)
    return list(series.index.strftime("%Y-%m-%d %H:%M")), pytest.approx(series["sm"].tolist())


def table(tmp_path, text, *options):
    (tmp_path / "série 1.csv").write_text(text, encoding="utf-8")
    return read(tmp_path / "série 1.csv", *options)


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1250"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|."]),
    title=st.sampled_from(
        [[], ["Messstation Süd"], ["# exported 2021-05-05", ""], ["Station, north field", "", ""]]
    ),
    header=st.sampled_from(
        [("time", "sm"), ("TIME", "SM"), (" Date ", "Soil Moisture (m3/m3)"), ("", "vwc")]
    ),
    form=st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%SZ",
            "%Y/%m/%d %H:%M",
            "%d.%m.%Y %H:%M",
            "%m/%d/%Y %I:%M %p",
            "%d %b %Y %H:%M",
            "%Y%m%d%H%M",
        ]
    ),
    order=st.permutations(range(3)),
    gap=st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(
    tmp_path_factory, encoding, ending, marks, title, header, form, order, gap
):
    rows = [
        (f"{datetime.fromisoformat(TIMES[i]):{form}}", str(VALUES[i]).replace(".", marks[1]))
        for i in order
    ]
    lines = [marks[0].join(row) for row in (header, *rows[:1], *[("", "")] * gap, *rows[1:])]
    path = tmp_path_factory.mktemp("table") / "a.csv"
    path.write_bytes(ending.join([*title, *lines, ""]).encode(encoding))
    assert read(path) == (TIMES, VALUES)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,sm\n2020-01-02T08:00+02:00,0.25", []),
        ("time,sm\n2 Jan 2020 08:00 UTC+2,0.25", []),
        ("time,sm\n2020-01-01 20:00,0.25", ["time_zone=Pacific/Honolulu"]),
        ("date,time,sm\n2020-01-02,06:00,0.25", []),
        ("time,sm\n01/02/2020 06:00,0.25", ["date_order=mdy"]),
        ("time,sm\n02.01.20 06:00,0.25", ["date_order=dmy"]),
        ("time,sm (%)\n2020-01-02 06:00,25", ["quantity=volumetric"]),
        ("time,VWC\n2020-01-02 06:00,25%", []),
        ("time,sm\n,m3/m3\n2020-01-02 06:00,0.25\n2020-01-03 06:00,NA\n2020-01-04 06:00,-9999", []),
        ('time,sm\n2020-01-02 06:00,"0,25"\n2020-01-02 06:00,0.4', []),
        ("time sm\n2020-01-02 06:00   0.25", []),
        ("time,north,south\n2020-01-02 06:00,0.1,0.25", ["variable=South"]),
        ("site,time,sm\nA,2020-01-02 06:00,0.1\nB,2020-01-02 06:00,0.25", ["station=B"]),
        (
            "lat,lon,time,sm\n1,2,2020-01-02 06:00,0.1\n3,354,2020-01-02 06:00,0.25",
            ["lat=3", "lon=-5"],
        ),
    ],
)
def test_one_observation_in_many_spellings(tmp_path, text, options):
    assert table(tmp_path, text, *options) == (TIMES[:1], VALUES[:1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,sm\n01/02/2020,0.25\n03/02/2020,0.2", "line 2: '01/02/2020'.*date_order"),
        ("time,sm\n13/02/2020,0.25\n02/14/2020,0.2", "date_order"),
        ("time,sm\n13/02/20,0.25", "date_order"),
        ("time,sm\n2020-01-02,25", "quantity=saturation or quantity=volumetric"),
        ("time,sm\n2020-01-02,0.2\n2020-01-03,wet", "line 3: 'wet' is not a number"),
        ("time,sm\n2020-01-02,0.2\n2020-02-30,0.2", "line 3: '2020-02-30' is not a time"),
        ("time,sm\n2020-01-02,0.2\n2020-13-01,0.2", "line 3"),
        ("time,sm\n2020-01-02 06:00 CST,0.2", "time_zone"),
        ("time (CET),sm\n2020-01-02 06:00,0.2", "time_zone"),
        ("time,sm\n2020-01-02,0,25", "line 2 has more cells"),
        ("time,sm_5cm,sm_10cm\n2020-01-02,0.1,0.2", "variable="),
        ("site,time,sm\nA,2020-01-02,0.1\nB,2020-01-02,0.25", "station=.*A, B"),
        ("", "empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_remedy(tmp_path, text, words):
    with pytest.raises((factory.InputError, factory.RecipeError), match=f"(?s){words}"):
        table(tmp_path, text)


def test_a_workbook_with_a_sheet_for_each_station(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes"])
    for name, factor in (("North", 2), ("South", 1)):
        sheet = workbook.create_sheet(name)
        for row in (["Readings"], [], ["Date", "Soil moisture"]):
            sheet.append(row)
        for time, value in zip(TIMES, VALUES, strict=True):
            sheet.append([datetime.fromisoformat(time), value * factor])
    workbook.save(tmp_path / "a.xlsx")
    for option in ("station=south", "sheet=South"):
        assert read(tmp_path / "a.xlsx", option) == (TIMES, VALUES)


def test_the_two_current_ismn_layouts_give_one_station_the_same_series():
    first, second = (
        factory.extract(real("formats/ismn", f"format_{n}")) for n in ("ceop_sep", "header_values")
    )
    assert first.equals(second)
    assert (len(first), first["sm"].iloc[0], str(first.index[0])) == (
        736,
        0.214,
        "2007-01-01 01:00:00+00:00",
    )


def test_the_old_ismn_layout_has_a_series_for_each_depth():
    with open_file(next(real("formats/ismn/format_ceop").rglob("*.stm"))) as file:
        values = {name: variable.read(...) for name, variable in file.variables.items()}
    assert values["depth_to"].tolist() == [0.05, 0.1, 0.2, 0.3]
    first = np.flatnonzero(values["station_index"] == 1)[0]
    assert (values["sm"][first], values["temperature"][first]) == (0.2913, 12.2)


def test_an_ismn_zip_equals_its_folder_which_stays_untouched(tmp_path):
    folder = shutil.copytree(
        real("hawaii/ISMN/ISMN_TESTDATA_HAWAII/SCAN/PuaAkala"), tmp_path / "SCAN/PuaAkala"
    )
    before, archive = (
        sorted(folder.iterdir()),
        shutil.make_archive(tmp_path / "download", "zip", tmp_path, "SCAN"),
    )
    with open_file(next(folder.glob("*_sm_*"))) as loose, open_file(tmp_path / archive) as zipped:
        values = {name: variable.read(...) for name, variable in loose.variables.items()}
        np.testing.assert_equal({name: v.read(...) for name, v in zipped.variables.items()}, values)
    assert (values["saturation"][0], values["network"][0]) == (0.74, b"SCAN")
    assert 5 < np.nanmean(values["temperature"]) < 20 < np.nansum(values["rain"])
    assert sorted(folder.iterdir()) == before


@pytest.mark.parametrize("stamp", ["2017/13/01 00:00", "2017/01/01 0x:00"])
def test_a_bad_time_in_a_long_ismn_file_is_named(tmp_path, stamp):
    lines = ["N N S 19.6 -155.4 3.0 0.05 0.05 probe", *["2017/01/01 00:00 0.3 G M"] * 5000]
    lines[4000] = f"{stamp} 0.3 G M"
    (path := tmp_path / "N_N_S_sm_0.05_0.05_probe.stm").write_text("\n".join(lines))
    with pytest.raises(factory.InputError, match="line 4001 cannot be read"):
        factory.extract(path)


def test_a_bad_ismn_line_is_named_and_spaces_in_names_are_fine(tmp_path):
    head = "NET NET My Station 1.0 2.0 3.00 0.05 0.05 Probe type 2\n2020/01/02 06:00 0.25 G M\n"
    (
        path := tmp_path / "NET_NET_My-Station_sm_0.05_0.05_Probe type 2_20200101_20201231.stm"
    ).write_text(head)
    assert read(path) == (TIMES[:1], VALUES[:1])
    path.write_text(head + "2020/01/02 07:00 wet G M\n")
    for bad, words in (
        (path, "line 3"),
        (real("formats/ismn/malformed/mal_formed_file.txt"), "no format"),
    ):
        with pytest.raises(factory.InputError, match=f"{bad.name}.*{words}"):
            read(bad)


def test_the_qa4sm_uploads():
    series = factory.extract(real("formats/uploads/test_data_csv.zip"), "lat=43", "lon=2.5")
    assert (series.attrs["lat"], series.attrs["units"], series["sm"].iloc[0]) == (
        43.01,
        "m3 m-3",
        pytest.approx(0.2486292),
    )
    assert (
        len(
            factory.extract(
                real("formats/uploads/teststack_c3s_2dcoords_min_attrs.nc"), "lat=48", "lon=10"
            )
        )
        == 10
    )
    assert factory.extract(
        real("formats/uploads/improper_lprm_datacube_ascending.nc"), "lat=89", "lon=181"
    ).empty


@pytest.mark.parametrize(
    ("member", "size", "words"),
    [("../a.csv", 9, "outside"), ("/a.csv", 9, "outside"), ("a.csv", 10**6, "unpacks to")],
)
def test_a_zip_that_escapes_or_explodes_is_refused(tmp_path, monkeypatch, member, size, words):
    monkeypatch.setattr(archives, "_SMALL", 10**5)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr(member, " " * size)
    with pytest.raises(factory.InputError, match=words):
        read(tmp_path / "a.zip")
