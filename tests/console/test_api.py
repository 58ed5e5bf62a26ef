"""/api/v1, under a login that has only the role gbe_console."""

import asyncio
import base64
import json
import re
from datetime import timedelta
from urllib.parse import quote

import asyncpg
import pyogrio
import pytest
from click.testing import CliRunner
from openapi_spec_validator import OpenAPIV31SpecValidator

from gbe.cli.commands.token import command
from gbe.console import service
from gbe.store import backup
from gbe.store.api_tokens import add_token, token_holder
from tests.console.api_client import Api
from tests.console.api_readings import readings_are_read
from tests.console.api_register import the_register_is_kept, times_out_of_service_are_kept
from tests.console.api_warnings import warnings_are_kept
from tests.console.api_work import work_is_kept
from tests.figures.days import HOUR, put_day
from tests.notify.raised import end_alarm, raise_alarm, raise_link_alarm
from tests.support.register import add_aid

ODD_NUMBER = "Õ 7/{b}"
ODD_TEXT = '=1+1 <b>"Põhja"</b> \\ 🚨'


@pytest.fixture
async def api(console, client_of, db):
    client = await client_of(console)
    description = json.loads((await client.get("/api/v1/openapi.json")).body)
    return Api(client, description, await add_token(db, "works", "operator"))


async def fill(db):
    """A daemon runs. 1 works, 2 is dark, and the others were never heard. Returns a day with figures."""
    day = await db.fetchval("select gbe.today()") - timedelta(40)
    for number, light, down_ms in (("1", "lit", 0), ("2", "down", HOUR)):
        aid = await add_aid(db, number, floating=True, category=1, group="North", serial=f"C{number}")
        await db.execute(
            """insert into gbe_store.aton_state (aton_id, last_contact, contact_until, light, light_until, location,
                                                 location_until, volts, last_session_id, ledger)
               select $1, now(), later, $2, later, 'in', later, 12.5, 0, ''
               from (select now() + interval '1 hour') as t (later)""",
            aid,
            light,
        )
        for back in range(3):
            await put_day(db, aid, day - timedelta(back), light_down_ms=down_ms)
    await add_aid(db, "3")
    await add_aid(db, "4", retired=True)
    await add_aid(db, ODD_NUMBER, name=ODD_TEXT, latitude=-33.5, longitude=151.25)
    await db.execute("insert into gbe_store.run values (default, 'one', now(), now() + interval '1 hour')")
    return day


async def aids_are_read(api, db):
    assert await api.listed("/aids", "number") == ["1", "2", "3", ODD_NUMBER]
    assert await api.listed("/aids", "state", group="North", category=1) == ["working", "light_down"]
    assert await api.listed("/aids", "number", q="põhja", state="never_heard") == [ODD_NUMBER]
    assert (await api.get(f"/aids/{quote(ODD_NUMBER, safe='')}"))["name"] == ODD_TEXT
    one = await api.get("/aids/1")
    assert (one["light"], one["location"], one["volts"], one["monitoring"]) == ("lit", "in", 12.5, "live")
    assert (await api.call("GET", "/aids/4")).status == 404

    first = await api.get("/aids", limit=2)
    await add_aid(db, "0")
    assert (await api.get("/aids", cursor=first["next_cursor"]))["items"][0]["number"] == "3"


async def availability_is_read(api, day):
    days = {"first_day": str(day - timedelta(2)), "last_day": str(day)}
    page = await api.get("/availability", **days)
    figures = {row["number"]: (row["light"], row["verdict"]) for row in page["items"]}
    assert figures == {"1": (1, "met"), "2": (pytest.approx(0.9), "missed")}
    starts = await api.listed("/availability", "period_start", number="2", rows="day")
    assert starts == [str(day - timedelta(back)) for back in (2, 1, 0)]
    assert await api.listed("/availability", "light", rows="group", **days) == [pytest.approx(0.95)]
    assert set(await api.listed("/availability", "kind", rows="year", **days)) == {"fleet"}
    assert await api.listed("/availability", "name", rows="3-month", first_day="2199-01-01") == []
    lights = await api.listed("/availability/functions", "availability", function="light", **days)
    assert lights == [1, pytest.approx(0.9)]


