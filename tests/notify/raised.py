"""Putting alarms straight into the database, for tests of what is done with them."""

from datetime import UTC, datetime


async def _insert(db, columns):
    now = datetime.now(UTC)
    columns = {"began": now, "raised_at": now, "live": True} | columns
    places = ", ".join(f"${place + 1}" for place in range(len(columns)))
    query = f"insert into gbe_store.alarm ({', '.join(columns)}) values ({places}) returning id"
    return await db.fetchval(query, *columns.values())


async def raise_alarm(db, number, kind="light_down", **columns):
    aton_id = await db.fetchval("select gbe_store.aton_id($1)", number)
    return await _insert(db, {"aton_id": aton_id, "kind": kind} | columns)


async def raise_link_alarm(db, link, numbers, kind="link_down", **columns):
    aton_ids = await db.fetchval("select array(select gbe_store.aton_id(unnest($1::text[])))", numbers)
    return await _insert(db, {"link": link, "aton_ids": aton_ids, "kind": kind} | columns)


async def end_alarm(db, alarm_id):
    await db.execute("update gbe_store.alarm set ended = now() where id = $1", alarm_id)
