"""Message 8 with the weather: DAC 1 with FI 31, or with the older FI 11.

The layouts are declared once, for both directions. pyais is not used, since it encodes an absent sensor as zero.
"""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from msgspec import Struct

from protocol.nmea import ProtocolError

DAC, NEW_FI, OLD_FI = 1, 31, 11

# A value and its width in bits.
Field = tuple[int, int]


class Weather(Struct, frozen=True, gc=False):
    """An absent sensor has no entry in `readings`. `payload` is equal for all copies of one transmission."""

    mmsi: int
    payload: bytes
    readings: dict[str, float]


class Sensor(NamedTuple):
    """One field. Its value is (steps + offset) / scale, for steps from `least` to `most`."""

    # Of its reading. None for a field that is no measurement, such as a trend.
    name: str | None
    # What gpsd and AIS-catcher call it.
    json_name: str
    bits: int
    most: int
    # The steps that mean "not available".
    absent: int
    scale: int = 1
    offset: int = 0
    least: int = 0

    def value(self, steps: int) -> float | None:
        if self.least < 0 and steps >= 1 << self.bits - 1:
            steps -= 1 << self.bits
        return (steps + self.offset) / self.scale if self.least <= steps <= self.most else None

    def steps(self, value: float | None) -> int:
        """A value that the field cannot hold is not available. Cutting it to fit would make a fault look real."""
        if value is None or not abs(value) < 1e6:
            return self.absent
        steps = round(value * self.scale) - self.offset
        if steps == 360 == self.most + 1:
            return 0
        return steps if self.least <= steps <= self.most else self.absent


def _layout(fi: int) -> tuple[Sensor, ...]:
    """The fields after the position and the time. In FI 11, "not available" is all ones."""
    is_new = fi == NEW_FI

    def direction(name: str, json_name: str) -> Sensor:
        return Sensor(name, json_name, 9, 359, 360)

    def tenths(name: str, json_name: str) -> Sensor:
        return Sensor(name, json_name, 8, 251, 255, 10)

    def celsius(name: str, json_name: str, bits: int, least: int, most: int, absent: int) -> Sensor:
        if is_new:
            return Sensor(name, json_name, bits, most, absent, 10, least=least)
        return Sensor(name, json_name, bits, most - least, absent, 10, offset=least)

    def unread(bits: int, absent: int) -> Sensor:
        return Sensor(None, "", bits, -1, absent)

    sight_and_level = (
        (
            unread(1, 0),
            Sensor("visibility_nm", "visibility", 7, 126, 127, 10),
            Sensor("water_level_m", "waterlevel", 12, 4000, 4001, 100, -1000),
        )
        if is_new
        else (
            Sensor("visibility_nm", "visibility", 8, 250, 255, 10),
            Sensor("water_level_m", "waterlevel", 9, 400, 511, 10, -100),
        )
    )
    return (
        Sensor("wind_kn", "wspeed", 7, 126, 127),
        Sensor("gust_kn", "wgust", 7, 126, 127),
        direction("wind_direction_deg", "wdir"),
        direction("gust_direction_deg", "wgustdir"),
        celsius("air_temperature_c", "airtemp", 11, -600, 600, -1024),
        Sensor("humidity_percent", "humidity", 7, 100, 101),
        celsius("dew_point_c", "dewpoint", 10, -200, 500, 501),
        # In FI 31, 0 and 402 mean "799 or less" and "1201 or more", which are no pressures at sea.
        Sensor("air_pressure_hpa", "pressure", 9, 400 + is_new, 511, offset=800 - is_new, least=int(is_new)),
        unread(2, 3),
        *sight_and_level,
        unread(2, 3),
        tenths("current_kn", "cspeed"),
        direction("current_direction_deg", "cdir"),
        tenths("current_2_kn", "cspeed2"),
        direction("current_2_direction_deg", "cdir2"),
        Sensor("current_2_depth_m", "cdepth2", 5, 30, 31),
        tenths("current_3_kn", "cspeed3"),
        direction("current_3_direction_deg", "cdir3"),
        Sensor("current_3_depth_m", "cdepth3", 5, 30, 31),
        tenths("wave_height_m", "waveheight"),
        Sensor("wave_period_s", "waveperiod", 6, 60, 63),
        direction("wave_direction_deg", "wavedir"),
        tenths("swell_height_m", "swellheight"),
        Sensor("swell_period_s", "swellperiod", 6, 60, 63),
        direction("swell_direction_deg", "swelldir"),
        Sensor("sea_state_beaufort", "seastate", 4, 12, 13),
        celsius("water_temperature_c", "watertemp", 10, -100, 500, 501),
        unread(3, 7),
        Sensor("salinity_ppt", "salinity", 9, 501, 510, 10),
        unread(2, 3),
    )


