"""Message 8, heard and broadcast, with gpsdecode and aiscat as the second and third opinions."""

import asyncio
import json
import re
import time

import aiscat
import pytest

from gbe.accounting.report import Report, Session
from gbe.broadcast.weather import LatestWeather
from gbe.router.service import running_router
from gbe.settings.ais import AisRouterSettings, StationSettings
from gbe.settings.base import Address
from gbe.sources.ais.log import AisLog
from gbe.sources.replay.replayer import replay
from gbe.store.aids import read_aids
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.recomputing import recompute
from protocol import snme
from protocol.ais import encoding
from protocol.ais.framing import Receiver
from protocol.ais.weather import LAYOUTS, Weather
from protocol.nmea import MAX_LINE_BYTES
from tests.broadcast.test_on_the_air import listening
from tests.router.atons import NOW_MS, aton
from tests.router.test_dispatch import Coast
from tests.sources.ais.test_real_logs import all_heard, lines_of
from tests.sources.telemetry.rig import Centre, add_fitted_aid, plain, source
from tests.support import sentences
from tests.support.daemon import until_true
from tests.support.processes import free_port
from tests.support.register import add_aid

MMSI = 992761001
# Each reading by the decoders' name for it, and a value that it can hold. They are not taken from our own table.
SENSORS = {
    "wspeed": ("wind_kn", 17),
    "wgust": ("gust_kn", 126),
    "wdir": ("wind_direction_deg", 359),
    "wgustdir": ("gust_direction_deg", 0),
    "airtemp": ("air_temperature_c", -12.7),
    "humidity": ("humidity_percent", 100),
    "dewpoint": ("dew_point_c", -19.9),
    "pressure": ("air_pressure_hpa", 1013),
    "visibility": ("visibility_nm", 0),
    "waterlevel": ("water_level_m", -0.43),
    "cspeed": ("current_kn", 1.2),
    "cdir": ("current_direction_deg", 91),
    "cspeed2": ("current_2_kn", 2.3),
    "cdir2": ("current_2_direction_deg", 92),
    "cdepth2": ("current_2_depth_m", 7),
    "cspeed3": ("current_3_kn", 3.4),
    "cdir3": ("current_3_direction_deg", 93),
    "cdepth3": ("current_3_depth_m", 30),
    "waveheight": ("wave_height_m", 4.5),
    "waveperiod": ("wave_period_s", 8),
    "wavedir": ("wave_direction_deg", 94),
    "swellheight": ("swell_height_m", 5.6),
    "swellperiod": ("swell_period_s", 60),
    "swelldir": ("swell_direction_deg", 95),
    "seastate": ("sea_state_beaufort", 12),
    "watertemp": ("water_temperature_c", -1.5),
    "salinity": ("salinity_ppt", 35.1),
}


def by_aiscat(lines):
    """aiscat leaves out what is absent, but lets through a few values that are out of range."""
    decoder = aiscat.Decoder()
    decoder.feed(b"".join(line.rstrip() + b"\r\n" for line in lines))
    message = decoder.next()
    wild = {"seastate": 15, "humidity": 127}
    return {
        SENSORS[key][0]: value
        for key, value in message.items()
        if key in SENSORS and value not in (511, wild.get(key))
    }


def sent(readings, mmsi=MMSI):
    """The VDM that a router makes of a daemon's sentence."""
    line = snme.encode(snme.WeatherReport(mmsi, -33.85, -151.25, NOW_MS, readings))
    assert len(line) < MAX_LINE_BYTES
    return encoding.vdm(encoding.weather_report(snme.decode(line.rstrip()), 1), "A")


def test_every_real_weather_message_reads_as_the_outside_decoders_read_it():
    found = all_heard(Weather)
    assert len(found) == 21
    printed = sentences.gpsdecode_lines(sentence for heard in found for sentence in heard.sentences)
    for heard, theirs in zip(found, map(json.loads, printed), strict=True):
        ours = heard.message.readings
        assert ours == pytest.approx(by_aiscat(heard.sentences), abs=1e-4)
        # gpsdecode prints absent sensors as numbers, and rounds the water level.
        assert ours == pytest.approx(
            {name: theirs[key] for key, (name, _) in SENSORS.items() if name in ours}, abs=0.05
        )
    # A log is only sampled, and must lose none of them.
    timed = [one for one in AisLog(lines_of("gpsd-feed-2018")) if isinstance(one.message, Weather)]
    assert len(timed) == 4


