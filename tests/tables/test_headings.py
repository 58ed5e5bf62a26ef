"""Finding the headings, and the columns that change what another means."""

from datetime import date, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from gbe.errors import UserError
from gbe.faults.table import FAULT_LOG
from gbe.tables.normalised_rows import normalised_entry
from gbe.tables.reading import ReadOptions, read_table
from tests.register.files import near, read, reading_of, workbook

SAMPLES = Path(__file__).with_name("samples")
TALLINN = ZoneInfo("Europe/Tallinn")
ESTONIAN = {"number": "Märgi nr", "name": "Nimi", "latitude": "Laius", "longitude": "Pikkus"}
KERI = (near(59 + 41.92 / 60), near(25 + 1.37 / 60))


def sample(name):
    return (SAMPLES / name).read_bytes()


def spans(content, **options):
    """Each fault's local beginning and its hours, or its first problem."""
    content = content.encode() if isinstance(content, str) else content
    reading, found = read_table(FAULT_LOG, content, "log", ReadOptions(**options)), []
    for row in reading.rows:
        columns, problems, _ = normalised_entry(FAULT_LOG, row, reading.locale(TALLINN))
        if problems:
            found.append(next(iter(problems.values())))
            continue
        began, ended = (datetime.fromisoformat(columns[name]) for name in ("began", "ended"))
        found.append((f"{began.astimezone(TALLINN):%m-%d %H:%M}", (ended - began).total_seconds() / 3600))
    return found


@pytest.mark.parametrize(
    ("name", "aids", "note"),
    [
        ("margin-note.xlsx", 40, "row 2; rows above them, which are not read: 1"),
        ("merged-foreign.xlsx", 6, "row 2; rows above them, which are not read: 1"),
        ("two-heading-rows.xlsx", 6, "row 2 and row 3; rows above them, which are not read: 1"),
    ],
)
def test_unknown_headings_are_found_above_the_data(name, aids, note):
    with pytest.raises(UserError, match="Its headings are: 'Märgi nr', 'Nimi', 'Laius"):
        read(sample(name))
    rows = read(sample(name), mapped=ESTONIAN)
    assert len(rows) == aids and (aids == 40 or rows[0] == KERI)
    assert reading_of(sample(name), mapped=ESTONIAN).notes[0] == f"the headings are in {note}"


def test_rows_above_the_headings_are_never_lost_in_silence():
    with pytest.raises(UserError, match="headings are: 'Märgi nr', 'Rikke liik'"):
        spans(sample("log-margin-note.xlsx"))
    mapped = {"number": "Märgi nr", "kind": "Rikke liik", "began": "Algus", "ended": "Lõpp"}
    assert len(spans(sample("log-margin-note.xlsx"), mapped=mapped)) == 20

    names, rows = ["number", "lat", "lon"], [[f"A{n}", 59.1, 24.1] for n in range(3)]
    printed = workbook(Aids=[["List"], names, *rows, [*names, "page 2"], ["B", 59.2, 24.2]])
    assert read(printed, "number") == [("A0",), ("A1",), ("A2",), ("B",)]
    stacked = workbook(Aids=[["Nr", "N", "E"], *rows, names, ["B", 59.2, 24.2]])
    with pytest.raises(UserError, match="row 5 looks like the headings, but 3 rows above it look like data"):
        read(stacked)
    assert read(stacked, "number", header_row=5) == [("B",)]
    with pytest.raises(UserError, match="row 9 is empty"):
        read(stacked, header_row=9)
    places = {"number": "#1", "latitude": "#2", "longitude": "column 3"}
    assert read("1,59.5,24.5\n2,59.6,24.6", mapped=places, header_row=0) == [(59.5, 24.5), (59.6, 24.6)]


def test_a_repeated_heading_is_named_by_its_place():
    content = sample("repeated-headings.xlsx")
    with pytest.raises(UserError, match="Name one by its place, as with --map 'latitude=#3'"):
        read(content, mapped={"number": "Nr.", "latitude": "Grad"})
    assert read(content, mapped={"number": "Nr.", "latitude": "#3", "longitude": "#5"})[0] == KERI


def test_two_rows_of_headings_need_no_options_in_english():
    row = ["1", 59, 41.92, 25, 1.37]
    for upper, lower in [
        (["Number", "Latitude", "", "Longitude", ""], ["", "Deg", "Min", "Deg", "Min"]),
        (
            ["Number", "Latitude", "Latitude", "Longitude", "Longitude"],
            ["Number", "Deg", "Min", "Deg", "Min"],
        ),
        (["", "Latitude", "", "Longitude", ""], ["Number", "Deg", "Min", "Deg", "Min"]),
    ]:
        assert read(workbook(Aids=[upper, lower, row])) == [KERI]
    assert read("Number,Position,\n,Lat,Lon\n1,59.5,24.5") == [(59.5, 24.5)]
    log = "Number,Kind,Began,,Ended,\n,,Date,Time,Date,Time\n1,unlit,3.6.2025,22.00,4.6.2025,2.00"
    assert spans(log) == [("06-03 22:00", 4)]


