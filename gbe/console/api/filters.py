"""The parameters that several lists share."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from gbe.console.api.operation import means
from gbe.console.frame.visit import plausible
from gbe.errors import UserError
from gbe.figures.selection import Selection, check_names
from gbe.store.connection import Connection
from gbe.store.listing import check_district_and_owner

Number = Annotated[str, means("Only this aid's.")]
Text = Annotated[str, means("A part of the aid's number or name.")]
Group = Annotated[str, means("A region or fairway of the register.")]
District = Annotated[str, means("A district of the register.")]
Owner = Annotated[str, means("An owner of aids, as the register names it.")]
Category = Annotated[Annotated[int, Meta(ge=1, le=3)] | None, means("An IALA category.")]
Day = Annotated[date | None, means("In the configured zone. Both ends are included.")]


async def check_known(
    connection: Connection, number: str = "", group: str = "", district: str = "", owner: str = ""
) -> None:
    await check_district_and_owner(connection, district, owner)
    await check_names(connection, Selection(numbers=(number,) if number else (), group=group or None))


def check_days(first_day: date | None, last_day: date | None) -> None:
    for name, day in (("first_day", first_day), ("last_day", last_day)):
        try:
            if day is not None:
                plausible(day)
        except UserError as error:
            raise UserError(f"{name}: {error}") from None
    if first_day and last_day and last_day < first_day:
        raise UserError(f"last_day: {last_day} is before first_day")
