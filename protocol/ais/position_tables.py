"""Decoded AIS as authorities publish it in CSV: the Danish Maritime Authority's and MarineCadastre's."""

import csv
import re
from dataclasses import dataclass
from typing import Self

from protocol.ais import messages, stamps, text
from protocol.ais.messages import AidReport
from protocol.ais.stamps import LocalTime
from protocol.nmea import ProtocolError

# Finds every aid's row, and a few others.
AID_ROW = re.compile(rb"[Aa][Tt][Oo][Nn]\b|99\d{7}(?!\d)")
HEADING = re.compile(rb"[Mm][Mm][Ss][Ii]")

# Headings in small letters, without spaces and signs.
_HEADINGS = {
    "time": ("timestamp", "basedatetime"),
    "mmsi": ("mmsi",),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon"),
    "name": ("name", "vesselname"),
    "kind": ("typeofmobile",),
    "device": ("typeofpositionfixingdevice",),
}
_NEEDED = {"time", "mmsi", "latitude", "longitude"}
_NOT_A_LETTER = re.compile(r"[^a-z]")
_SLASHED_DATE = re.compile(r"^(\d\d)[/-](\d\d)[/-](\d{4})")
_AID_MMSI = re.compile(r"99[0-9]{7}")
_MMSI = re.compile(r"[0-9]{1,9}")


@dataclass(frozen=True)
class PositionTable:
    delimiter: str
    places: dict[str, int]
    width: int

    @classmethod
    def from_heading(cls, line: bytes) -> Self | None:
        if b"mmsi" not in line.lower():
            return None
        for delimiter in ",;\t|":
            headings = [_NOT_A_LETTER.sub("", cell.lower()) for cell in _cells(line, delimiter)]
            places = {
                column: headings.index(spelling)
                for column, spellings in _HEADINGS.items()
                for spelling in spellings
                if spelling in headings
            }
            if places.keys() >= _NEEDED:
                return cls(delimiter, places, len(headings))
        return None

    def row(self, line: bytes) -> dict[str, str] | None:
        cells = _cells(line, self.delimiter)
        # More cells than headings means that the columns have shifted, as decimal commas make them.
        if len(cells) <= max(self.places.values()) or any(cell.strip() for cell in cells[self.width :]):
            return None
        row = {column: cells[place].strip() for column, place in self.places.items()}
        row["mmsi"] = row["mmsi"].removesuffix(".0")
        return row if _MMSI.fullmatch(row["mmsi"]) else None


def _cells(line: bytes, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line.decode(errors="replace")], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, StopIteration):
        return []


def time_ms(row: dict[str, str], local: LocalTime) -> int | None:
    # Only the Danish table is known to put the day first.
    written = _SLASHED_DATE.sub(r"\1.\2.\3", row["time"]) if "kind" in row else row["time"]
    return stamps.leading_time_ms(written.encode(), local)


def aid_report(row: dict[str, str]) -> AidReport | None:
    """The message 21 that a row stands for. None for a row that is not an aid's."""
    if not (row["kind"].lower() == "aton" if "kind" in row else _AID_MMSI.fullmatch(row["mmsi"])):
        return None
    latitude, longitude, mmsi = _degrees(row["latitude"]), _degrees(row["longitude"]), int(row["mmsi"])
    # AIS names are ASCII, so one that is not UTF-8 is damaged.
    name = "" if "\N{REPLACEMENT CHARACTER}" in row.get("name", "") else row.get("name", "")
    return AidReport(
        mmsi=mmsi,
        payload=b"%d %.6f %.6f" % (mmsi, latitude, longitude),
        repeat=0,
        aid_type=0,
        name=text.fit(name, messages.NAME_FIELD_CHARACTERS + messages.NAME_EXTENSION_CHARACTERS),
        position=messages.position(latitude, longitude),
        second=60,
        off_position_flag=False,
        status_byte=0,
        virtual=False,
        surveyed=row.get("device", "").lower() == "surveyed",
        abridged=True,
    )


def _degrees(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("−", "-") or "nan")
    except ValueError:
        raise ProtocolError("FRAMING", "a row's position is not a pair of numbers") from None
