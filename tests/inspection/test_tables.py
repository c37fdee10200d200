"""Tables as loggers, networks and spreadsheets write them: read right, or refused with a remedy."""

import re
import shlex
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest

import factory
from factory.inspection.extraction import iso_times
from factory.io.read.formats.tables import key_of, read_text_table, read_workbook
from factory.io.read.formats.variables import ChoiceNeeded, FormatError, Hints
from factory.io.read.opening import open_file
from factory.spec.sensor import Table

VIENNA = {"time_zone": "Europe/Vienna"}


def read(text, select=None, **settings):
    """The variables of a table whose lines are parted by ' / '."""
    hints = Hints(table=Table(**settings), select=select or {})
    return read_text_table("a", text.replace(" / ", "\n"), hints)


def times(variables):
    days = variables["time"].read(...)
    known = iter(iso_times(days[np.isfinite(days)]))
    return [next(known)[:-1].replace("T", " ") if np.isfinite(day) else None for day in days]


def values(variables, name="sm"):
    return [None if np.isnan(value) else value for value in variables[name].read(...).tolist()]


def notes(variables, name="time"):
    return " ".join(variables[name].notes)


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    return (tmp_path / "a.xlsx").read_bytes()


@pytest.mark.parametrize(
    "text",
    [
        "year,month,day,hour,minute,sm / 2017,6,13,18,30,0.25",
        "sm,Minute,Hour,Day,Month,Year / 0.25,30,18,13,6,2017",
        "Jahr;Monat;Tag;Stunde;Minute;Sekunde;sm / 2017;06;13;18;30;0;0,25",
        "Año,Mes,Día,Hora,sm / 2017,junio,13,18:30,0.25",
        "Année;Mois;Jour;Heure;sm / 2017;6;13;18h30;0,25",
        "年,月,日,時,分,sm / 2017,6,13,18,30,0.25",
        "#YY MM DD hh mm sm / #yr mo dy hr mn m3/m3 / 17 06 13 18 30 0.25",
        "YEAR,MO,DY,HR,MIN,sm / 2017.0,6.0,13.0,18.0,30.0,0.25",
        "Year,DOY,Hour,sm / 2017,164,1830,0.25",
        "Year,DoY,Hour,sm / -,-,-,% / 2017,164,18.5,0.25",
        "Year,Julian day,sm / 2017,164.7708333,0.25",
        "Year_RTM,Day_RTM,Hour_Minute_RTM,sm / 2017,164,1830,0.25",
        "Installed,Year,DOY,Time,sm / 2015-01-01,2017,164,18:30,0.25",
        ",year,doy,sm / 2017-06-13 18:30,2017,164,0.25 / 2017-06-14 18:30,2017,165,0.25",
        "Fecha,Hora,sm / 13/06/2017,18:30,0.25",
        "Päivä,Kello,sm / 13.6.2017,18:30,0.25",
        "Date,Hour,Minute,sm / 2017-06-13,18,30,0.25",
        "Date,Time,sm / 2017-06-13 00:00:00,183000,0.25",
        "Date,Time,sm / 6/13/2017,6:30:00 p.m.,0.25",
        "Date,Time,AM/PM,sm / 6/13/2017,6:30,PM,0.25",
        "Date,Time,sm / 2017-06-13,2017-06-13 18:30,0.25",
        "date time sm / 2017-06-13 18:30 0.25",
        "# time sm / 2017-06-13 18:30 0.25",
        "time,sm / 2017-06-13 1830,0.25",
        "time,sm / 20170613T183000Z,0.25",
        "time,sm / 2017/6/13 18:30,0.25",
        "time,sm / 2017年6月13日 18:30,0.25",
        "time,sm / 13 juin 2017 18:30,0.25",
        "time,sm / 13-Jun-17 6:30 PM,0.25",
        "time,sm / 06/13/17 06:30:00 PM,0.25",
        'time,sm / "Tue, 13 Jun 2017 18:30:00 GMT",0.25',
        "Start,2017-06-01 / End,2017-07-01 / Depth,5 / time,sm / 2017-06-13 18:30,0.25",
        "a / b 1 / c 2 / d 3 / time;sm / # checked / 2017-06-13 18:30;0,25",
        '"Date Time, GMT-10:00",sm / 2017-06-13 08:30,0.25',
        "Time (UTC+5:30),sm / 2017-06-14 00:00,0.25",
        "time_utc+5.5,sm / 2017-06-13 24:00,0.25",
        "Date,Time (GMT +0200),sm / 2017-06-13,20:30,0.25",
        "time (+02:00),sm / 2017-06-13 20:30,0.25",
        "time,sm / 2017-06-13T13-05:30,0.25",
        "time,sm / 2017-06-13_18:30,0.25",
        "From 06/13/2017 on / At 48.2 16.4 / YEAR,MO,DY,HR,sm / 2017,6,13,18.5,0.25",
        "Start,2017-06-01 / year,doy,time,sm / 2017,164,18:30,0.25",
        "time,sm / UTC+2,m3/m3 / 2017-06-13 20:30,0.25",
        "time [Europe/Vienna],sm / 2017-06-13 20:30,0.25",
        "# Time zone: UTC-03:00 / time,sm / 2017-06-13 15:30,0.25",
        "UTC offset,-3 / time,sm / 2017-06-13 15:30,0.25",
        "All times are in Europe/Vienna / time,sm / 2017-06-13 20:30,0.25",
        "lat,lon,timezone / 48,16,Europe/Vienna / time,sm / 2017-06-13 20:30,0.25",
        "Exported 2021-05-05 10:00 UTC+2 / time,sm / 2017-06-13 18:30,0.25",
        "Time series of the wet plot, winter wheat / time,sm / 2017-06-13 18:30,0.25",
        "time,utc_offset,sm / 2017-06-13 20:30,2,0.25",
        "time,timezone,sm / 2017-06-13 20:30,Europe/Vienna,0.25",
        "time_utc,timezone,sm / 2017-06-13 18:30,Europe/Vienna,0.25",
        "time,zone,sm / 2017-06-13 18:30,3,0.25",
        "Date,Time,sm / 2017-06-13,20:30+02:00,0.25",
        "time_local,time_utc,sm / 2017-06-13 20:30,2017-06-13 18:30,0.25",
        "LST_DATE LST_TIME UTC_DATE UTC_TIME sm / 20170614 0430 20170613 1830 0.25",
    ],
)
def test_one_time_in_many_layouts(text):
    variables = read(text)
    assert (times(variables)[0], values(variables)[0]) == ("2017-06-13 18:30:00", 0.25)


