"""What the pages show."""

import csv
import io
from urllib.parse import parse_qsl, urlsplit

from gbe.console.frame.templating import duration, exact_duration
from gbe.console.frame.visit import link
from gbe.console.pages import find_pages
from gbe.figures.durations import parse_duration_ms
from tests.figures.days import HOUR, put_day
from tests.notify.raised import raise_link_alarm
from tests.support import wire
from tests.support.daemon import add_controlled_aid
from tests.support.register import add_aid

MARKUP = "<i>'\"&"
MARCH_2 = 1_772_409_600  # 2026-03-02T00:00Z


async def replay_a_morning(gbe, db):
    """Lit until 02:00, failed until 03:00, lit until silence at 04:00, and off position from 06:00."""
    await add_controlled_aid(db, "7", floating=True, interval_s=3600, category=1, name=MARKUP, group=MARKUP)
    hours = {0: ("1", "IN"), 1: ("1", "IN"), 2: ("F", "IN"), 3: ("1", "IN"), 6: ("1", "OUT"), 7: ("1", "OUT")}
    capture = ""
    for hour, (flashers, position) in hours.items():
        at = MARCH_2 + hour * 3600
        fix = wire.rmc(at, "5939.5154,N,02452.2811,E") if position == "OUT" else wire.rmc(at)
        capture += wire.captured(at, "C7", wire.status(flashers, position, at, heel="0"), fix)
    gbe("replay", gbe.write("morning.nmea", capture))


async def test_every_page_opens_on_an_empty_database(admin):
    for page in find_pages():
        for path in page.routes:
            answer = await admin.get(path)
            needs_a_subject = path.startswith("/aid") or path == "/alarm"
            assert answer.status in ((200, 400, 404) if needs_a_subject else (200,)), path
    assert "The daemon has never run" in (await admin.get("/")).text


async def test_every_kind_of_link_leads_to_a_page_and_users_text_stays_text(gbe, db, admin):
    await replay_a_morning(gbe, db)
    odd = f"../{MARKUP} ?#%"
    await put_day(db, await add_aid(db, odd, name=MARKUP, category=2), "2026-03-02", ais_sent=4, ais_acked=3)
    await add_aid(db, "8")
    await db.execute("select gbe.add_leading_line($1, $2, $1)", MARKUP, ["8", odd])
    await db.execute("select gbe.silence_alarms($1, now() + interval '1 hour', null, $1)", MARKUP)
    await raise_link_alarm(db, MARKUP, ["7", odd], detail=MARKUP)
    await db.execute("select gbe.correct('7', '2026-03-02', 'light-down', 5, $1)", MARKUP)
    await db.execute("select gbe.comment_on_alarm(id, $1) from gbe.alarms", MARKUP)
    await db.execute("select gbe.discontinue($1, $2)", odd, MARKUP)

    waiting, seen = ["/", "/aid?number=7&date=2026-03-02"], set()
    while waiting:
        answer = await admin.get(address := waiting.pop())
        assert answer.status == 200, address
        assert b"<i>" not in answer.body or "html" not in answer.headers["Content-Type"], address
        if "html" in answer.headers["Content-Type"]:
            assert " style=" not in answer.html, address
            for found in sorted(answer.links()):
                query = dict(parse_qsl(urlsplit(found).query))
                kind = (urlsplit(found).path, query.get("rows"), query.get("format") or query.get("number"))
                if kind not in seen:
                    seen.add(kind)
                    waiting.append(found)
    assert {"/aid/day", "/alarm", "/availability/year", "/aid/commands"} <= {path for path, *_ in seen}


async def test_the_timeline_and_the_ring_show_what_happened(gbe, db, admin):
    await replay_a_morning(gbe, db)
    text = (await admin.get("/aid?number=7&date=2026-03-02&days=1")).text
    for expected in (
        "Lit: 2026-03-02 00:00 to 2026-03-02 02:00, 2 h",
        "Down: 2026-03-02 02:00 to 2026-03-02 03:00, 1 h",
        "Off position: 2026-03-02 06:00 to 2026-03-02 07:00, 1 h",
        "185.7 m away, bearing 000°",
        # Months later, its last good news is no longer shown as the present.
        "Light Not known",
    ):
        assert expected in text
    assert "$PTFC,STATUS,20260302T020000Z,F,IN" in (await admin.get("/aid/sessions?number=7")).text


