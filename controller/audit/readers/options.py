"""What a user can say about a log that the file leaves open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from controller.errors import InputError

_MOST_LISTED = 40


@dataclass(frozen=True)
class Options:
    columns: Sequence[str] = ()
    time_column: str | None = None
    time_unit: str | None = None
    unit: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    interval_s: float | None = None


def listed(names: Sequence[str]) -> str:
    names = list(filter(None, names))
    return ", ".join(names[:_MOST_LISTED]) + f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)


def named(names: Sequence[Sequence[str]], wanted: str, flag: str) -> list[int]:
    """The columns with this name, or with it less its unit. Each has its own name first, and then any others."""
    for form in (str, str.casefold, lambda name: re.sub(r"\s*([(\[,]|°).*", "", name).casefold()):
        key = form(wanted.strip())
        if found := [index for index, known in enumerate(names) if key and key in map(form, known)]:
            return found
    raise InputError(f"has no column named {wanted!r}. For {flag}, choose from: {listed([n[0] for n in names])}.")