LAYOUTS = {fi: _layout(fi) for fi in (NEW_FI, OLD_FI)}
BITS = {NEW_FI: 360, OLD_FI: 352}
_FIRST_SENSOR_BIT = {NEW_FI: 122, OLD_FI: 121}
_STEPS_A_DEGREE = 60_000


def _weather(mmsi: int, values: Mapping[str, float | None]) -> Weather:
    readings = {name: value for name, value in values.items() if value is not None}
    return Weather(mmsi, f"weather {mmsi} {readings}".encode(), readings)


def decode(get: Callable[[int, int], int], length: int) -> Weather | None:
    """`get` gives the number in a message 8's bits, by start and width. None for any other application."""
    if length < 56 or get(40, 10) != DAC or (fi := get(50, 6)) not in LAYOUTS:
        return None
    start, values = _FIRST_SENSOR_BIT[fi], {}
    # Senders leave off the spare bits, or add some.
    least, most = start + sum(sensor.bits for sensor in LAYOUTS[fi]), BITS[fi] + 24
    if not least <= length <= most:
        raise ProtocolError("LENGTH", f"a weather message of {length} bits should have {least} to {most}")
    for sensor in LAYOUTS[fi]:
        if sensor.name:
            values[sensor.name] = sensor.value(get(start, sensor.bits))
        start += sensor.bits
    return _weather(get(8, 30), values)


def from_json(mmsi: int, fi: int, members: Mapping[str, object], scaled: bool) -> Weather:
    """From gpsd's object, which prints an absent sensor as a number out of range."""
    values = {}
    for sensor in LAYOUTS[fi]:
        said = members.get(sensor.json_name)
        if sensor.name and isinstance(said, int | float) and abs(said) < 1e6:
            steps = round(said * sensor.scale) - sensor.offset if scaled else round(said)
            values[sensor.name] = (
                sensor.value(steps) if steps < 1 << sensor.bits - (sensor.least < 0) else None
            )
    # Scaled, gpsd rounds "not available", which is 30.01 m, to 30.0.
    if scaled and fi == NEW_FI and values.get("water_level_m") == 30:
        del values["water_level_m"]
    return _weather(mmsi, values)


def fields(
    mmsi: int, repeat: int, latitude: float, longitude: float, time_ms: int, readings: Mapping[str, float]
) -> list[Field]:
    """A whole message with FI 31. Whatever `readings` lacks is sent as not available."""
    observed = datetime.fromtimestamp(time_ms // 1000, UTC)
    return [
        *((8, 6), (repeat, 2), (mmsi, 30), (0, 2), (DAC, 10), (NEW_FI, 6)),
        *((round(longitude * _STEPS_A_DEGREE), 25), (round(latitude * _STEPS_A_DEGREE), 24), (0, 1)),
        *((observed.day, 5), (observed.hour, 5), (observed.minute, 6)),
        *((sensor.steps(readings.get(sensor.name or "")), sensor.bits) for sensor in LAYOUTS[NEW_FI]),
        (0, 10),
    ]