def test_a_letter_that_may_be_east_or_west_is_asked_about():
    parts = {"latitude": "Lat grados", "latitude_minutes": "Lat minutos", "latitude_hemisphere": "Hemisferio"}
    mapped = {"number": "Nº", "longitude": "Lon grados", "longitude_minutes": "Lon minutos", **parts}
    with pytest.raises(UserError, match=r"column 8 \('Lado'\) may hold the hemisphere of the longitude"):
        read(sample("o-is-west.xlsx"), mapped=mapped)
    mapped["longitude_hemisphere"] = "Lado"
    assert "--value longitude_hemisphere:O=W" in read(sample("o-is-west.xlsx"), mapped=mapped)[0]
    west = read(sample("o-is-west.xlsx"), mapped=mapped, values={"longitude_hemisphere": {"O": "W"}})
    assert west[0] == (near(-33 - 5.9 / 60), near(-71 - 44.6 / 60))

    german = {"number": "Nr.", "latitude": "Breite", "longitude": "Länge"}
    assert "'O' may mean east or west" in read(sample("o-is-east.xlsx"), mapped=german)[0]
    east = read(sample("o-is-east.xlsx"), mapped=german, values={"longitude_hemisphere": {"O": "E"}})
    assert east[0] == (near(54 + 29.97 / 60), near(10 + 16.43 / 60))
    assert read("number,lat,lon\n1,33.5 Sur,71.5 Oeste") == [(-33.5, -71.5)]
    assert "may mean east or west" in read("number,lat,L (O)\n1,-33.5,71.5", mapped={"longitude": "L (O)"})[0]


def test_a_time_of_day_is_joined_to_its_date_or_asked_about():
    assert spans(sample("split-time.csv")) == [("06-03 22:00", 4)]
    assert spans(sample("date-and-time.xlsx")) == [("09-01 21:30", 26.25)]
    day, four_hours = "1,unlit,2025-06-03,22:00,2025-06-04,02:00", [("06-03 22:00", 4)]
    assert spans(f"number,kind,began,time,ended,time\n{day}") == four_hours
    assert spans("number,kind,from,time from,to,time to\n1,unlit,3.6.2025,2000,3.6.2025,2400") == [
        ("06-03 20:00", 4)
    ]
    unheaded = [
        ["number", "kind", "began", "", "ended"],
        [1, "unlit", date(2025, 6, 3), time(22), date(2025, 6, 4), time(2)],
    ]
    assert spans(workbook(Log=unheaded)) == four_hours

    foreign = f"number,kind,began,kell,ended,kell\n{day}"
    with pytest.raises(
        UserError, match=r"column 4 .* may hold the time of day of began.* --map 'began_time=#4'"
    ):
        spans(foreign)
    with pytest.raises(UserError, match=r"column 6 .* may hold the time of day of ended"):
        spans(foreign, mapped={"began_time": "#4"})
    assert spans(foreign, mapped={"began_time": "#4", "ended_time": "#6"}) == four_hours
    assert spans(foreign, mapped={"began_time": "", "ended_time": ""}) == [("06-03 00:00", 24)]
    head = "number,kind,began,began time,ended,ended time\n1,unlit,"
    assert spans(f"{head}2025-06-03,22:00,,02:00") == ["has the time of day '02:00', but no date"]
    assert "has another time of day" in spans(f"{head}2025-06-03 10:00,22:00,2025-06-04,")[0]
    assert "'late' is not a time of day" in spans(f"{head}2025-06-03,late,2025-06-04,")[0]


def test_hours_minutes_and_dotted_clocks_under_unknown_headings_are_asked_about():
    for headings, cells, (began, ended) in [
        ("began,hour,minute,ended,hour,minute", "2025-08-03,22,5,2025-08-04,2,35", ("#4", "#7")),
        ("began,A,B,ended,C,D", "2025-08-03,22,05,2025-08-04,02,35", ("#4", "#7")),
        ("A,began,ended,comment,B", "22.05,2025-08-03,2025-08-04,x,02.35", ("#3", "#7")),
        ("began,ended,comment,Anfangszeit,Endzeit", "2025-08-03,2025-08-04,x,2205,0235", ("#6", "#7")),
    ]:
        log = f"number,kind,{headings}\n1,unlit,{cells}"
        for answered in ({}, {"began_time": began}):
            with pytest.raises(UserError, match="may hold the time of day"):
                spans(log, mapped=answered)
        assert spans(log, mapped={"began_time": began, "ended_time": ended}) == [("08-03 22:05", 4.5)]
    harmless = "number,kind,began,ended,hours,year,cost\n1,unlit,2025-08-03,2025-08-04,24,2025,12.50"
    assert spans(harmless) == [("08-03 00:00", 24)]


