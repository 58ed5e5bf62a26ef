"""Lines that end with a MAC, as controllers and routers get them."""

import hmac

from protocol import nmea
from protocol.nmea import ProtocolError

# A comma and 64 hex digits.
MAC_BYTES = 65


class SignedLines:
    """Each MAC covers the one before it, back to a first value that is new in each connection.

    So a line is good at one place in one connection, and nowhere else.
    """

    __slots__ = ("_key", "_last_mac")

    def __init__(self, key: str, first: str) -> None:
        self._key = key.encode()
        self._last_mac = first

    def frame(self, *fields: str) -> bytes:
        self._last_mac = self._mac(",".join(fields))
        return nmea.frame(*fields, self._last_mac)

    def unframe(self, line: bytes) -> list[str]:
        """Checks the MAC of a line, given without its ending, and returns the fields before it."""
        *fields, mac = nmea.unframe(line)
        if not hmac.compare_digest(self._mac(",".join(fields)).encode(), mac.encode()):
            raise ProtocolError("MAC", "the MAC does not match: wrong key, or a line from another place")
        self._last_mac = mac
        return fields

    def _mac(self, text: str) -> str:
        return hmac.digest(self._key, f"{self._last_mac}\n{text}".encode("latin-1"), "sha256").hex()
