"""Files that release 0.2.0 misread, each taken through the console's preview and stored from it."""

from pathlib import Path
from typing import NamedTuple

import aiohttp
import pytest

from gbe.tracking.recomputing import recompute

SAMPLES = Path(__file__).parents[1] / "tables" / "samples"
REGISTER, FAULTS = "/register/upload", "/faults/upload"
AIDS = "select count(*)::text from gbe.register"
FIRST_PLACE = """select format('%s: %s %s', count(*) over (), round(latitude::numeric, 3), round(longitude::numeric, 3))
                 from gbe.register order by number limit 1"""
LIGHTS = "select string_agg(concat_ws(' ', number, light, racon), ', ' order by number) from gbe.register"
LOG = """select string_agg(concat_ws(' ', kind, to_char(began at time zone 'Europe/Tallinn', 'MM-DD HH24:MI'),
                                     round(extract(epoch from ended - began) / 3600, 2)), ', ' order by began)
         from gbe.faults where not withdrawn"""
ESTONIAN = "number=Märgi nr\nname=Nimi\nlatitude=Laius\nlongitude=Pikkus"
GERMAN = "number=Nr.\nlatitude=Breite\nlongitude=Länge"
SPANISH = """number=Nº\nlatitude=Lat grados\nlatitude_minutes=Lat minutos\nlatitude_hemisphere=Hemisferio
longitude=Lon grados\nlongitude_minutes=Lon minutos"""


class Step(NamedTuple):
    address: str
    file: str
    fields: dict
    # What the preview must say.
    says: str
    is_stored: bool


def stored(address, file, says="", **fields):
    return Step(address, file, fields, says, True)


def refused(address, file, says, **fields):
    return Step(address, file, fields, says, False)


def week(name, day, says=""):
    return stored(FAULTS, f"uscg-{name}.geojson", says, preset="uscg", open_at=f"2026-06-{day:02}T03:00")