async def alarms_are_worked(api, db):
    ids = [await raise_alarm(db, number) for number in "123"] + [await raise_link_alarm(db, "coast", ["1"])]
    first = await api.get("/alarms", show="new", limit=2)
    seen = await api.send(f"/alarms/{ids[0]}/acknowledge", comment=ODD_TEXT)
    assert (seen["acknowledged_by"], seen["trail"][-1]["comment"]) == ("token:works", ODD_TEXT)
    # One has left the list since its first page, and no other is skipped for that.
    rest = await api.get("/alarms", show="new", cursor=first["next_cursor"])
    assert [(alarm["id"], alarm["aids"]) for alarm in rest["items"]] == [(ids[2], None), (ids[3], ["1"])]

    assert (await api.send(f"/alarms/{ids[0]}/hand-back"))["acknowledged_at"] is None
    await api.send(f"/alarms/{ids[0]}/comment", comment="Tender sent")
    trail = (await api.get(f"/alarms/{ids[0]}"))["trail"]
    assert [entry["action"] or entry["comment"] for entry in trail][2:] == ["handed back", "Tender sent"]
    await end_alarm(db, ids[1])
    await api.send(f"/alarms/{ids[1]}/acknowledge")
    assert await api.listed("/alarms", "id", number="2") == []
    assert await api.listed("/alarms", "id", show="all", kind="light_down") == ids[:3]


async def faults_are_kept(api, db, day):
    new = {"number": "3", "kind": "unlit", "comment": ODD_TEXT, "began": f"{day}T03:00:00+02:00"}
    added = await api.call("POST", "/faults", new)
    assert (added.status, added.json["began"]) == (201, f"{day}T01:00:00Z")
    one = added.headers["Location"].removeprefix("/api/v1")
    assert (await api.get("/aids/3"))["state"] == "light_down"
    assert (await api.send(f"{one}/end", comment="Lamp", at=f"{day}T02:00Z"))["duration_ms"] == HOUR
    again = await api.call("POST", f"{one}/end", {"comment": "Lamp"})
    assert (again.status, "has already ended" in again.json["error"]) == (422, True)
    reopened = await api.send(one, "PATCH", reason="Dark again", ended=None, source="Pilot")
    assert (reopened["state"], reopened["source"], reopened["comment"]) == ("open", "Pilot", ODD_TEXT)
    assert (await api.send(f"{one}/withdraw", comment="Another light"))["state"] == "withdrawn"
    await api.send(one, "PATCH", reason="It was this one", withdrawn=False)
    trail = (await api.get(one))["trail"]
    assert [entry["action"] for entry in trail] == ["added", "ended", "changed", "withdrawn", "restored"]
    assert {entry["author"] for entry in trail} == {"token:works"}

    for kind in ("racon", "damaged"):
        await api.send("/faults", number="3", kind=kind, comment="Seen")
    assert await api.listed("/faults", "kind", number="3", state="open") == ["unlit", "racon", "damaged"]
    assert await api.listed("/faults", "kind", last_day=str(day)) == ["unlit"]
    assert (await api.get("/availability", number="3"))["settled"] is await db.fetchval(
        "select gbe.is_settled()"
    )


async def nothing_works_without_a_daemon(api, db):
    await db.execute("update gbe_store.run set stopped = true")
    assert (await api.get("/monitoring"))["state"] == "lost"
    assert (await api.get("/alarms"))["monitoring"]["state"] == "lost"
    assert await api.listed("/aids", "number", state="working") == []
    features = (await api.get("/aids.geojson", group="North"))["features"]
    shown = ("state", "last_known_state", "light", "location", "in_contact", "monitoring")
    assert [[feature["properties"][name] for name in shown] for feature in features] == [
        ["not_monitored", "working", "unknown", "unknown", False, "lost"],
        ["light_down", "light_down", "down", "unknown", False, "lost"],
    ]


