"""A controller whose session has been stored, and which is still connected."""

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
    # The shorter interval at which it should report while its buoy is off position. Otherwise None.
    hurry_to_s: int | None
    write: Callable[[bytes], None]
    # Sends a last line, and closes the connection.
    close: Callable[[bytes], None]