@pytest.mark.parametrize(
    ("clocks", "expected"),
    [
        (["0", "30", "100", "2400"], ["13 00:00", "13 00:30", "13 01:00", "14 00:00"]),
        (["0000", "0005"], ["13 00:00", "13 00:05"]),
        (["1", "24"], ["13 01:00", "14 00:00"]),
        (["12:00 AM", "12 PM", "24:00:00"], ["13 00:00", "13 12:00", "14 00:00"]),
        (["0600", "9999", ""], ["13 06:00", None, None]),
    ],
)
def test_a_column_of_clock_times_is_read_as_a_whole(clocks, expected):
    found = times(read("date,time,sm / " + " / ".join(f"2017-06-13,{c},0.2" for c in clocks)))
    assert [moment and moment[8:16] for moment in found] == expected


@pytest.mark.parametrize("heading", ["LST", "HR (%)", "Min", "mm"])
def test_a_measurement_is_not_taken_for_a_time_of_day(heading):
    assert times(read(f"date,{heading},sm / 2017-06-13,21,0.2")) == ["2017-06-13 00:00:00"]


@pytest.mark.parametrize(
    "fill", ["-9999", "NaT", "#N/A", "0000-00-00 00:00", "9999-12-31", "1900-01-00", "1970-01-01"]
)
def test_a_fill_value_is_no_time(fill):
    variables = read(f"time,sm / {fill},0.1 / 2017-06-13,0.2 / {fill},0.3")
    assert times(variables) == [None, "2017-06-13 00:00:00", None]
    assert "in 2 rows, first at line 2" in notes(variables)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,minute,sm / 2017-06-13 06:00,30,0.2", "'minute' looks like a time and is not used"),
        ("date,sm,taken / 2017-06-13,0.2,06:00", "'taken' looks like a time"),
        ("date,hour_local_solar,sm / 2017-06-13,6,0.2", "'hour_local_solar' looks like a time"),
        ("TIMESTAMP_START,TIMESTAMP_END,sm / 201706130600,201706130630,0.2", "'TIMESTAMP_END'"),
        ("time,sm / 2017-06-13 06:00,0.2", "taken as UTC"),
        ("LST_DATE,sm / 20170613,0.2", "'LST_DATE' are taken as days in UTC"),
    ],
)
def test_what_is_unused_or_assumed_is_told(text, words):
    assert words in notes(read(text))


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("time (UTC+2),sm / 2017-06-13 20:30,0.2", VIENNA, "18:30"),
        ("time (CET),sm / 2017-06-13 19:30,0.2", {"time_zone": "Etc/GMT-1"}, "18:30"),
        ("time (LST),sm / 2017-06-13 19:30,0.2", VIENNA, "18:30"),
        ("time,sm / 2017-06-13 19:30 CET,0.2", VIENNA, "18:30"),
        ("time,tz_cd,sm / 2017-10-29 02:30,CEST,0.2", VIENNA, "00:30"),
        ("time,tz_cd,sm / 2017-10-29 02:30,CET,0.2", VIENNA, "01:30"),
    ],
)
def test_time_zone_completes_what_the_file_says(text, settings, expected):
    assert times(read(text, **settings))[0][11:16] == expected