async def test_an_aid_that_was_never_heard_is_not_counted_as_working(db, admin):
    await add_aid(db, "10", name="Keri", group="North", category=1)
    await add_aid(db, "9", name="Sorgu", group="South")
    text = (await admin.get("/")).text
    assert "No known fault, but 2 aids never heard" in text and "0 Working" in text
    assert text.index("Sorgu") < text.index("Keri")
    for narrowed in ("q=KER", "group=North", "category=1"):
        assert "Sorgu" not in (await admin.get(f"/?{narrowed}")).text
        assert (await admin.get(f"/map.json?{narrowed}")).body.startswith(
            b'[["10","Keri","never_heard",59.656923'
        )
    assert "No aid matches" in (await admin.get("/?state=working")).text


async def test_the_table_and_its_download_have_the_figures_of_the_views(db, admin):
    aid = await add_aid(db, "1", name="=cmd()", category=3)
    await put_day(db, aid, "2026-03-01", light_down_ms=HOUR, light_unknown_ms=1)
    await put_day(db, aid, "2026-03-02", service_ms=20 * HOUR)
    address = "/availability?number=1&rows=day&from=2026-03&to=2026-03"
    text = (await admin.get(address)).text
    assert "2026-03-01 90.00 89.99 97.00 ✕ missed −42 min 90.00 0.01" in text
    assert "Together 96.66 96.66" in text and "Mean of 2 95.00 94.99" in text
    assert "Together 96.66 96.66" in (await admin.get("/availability?rows=day&from=2026&to=2026")).text
    assert "Category 3 1 96.66 96.66 97.00 ✕ missed" in (await admin.get("/availability/year?year=2026")).text
    rows = list(
        csv.DictReader(io.StringIO((await admin.get(f"{address}&format=csv")).body.decode("utf-8-sig")))
    )
    assert [(row["name"], row["light"]) for row in rows] == [("'=cmd()", "0.9"), ("'=cmd()", "1.0")]


async def test_a_long_list_comes_in_pages_with_the_means_of_all_its_rows(db, admin):
    for number in range(1, 53):
        await put_day(db, await add_aid(db, f"{number}"), "2026-03-01", light_down_ms=number * 36_000)
    first, second = [
        (await admin.get(f"/availability?from=2026&to=2026&page={page}")).text for page in (1, 2)
    ]
    assert "Mean of 52 97.35" in first and "Mean of 52 97.35" in second
    assert " 52 94.80 " in first and " 1 99.90 " in second and "51 to 52 of 52" in second


async def test_a_bad_address_names_what_is_wrong(db, admin):
    await add_aid(db, "1")
    for address, status, cause in [
        ("/aid?number=2", 404, "no aid numbered '2'"),
        ("/aid?number=%00", 404, "no aid numbered"),
        ("/aid?number=1&date=0001-01-01", 400, "not between 1970 and 2200"),
        ("/aid/day?number=1&date=yesterday", 400, "is not a date"),
        ("/?page=0", 400, "whole number from 1"),
        ("/?category=9", 400, "one of 1, 2, 3"),
        ("/alarm?id=99999999999999999999", 400, "whole number"),
        ("/availability?number=2", 400, "no aid or leading line numbered '2'"),
        ("/availability?from=2027&to=2026", 400, "first day is after the last"),
        ("/availability?format=exe", 400, "one of csv, xlsx, json"),
        ("/nothing", 404, "no such page"),
    ]:
        answer = await admin.get(address)
        assert answer.status == status and cause in answer.text, address
    assert (await admin.get(link("/availability", **{"from": "March"}))).field("from") == "March"


async def test_the_system_page_shows_where_messages_are_lost_and_trusts_no_link_without_a_daemon(db, admin):
    today = await db.fetchval("select gbe.today()")
    counts = {"ais_sent": 80, "ais_unsent": 20, "ais_acked": 60, "ais_nacked": 15, "ais_timed_out": 5}
    await put_day(db, await add_aid(db, "1"), today, **counts)
    await db.execute(
        """insert into gbe_store.run values (default, 'first', now() - interval '1 hour', now() + interval '1 hour');
           insert into gbe_store.link_event values ('router', now(), true), ('feed coast', now(), false)"""
    )
    text = (await admin.get("/system")).text
    assert "80.00% of those composed" in text and "75.00% of those written" in text and "1 20 15 5" in text
    assert "Last stated feed coast Down" in text and "Nothing is being monitored" not in text
    assert "The link feed coast has been down" in (await admin.get("/")).text
    await db.execute("update gbe_store.run set last_seen = now() - interval '1 minute'")
    text = (await admin.get("/system")).text
    assert "router Not known" in text and "Nothing is being monitored" in text


def test_durations_read_well_and_a_correction_reads_back_exactly():
    assert [duration(ms).replace("\xa0", " ") for ms in (0, 3_600_000, -5_400_000, 250)] == [
        "0 s",
        "1 h",
        "−1 h 30 min",
        "250 ms",
    ]
    for ms in (0, 1, -5937, 47_455_937):
        assert parse_duration_ms(exact_duration(ms)) == ms
