import codecs
import json
import re
from datetime import datetime
from pathlib import Path
from typing import get_args

import pytest
from chirpstack_api import integration
from google.protobuf.json_format import MessageToJson

from gbe.errors import UserError
from gbe.runtime.clock import to_ms
from gbe.settings.loading import load_settings
from gbe.settings.telemetry import Format
from gbe.sources.telemetry import presets
from gbe.sources.telemetry.credentials import read_token
from gbe.sources.telemetry.mapping import FIELDS, Ignored, MappedMessage, Mapping, mapping_named
from gbe.sources.telemetry.payload import Message, Unreadable
from tests.sources.telemetry.rig import CONTACT, EXAMPLE, SAMPLES, TOKEN, mapping, source


def at(clock):
    return to_ms(datetime.fromisoformat(f"2026-03-28T{clock}Z"))


def sample(name):
    return (SAMPLES / name).read_bytes()


def read(rules="", **fields):
    return mapping("json", rules).read(Message(json.dumps({"device": "a"} | fields).encode()))


def test_every_format_is_a_file_and_has_an_example():
    files = {path.stem for path in Path(presets.__file__).parent.glob("*.toml")}
    assert files == set(get_args(Format)) == {source.format for source in EXAMPLE.sources}
    assert MappedMessage.__struct_fields__ == (*FIELDS, "dropped", "readings")


@pytest.mark.parametrize(
    ("name", "message", "expected"),
    [
        (
            "trackers",
            Message(sample("traccar.json")),
            MappedMessage(
                "990000000000017",
                at("21:10"),
                59.60012,
                24.60034,
                at("20:40"),
                True,
                light="lit",
                volts=12.61,
                low_battery=False,
                server_time=at("21:10:03.412"),
            ),
        ),
        (
            "direct",
            Message(sample("osmand.json")),
            MappedMessage(
                "990019", at("21:10:00.250"), 59.62031, 24.64052, light="lit", volts=12.58, accuracy=4.5
            ),
        ),
        (
            "ttn",
            Message(sample("ttn.json"), topic="v3/a@b/devices/example-buoy-20/up"),
            MappedMessage(
                "02AB00000000CD20",
                at("21:10:00.317"),
                59.63041,
                24.66061,
                light="lit",
                heel=0,
                heel_alert=False,
                volts=12.55,
                server_time=at("21:10:00.317"),
            ),
        ),
        (
            "lora",
            Message(sample("chirpstack.json"), query="event=up"),
            MappedMessage(
                "02ab00000000cd21",
                at("21:10:00.281"),
                59.64051,
                24.68072,
                light="lit",
                volts=12.55,
                server_time=at("21:10:00.317"),
            ),
        ),
        (
            "seastate",
            Message(sample("digitraffic-sse.json"), topic="sse-v2/site/8659"),
            MappedMessage("8659", at("21:10"), light="lit", heel=4.2, heel_alert=False, temperature=2),
        ),
    ],
)
def test_the_samples_by_the_example_settings(name, message, expected):
    assert mapping_named(EXAMPLE, name).read(message) == expected


@pytest.mark.parametrize("as_form", [False, True])
def test_osmand_queries_and_forms(as_form):
    lines = sample("osmand-query.txt").splitlines()
    messages = [Message(line) if as_form else Message(b"", line.decode()) for line in lines]
    assert list(map(mapping_named(EXAMPLE, "direct").read, messages)) == [
        MappedMessage("990018", at("21:10"), 59.61021, 24.62043, light="lit", volts=12.58, accuracy=4),
        MappedMessage("990018", at("21:20"), 59.61023, 24.6204, light="lit"),
        MappedMessage("990018", at("21:30"), 59.6102, 24.62045, light="lit"),
        MappedMessage("990018", at("21:40"), valid=False, light="failed"),
        MappedMessage("990018", light="failed", volts=12.41),
    ]