def test_a_rows_own_offset_wins_over_time_zone_and_that_is_told():
    variables = read("time,sm / 2017-06-13T18:30Z,0.2", **VIENNA)
    assert times(variables) == ["2017-06-13 18:30:00"]
    assert "not time_zone=Europe/Vienna" in notes(variables)


@pytest.mark.parametrize("step", [1, -1])
def test_the_order_of_the_rows_parts_the_hour_that_comes_twice(step):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"][::step]
    rows = [f"{site},2017-10-29 {clock},0.2" for clock in clocks for site in "AB"]
    found = times(read(" / ".join(["site,time,sm", *rows]), **VIENNA))
    expected = ["23:30", "00:00", "00:30", "01:00", "01:30", "02:00"][::step]
    assert [moment[11:16] for moment in found] == expected * 2


def test_a_lone_row_in_the_hour_that_comes_twice_is_left_out():
    variables = read("time,sm / 2017-10-29 02:30,0.2 / 2017-10-29 06:00,0.3", **VIENNA)
    assert times(variables) == [None, "2017-10-29 05:00:00"]
    assert "1 row in the hour that comes twice" in notes(variables)


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("time,sm / 2017-03-26 02:30,0.2", VIENNA, r"line 2 .* skips .*Etc/GMT-1 \(UTC\+1\)"),
        ("time (UTC+1),sm / 2017-06-13 06:00,0.2", VIENNA, r"'time \(UTC\+1\)', but time_zone"),
        ("Times in UTC / time,sm / 2017-06-13 06:00,0.2", VIENNA, "Leave time_zone out"),
        ("time,sm / 2017-01-13 06:00 EST,1 / 2017-06-13 06:00 EDT,1", VIENNA, "EST and EDT"),
        ("time,sm / 2017-06-13 06:00+02:00,1 / 2017-06-13 07:00,1", {}, "line 3 has no offset"),
        ("LST_DATE LST_TIME sm / 20170613 0600 0.2", {}, "'LST_DATE'.*time_zone"),
        ("Local time,sm / 2017-06-13 06:00,0.2", {}, "time_zone"),
        ("Zeitzone: MEZ / Datum;sm / 13.06.2017 06:00;0,2", {}, "'Zeitzone: MEZ'.*time_zone"),
        ("time,utc_offset,sm / 2017-06-13 06:00,-600,0.2", {}, "-600.*time_zone"),
        ("LST_DATE,UTC_TIME,sm / 20170613,0600,0.2", {}, "different zones"),
        ("date,time,sm / 2017-06-13,1275,0.2", {}, "line 2: '1275' in the column 'time'"),
        ("date,time,sm / 2017-06-13,06.30,0.2", {}, "'06.30'.*decimal hours"),
        ("time,sm / 2017-06-13 06.30,0.2", {}, "'2017-06-13 06.30' is not a time"),
        ("time,sm / 2017-06-13 24:30,0.2", {}, "'2017-06-13 24:30' is not a time"),
        ("year,month,day,sm / 2017,2,30,0.2", {}, "'2017', '2', '30' is not a date"),
        ("year,doy,sm / 2017,366,0.2", {}, "2017 has no day 366"),
        ("year,doy,sm / 2017,0,0.2", {}, "from 1"),
        ("year,day,sm / 2017,13,0.2", {}, "no column holds the month"),
        ("year,month,sm / 2017,6,0.2", {}, "no column of days"),
        ("time,sm / 06/10/17 06:00,0.2", {}, "date_order"),
        ("time,sm / 2017-06-12,1 / soon,2 / 2017-06-13,3 / 2017-06-14,4", {}, "line 3: 'soon'"),
        ("time,a,time,b / 2017-06-13,1,2017-06-14,2", {}, "side by side"),
        ("time,sm / 42899.25,0.2", {}, "line 2: '42899.25' under 'time' is a number, not a date"),
        ("date,time,sm / 2017-06-13,00:00-01:00,0.2", {}, "'00:00-01:00' in the column"),
        ("time,sm", {}, "no rows of data"),
        ("time a b / 2017-06-13 0.2", {}, "line 2 has fewer cells"),
        ("21515 20170610 0.251 / 21515 20170611 0.244", {}, "header is missing: line 1"),
    ],
)
def test_a_doubtful_time_is_refused_with_the_files_own_words(text, settings, words):
    with pytest.raises(FormatError, match=words):
        read(text, **settings)


