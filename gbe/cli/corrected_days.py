"""Asking whoever has changed a fault to decide on the corrections of the days that it touches."""

import shlex

from gbe.cli.messages import say
from gbe.figures.corrections import days_in_question
from gbe.store.connection import Connection


async def ask_about_corrections(connection: Connection, fault_id: int) -> None:
    """Gives the two commands for each day. The fault's notes have said what the corrections are."""
    for number, day in await days_in_question(connection, fault_id):
        command = f"gbe corrections {shlex.quote(number)} {day}"
        say("Decide", [f"{command} --keep WHY, or {command} --drop WHY"])
