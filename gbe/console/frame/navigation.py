"""As much of a page as the menus and tabs need."""

from dataclasses import dataclass

from gbe.console.accounts import Role


@dataclass
class Destination:
    title: str
    path: str
    # Its order in the navigation. None keeps it out.
    place: int | None = None
    role: Role = "reader"
    # The path of the navigation's entry that it belongs to. `place` is then its order among that entry's tabs.
    under: str | None = None
    # Its order among the tabs of an aid, whose number it then gets in the query.
    aid_tab: int | None = None