def long_table(heading, first, second, later="06:00"):
    rows = (f"2017-06-{d} 06:00,{first},0.1{d}\n2017-06-{d} {later},{second},0.3" for d in (13, 14))
    return "\n".join([f"time,{heading},sm", *rows])


@pytest.mark.parametrize(
    "table",
    [
        ("depth_cm", "5", "50"),
        ("Depth (m)", "0.05", "0.5", "06:10"),
        ("Tiefe", "10 cm", "20 cm", "06:10"),
        ("Plot", "A", "B"),
        ("Port", "01", "02", "06:10"),
        ("sensor_id", "a:1", "a:2", "06:10"),
        ("level", "1", "2", "06:10"),
        ("member", "0", "1"),
        ("Bewuchs", "Gras", "Wald"),
        ("k", "1", "2"),
    ],
)
def test_a_column_of_several_series_asks_for_a_choice_that_works_as_typed(tmp_path, table):
    (path := tmp_path / "a.csv").write_text(long_table(*table))
    with pytest.raises(factory.InputError, match=f"{table[1]}, {table[2]}") as refusal:
        factory.extract(path)
    advice = shlex.split(re.search(r"as in (.*) \(source", str(refusal.value))[1])
    assert factory.extract(path, *advice)["sm"].tolist() == pytest.approx([0.113, 0.114])


def test_two_columns_are_chosen_from_in_turn():
    rows = (f"2017-06-13,{p},{d},0.{d}{n}" for n, p in enumerate("AB", 1) for d in (1, 2))
    text = " / ".join(["time,plot,depth,sm", *rows])
    with pytest.raises(ChoiceNeeded, match="depth"):
        read(text, {"plot": "b"})
    assert values(read(text, {"Plot": "b", "depth": 2.0})) == [0.22]


@pytest.mark.parametrize(
    ("select", "words"),
    [({"depth": 5}, "no column. It has: time, depth_cm, sm"), ({"depth_cm": 7.0}, "7. .*: 5, 50")],
)
def test_a_select_that_fits_nothing_is_refused_with_what_there_is(select, words):
    with pytest.raises(FormatError, match=words):
        read(long_table("depth_cm", 5, 50), select)


@pytest.mark.parametrize(
    "text",
    [
        "time,RECORD,sm / 2017-06-13,1,0.1 / 2017-06-13,2,0.2",
        "time,flag,sm / 2017-06-13,G,0.1 / 2017-06-13,D,0.2",
        "time,temp,sm / 2017-06-13,18.2,0.1 / 2017-06-13,18.3,0.2",
        "site,time,depth,sm / A,2017-06-13,5,0.1 / B,2017-06-13,10,0.2",
        "time,snow_depth,sm / 2017-06-13,5,0.1 / 2017-06-14,10,0.2",
        "time,depth,sm / 2017-06-13,5,0.1 / 2017-06-14,5.0,0.2",
    ],
)
def test_rows_that_no_column_parts_are_passed_on(text):
    assert values(read(text)) == [0.1, 0.2]


def test_a_replaced_probe_continues_the_series():
    variables = read("time,probe,sm / 2017-06-13,old,0.1 / 2017-06-14,new,0.2")
    assert values(variables) == [0.1, 0.2]
    assert "select.probe" in notes(variables)


def test_a_label_in_merged_cells_holds_for_the_rows_below():
    rows = "A,2017-06-13,0.1 / ,2017-06-14,0.2 / B,2017-06-13,0.3 / ,2017-06-14,0.4"
    assert values(read(f"plot,time,sm / {rows}", {"plot": "B"})) == [0.3, 0.4]
    assert values(read(f"site,time,sm / {rows}"), "station_index") == [0, 0, 1, 1]


