"""An option that takes several numbers: a list such as 0.2,0.24, or FIRST:LAST:COUNT."""

import re

from controller.errors import InputError

_MAX_COUNT = 100_000
_COMMA_IN_DIGITS = re.compile(r"(\d+),(\d+)")


def comma_hint(text: str) -> str:
    """To end a refusal with, if a decimal comma may be its cause."""
    return " Use a decimal point, not a comma." if _COMMA_IN_DIGITS.search(text) else ""


def comma_warnings(lists: dict[str, str]) -> list[str]:
    """For lists, by their flags, that may have been meant with decimal commas. They are read as lists all the same."""
    return [
        f"{flag} {text} is read as a list, with {found[1]} and {found[2]} as two values. If you meant "
        f"{found[1]}.{found[2]}, use a decimal point. If not, write {found[1]}.0,{found[2]} to avoid this warning."
        for flag, text in lists.items()
        if "." not in text and (found := _COMMA_IN_DIGITS.search(text))
    ]


def numbers(flag: str, text: str, low: float, high: float) -> list[float]:
    try:
        values = _evenly_spaced(flag, text) if ":" in text else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} {text} cannot be read. Give a list such as 1,2.5 or FIRST:LAST:COUNT.{comma_hint(text)}"
        ) from None
    for value in values:
        if not low <= value <= high:
            hint = comma_hint(text) if re.search(r"(?<![\d.])0,\d", text) else ""  # 0,5 is read as 0 and 5
            raise InputError(f"{flag} has {value:g}, not within {low:g} to {high:g}. --help gives its unit.{hint}")
    return list(dict.fromkeys(values))


def counts(flag: str, text: str, most: int) -> list[int]:
    values = numbers(flag, text, 1, most)
    if not all(value.is_integer() for value in values):
        raise InputError(f"{flag} {text} gives a fraction. Choose whole numbers.")
    return [int(value) for value in values]


def _evenly_spaced(flag: str, text: str) -> list[float]:
    first, last, count = text.split(":")
    if not 2 <= int(count) <= _MAX_COUNT:
        raise InputError(f"{flag} {text} has a COUNT of {count}. Give one from 2 to {_MAX_COUNT}.")
    step = (float(last) - float(first)) / (int(count) - 1)
    return [round(float(first) + step * index, 10) for index in range(int(count))]