async def a_year_is_signed(api, db, day):
    day = day.replace(year=day.year - 2, day=1)
    aid = await db.fetchval("select gbe_store.aton_id('2')")
    await put_day(db, aid, day, light_down_ms=HOUR)
    await db.execute("delete from gbe_store.pending_change")
    preview = await api.get(f"/years/{day.year}/sign-off-preview")
    assert (preview["obstacle"], preview["concerns"][-1]["concern"]) == (None, "no figure")
    signature = await api.send("/sign-offs", year=day.year, fingerprint=preview["fingerprint"])
    assert (await api.call("POST", "/sign-offs", {"year": day.year})).status == 422

    await db.execute("select gbe.correct('2', $1, 'light-down', $2, 'Lit')", day, HOUR)
    signed = await api.get(f"/sign-offs/{signature['id']}")
    assert (signed["signed_by"], signed["changes"][0]["kind"]) == ("token:works", "correction")
    assert (signed["figures"][0]["moved"], signed["figures"][0]["availability"]) == (True, 1)
    await api.send(f"/sign-offs/{signature['id']}/withdraw", comment="Too early")
    assert [one["state"] for one in (await api.get("/sign-offs"))["items"]] == ["withdrawn"]

    await put_day(db, aid, day, light_down_ms=2 * HOUR)
    assert [one["date"] for one in (await api.get("/days-to-review"))["items"]] == [str(day)]
    assert await api.send("/days-to-review", number="2", date=str(day), corrections="drop", comment="c") == {
        "items": []
    }


async def test_every_operation_does_its_work_as_described(api, db):
    assert (await api.get("/availability"))["items"] == []
    day = await fill(db)
    await aids_are_read(api, db)
    await readings_are_read(api, db, day)
    await availability_is_read(api, day)
    await alarms_are_worked(api, db)
    await faults_are_kept(api, db, day)
    await a_year_is_signed(api, db, day)
    await nothing_works_without_a_daemon(api, db)
    await the_register_is_kept(api, db)
    await times_out_of_service_are_kept(api)
    await warnings_are_kept(api, db)
    await work_is_kept(api, db)
    await api.get("/openapi.json")
    paths = api.description["paths"].values()
    assert api.used == {operation["operationId"] for methods in paths for operation in methods.values()}


async def test_the_description_is_valid_and_names_exactly_the_routes_that_are_served(
    start_console, client_of, db, monkeypatch
):
    built, build = [], service._application
    monkeypatch.setattr(service, "_application", lambda *parts: built.append(build(*parts)) or built[0])
    client = await client_of(await start_console(), "adele")
    description = json.loads((await client.get("/api/v1/openapi.json")).body)
    OpenAPIV31SpecValidator(description).validate()
    described = {(m.upper(), f"/api/v1{path}") for path, ms in description["paths"].items() for m in ms}
    served = {(route.method, route.resource.canonical) for route in built[0].router.routes()}
    assert {(method, path) for method, path in served if "/api" in path and method != "HEAD"} == described

    # An administrator's cookie is no token, and a reader's token changes nothing.
    api = Api(client, description, await add_token(db, "map", "reader"))
    for method, path in described - {("GET", "/api/v1/openapi.json")}:
        address = re.sub(r"\{\w+\}", "1", path.removeprefix("/api/v1"))
        for wrong in ("", "Bearer", "Bearer gbe_0", "Basic õ", "Basic /zr/", f"Token {api.token}"):
            reply = await api.call(method, address, headers={"Authorization": wrong})
            assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, 'Bearer realm="GBE"')
        assert ((await api.call(method, address)).status == 403) == (method != "GET")


