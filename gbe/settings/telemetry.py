"""The section for trackers and sensors. docs/reference/telemetry.md explains each key."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from msgspec import Meta

from gbe.settings.base import Address, Count, Seconds, Section

Format = Literal["traccar", "osmand", "ttn", "chirpstack", "digitraffic", "json"]
Paths = str | tuple[str, ...]
Finite = Annotated[float, Meta(ge=-1e15, le=1e15)]

BROKER_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
SHORTEST_TOKEN = 16
_FIELD_OF_READING = {"volts": "volts", "temperature_c": "temperature", "heel_deg": "heel"}
_TOPIC_FILTER = re.compile(r"((\+|[^+#/\0]*)/)*(#|\+|[^+#/\0]*)")


def check_token(token: str) -> None:
    if len(token) < SHORTEST_TOKEN:
        raise ValueError(f"the token must have at least {SHORTEST_TOKEN} characters")
    if not (token.isascii() and token.isprintable()):
        raise ValueError("the token must be printable ASCII, or no header could carry it")


def _check_reading_name(name: str) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
        raise ValueError(
            f"readings: {name!r} must be up to 40 small letters, digits or underscores, such as solar_a"
        )
    if field := _FIELD_OF_READING.get(name):
        raise ValueError(f"readings: {name} is mapped as fields.{field}")


class FieldRule(Section, frozen=True):
    # None stands for the preset's.
    path: Paths | None = None
    scale: Finite = 1
    offset: Finite = 0
    above: Finite | None = None
    below: Finite | None = None
    values: dict[str, str | bool] | None = None
    optional: bool = False
    # For a time that is neither ISO 8601 nor a Unix time, with the codes of strptime.
    format: str | None = None


# Text is short for a rule with only that path. An empty one takes the preset's rule away.
Rule = FieldRule | str | None


class Fields(Section, frozen=True):
    device: Rule = None
    time: Rule = None
    latitude: Rule = None
    longitude: Rule = None
    fix_time: Rule = None
    valid: Rule = None
    position: Rule = None
    light: Rule = None
    heel: Rule = None
    heel_alert: Rule = None
    volts: Rule = None
    temperature: Rule = None
    low_battery: Rule = None
    accuracy: Rule = None
    server_time: Rule = None


class IgnoreRule(Section, frozen=True):
    """Met by a message that has a value at the path: any value, or any but `unless`. Or by one that has none."""

    path: Paths
    unless: str | bool | None = None
    absent: bool = False

    def __post_init__(self) -> None:
        if self.absent and self.unless is not None:
            raise ValueError("give either unless or absent")


class SourceSettings(Section, frozen=True):
    name: str
    format: Format
    token: str | None = None
    token_file: str | None = None
    token_env: str | None = None
    mqtt: str | None = None
    topic: str | tuple[str, ...] = ()
    username: str | None = None
    password: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    client_id: Annotated[str, Meta(min_length=1, max_length=200)] | None = None
    tls_ca: str | None = None
    fields: Fields = Fields()
    # None stands for the preset's.
    ignore: tuple[IgnoreRule, ...] | None = None
    max_lag_s: Seconds | None = None
    trust_stamps: bool = True
    # Of times that name no zone.
    time_zone: str = "UTC"
    # Further numbers to keep, by names that end in their unit.
    readings: dict[str, FieldRule | str] = {}  # noqa: RUF012 (msgspec copies it)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,29}", self.name):
            raise ValueError(
                f"name {self.name!r} must be up to 30 letters, digits, dots, dashes or underscores"
            )
        try:
            ZoneInfo(self.time_zone)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"time_zone {self.time_zone!r} is not a name like Europe/Tallinn") from None
        if len(self._given("token", "token_file", "token_env", "mqtt")) != 1:
            raise ValueError("give exactly one of token, token_file, token_env (for HTTP) and mqtt")
        for name in self.readings:
            _check_reading_name(name)
        if self.token is not None:
            check_token(self.token)
        if self.mqtt is not None:
            self._check_broker(self.mqtt)
        elif strays := self._given(
            "topic", "username", "password", "password_file", "password_env", "client_id", "tls_ca"
        ):
            raise ValueError(f"{strays[0]} goes with mqtt")

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) not in (None, ())]

    def _check_broker(self, address: str) -> None:
        """The address is never quoted, since it may hold a password."""
        try:
            parts = urlsplit(address)
            readable = parts.scheme in BROKER_PORTS and parts.hostname and parts.port != 0
        except ValueError:
            readable = False
        if not readable:
            raise ValueError("mqtt must be an address like mqtt://HOST:1883, or one with mqtts, ws or wss")
        passwords = self._given("password", "password_file", "password_env")
        if len(passwords) + (parts.password is not None) > 1:
            raise ValueError("give the password in only one way")
        if passwords and not (self.username or parts.username):
            raise ValueError(f"{passwords[0]} needs a username")
        if self.tls_ca is not None and parts.scheme in ("mqtt", "ws"):
            raise ValueError("tls_ca goes with an mqtts or wss address")
        for topic in [self.topic] if isinstance(self.topic, str) else self.topic:
            if not (0 < len(topic) <= 1000 and _TOPIC_FILTER.fullmatch(topic)):
                raise ValueError(f"topic {topic!r} is not an MQTT filter, such as aids/# or aids/+/state")

    def __repr__(self) -> str:
        return f"<telemetry source {self.name}>"  # never its secrets


class TelemetrySettings(Section, frozen=True):
    listen: Address = Address("127.0.0.1", 7524)
    tls_certificate: str | None = None
    tls_key: str | None = None
    max_connections: Count = 1000
    sources: tuple[SourceSettings, ...] = ()

    def __post_init__(self) -> None:
        names = [source.name.lower() for source in self.sources]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"more than one source is named {name!r}")
        sessions = [(source.mqtt, source.client_id) for source in self.sources if source.client_id]
        if len(set(sessions)) < len(sessions):
            raise ValueError("two sources have one client_id at one broker, and would throw each other off")
