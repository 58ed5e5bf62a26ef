"""gbe telemetry"""

from contextlib import suppress
from pathlib import Path

import click
from msgspec.structs import replace

from gbe.cli.output import Output, table_options
from gbe.cli.running import current_settings
from gbe.errors import UserError
from gbe.runtime.clock import now_ms
from gbe.runtime.tables import Table
from gbe.sources.replay.recording import Recording
from gbe.sources.telemetry.mapping import Ignored, mapping_named
from gbe.sources.telemetry.payload import Unreadable
from gbe.sources.telemetry.recorded import recorded_messages
from gbe.sources.telemetry.trying import COLUMNS, fate, field_rows


@click.group("telemetry")
def command() -> None:
    """Work with the payloads of trackers and sensors."""


@command.command("try")
@click.argument("name")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--topic", default="", help="The MQTT topic, where the mapping reads it and FILE lacks it.")
@table_options
def try_payloads(name: str, file: Path, topic: str, output: Output) -> None:
    """Show what the source NAME would make of the payloads in FILE, field by field. Nothing is stored."""
    mapping = mapping_named(current_settings().telemetry, name)
    recording = Recording(file, lambda _bytes_read: None)
    rows, fates, faults = [], [], list[str]()
    for number, message in enumerate(recorded_messages(recording.chunks()), 1):
        message = replace(message, topic=message.topic or topic)
        rows += [(number, *row) for row in field_rows(mapping, message)]
        try:
            fates.append(f"Payload {number}: {fate(mapping, message, now_ms())}.")
            with suppress(Ignored):
                faults += (
                    f"payload {number} would lose a field: {why}" for why in mapping.read(message).dropped
                )
        except Unreadable as error:
            advice = "; give --topic" * ("$topic" in str(error) and not message.topic)
            faults.append(f"payload {number} would be refused: {error}{advice}")
    if rows:
        output.show(Table(["payload", *COLUMNS], rows))
    for line in fates:
        click.echo(line, err=True)
    if recording.fault or faults or not fates:
        raise UserError(recording.fault or "\n".join(faults) or f"{file} holds no payload")
