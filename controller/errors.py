"""The error that a user can mend."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(Exception):
    """Bad input. The message says where, what, and how to mend it; commands print it and exit with 2."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal into an `InputError` that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
