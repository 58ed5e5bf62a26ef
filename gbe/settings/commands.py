"""The section for commands to controllers."""

from gbe.settings.base import Section


class CommandSettings(Section, frozen=True):
    pass
