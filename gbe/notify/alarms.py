"""Reading alarms, and acknowledging, handing back, commenting on and closing them."""

from collections.abc import Sequence
from typing import NamedTuple

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import (
    BY_NUMBER,
    OWN_FIRST,
    ROWS_A_PAGE,
    check_district_and_owner,
    check_number,
    looked_after_by,
)

SHOWN = {"attention": "needs_attention", "new": "needs_attention and acknowledged_at is null", "all": "true"}
# An alarm with no aid of its own is in the group and district, and has the owner, of each aid that it cuts off.
_IN_GROUP = """(
    $2 in ('', "group") or exists (select from unnest(aids) as member
                                   where member in (select number from gbe.register where "group" = $2)))
"""
_LOOKED_AFTER = f"""(
    $5 = '' and $6 = '' or case when aids is null then {looked_after_by("$5", "$6")}
        else exists (select from unnest(aids) as member where {looked_after_by("$5", "$6", "member")}) end)
"""
# A link's name is no aid's number, even if they are spelt alike.
_SEARCHED = f"""
    ($1 = '' or strpos(lower(number || ' ' || name), lower($1)) > 0)
    and {_IN_GROUP} and {_LOOKED_AFTER} and $3 in ('', kind) and ($4 = '' or number = $4 and aids is null)
"""
# An alarm that has no aid may cut off anyone's.
_OWN_FIRST = f"aids is not null or {OWN_FIRST}"
_AFTER = f"select * from gbe.alarms where {{shown}} and {_SEARCHED} and id > $7 order by id limit $8"
# A choice of ids first, so that only the rows shown have their comments counted.
_MATCHING = f"""
    select * from gbe.alarms where id = any (array(
        select id from gbe.alarms where {{shown}} and {_SEARCHED}
        order by {_OWN_FIRST}, active desc, began desc, id desc offset $7 limit $8))
    order by {_OWN_FIRST}, active desc, began desc, id desc
"""
_BRIEF = f"""
    select id, number, name, kind, began, ended, withdrawn, acknowledged_by, comments,
           severity, detail, occurrences, silenced_until, under_alarm_id, aids
    from gbe.alarms where {{shown}} and {_SEARCHED}
    order by active desc, began desc, id desc
"""
_BY_SEVERITY = "array_position(array['critical', 'warning', 'info'], severity)"
_IN_ORDER_OF_NEED = f"""
    select * from gbe.alarms where needs_attention and {_SEARCHED}
    order by {_OWN_FIRST}, acknowledged_at is not null, {_BY_SEVERITY}, not active, aids is null, category,
             last_began desc, id desc
"""
_KINDS = f"""
    select kind, severity, count(*), count(*) filter (where needs_attention and acknowledged_at is null) as new
    from gbe.alarms where {{shown}} and {_SEARCHED}
    group by kind, severity order by {_BY_SEVERITY}, kind
"""
_TRAIL = """
    select * from (select at, author, action, null as comment, id from gbe.acknowledgements where alarm_id = $1
                   union all
                   select at, author, null, comment, id from gbe.alarm_comments where alarm_id = $1) entries
    order by at, action, id
"""
_OF_AID = """
    select * from gbe.alarms
    where needs_attention and case when aids is null then number = $1 else active and $1 = any (aids) end
    order by active desc, began desc limit 10
"""
_CAUSES = "select * from gbe.alarms where active and aids is not null order by began, id"
_CUT_OFF = f"""
    select number, name, "group", silence.id as alarm_id, silence.active
    from gbe.register left join (
        select distinct on (number) number, id, active from gbe.alarms where under_alarm_id = $1
        order by number, id desc) silence using (number)
    where number in (select unnest(aids) from gbe.alarms where id = $1) or silence.id is not null
    order by silence.active desc nulls last, {BY_NUMBER} offset $2 limit {ROWS_A_PAGE}
"""


class AlarmSearch(NamedTuple):
    """What is empty matches every alarm."""

    # A part of the aid's number or name.
    text: str = ""
    group: str = ""
    kind: str = ""
    number: str = ""
    district: str = ""
    owner: str = ""