def test_what_is_broadcast_reads_back_and_what_is_absent_or_wild_is_not_available():
    readings = dict(SENSORS.values())
    assert tuple(readings) == snme.WEATHER_NAMES
    assert by_aiscat([sent(readings)]) == pytest.approx(readings, abs=1e-4)
    assert Receiver().read(sent(readings)).message.readings == readings
    [raw] = sentences.gpsdecode([sent(readings)])
    assert [
        raw[key] for key in ("mmsi", "dac", "fid", "lat", "lon", "airtemp", "waterlevel", "pressure")
    ] == [*(MMSI, 1, 31, -33.85 * 60_000, -151.25 * 60_000, -127, 957, 214)]
    assert raw["timestamp"] == time.strftime("%dT%H:%MZ", time.gmtime(NOW_MS // 1000))

    for nothing in ({}, *(dict.fromkeys(readings, wild) for wild in (-99, 2000, 1e300, float("nan")))):
        assert by_aiscat([sent(nothing)]) == {}
        [raw] = sentences.gpsdecode([sent(nothing)])
        assert [raw[key] for key in SENSORS] == [
            *(127, 127, 360, 360, -1024, 101, 501, 511, 127, 4001, 255, 360, 255, 360, 31, 255, 360, 31),
            *(255, 63, 360, 255, 63, 360, 13, 501, 510),
        ]
        assert [raw[key] for key in ("pressuretend", "leveltrend", "preciptype", "ice")] == [3, 3, 7, 3]
    assert by_aiscat([sent({"wind_direction_deg": 359.7})]) == {"wind_direction_deg": 0}
    assert [sum(sensor.bits for sensor in layout) for layout in LAYOUTS.values()] == [228, 225]


def test_the_router_sends_the_weather_after_everything_else_and_drops_it_when_old():
    def kinds():
        return "".join(
            re.findall(r"VDM,1,1,,.,(.)", b"".join(line for _, line in coast.wire.written).decode())
        )

    coast, weather = (
        Coast(max_slots_per_minute=20, max_wait_s=2),
        snme.WeatherReport(MMSI, 59, 24, NOW_MS, {"wind_kn": 9}),
    )
    coast.router.submit_weather(weather, coast.now)
    coast.router.submit(aton(), coast.replies.append, coast.now)
    coast.router.tick(coast.now)
    assert (kinds(), coast.mirrored) == ("E8", [])
    for line in coast.wire.answers():
        coast.router.station_said(coast.stations[0], line, coast.now)
    assert (by_aiscat(coast.mirrored[1:]), len(coast.replies)) == ({"wind_kn": 9}, 1)

    # The load cap is used up now.
    coast.router.submit_weather(weather, coast.now)
    for coast.seconds in (0, 3, 9, 15):
        coast.router.tick(coast.now)
    assert kinds() == "E8"


async def test_each_reading_goes_stale_by_itself_and_only_an_aid_that_asks_is_broadcast(db):
    await add_aid(db, "1", ais="synthetic", mmsi=MMSI, ais_weather=True, interval_s=180)
    await add_aid(db, "2", ais="synthetic", mmsi=MMSI + 1)
    await use_milliseconds(db)
    [[asking, other]] = [chunk async for chunk in read_aids(db)]
    latest, timeout = LatestWeather(), asking.profile.timeout_ms
    for aid in (asking, other):
        for moment, readings in [
            (10, {"wind_kn": 5, "solar_a": 1}),
            (20, {"water_level_m": 0}),
            (5, {"wind_kn": 50}),
        ]:
            latest.take(aid, Session(aid.id, 30, True, reports=(Report(moment, 30, readings=readings),)))
    assert latest.sentence(other, aton(), 30) is None
    first, later, last = (latest.sentence(asking, aton(), now) for now in (30, timeout + 15, timeout + 20))
    assert (first.time_ms, first.readings) == (10, {"wind_kn": 5, "water_level_m": 0})
    assert (later.time_ms, later.readings, last) == (20, {"water_level_m": 0}, None)


async def test_replayed_weather_gives_readings_and_changes_no_figure(database, db, tmp_path):
    for number in "12":
        await add_aid(
            db, number, ais="real", mmsi=MMSI + int(number), light="always", latitude=59.5, longitude=24.5
        )
    lines = []
    for minute in range(0, 120, 3):
        said = [sentences.aid(mmsi=MMSI + n, status=0b111_00_01_0) for n in (1, 2) if minute < 30]
        said += [sent({"wind_kn": minute}, mmsi) for mmsi in (MMSI + 1, MMSI + 9)]
        lines += [sentences.tagged(f"c:{sentences.NOON + minute * 60}", line) for line in said]
    (log := tmp_path / "ais.nmea").write_bytes(b"".join(lines))
    for stored in (20, 0):
        async with database.connection() as connection:
            summary = await replay(connection, [log], discover=True)
        assert (summary.stored, summary.weather_messages, summary.discovered, summary.unplaced) == (
            stored,
            40,
            [],
            {},
        )
    await recompute(database)
    readings = await db.fetch("select number, name, value, source from gbe.readings order by at")
    assert list(map(tuple, readings)) == [("1", "wind_kn", minute, "ais 8") for minute in range(0, 120, 3)]
    with_weather, without = await db.fetch("select to_jsonb(d) - 'aton_id' from gbe_store.day d")
    assert (with_weather == without, json.loads(without[0])["light_unknown_ms"] > 0) == (True, True)


async def test_live_weather_gives_readings_and_never_makes_a_silent_aid_look_alive(gbe, db):
    await add_aid(db, "1", ais="real", mmsi=MMSI, light="none")
    await add_aid(db, "2", ais="synthetic", mmsi=MMSI + 1, ais_weather=True)
    _, hear = await listening(gbe)
    for line in (sent({"wind_kn": 3}, MMSI + 1), sent({}), sent({"water_level_m": 0.25})):
        hear(line)
    await until_true(db, "select count(*) from gbe.readings")
    assert list(map(tuple, await db.fetch("select number, name, value from gbe.readings"))) == [
        ("1", "water_level_m", 0.25)
    ]
    assert await db.fetchval("select state from gbe.aton_status where number = '1'") == "never_heard"
    hear(sentences.aid())
    await until_true(db, "select state = 'working' from gbe.aton_status where number = '1'")


async def test_a_trackers_weather_goes_through_the_daemon_and_the_router_to_ships(database, db, tmp_path):
    await add_fitted_aid(db, "1", "s:a", ais="synthetic", mmsi=MMSI, ais_weather=True)
    key, plotter = "the key of the router", Address("127.0.0.1", free_port())
    stations = (StationSettings("plotter", listen=plotter, acknowledge_on_write=True),)
    async with running_router(
        AisRouterSettings(listen=Address("127.0.0.1", 0), key=key, stations=stations)
    ) as router:
        lines, writer = await asyncio.open_connection(plotter.host, plotter.port)
        link = f'router.address = "{router.address}"\nrouter.key = "{key}"\n'
        centre = Centre(database, tmp_path, link + source("json", 'readings.wind_kn = "wind"'))
        try:
            await centre.until(
                lambda: centre.daemon.vitals.links.get("router") and centre.daemon.vitals.role == "active"
            )
            assert (await centre.post(plain(wind=21.4, temperature=30)))[0] == 200
            async with asyncio.timeout(20):
                aid_report, weather = await lines.readline(), await lines.readline()
        finally:
            writer.close()
            await centre.stop()
    assert [message["type"] for message in sentences.gpsdecode([aid_report, weather])] == [21, 8]
    # The temperature in a device's housing is not the air's.
    assert by_aiscat([weather]) == {"wind_kn": 21}
