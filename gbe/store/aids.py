"""Reading the register, with its history, into memory."""

import sys
from collections.abc import AsyncIterator, Collection
from datetime import tzinfo

import asyncpg
from msgspec import Struct
from msgspec.structs import replace

from gbe.accounting.calendar import Calendar, Coverage
from gbe.accounting.history import History, OutOfService
from gbe.accounting.ledger import Timebase
from gbe.accounting.light_season import LightSeason
from gbe.accounting.profile import Profile, parse_sectors, timeout_ms
from gbe.accounting.reported import Fault
from gbe.store.connection import MillisecondConnection, stored_zone
from gbe.store.fittings import Fitting

_CHUNK = 1000
_AIDS = """
    select a.id, a.number, a.name, a.serial, {key} as key, a.ais, a.mmsi, a.aid_type, a.width_m,
           array(select (valid_from, latitude, longitude, floating, light, flashers, heel_sensor, interval_s,
                         guard_radius_m, coalesce(ais = 'real', false) and serial is null, retired,
                         interval_s * 1000, racon, sound_signal, ais, flat_volts, light_season)
                 from gbe_store.aton_history h where h.aton_id = a.id order by valid_from) as profiles,
           array(select (kind, began, coalesce(ended, 'infinity'))
                 from gbe_store.out_of_service o where o.aton_id = a.id order by began) as absences,
           array(select (id, kind, coalesce(last_seen_working, began), began, coalesce(ended, 'infinity'),
                         coalesce(reported, began))
                 from gbe_store.fault f where f.aton_id = a.id and not withdrawn order by began, id) as faults,
           case when a.logged_since is null then 'infinity' else gbe.day_start(a.logged_since) end as logged_since,
           array(select report_time from gbe_store.position_confirmation c where c.aton_id = a.id) as confirmed,
           coalesce(a.established_at, gbe.day_start(a.established)) as established, a.ais_weather,
           gbe_store.present_of(a.id) as present,
           array(select (lower(serial collate "C"), valid_from, valid_until)
                 from (select serial, retired, valid_from, lead(valid_from, 1, 'infinity') over (order by valid_from)
                       from gbe_store.aton_history h where h.aton_id = a.id)
                      as h (serial, retired, valid_from, valid_until)
                 where not retired and serial like '%:%' order by valid_from) as fittings
    from gbe_store.aton a where a.id = any ($1)
"""


class Aid(Struct, frozen=True, gc=False):
    id: int
    number: str
    name: str
    serial: str | None
    key: str | None
    ais: str | None
    mmsi: int | None
    aid_type: int | None
    width_m: int | None
    history: History
    ais_weather: bool = False
    # Every telemetry device that it has had or is to have, oldest first.
    fittings: tuple[Fitting, ...] = ()
    # How many of its profiles were still to come when it was read. It is read again when one falls due.
    planned: int = 0

    @property
    def profile(self) -> Profile:
        """Its entry that is in force."""
        return self.history.profiles[-1 - self.planned]

    def __repr__(self) -> str:
        return f"<aid {self.number}>"  # never the key


def _established_at(profiles: tuple[Profile, ...], moment: int) -> tuple[Profile, ...]:
    """Before it was established an aid owes nothing, just as after it is retired."""
    first = profiles[0]
    for profile in profiles:
        if profile.valid_from <= moment:
            first = profile
    later = (profile for profile in profiles if profile.valid_from > moment)
    return replace(profiles[0], retired=True), replace(first, valid_from=moment), *later


def _profile(columns: asyncpg.Record, zone: tzinfo) -> Profile:
    since, north, east, floats, light, layout, heel, every, *rest, season = columns
    light, sectors = sys.intern(light), parse_sectors(layout)
    profile = Profile(since, north, east, floats, light, sectors, heel, timeout_ms(every), *rest)
    return replace(profile, light_season=LightSeason.parse(season, zone)) if season else profile


def _aid(row: asyncpg.Record, zone: tzinfo) -> Aid:
    profiles = tuple(_profile(columns, zone) for columns in row["profiles"])
    if row["established"] is not None:
        profiles = _established_at(profiles, row["established"])
    absences = tuple(OutOfService(*absence) for absence in row["absences"])
    faults = tuple(Fault(*fault) for fault in row["faults"])
    history = History(profiles, absences, faults, row["logged_since"], tuple(row["confirmed"]))
    id_, number, name, serial, key, ais, mmsi, aid_type, width_m = row[:9]
    ais = ais and sys.intern(ais)
    return Aid(
        *(id_, number, name, serial, key, ais, mmsi, aid_type, width_m, history, row["ais_weather"]),
        fittings=tuple(Fitting(*fitting) for fitting in row["fittings"]),
        planned=sum(profile.valid_from > row["present"] for profile in profiles[1:]),
    )


async def read_aids(
    connection: MillisecondConnection, ids: Collection[int] | None = None, with_keys: bool = False
) -> AsyncIterator[list[Aid]]:
    """The given aids, or all, in chunks small enough not to stall the event loop."""
    if ids is None:
        ids = await connection.fetchval("select array(select id from gbe_store.aton)")
    ordered, zone = sorted(ids), await stored_zone(connection)
    query = _AIDS.format(key="a.key" if with_keys else "null")
    for start in range(0, len(ordered), _CHUNK):
        yield [_aid(row, zone) for row in await connection.fetch(query, ordered[start : start + _CHUNK])]


async def read_timebase(connection: MillisecondConnection, running_since: int | None = None) -> Timebase:
    """`running_since` stands in for when GBE first ran, if it never has."""
    recordings = await connection.fetch("select began, ended from gbe_store.recording")
    runs = await connection.fetch("select began, last_seen from gbe_store.run")
    first_ran = min((began for began, _ in runs), default=running_since)
    coverage = Coverage(map(tuple, recordings), first_ran, map(tuple, runs))
    return Timebase(Calendar(await stored_zone(connection)), coverage)
