"""The section that `gbe console` reads."""

from gbe.settings.base import Address, Section


class ConsoleSettings(Section, frozen=True):
    listen: Address = Address("127.0.0.1", 7523)
