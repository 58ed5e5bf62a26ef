"""Opening files in a service's folders, which root's commands write to as well."""

import os
from contextlib import suppress


def open_for_appending(path: str, flags: int) -> int:
    """An `opener` for `open`. A file that root makes in another user's folder is given to that user.

    Otherwise the service that owns the folder could no longer open its own lock or log.
    """
    folder = os.stat(os.path.dirname(path))
    if os.geteuid() != 0 or folder.st_uid == 0:
        return os.open(path, flags, 0o666)
    with suppress(FileExistsError):
        descriptor = os.open(path, flags | os.O_EXCL, 0o666)
        os.fchown(descriptor, folder.st_uid, folder.st_gid)
        return descriptor
    # The folder's owner must not be able to point root at some other file.
    return os.open(path, flags | os.O_NOFOLLOW, 0o666)
