"""From two files to the figures, against hours that are counted here with nothing of GBE's."""

import io
from datetime import UTC, datetime, timedelta
from math import atan2, cos, radians, sin
from zoneinfo import ZoneInfo

from openpyxl import Workbook

from tests.support.daemon import serve, until_true
from tests.support.processes import free_port
from tests.support.register import add_aid

ZONE = ZoneInfo("Europe/Tallinn")
PLACE = 59.6, 24.6
REGISTER = f"""number,lat,lon,light,floating,logged_since
night,{PLACE[0]},{PLACE[1]},night,yes,2025-03-01
always,{PLACE[0]},{PLACE[1]},always,no,2025-03-01
"""
# Aid, kind as typed, last seen working, began, ended. The clocks go forward on 30 March.
LOG = [
    ("night", "Unlit", "", "20.2.2025 18:00", "3.3.2025 09:30"),
    ("night", "LIGHT UNRELIABLE", "", "2.3.2025 22:00", "5.3.2025 02:15"),
    ("night", "off station", "9.3.2025 12:00", "10.3.2025 08:00", "12.3.2025 16:45"),
    ("night", "Missing", "27.3.2025 20:00", "28.3.2025 23:00", "31.3.2025 04:00"),
    ("night", "Damaged", "", "15.3.2025 00:00", "25.3.2025 00:00"),
    ("always", "unlit", "", "29.3.2025 12:00", "30.3.2025 12:00"),
    ("always", "off-station", "", "1.3.2025 00:00", "9.3.2025 00:00"),
]
AGAINST = {"light": {"Unlit", "unlit", "LIGHT UNRELIABLE", "Missing"}, "location": {"off station", "Missing"}}


def local(text):
    return datetime.strptime(text, "%d.%m.%Y %H:%M").replace(tzinfo=ZONE)


def is_dark(second):
    """The sun by its mean elements, good to 0.01°, is 4° or more below the horizon."""
    days = second / 86400 - 10957.5
    anomaly, tilt = radians(357.529 + 0.98560028 * days), radians(23.439 - 3.6e-7 * days)
    along = radians(280.459 + 0.98564736 * days + 1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
    hour_angle = radians(280.46061837 + 360.98564736629 * days + PLACE[1]) - atan2(
        cos(tilt) * sin(along), cos(along)
    )
    north, latitude = sin(tilt) * sin(along), radians(PLACE[0])
    return sin(latitude) * north + cos(latitude) * (1 - north**2) ** 0.5 * cos(hour_angle) <= sin(radians(-4))


def counted_minutes(number, figure):
    """Of March: owed, down and not known."""
    faults = [
        [local(text).timestamp() for text in (seen or began, began, ended)]
        for aid, kind, seen, began, ended in LOG
        if aid == number and kind in AGAINST[figure]
    ]
    march = range(int(local("1.3.2025 00:00").timestamp()) + 30, int(local("1.4.2025 00:00").timestamp()), 60)
    owed = list(filter(is_dark, march)) if (number, figure) == ("night", "light") else march
    down = {second for second in owed for _, began, ended in faults if began <= second < ended}
    unseen = {second for second in owed for seen, began, _ in faults if seen <= second < began}
    return len(owed), len(down), len(unseen - down)


def as_workbook():
    book, out = Workbook(), io.BytesIO()
    book.active.append(["Faults of 2025"])
    book.active.append([])
    book.active.append(["Number", "Kind", "Last seen working", "Began", "Ended"])
    for aid, kind, *times in LOG:
        book.active.append(
            [aid, kind, *(local(text).replace(tzinfo=None) if text else None for text in times)]
        )
    book.save(out)
    return out.getvalue()


async def test_a_log_from_a_spreadsheet_gives_the_hours_counted_by_the_minute(gbe, db, load_log):
    gbe.configure('time_zone = "Europe/Tallinn"')
    gbe("register", "import", gbe.write("aids.csv", REGISTER))
    saved = "\ufeffNumber;Kind;Last seen working;Began;Ended\r\n" + "".join(
        f"{';'.join(row)}\r\n" for row in LOG
    )
    assert gbe("fault", "import", gbe.write("faults.csv", saved)) == "7 added, 0 changed, 0 unchanged\n"
    assert (await load_log(as_workbook())).plan.counts() == {"keep": 7}

    query = "select * from gbe.reliability_between('2025-03-01', '2025-03-31')"
    rows = {(row["number"], row["figure"]): row for row in await db.fetch(query)}
    assert set(rows) == {("night", "light"), ("night", "location"), ("always", "light")}
    assert counted_minutes("always", "light") == (31 * 1440 - 60, 23 * 60, 0)
    for (number, figure), row in rows.items():
        owed, down, unknown = counted_minutes(number, figure)
        found = [ms / 60_000 for ms in (row["up_ms"] + row["down_ms"], row["down_ms"], row["unknown_ms"])]
        # Each dusk and dawn falls somewhere within a minute.
        slack = 4 if (number, figure) == ("night", "light") else 0
        assert all(abs(a - b) <= slack for a, b in zip(found, (owed, down, unknown), strict=True)), found
        reported = (
            f"select {figure} from gbe.availability_between('2025-03-01', '2025-03-31') where number = $1"
        )
        assert abs(await db.fetchval(reported, number) - (1 - down / owed)) <= slack / owed + 1e-12


async def test_of_imported_faults_only_the_open_one_notifies(gbe, db, load_log):
    now = datetime.now(UTC)
    for number in "123":
        await add_aid(db, number, light="always", logged_since=(now - timedelta(days=9)).date())
    await serve(gbe, f'[[notify.rules]]\nwebhook = "http://127.0.0.1:{free_port()}/hook"\n')
    days_ago, just_now = now - timedelta(days=3), now - timedelta(seconds=1)
    await load_log(
        f"number,kind,began,ended\n1,unlit,{days_ago},{just_now}\n2,damaged,{days_ago},{days_ago + timedelta(days=1)}"
    )
    await until_true(db, "select count(*) = 2 and gbe.is_settled() from gbe.alarms")
    await load_log(f"number,kind,began\n3,unlit,{days_ago}")
    told = "select array_agg(a.number) from gbe.notifications n join gbe.alarms a on a.id = n.alarm_id"
    assert await until_true(db, told) == ["3"]
    assert await db.fetchval("select array_agg(number) from gbe.alarms where needs_attention") == ["3"]
