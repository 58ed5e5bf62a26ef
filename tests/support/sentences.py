"""Made-up AIS traffic, packed by pyais or bit by bit, never by the router's encoder."""

import json
import subprocess
from datetime import UTC, datetime

from pyais.encode import encode_dict

from protocol import nmea
from tests.support import needs

NOON = 1_717_243_200  # 1 June 2024


def packed(*fields):
    """Data and fill bits for (value, width) pairs."""
    bits = "".join(f"{value % (1 << width):0{width}b}" for value, width in fields)
    fill = -len(bits) % 6
    values = [int((bits + "0" * fill)[start : start + 6], 2) for start in range(0, len(bits), 6)]
    return "".join(chr(value + (48 if value < 40 else 56)) for value in values), fill


def vdm(data, fill, total=1, number=1, sequence="", channel="A", talker="AI"):
    fields = (f"{talker}VDM", total, number, sequence, channel, data, fill)
    return nmea.frame(*map(str, fields), start=b"!")


def halves(data, fill, **how):
    return vdm(data[:30], 0, 2, 1, 3, **how), vdm(data[30:], fill, 2, 2, 3, **how)


def aid_data(
    mmsi=992761001,
    name="NYGRUND",
    latitude=59.5,
    longitude=24.5,
    repeat=0,
    second=12,
    status=0,
    device=1,
    flag=1,
):
    text = [(ord(character), 6) for character in name.ljust(20, "@")]
    place = [(round(longitude * 600_000), 28), (round(latitude * 600_000), 27)]
    tail = [(0, 30), (device, 4), (second, 6), (flag, 1), (status, 8), (0, 4)]
    return packed((21, 6), (repeat, 2), (mmsi, 30), (20, 5), *text[:20], (0, 1), *place, *tail, *text[20:])


def message_6(dac, function, *fields):
    return vdm(*packed((6, 6), (0, 2), (992351001, 30), (0, 34), (dac, 10), (function, 6), *fields))


def aid(**fields):
    return vdm(*aid_data(**fields))


def _by_pyais(**fields):
    return encode_dict(fields, sentence_type="VDM")[0].encode() + b"\r\n"


def ship(mmsi=276000001, latitude=59.4, longitude=24.4, kind=1):
    return _by_pyais(type=kind, mmsi=mmsi, lat=latitude, lon=longitude)


def base_station(mmsi, time_s):
    names = ("year", "month", "day", "hour", "minute", "second")
    clock = dict(zip(names, datetime.fromtimestamp(time_s, UTC).timetuple(), strict=False))
    return _by_pyais(type=4, mmsi=mmsi, **clock)


def tagged(tags, line):
    return b"\\%s*%02X\\%s" % (tags.encode(), nmea.checksum(tags.encode()), line)


def gpsdecode_lines(lines, *options):
    text = b"".join(line.rstrip() + b"\n" for line in lines)
    result = subprocess.run(
        [needs.program("gpsdecode"), *options], input=text, capture_output=True, check=True
    )
    return result.stdout.splitlines()


def gpsdecode(lines):
    return [json.loads(line) for line in gpsdecode_lines(lines, "-u")]
