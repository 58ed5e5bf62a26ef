"""A controller whose session has been stored, and which is still on the line."""

from collections.abc import Callable

from msgspec import Struct

from protocol.session import Hello


class Caller(Struct, frozen=True):
    aton_id: int
    number: str
    hello: Hello
    # What is added to its clock to give GBE's.
    shift_ms: int
    # The moment from which it counts its wait for the next session.
    reported_at: int
    # None unless it is adrift.
    hurry_to_s: int | None
    write: Callable[[bytes], None]
    # Takes the last words.
    close: Callable[[bytes], None]
