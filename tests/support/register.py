"""Putting aids straight into the register, for tests that are about something else."""


async def add_aid(connection, number, **columns):
    columns = {"number": number, "name": number, "latitude": 59.656923, "longitude": 24.871352} | columns
    names = ", ".join(f'"{name}"' for name in columns)
    places = ", ".join(f"${index + 1}" for index in range(len(columns)))
    query = f"insert into gbe_store.aton ({names}) values ({places}) returning id"
    return await connection.fetchval(query, *columns.values())