def test_chirpstack_events_as_its_own_package_writes_them():
    lora = mapping("chirpstack", f'fields.light = {{ path = "object.fault", values = {CONTACT} }}')
    device = integration.DeviceInfo(dev_eui="02ab00000000cd21")
    uplink = integration.UplinkEvent(device_info=device, f_cnt=0, f_port=2)
    uplink.time.FromNanoseconds(at("21:10") * 1_000_000 + 123_456_789)
    uplink.rx_info.add(gateway_id="01").location.latitude = 59.5
    assert lora.read(Message(MessageToJson(uplink).encode())) == MappedMessage(
        "02ab00000000cd21", at("21:10:00.123")
    )
    uplink.object.update({"fault": False, "volts": 0, "latitude": 59, "longitude": 24.5})
    reading = lora.read(Message(MessageToJson(uplink).encode(), topic="application/1/device/2/event/up"))
    assert (reading.light, reading.volts, reading.latitude, reading.longitude) == ("lit", 0, 59, 24.5)
    with pytest.raises(Unreadable, match="body: it is not JSON"):
        lora.read(Message(uplink.SerializeToString(), "event=up"))

    for name in ("Join", "Ack", "TxAck", "Log", "Status", "Location"):
        event = getattr(integration, f"{name}Event")(device_info=device)
        body, name = MessageToJson(event).encode(), name.lower()
        for message in (
            Message(body),
            Message(body, topic=f"application/1/device/2/event/{name}"),
            Message(event.SerializeToString(), f"event={name}"),
        ):
            with pytest.raises(Ignored):
                lora.read(message)


@pytest.mark.parametrize(
    ("format", "body", "topic"),
    [
        ("ttn", {"end_device_ids": {"dev_eui": "01"}, "join_accept": {}}, ""),
        ("ttn", json.loads(sample("ttn.json")) | {"simulated": True}, ""),
        ("traccar", {"event": {"type": "deviceOnline"}, "device": {"uniqueId": "1"}}, ""),
        ("traccar", json.loads(sample("traccar.json")) | {"event": {"type": "alarm"}}, ""),
        ("digitraffic", "running", "sse-v2/status"),
    ],
)
def test_other_events_are_ignored(format, body, topic):
    with pytest.raises(Ignored):
        mapping(format).read(Message(json.dumps(body).encode(), topic=topic))


@pytest.mark.parametrize(
    ("rule", "values", "meanings"),
    [
        ("", ["lit", " OFF", "Failed", "warning"], ["lit", "off", "failed", "warning"]),
        ("", [None, "", True, 1, "on", [], {"a": 1}], [None, None, *["unknown"] * 5]),
        (
            f"values = {CONTACT}",
            [True, "False", 0, "lit", None],
            ["failed", "lit", "unknown", "unknown", None],
        ),
        (
            'values = { 1 = "lit", "2.5" = "OFF", 3 = "unknown" }',
            [1.0, "01", 2.5, 3, True],
            ["lit", "lit", "off", "unknown", "unknown"],
        ),
        (
            f"scale = 0.1, below = 0.3, values = {CONTACT}",
            [2, 3, "4", "NULL"],
            ["failed", "lit", "lit", "unknown"],
        ),
        (f"below = 1, above = 2, values = {CONTACT}", [0, 1, 2, 3], ["failed", "lit", "lit", "failed"]),
        ("optional = true", [None, "dim"], [None, "unknown"]),
    ],
)
def test_a_light_is_never_working_unless_the_mapping_says_so(rule, values, meanings):
    assert [read(f"fields.light = {{ {rule} }}", light=value).light for value in values] == meanings


def test_paths_scales_and_rules_taken_away():
    rules = """
        fields.volts = { path = ["cell", "cells.-1.mv"], scale = 0.001 }
        fields.temperature = { path = 'air\\.kelvin', offset = -273.15 }
        fields.valid = { path = "satellites", above = 3 }
        fields.light = ""
    """
    fields = {"cells": [{"mv": 1}, {"mv": 12_345}], "air.kelvin": 280, "latitude": 91, "longitude": 181}
    assert read(rules, **fields, satellites=2, light="lit") == MappedMessage(
        "a", valid=False, volts=12.345, temperature=6.85
    )
    assert read(rules, latitude=59, longitude=24) == MappedMessage("a", valid="unknown")


