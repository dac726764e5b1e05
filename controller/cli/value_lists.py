"""An option that takes several numbers: a list such as 0.2,0.24, or FIRST:LAST:COUNT."""

from controller.errors import InputError

_MAX_COUNT = 100_000


def numbers(flag: str, text: str, low: float, high: float) -> list[float]:
    try:
        if ":" in text:
            first, last, count = text.split(":")
            if not 2 <= int(count) <= _MAX_COUNT:
                raise InputError(f"{flag} {text} has a COUNT of {count}. Give one from 2 to {_MAX_COUNT}.")
            step = (float(last) - float(first)) / (int(count) - 1)
            values = [round(float(first) + step * index, 10) for index in range(int(count))]
        else:
            values = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} {text} cannot be read. Give a list such as 1,2.5 or FIRST:LAST:COUNT.") from None
    for value in values:
        if not low <= value <= high:
            raise InputError(f"{flag} has {value:g}, not within {low:g} to {high:g}. --help gives its unit.")
    return list(dict.fromkeys(values))


def counts(flag: str, text: str, most: int) -> list[int]:
    values = numbers(flag, text, 1, most)
    if not all(value.is_integer() for value in values):
        raise InputError(f"{flag} {text} gives a fraction. Choose whole numbers.")
    return [int(value) for value in values]
