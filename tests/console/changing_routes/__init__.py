"""A case for every route that changes something. test_changing_routes.py fails for a route that has none.

Each module here exports `CASES`, and is found by itself:

    Form("/tide?id={id}", "note", {"comment": "Spring tide"}, given="select gbe.add_tide($1)")
    Call("POST", "/tides/{id}/notes", {"comment": "Spring tide"}, given="select gbe.add_tide($1)")

Each case has a new aid of the district South, whose number is {number}. It is alone in the group {number}, and has
a controller and a light that always burns. `given` prepares whatever else the case needs: SQL statements, with the
number as $1, or a function `async (db, number)`. The last value that it gives is {id}.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

# Whose the thing is that a route changes.
AN_AID = "an aid"
THE_AUTHORITY = "the whole authority, so every district is refused"
NOBODY = "nobody's, so every district may"


@dataclass
class Case:
    _: KW_ONLY
    given: str | tuple[str, ...] | Callable = ()
    about: str = AN_AID
    # False for a route whose effect is outside the database, or that only works something out.
    stores: bool = True


@dataclass
class Form(Case):
    address: str
    action: str
    fields: dict = field(default_factory=dict)
    # For an upload: it is previewed first, and then stored.
    file: str = ""

    @property
    def route(self):
        return self.address.partition("?")[0], self.action


@dataclass
class Call(Case):
    method: str
    path: str
    body: dict = field(default_factory=dict)

    @property
    def route(self):
        return self.method, self.path