async def matching(
    connection: Connection, shown: str, search: AlarmSearch, offset: int = 0, limit: int | None = None
) -> Table:
    """`shown` is one of SHOWN. The active ones come first, and then the newest."""
    return await fetch_table(connection, _MATCHING.format(shown=SHOWN[shown]), *search, offset, limit)


async def newest_first(connection: Connection, search: AlarmSearch, offset: int) -> list[Record]:
    """A page of all alarms, in the order of `matching`."""
    return await connection.fetch(_MATCHING.format(shown=SHOWN["all"]), *search, offset, ROWS_A_PAGE)


async def in_order_of_need(connection: Connection, search: AlarmSearch) -> list[Record]:
    """Those that need attention: the unacknowledged first, then by severity, and then by the aid's category."""
    return await connection.fetch(_IN_ORDER_OF_NEED, *search)


async def counts_by_kind(connection: Connection, shown: str, search: AlarmSearch) -> list[Record]:
    """How many there are of each kind, and how many of those are new."""
    return await connection.fetch(_KINDS.format(shown=SHOWN[shown]), *search)


async def in_brief(
    connection: Connection,
    number: str | None,
    group: str | None,
    *,
    everything: bool,
    district: str = "",
    owner: str = "",
) -> Table:
    """Few enough columns for a terminal."""
    await check_number(connection, number)
    await check_district_and_owner(connection, district, owner)
    query = _BRIEF.format(shown=SHOWN["all" if everything else "attention"])
    search = AlarmSearch(group=group or "", number=number or "", district=district, owner=owner)
    return await fetch_table(connection, query, *search)


async def needing_attention(connection: Connection, number: str) -> list[Record]:
    """The first ten of the aid's own, and of those that cut it off now."""
    return await connection.fetch(_OF_AID, number)


async def active_without_an_aid(connection: Connection) -> list[Record]:
    """Those of links, and of mass silences."""
    return await connection.fetch(_CAUSES)


async def aids_cut_off(connection: Connection, alarm_id: int, offset: int = 0) -> list[Record]:
    """A page of them, each with the alarm of its silence if it has had one."""
    return await connection.fetch(_CUT_OFF, alarm_id, offset)


async def find(connection: Connection, alarm_id: int) -> Record | None:
    return await connection.fetchrow("select * from gbe.alarms where id = $1", alarm_id)


async def comments(connection: Connection, alarm_id: int) -> Table:
    query = "select at, author, comment from gbe.alarm_comments where alarm_id = $1 order by id"
    return await fetch_table(connection, query, alarm_id)


async def trail(connection: Connection, alarm_id: int) -> list[Record]:
    """Its comments, and each time it was acknowledged or handed back, oldest first."""
    return await connection.fetch(_TRAIL, alarm_id)


async def _for_each(
    connection: Connection, function: str, alarm_ids: Sequence[int], comment: str | None
) -> None:
    # In one order, so that two people who work the same alarms cannot deadlock.
    query = f"select gbe.{function}(id, $2) from unnest($1::bigint[]) as id"
    await connection.execute(query, sorted(set(alarm_ids)), comment)


async def acknowledge(connection: Connection, alarm_ids: Sequence[int], comment: str | None = None) -> None:
    await _for_each(connection, "acknowledge_alarm", alarm_ids, comment)


async def hand_back(connection: Connection, alarm_ids: Sequence[int], comment: str | None = None) -> None:
    await _for_each(connection, "hand_back_alarm", alarm_ids, comment)


async def comment_on_all(connection: Connection, alarm_ids: Sequence[int], comment: str) -> None:
    await _for_each(connection, "comment_on_alarm", alarm_ids, comment)


async def add_comment(connection: Connection, alarm_id: int, comment: str) -> None:
    await comment_on_all(connection, [alarm_id], comment)


async def close(connection: Connection, alarm_id: int, comment: str) -> None:
    await connection.execute("select gbe.close_alarm($1, $2)", alarm_id, comment)


async def alarms_after(
    connection: Connection, shown: str, search: AlarmSearch, after_id: int, limit: int
) -> list[Record]:
    """For a cursor: by id, which nothing that happens to an alarm can change. `shown` is one of SHOWN."""
    return await connection.fetch(_AFTER.format(shown=SHOWN[shown]), *search, after_id, limit)