FLEET = stored(REGISTER, "fleet.csv")
LIGHT_LIST = stored(REGISTER, "uscg-list.geojson", preset="uscg")
PREFIXED = {"preset": "uscg", "value": "number:*=D1-*"}
CASES = {
    "a note in the margin": (
        [
            refused(REGISTER, "margin-note.xlsx", "Märgi nr"),
            stored(REGISTER, "margin-note.xlsx", "which are not read: 1", map=ESTONIAN),
        ],
        AIDS,
        "40",
    ),
    "a note in a log's margin": (
        [
            FLEET,
            stored(
                FAULTS,
                "log-margin-note.xlsx",
                map="number=Märgi nr\nkind=Rikke liik\nbegan=Algus\nended=Lõpp",
            ),
        ],
        "select count(*)::text from gbe.faults",
        "20",
    ),
    "merged headings": (
        [stored(REGISTER, "merged-foreign.xlsx", map=ESTONIAN)],
        FIRST_PLACE,
        "6: 59.699 25.023",
    ),
    "two rows of headings": (
        [stored(REGISTER, "two-heading-rows.xlsx", map=ESTONIAN)],
        FIRST_PLACE,
        "6: 59.699 25.023",
    ),
    "repeated headings": (
        [stored(REGISTER, "repeated-headings.xlsx", map="number=Nr.\nlatitude=#3\nlongitude=#5")],
        FIRST_PLACE,
        "6: 59.699 25.023",
    ),
    "O is west": (
        [
            refused(REGISTER, "o-is-west.xlsx", "may hold the hemisphere", map=SPANISH),
            refused(
                REGISTER,
                "o-is-west.xlsx",
                "What do these values mean?",
                map=f"{SPANISH}\nlongitude_hemisphere=Lado",
            ),
            stored(
                REGISTER,
                "o-is-west.xlsx",
                map=f"{SPANISH}\nlongitude_hemisphere=Lado",
                value="longitude_hemisphere:O=W",
            ),
        ],
        FIRST_PLACE,
        "2: -33.098 -71.743",
    ),
    "O is east": (
        [
            refused(REGISTER, "o-is-east.xlsx", "may mean east or west", map=GERMAN),
            stored(REGISTER, "o-is-east.xlsx", map=GERMAN, value="longitude_hemisphere:O=E"),
        ],
        FIRST_PLACE,
        "2: 54.500 10.274",
    ),
    "dates and times": (
        [
            FLEET,
            stored(FAULTS, "dots-mdy-told.csv", date_order="mdy"),
            refused(FAULTS, "half-converted.xlsx", "swapped the day and the month"),
            refused(FAULTS, "skipped-hour.csv", "the clocks went forward"),
            *(stored(FAULTS, name) for name in ("split-time.csv", "date-and-time.xlsx", "midnight-24.csv")),
            stored(FAULTS, "repeated-hour-reversed.csv"),
        ],
        LOG,
        "unlit 03-01 21:10 26.83, unlit 03-04 10:00 24.00, unlit 06-03 22:00 4.00, unlit 09-01 21:30 26.25, "
        "unlit 10-26 03:40 0.50",
    ),
    "the next month's log": (
        [
            FLEET,
            stored(FAULTS, "log-october.csv"),
            stored(FAULTS, "log-november.csv", "missing from this file: 1"),
        ],
        LOG,
        "unlit 06-01 12:00 72.00, unlit 10-01 14:00 46.00",
    ),
    "weekly lists": (
        [LIGHT_LIST, week("week-1", 2), week("week-3", 16, "To end 1"), week("week-2", 9)],
        LOG,
        "unlit 06-01 03:00 192.00, damaged 06-08 03:00 192.00",
    ),
    "a fault that gets worse": (
        [LIGHT_LIST, week("week-1", 2), week("worse", 9)],
        LOG,
        "unlit 06-01 03:00 192.00, missing 06-09 03:00",
    ),
    "districts, pages and prefixes": (
        [
            stored(REGISTER, "uscg-list.geojson", **PREFIXED),
            refused(FAULTS, "uscg-other-district.geojson", "in district 17", **PREFIXED),
            refused(
                FAULTS, "uscg-one-page.geojson", "one page of several", open_at="2026-06-02T00:00", **PREFIXED
            ),
            stored(FAULTS, "uscg-one-page.geojson", "page", **PREFIXED),
        ],
        LOG,
        "unlit 06-01 03:00",
    ),
    "lights of the presets": (
        [
            stored(REGISTER, "uscg-twice.csv", preset="uscg"),
            stored(REGISTER, "uscg-24-hours.geojson", preset="uscg"),
            stored(REGISTER, "nga-racon.json", preset="nga"),
        ],
        LIGHTS,
        "7001 always f, 7002 night f, 77 none t, 801 night f, 802 night f, 802 (Buoy C) none f",
    ),
    "a register's edition that comes late": (
        [
            stored(REGISTER, "aids.csv", at="2025-06-01T00:00", whole="register", retire_missing="yes"),
            stored(
                REGISTER, "fleet.csv", "are retired then: 001, 002", at="2025-03-01T00:00", whole="register"
            ),
        ],
        "select string_agg(number, ' ' order by number) from gbe.register where retired",
        "001 002 003 004",
    ),
    "a date of retirement": (
        [
            stored(REGISTER, "rws-retired.csv", preset="rws", set="logged_since=2025-01-01"),
            stored(FAULTS, "rws-faults.csv"),
        ],
        """select concat_ws(' ', days, light_down_ms > 0) from gbe.availability
           where (number, period, period_start) = ('T-1', 'year', '2025-01-01')""",
        "59 t",
    ),
}


def content_of(name):
    if name == "fleet.csv":
        numbers = ["001", "002", "003", "004", "2", "3", "4", "8", "13", "18", "1"]
        return "\n".join(["number,name,lat,lon", *(f"{n},Aid {n},59.6,24.6" for n in numbers)]).encode()
    return (SAMPLES / name).read_bytes()


@pytest.fixture
async def database(new_database):
    made = await new_database()
    await made.prepare("Europe/Tallinn")
    return made


@pytest.mark.parametrize("case", CASES)
async def test_a_sample_gives_its_right_value_in_the_console(database, db, admin, case):
    steps, query, expected = CASES[case]
    for step in steps:
        form = aiohttp.FormData({"csrf": admin.csrf, "action": "upload"} | step.fields)
        form.add_field("file", content_of(step.file), filename=step.file)
        shown = await admin.request("POST", step.address, data=form)
        assert step.says.lower() in shown.text.lower(), shown.text
        assert " --" not in shown.text, "a page gives advice for the command line"
        assert ("Store these changes" in shown.text) == step.is_stored, shown.text
        if step.is_stored:
            done = await admin.post(
                step.address, "upload", **shown.hidden_fields() | step.fields, button="store"
            )
            assert done.status == 200 and "0 skipped" in done.text, done.text
    await recompute(database)
    assert await db.fetchval(query) == expected