@pytest.mark.parametrize(
    "time",
    [
        *(1774732200, 1774732200000, 1774732200.0, "1774732200", "2026-03-28T21:10Z", "2026-03-28t21:10:00z"),
        *("2026-03-28T23:10:00 02:00", "2026-03-28T23:10:00.000+0200", " 2026-03-28 23:10:00 "),
        *("2026-03-28T21:10:00+00:00[UTC]", "2026-03-28T21:10Z[Etc/UTC]", "2026-03-28T22:10:00[Europe/Oslo]"),
        *("2026-03-28 21:10:00 UTC", "2026-03-28 21:10:00.000 +0000 UTC"),
    ],
)
def test_times(time):
    assert read('time_zone = "Europe/Tallinn"', time=time).time == at("21:10")


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        (b"", "body: it is empty"),
        (b'{"device": "a",\n "volts": }', "body: it is not JSON.*line 2"),
        (b'[{"device": "a"}]', "body: it must be one JSON object"),
        (b'{"device": "a", "x": "' + b"x" * 65_536 + b'"}', "body: it is larger than 65536 bytes"),
        (b'{"device": "a", "x": ' + b"[" * 32 + b"]" * 32 + b"}", "body: it is nested deeper than 32"),
        (b"[" * 60_000, "body: it is nested deeper than 32"),
        (b'{"volts": 1}', "device: there is nothing at device"),
        (b'{"device": "a\\u0000"}', r'device: "a\\u0000" at device is not a name'),
        (b'{"device": "\\u212a"}', "device: .* ASCII"),
        (b'{"device": true}', "device: true"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(body, complaint):
    with pytest.raises(Unreadable, match=complaint):
        mapping("json").read(Message(body))


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"time": "28.03.2026 21:10"}, "time: .* is not a time"),
        ({"time": "2026-03-28"}, "time: .* is not a time"),
        ({"time": "2026-03-28T21:10[No/Where]"}, "time: .* is not a time"),
        ({"time": 1e18}, "time: .* is not a time"),
        ({"volts": "12,5"}, 'volts: "12,5" at volts is not a number'),
        ({"volts": float("nan")}, "volts: NaN"),
        ({"volts": True}, "volts: true"),
        ({"temperature": "NULL"}, 'temperature: "NULL"'),
        ({"low_battery": "maybe"}, "low_battery: .* is not one of the values"),
        ({"latitude": 214.7, "longitude": 24}, "latitude: 214.7 .* not between -90 and 90"),
        ({"latitude": 59}, "longitude: the fix has nothing"),
    ],
)
def test_a_bad_field_costs_that_field_alone(fields, complaint):
    reading = read(light="failed", heel=3, **fields)
    [dropped] = reading.dropped
    assert re.match(complaint, dropped)
    assert reading == MappedMessage("a", light="failed", heel=3, dropped=(dropped,))


def test_a_time_by_its_format():
    for time_format, time in (("%y-%m-%d %H:%M:%S", "26-03-28 23:10:00"), ("%Y%m%d%H%M", 202603282310)):
        rules = f'time_zone = "Europe/Tallinn"\nfields.time = {{ format = "{time_format}" }}'
        assert read(rules, time=time).time == at("21:10")
        assert read(rules, time="soon").dropped == (
            f'time: "soon" at time is not a time in the format {time_format}',
        )


@pytest.mark.parametrize(
    "gateway_time", ["1980-01-06T00:00:00Z", "2026-03-28T21:40:00Z", "2026-03-28T20:40:00Z"]
)
def test_a_gateways_wrong_clock_gives_way_to_the_servers(gateway_time):
    event = json.loads(sample("chirpstack.json")) | {"time": gateway_time}
    assert mapping("chirpstack").read(Message(json.dumps(event).encode())).time == at("21:10:00.317")


def test_an_event_of_chirpstack_3_is_named():
    event = {"applicationID": "1", "devEUI": "AqsAAAAAzSE=", "fPort": 2, "objectJSON": "{}"}
    with pytest.raises(Unreadable, match="it is an event of ChirpStack 3"):
        mapping("chirpstack").read(Message(json.dumps(event).encode(), "event=up"))


