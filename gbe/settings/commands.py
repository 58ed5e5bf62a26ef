"""The section for commands to controllers. docs/reference/commands.md explains each key."""

from typing import Annotated

from msgspec import Meta

from gbe.settings.base import Count, Seconds, Section


class CommandSettings(Section, frozen=True):
    answer_timeout_s: Seconds = 30
    exchange_timeout_s: Seconds = 600
    max_exchanges: Count = 1000
    adrift_interval_s: Annotated[int, Meta(ge=0, le=604_800)] = 60
    read_log_after_gaps: bool = True
    firmware_restart_s: Seconds = 900