def test_full_width_digits_and_brackets():
    variables = read("time,sm\uff08%\uff09 / 2017-06-13,\uff12\uff0e\uff15")
    assert (values(variables), variables["sm"].attributes["units"]) == ([2.5], "%")


def test_row_numbers_are_no_stations():
    variables = read("id,time,sm / 1,2017-06-13,0.1 / 2,2017-06-14,0.2")
    assert variables["station"].read(...).tolist() == [b"a"]


@pytest.mark.parametrize(
    "code", ["6999", "-6999", "7999", "-99.000", "-9999", "999.9", "#DIV/0!", "#WERT!", "Err:502"]
)
def test_an_outage_code_or_an_error_cell_is_missing_and_counted(code):
    variables = read(f"sm,time / {code},2017-06-13 / 0.25,2017-06-14 / {code},2017-06-15")
    assert values(variables) == [None, 0.25, None]
    assert f"{code} is read as missing (2 cells)" in notes(variables, "sm")


def test_a_number_like_a_code_stays_where_it_is_a_value():
    variables = read("time,lat,lon,p / 2017-06-13,35,-99,999 / 2017-06-14,-99,-99,1004")
    assert [values(variables, name) for name in ("lat", "lon", "p")] == [[35], [-99], [999, 1004]]


def test_rows_of_gaps_at_the_top_are_not_the_header():
    variables = read(",sm / 2017-06-12, / 2017-06-13, / 2017-06-14,0.2")
    assert values(variables) == [None, None, 0.2]


def test_two_joined_downloads_of_a_campbell_logger():
    head = (
        '"TOA5","Field","CR1000","1","Std.32","CPU:a.CR1","{}","Hourly" / '
        '"TIMESTAMP","RECORD","VWC(1)","VWC(2)" / "TS","RN","m^3/m^3","%" / "","","Avg","Avg"'
    )
    rows = '"2017-06-13 23:00:00",0,0.25,35', '"2017-06-13 24:00:00",1,"NAN",36'
    variables = read(" / ".join([head.format(11), rows[0], head.format(12), rows[1]]))
    assert times(variables) == ["2017-06-13 23:00:00", "2017-06-14 00:00:00"]
    assert (values(variables, "vwc_1"), values(variables, "vwc_2")) == ([0.25, None], [35, 36])
    assert [variables[name].attributes["units"] for name in ("vwc_1", "vwc_2")] == ["m^3/m^3", "%"]


def test_a_hobo_export_with_two_probes():
    probe = '"Water Content, m³/m³ (LGR S/N: 20, SEN S/N: {})"'
    variables = read(
        f'"Plot Title: 20" / "#","Date Time, GMT-10:00",{probe.format(91)},{probe.format(92)}'
        " / 1,06/13/17 02:00:00 PM,0.25,0.35"
    )
    assert times(variables) == ["2017-06-14 00:00:00"]
    assert values(variables, "water_content_92") == [0.35]
    assert variables["water_content_91"].attributes["units"] == "m³/m³"


def test_a_zentra_export_asks_for_a_port_and_takes_the_answer(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "z6-1,Port 1,Port 1,Port 2,Port 2\n# Records: 1,TEROS 11,TEROS 11,TEROS 12,TEROS 12\n"
        f"Timestamps{', m³/m³ Water Content, °C Soil Temperature' * 2}\n"
        "06/13/2017 12:00:00 AM,0.25,18.2,0.35,17.0\n",
        encoding="utf-8",
    )
    with pytest.raises(factory.InputError, match="variable=") as refusal:
        factory.extract(path)
    names = dict.fromkeys(re.findall(r"water_content_port_\d", str(refusal.value)))
    found = [factory.extract(path, f"variable={name}")["sm"].item() for name in names]
    assert found == pytest.approx([0.25, 0.35])


def test_a_uscrn_file_under_its_three_published_header_lines():
    variables = read(
        "1 2 3 4 5 6 7 8 / WBANNO UTC_DATE UTC_TIME LST_DATE LST_TIME LONGITUDE LATITUDE SM_5 / "
        "XXXXX YYYYMMDD HHmm YYYYMMDD HHmm Decimal_degrees Decimal_degrees m^3/m^3 / "
        "21515 20170613 0000 20170612 1400 -155.08 19.65   0.251 / "
        "21515 20170613 0100 20170612 1500 -155.08 19.65 -99.000"
    )
    assert times(variables) == ["2017-06-13 00:00:00", "2017-06-13 01:00:00"]
    assert (values(variables, "sm_5"), values(variables, "lon")) == ([0.251, None], [-155.08])