async def test_gdal_reads_the_aids_from_their_address_as_qgis_does(api, console, db, monkeypatch):
    await fill(db)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    address = f"http://qgis:{api.token}@{console.address}/api/v1/aids.geojson"
    layer, _, points, columns = await asyncio.to_thread(pyogrio.raw.read, address)
    fields = dict(zip(layer["fields"], columns, strict=True))
    assert (layer["crs"], layer["geometry_type"]) == ("EPSG:4326", "Point")
    assert list(fields["state"]) == ["working", "light_down", "never_heard", "never_heard"]
    assert (fields["number"][3], fields["name"][3]) == (ODD_NUMBER, ODD_TEXT)
    assert list(memoryview(points[3][5:]).cast("d")) == [151.25, -33.5]


def cursor(text):
    return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


FAULT = {"number": "1", "kind": "unlit", "comment": "Dark"}
BAD_READS = [
    ("/aids?limit=0", 400, "limit"),
    (f"/aids?limit={'9' * 5000}", 400, "limit"),
    ("/aids?limit=1&limit=2", 400, "given twice"),
    ("/aids?category=x", 400, "category"),
    ("/aids?stat=working", 400, "'stat' is not a parameter"),
    ("/aids?state=fine", 400, "not one of"),
    ("/aids?q=%00", 400, "NUL"),
    ("/aids.geojson?group=Nort", 400, "no group named 'Nort'"),
    ("/aids/%00", 400, "NUL"),
    ("/aids/%ff", 404, "no aid"),
    ("/aids?cursor=%C3%B5", 400, "cursor"),
    ("/aids?cursor=" + cursor('["aids","\\u0000"]'), 400, "cursor"),
    ("/aids?cursor=" + cursor('["aids",' + "[" * 4000), 400, "cursor"),
    ("/faults?cursor=" + cursor('["alarms",1]'), 400, "cursor"),
    ("/alarms?cursor=" + cursor(f'["alarms",{2**63}]'), 400, "cursor"),
    ("/alarms?number=99", 400, "'99'"),
    (f"/alarms/{2**63}", 400, "id must be"),
    ("/alarms/99", 404, "no alarm 99"),
    (f"/faults/{2**31}", 400, "id must be"),
    ("/faults?last_day=9999-12-31", 400, "last_day"),
    ("/availability?first_day=2026-02-30", 400, "first_day"),
    ("/availability?first_day=2026-02-02&last_day=2026-02-01", 400, "before first_day"),
    ("/availability?number=1&rows=group", 400, "number"),
]
BAD_WRITES = [
    ("/faults", b"{", 400, "not JSON"),
    ("/faults", b'{"number": "\xff"}', 400, "not JSON"),
    ("/faults", b'{"number": "\\ud800"}', 400, "not JSON"),
    ("/faults", b"[" * 60_000, 400, "Expected `object`"),
    ("/faults", b" " * 70_000, 413, "65536 bytes"),
    ("/faults", b"", 400, "`number`"),
    ("/faults", FAULT | {"number": 10**400}, 400, "number"),
    ("/faults", FAULT | {"comment": "a\0b"}, 400, "comment: it must be UTF-8 text, with no NUL"),
    ("/faults", FAULT | {"begun": "2026-01-01"}, 400, "`begun`"),
    ("/faults", FAULT | {"began": " "}, 400, "began"),
    ("/faults?number=2", FAULT, 400, "not a parameter"),
    ("/faults", FAULT | {"began": "yesterday"}, 422, "began"),
    ("/faults", FAULT | {"began": "0001-01-01T00:00+23:59"}, 422, "before 1970"),
    ("/faults", FAULT | {"began": "2199-01-01"}, 422, "in the future"),
    ("/faults", FAULT | {"kind": "sad"}, 422, "not one of"),
    ("/faults", FAULT | {"number": "99"}, 422, "no aid numbered '99'"),
    ("/faults", FAULT | {"comment": " "}, 422, "a comment is required"),
    ("/faults/99/end", {"comment": "Lamp"}, 404, "no fault 99"),
    ("/alarms/99/acknowledge", {}, 404, "no alarm 99"),
]


