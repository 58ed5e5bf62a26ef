"""The register's columns, and how a cell of each is turned into the spelling that the SQL functions take.

The rules (ranges, what is required, what must be unique) are in SQL. Only spelling is dealt with here.
"""

import re
from pathlib import Path

from gbe.register.light_seasons import light_season
from gbe.register.lights import light, mend_lights
from gbe.tables import moments
from gbe.tables.cell_text import Dated, Locale, Numeric, Unreadable, tidy
from gbe.tables.positions import degrees
from gbe.tables.spellings import NO, aid_number, as_typed, identifier, mend_aid_numbers, quantity, yes_or_no
from gbe.tables.table_kind import EMPTY, YES_OR_NO, Column, TableKind

__all__ = [
    "AID_NUMBER", "CLEARABLE_COLUMNS", "COLUMNS", "DATED_COLUMNS", "ENTRY_COLUMNS", "REGISTER", "STATUS_COLUMNS",
    "STATUS_SPELLINGS", "Dated", "Locale", "Numeric", "Unreadable", "canonical", "is_blank", "tidy",
]  # fmt: skip

_SPACE_AT_A_JOIN = re.compile(r" (?=[|+])|(?<=[|+]) ")
STATUS_SPELLINGS = {
    **dict.fromkeys(["inservice", "active", "reestablished", "established", "operational"], "in service"),
    **dict.fromkeys(["discontinued", "temporarilydiscontinued"], "discontinued"),
    **dict.fromkeys(["seasonal", "lifted", "seasonallylifted", "liftedfortheseason"], "seasonal"),
}


def _ais(text: str, _locale: Locale) -> str | None:
    return None if text.lower() in NO or text.lower() == "none" else text.lower()


def _layout(text: str, _locale: Locale) -> str:
    return _SPACE_AT_A_JOIN.sub("", " ".join(text.split()))


def _position(axis: str, *short_names: str) -> Column:
    letters = "N" if axis == "latitude" else "EW"
    endings = ("deg", "degrees", "d", "dd", "wgs84", *letters)
    longer = (f"{name} {ending}" for name in (axis, *short_names) for ending in endings)
    return Column(lambda text, _: degrees(text, axis), short_names, tuple(longer), clearable=False)


# For any table that names aids.
AID_NUMBER = Column(
    aid_number, ("aton number", "aid number", "aton no"), clearable=False, blanks=EMPTY, mend=mend_aid_numbers
)
REGISTER = TableKind(
    "register",
    "aids",
    {
        "number": AID_NUMBER,
        "name": Column(as_typed, ("aton name", "aid name"), blanks=EMPTY),
        "latitude": _position("latitude", "lat"),
        "longitude": _position("longitude", "lon", "long", "lng"),
        "floating": Column(yes_or_no, choices=YES_OR_NO),
        "light": Column(light, mend=mend_lights, choices=("night", "always", "none")),
        "flashers": Column(_layout),
        "heel_sensor": Column(yes_or_no, choices=YES_OR_NO),
        "interval_s": Column(quantity("s", whole=True), ("interval",)),
        "guard_radius_m": Column(quantity("m", whole=False), ("guard radius",)),
        "category": Column(quantity("", whole=True), choices=("1", "2", "3")),
        "group": Column(as_typed),
        "serial": Column(identifier),
        "key": Column(identifier, secret=True),
        "ais": Column(_ais, choices=("none", "real", "synthetic", "virtual")),
        "mmsi": Column(quantity("", whole=True)),
        "aid_type": Column(quantity("", whole=True)),
        "width_m": Column(quantity("m", whole=True), ("width",)),
        "retired": Column(yes_or_no, choices=YES_OR_NO),
        "logged_since": Column(moments.day, dated=True),
        "racon": Column(yes_or_no, ("has racon",), choices=YES_OR_NO),
        "sound_signal": Column(yes_or_no, ("fog signal", "has sound signal"), choices=YES_OR_NO),
        "district": Column(as_typed),
        "owner": Column(as_typed),
        "established": Column(moments.day, ("date established", "established on"), dated=True),
        "light_season": Column(light_season, ("lit season",)),
        "flat_volts": Column(quantity("v", whole=False)),
        "ais_weather": Column(yes_or_no, choices=YES_OR_NO),
        "status": Column(
            lambda text, _: STATUS_SPELLINGS.get(re.sub("[ _-]", "", text.lower()), text),
            clearable=False,
            choices=tuple(dict.fromkeys(STATUS_SPELLINGS.values())),
        ),
        "status_since": Column(
            moments.moment, ("status time", "status date", "status at"), dated=True, clearable=False
        ),
        "status_comment": Column(as_typed, clearable=False),
        "retired_since": Column(
            moments.moment, ("retired on", "retired at", "date retired"), dated=True, clearable=False
        ),
        "as_downloaded": Column(as_typed, clearable=False),
    },
    Path(__file__).with_name("presets"),
)
COLUMNS = tuple(REGISTER.columns)
STATUS_COLUMNS = ("status", "status_since", "status_comment")
_ONLY_IN_FILES = (*STATUS_COLUMNS, "retired_since", "as_downloaded")
ENTRY_COLUMNS = tuple(column for column in COLUMNS if column not in _ONLY_IN_FILES)
# Those that an entry of the history has. The others hold for all time.
DATED_COLUMNS = tuple(c for c in ENTRY_COLUMNS if c not in ("number", "key", "logged_since", "established"))
CLEARABLE_COLUMNS = tuple(name for name, column in REGISTER.columns.items() if column.clearable)

is_blank = REGISTER.is_blank
canonical = REGISTER.canonical
