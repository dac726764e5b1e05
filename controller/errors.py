"""The error that a user can mend."""


class InputError(Exception):
    """Bad input. The message says where, what, and how to mend it; commands print it and exit with 2."""