async def test_bad_input_gets_its_cause_in_json_and_stores_nothing(api, database, db):
    await add_aid(db, "1")
    for address, body, status, cause in [(address, None, *rest) for address, *rest in BAD_READS] + BAD_WRITES:
        reply = await api.call("GET" if body is None else "POST", address, body)
        assert (reply.status, cause in reply.json["error"]) == (status, True), (address[:80], reply.json)
    assert (await api.call("POST", "/faults", FAULT, headers={"Content-Type": "text/plain"})).status == 415
    assert await db.fetchval("select count(*) from gbe.faults") == 0

    assert "openapi.json" in json.loads((await api.client.get("/api/v2/aids")).body)["error"]
    wrong_method = await api.client.request("DELETE", "/api/v1/faults/1")
    assert (wrong_method.status, wrong_method.headers["Allow"]) == (405, "GET,HEAD,PATCH")

    name = await db.fetchval("select current_database()")
    await db.execute(f"revoke connect on database {name} from public")
    await db.execute(
        """select pg_terminate_backend(pid, 5000) from pg_stat_activity
           where datname = current_database() and application_name = 'gbe console'"""
    )
    assert (await api.call("GET", "/aids")).status == 503


async def test_a_token_is_shown_once_kept_hashed_and_ends_when_revoked(
    api, admin, database, db, connect_as, new_database, tmp_path, monkeypatch
):
    # Or the process would go on logging to the runner's closed stream.
    monkeypatch.setattr("gbe.runtime.logs.configure", lambda _settings: None)

    async def gbe_token(*arguments):
        environment = {"GBE_DATABASE_URL": database.url, "GBE_CONFIG": None}
        return await asyncio.to_thread(CliRunner().invoke, command, arguments, env=environment)

    typed = (await gbe_token("add", "QGIS")).stdout.strip()
    assert "already a token named" in str((await gbe_token("add", "qgis")).exception)
    made = await admin.post("/system/accounts", "add-token", name=ODD_TEXT, role="operator")
    [drawn] = re.findall(r"gbe_[0-9a-f]{64}", made.html)
    assert drawn not in str(made.headers) + (page := await admin.get("/system/accounts")).html
    assert f"token:{ODD_TEXT}: added as operator" in page.text
    too_high = await admin.post("/system/accounts", "add-token", name="all", role="administrator")
    assert "must be reader or operator" in too_high.text
    assert [(await api.call("GET", "/monitoring", token=one)).status for one in (typed, drawn)] == [200, 200]

    stored = await db.fetchval("select string_agg(t::text, '') from gbe_store.api_token t")
    assert typed[4:] not in stored and typed.encode().hex() not in stored
    for role, query in [
        ("gbe_reader", "select * from gbe.api_tokens"),
        ("gbe_operator", "select * from gbe_store.api_token"),
        ("gbe_daemon", "select gbe.add_api_token('mine', 'operator', sha256(''))"),
        ("gbe_admin", "select digest from gbe_store.api_token"),
    ]:
        with pytest.raises(asyncpg.InsufficientPrivilegeError):
            await (await connect_as(role)).execute(query)

    await gbe_token("revoke", "qgis")
    await admin.post("/system/accounts", "revoke-token", name=ODD_TEXT)
    assert [(await api.call("GET", "/monitoring", token=one)).status for one in (typed, drawn)] == [401, 401]
    assert "no token named" in str((await gbe_token("revoke", "qgis")).exception)
    successor = (await gbe_token("add", "QGIS")).stdout.strip()
    listed = json.loads((await gbe_token("list", "--all", "--format", "json")).stdout)
    assert [(bool(row["last_used"]), bool(row["revoked_at"])) for row in listed if row["name"] == "QGIS"] == [
        (True, True),
        (False, False),
    ]

    await backup.back_up(database, tmp_path / "backup")
    await backup.restore(copy := await new_database("template0"), tmp_path / "backup", replace=False)
    async with copy.connection() as restored:
        assert tuple(await token_holder(restored, successor)) == ("token:QGIS", "reader")
        assert await token_holder(restored, typed) is None