def test_a_hemisphere_in_another_script_is_not_passed_over():
    for south, west in [("ю.ш.", "з.д."), ("南纬", "西经")]:
        aid = f"number,lat,A,lon,B\n1,33.5,{south},71.5,{west}"
        with pytest.raises(UserError, match="may hold the hemisphere"):
            read(aid)
        assert read(aid, mapped={"latitude_hemisphere": "A", "longitude_hemisphere": "B"}) == [(-33.5, -71.5)]


def test_the_first_row_of_a_file_without_headings_is_not_lost():
    places = {"number": "#1", "latitude": "#2", "longitude": "#3"}
    for title in ("", "List of aids\n"):
        with pytest.raises(UserError, match=r"looks like data.*or 0 if there is none"):
            read(f"{title}A,59.5,24.5\nB,59.6,24.6", mapped=places)


def test_a_zone_under_an_unknown_heading_or_in_a_title_is_pointed_out():
    head, row = "number,kind,began,ended", "1,unlit,2025-06-03 19:00,2025-06-03 23:00"
    for zone in ("UTC", "+00:00", "Atlantic/Reykjavik"):
        log = f"{head},Zeitzone\n{row},{zone}"
        with pytest.raises(UserError, match="may hold the zone of the times"):
            spans(log)
        assert spans(log, mapped={"time_zone": "#5"}) == [("06-03 22:00", 4)]
        assert spans(log, mapped={"time_zone": ""}) == [("06-03 19:00", 4)]
    titled = f"All times are UTC\n{head}\n{row}"
    assert "--set time_zone=UTC" in read_table(FAULT_LOG, titled.encode(), "log").notes[1]
    assert spans(titled, filled={"time_zone": "UTC"}) == [("06-03 22:00", 4)]


def test_a_zone_in_a_heading_or_a_column_is_taken():
    times = "2025-06-03 19:00,2025-06-03 23:00"
    mapped = {"began": "Began (UTC)", "ended": "Ended UTC"}
    assert spans(f"number,kind,Began (UTC),Ended UTC\n1,unlit,{times}", mapped=mapped) == [("06-03 22:00", 4)]
    zones = ["UTC", "+01:00", "Europe/Berlin", "local", "IST"]
    *read_, unknown = spans(
        "number,kind,began,ended,time zone\n" + "\n".join(f"1,unlit,{times},{z}" for z in zones)
    )
    assert [began[-5:] for began, _ in read_] == ["22:00", "21:00", "20:00", "19:00"]
    assert "its zone 'IST' is not UTC" in unknown


def test_other_columns_that_change_a_meaning_are_asked_about():
    aid = "number,lat,lon,{}\n1,59.5,24.5,{}"
    for headings, cells, cause, answer in [
        ("datum", "ED50", "positions are in ED50", {"crs": "EPSG:4326"}),
        ("guard radius,unit", "1,NM", "gives guard_radius_m in NM", {"mapped": {"guard_radius_m": ""}}),
        (
            "lon sign",
            "-",
            "may hold the sign",
            {"mapped": {"latitude_hemisphere": "", "longitude_hemisphere": ""}},
        ),
    ]:
        with pytest.raises(UserError, match=cause):
            read(aid.format(headings, cells))
        assert read(aid.format(headings, cells), **answer) == [(59.5, 24.5)]
    assert read(aid.format("Datum,crs", "1.3.2025,WGS 84")) == [(59.5, 24.5)]
    with pytest.raises(UserError, match="says how long each lasted"):
        spans("number,kind,began,Duration (h)\n1,unlit,2025-01-01,4")
    with pytest.raises(UserError, match="says 'False alarm' of a fault"):
        spans("number,kind,began,ended,Status\n1,unlit,2025-01-01,2025-01-02,False alarm")


def test_dates_at_the_edges():
    assert spans(sample("dots-mdy-told.csv"), date_order="mdy") == [("03-04 10:00", 24)]
    assert spans("number,kind,began,ended\n1,unlit,03.12.2025,03.13.2025") == [("03-12 00:00", 24)]
    with pytest.raises(
        UserError, match=r"swapped the day and the month.*2025-03-06.*left '25/06/2025 22:00' as text"
    ):
        spans(sample("half-converted.xlsx"))
    assert "a spreadsheet's count of days" in spans("number,kind,began,ended\n1,unlit,45717.5,45718")[0]
    assert spans(sample("midnight-24.csv")) == [("03-01 21:10", pytest.approx(26 + 5 / 6))]
    assert spans(sample("repeated-hour-reversed.csv")) == [("10-26 03:40", 0.5)]
    assert (
        "no 03:30 on 2025-03-30 in Europe/Tallinn, because the clocks went forward"
        in spans(sample("skipped-hour.csv"))[0]
    )
