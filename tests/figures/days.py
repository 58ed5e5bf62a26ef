"""Writing days as the accountant does, and reading their figures."""

from datetime import date

HOUR = 3_600_000
DAY = 24 * HOUR


async def put_day(db, aid, day, **totals):
    """A day monitored throughout, with ten hours of service unless told otherwise."""
    totals = {"monitored_ms": DAY, "service_ms": 10 * HOUR} | totals
    places = ", ".join(f"${index + 3}" for index in range(len(totals)))
    await db.execute(
        f"""insert into gbe_store.day (aton_id, date, {", ".join(totals)}) values ($1, $2, {places})
            on conflict (aton_id, date) do update set {", ".join(f"{n} = excluded.{n}" for n in totals)}""",
        aid,
        date.fromisoformat(str(day)),
        *totals.values(),
    )


async def figures(db, number, period, start):
    query = "select * from gbe.availability where (number, period, period_start) = ($1, $2, $3)"
    return await db.fetchrow(query, number, period, date.fromisoformat(str(start)))


async def refresh(db):
    while await db.fetchval("select gbe_store.refresh_figures()"):
        pass