@pytest.mark.parametrize(
    "header",
    [
        "time,VWC (5 cm),VWC (20 cm)",
        ",5 cm,20 cm / time,VWC,VWC",
        "time,VWC,VWC / ,5 cm,20 cm / ,m3/m3,m3/m3",
    ],
)
def test_equal_names_are_told_apart_by_their_depths(header):
    variables = read(f"{header} / 2017-06-13,0.25,0.35")
    assert values(variables, "vwc_20_cm") == [0.35]
    assert variables["vwc_20_cm"].attributes.get("units") in (None, "m3/m3")


def test_a_name_from_an_older_declaration_still_finds_its_column():
    assert key_of("water_content,_m³/m³") == key_of("Water Content, m³/m³ (LGR S/N: 20)")
    assert key_of("m³/m³_water_content") == key_of("m³/m³ Water Content")
    assert key_of("vwc_(5cm)_avg") == key_of("VWC (5cm) avg")


def test_a_workbooks_own_times_and_errors(tmp_path):
    day = datetime(2017, 6, 13)
    rows = [[day, time(6, 30), 0.25], [day, time(7), "#DIV/0!"], [day, timedelta(hours=24), 0.3]]
    remarks = [["About"], ["Created", day]]
    content = workbook(tmp_path, About=remarks, Data=[["Date", "Time", "sm"], *rows])
    variables = read_workbook(content, Hints())
    assert [moment[8:16] for moment in times(variables)] == ["13 06:30", "13 07:00", "14 00:00"]
    assert values(variables) == [0.25, None, 0.3]
    assert "sheet About" in notes(variables)
    with pytest.raises(FormatError, match="It has: About, Data"):
        read_workbook(content, Hints(table=Table(sheet="data 2")))


def test_a_percent_sign_that_is_only_a_label_does_not_scale(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "a", "b"], ["2017-06-13", 25, 0.25]):
        book.active.append(row)
    book.active["B2"].number_format, book.active["C2"].number_format = '0.0"%"', "0.0%"
    book.save(tmp_path / "a.xlsx")
    variables = read_workbook((tmp_path / "a.xlsx").read_bytes(), Hints())
    assert values(variables, "a") == values(variables, "b") == [25]


def test_select_holds_for_every_sheet_and_member(tmp_path):
    head, day = ["time", "depth", "sm"], "2017-06-13"
    content = workbook(tmp_path, A=[head, [day, 5, 0.1], [day, 9, 0.2]], B=[head, [day, 5, 0.3]])
    with pytest.raises(ChoiceNeeded):
        read_workbook(content, Hints())
    assert values(read_workbook(content, Hints(select={"depth": 5}))) == [0.1, 0.3]
    assert values(read_workbook(content, Hints(select={"depth": 9}))) == [0.2]
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", long_table("depth", 5, 50))
        archive.writestr("__MACOSX/._a.csv", b"\0\5\x16\7")
    found = factory.extract(tmp_path / "a.zip", "select.depth=50")["sm"]
    assert found.tolist() == pytest.approx([0.3, 0.3])


def station_in(folder, name, encoding=None):
    (folder / "a.csv").write_bytes(b"site,time,sm\n" + name + b",2017-06-13,0.2")
    with open_file(folder / "a.csv", Hints(table=Table(encoding=encoding))) as file:
        return file.variables["station"].read(0).decode()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Курск", "cp1251"), ("那曲", "gbk"), ("つくば", "cp932"), ("수원", "cp949")],
)
def test_another_code_page_is_asked_for_and_not_garbled(tmp_path, name, encoding):
    with pytest.raises(factory.InputError, match=r"line 2 .*encoding"):
        station_in(tmp_path, name.encode(encoding))
    assert station_in(tmp_path, name.encode(encoding), encoding) == name


@pytest.mark.parametrize(
    "content",
    [
        "Mühle Süd".encode("cp1252"),
        "Mühle S".encode() + "üd".encode("cp1252"),
        "Mu\u0308hle\xa0Su\u0308d".encode(),
    ],
)
def test_a_western_name_is_the_same_however_it_was_saved(tmp_path, content):
    assert station_in(tmp_path, content) == "Mühle Süd"
