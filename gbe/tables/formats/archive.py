"""The files in a ZIP archive, within the limits. Nothing is unpacked to disk under a name that it gives."""

import io
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from gbe.errors import UserError
from gbe.tables import limits

_ENCRYPTED = 1


def _plain(name: str) -> str:
    """Programs differ in the case of a part's name, and in its slashes."""
    return name.replace("\\", "/").lstrip("/").casefold()


class Archive:
    def __init__(self, zipped: ZipFile) -> None:
        self._zipped = zipped
        self._members = {
            _plain(member.filename): member for member in zipped.infolist() if not member.is_dir()
        }
        limits.check(sum(member.file_size for member in zipped.infolist()), limits.UNPACKED_BYTES, "unpacked")

    @staticmethod
    def zip_file(content: bytes) -> ZipFile:
        # Each member has this mark in the archive's directory, which is read whole.
        limits.check(content.count(b"PK\x01\x02"), limits.PARTS, "files in an archive")
        return ZipFile(io.BytesIO(content))

    def names(self) -> list[str]:
        """In lower case, and without what macOS adds."""
        return [name for name in self._members if not name.startswith("__macosx/") and "/." not in f"/{name}"]

    def __contains__(self, name: str) -> bool:
        return _plain(name) in self._members

    def size(self, name: str) -> int:
        return self._members[_plain(name)].file_size

    def open(self, name: str) -> IO[bytes]:
        member = self._members[_plain(name)]
        if member.flag_bits & _ENCRYPTED:
            raise UserError("the archive has a password; unpack it first")
        # The other methods unpack a block whole, however large it turns out to be.
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise UserError("the archive is packed by another method than deflate; unpack it first")
        return self._zipped.open(member)

    def read(self, name: str, most: int = limits.UNPACKED_BYTES) -> bytes:
        with self.open(name) as stream:
            # With a size, so that a member which lies about its own is not unpacked further.
            return stream.read(min(most, self.size(name)))