@pytest.mark.parametrize(
    "body",
    [
        codecs.BOM_UTF8 + b'\r\n {"device": 7, "volts": 12}\r\n',
        '{"device": "7", "volts": "12"}'.encode("utf-16"),
        b'{"device": "7", "volts": 12, "name": "P\xf5hja", "hdop": NaN}',
        b'{"device": "7", "volts": 12, "note": "' + b"[" * 99 + b'", "x": ' + b"[" * 31 + b"]" * 31 + b"}",
    ],
)
def test_a_body_reads_like_a_clean_one(body):
    assert mapping("json").read(Message(body)) == MappedMessage("7", volts=12)


BROKER = "mqtt://127.0.0.1"


@pytest.mark.parametrize(
    ("toml", "complaint"),
    [
        (source("gpx"), r"sources\[0\].format: 'gpx' is not one of"),
        (source("json", name="a:b"), "name 'a:b' must be"),
        (source("json") + source("ttn", name="S"), "more than one source is named 's'"),
        (source("json").replace(TOKEN, "hunter2"), "at least 16 characters"),
        (source("json").replace("token", "#"), "give exactly one of token"),
        (source("json", 'topic = "a"'), "topic goes with mqtt"),
        (source("json", mqtt="tcp://me:hunter2@127.0.0.1"), "mqtt must be an address like"),
        (source("json", mqtt="mqtt://me:hunter2/@127.0.0.1"), "mqtt must be an address like"),
        (source("json", 'password = "hunter2"', mqtt=BROKER), "password needs a username"),
        (source("json", 'topic = "a/#/b"', mqtt=BROKER), "is not an MQTT filter"),
        (source("json", 'fields.lamp = "x"'), r"sources\[0\].fields.lamp is not a setting"),
        (source("json", 'fields.device = ""'), "device must be mapped"),
        (source("json", 'fields.latitude = ""'), "must both be mapped"),
        (source("json", 'fields.volts = "a..b"'), "fields.volts: 'a..b' is not a path"),
        (source("json", "fields.volts = { above = 1 }"), "fields.volts: above, below and values are for"),
        (source("json", "fields.light = { above = 1 }"), "fields.light: a threshold gives true or false"),
        (source("json", 'fields.light = { values = { 1 = "on" } }'), "'on' is not one of: lit, off"),
        (source("json", 'fields.time = { format = "%H:%M" }'), "fields.time: format must give the date"),
        (source("json", 'fields.volts = { format = "%H" }'), "fields.volts: format is for time"),
        (source("ttn", f"fields.light = {{ values = {CONTACT} }}"), "fields.light: it has no path"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_mistake_in_the_settings_is_named_without_the_secret(tmp_path, toml, complaint):
    (tmp_path / "gbe.toml").write_text(toml)
    with pytest.raises(UserError, match=complaint) as refusal:
        list(map(Mapping, load_settings(tmp_path / "gbe.toml").telemetry.sources))
    assert "hunter2" not in str(refusal.value)


def test_a_token_from_a_file_or_the_environment(tmp_path, monkeypatch):
    def token_by(line):
        (tmp_path / "gbe.toml").write_text(source("json").replace(f'token = "{TOKEN}"', line))
        settings = load_settings(tmp_path / "gbe.toml")
        assert TOKEN not in repr(settings)
        return read_token(settings.telemetry.sources[0])

    (file := tmp_path / "token").write_bytes(f"{TOKEN}\r\n".encode("utf-16"))
    monkeypatch.setenv("SOME_TOKEN", TOKEN)
    for line in (f'token = "{TOKEN}"', f'token_file = "{file}"', 'token_env = "SOME_TOKEN"'):
        assert token_by(line) == TOKEN
    file.write_text("short\n")
    for line, complaint in (
        (f'token_file = "{file}"', "at least 16"),
        (f'token_file = "{file}.gone"', "token_file: cannot read"),
        ('token_env = "NO_SUCH_TOKEN"', "the variable NO_SUCH_TOKEN is not set"),
    ):
        with pytest.raises(UserError, match=complaint):
            token_by(line)
