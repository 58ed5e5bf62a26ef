"""The error that users are meant to read."""


class UserError(Exception):
    """Something the user can put right. The command line prints its message, with no traceback."""
