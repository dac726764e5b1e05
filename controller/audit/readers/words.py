"""What the words in a log's header say about a column."""

import re
from collections.abc import Sequence

_UNITS = {
    key: re.compile(pattern, re.IGNORECASE)
    for key, pattern in {
        "F": r"(?:[°º˚^\ufffd]|deg(?:rees?)?[. _]?)\s*F\b|(?:[(\[,]|\s/)\s*o?F\s*[)\]]?$|fahrenheit|℉",
        "K": r"(?:[°º(\[,]|\s/|\bin|deg ?)\s*[KК]\s*[)\]]?$|kelvin",
        "C": r"(?:[°º˚^\ufffd]|deg(?:rees?)?[. _]?)\s*[CС]\b|(?:[(\[,]|\s/)\s*o?[CС]\s*[)\]]?$|celsius|℃",
    }.items()
}
NARROW = str.maketrans("（）［］ＣＦＫ", "()[]CFK")  # from Japanese and Chinese keyboards
_LAST_LETTER = re.compile(r"(.*)(?:[ _/]([CFcf])|[_/]([Kk]))")
_OTHER_UNITS = r"%|rpm|1/min|hz|m/s|m3/h|m³/h|[km]?pa|m?bar|psi|[km]?[vwa]|kwh|kg|mm|ppm|°?[CFK] ?/ ?(?:h|min|s)"
_TIME_UNIT = re.compile(r"(?:[(\[_]|^)(?:ms|s|sec|min|h)[)\]]?$")
_OTHER_UNIT = re.compile(rf"[(\[]\s*(?:{_OTHER_UNITS})\s*[)\]]$|%|[ _,](?:rpm|hz|percent|per_h)$", re.IGNORECASE)
_LETTER_IN_BRACKETS = re.compile(r"\([AVW]\)$")  # more often a probe's letter or type than a unit
UNIT_CELL = re.compile(
    rf"[(\[]?(?:-+|\W*(?:deg(?:rees?)?\.? ?|o)?[CFKСК℃℉]|celsius|fahrenheit|kelvin|{_OTHER_UNITS}|ms|s|sec|min|h|с|"
    r"мин|ч|utc|[hmsdy:./ -]{5,})[)\]]?",
    re.IGNORECASE,
)
TIME = re.compile(
    r"time(?!r|s\b|out)|elapsed|zeit|dauer|врем|stamp|\bdate|datum|дата|^t\b|^t_(?:m?s|min|h)|^ts$|^x_value|epoch|"
    r"last_(?:changed|updated)|^(?:sec(?:ond)?s?|min(?:ute)?s|hours)\b",
    re.IGNORECASE,
)


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{words})(?![a-z])")


_NO_MEASUREMENT = _any_word(
    r"[wr]?sp|sv|set|setpoint|setpt|target|soll\w*|limit|output|op|mv|cv|estimated?|rate|count|counter|speed|power|"
    r"pressure|устав\w*|задан\w*"
)
_AIR = _any_word(r"air|ambient|exhaust|flue|gas|\w*luft\w*|возд\w*")
_PLACE = _any_word(r"fan|furnace|oven|chamber|zone|outlet|inlet|\w*ofen\w*|вент\w*|печ\w*")
_METAL = _any_word(r"ingots?|billets?|slabs?|metal|load|barren|bolzen|слит\w*")
_PART = _any_word(r"side|end|near|next|facing|seite|сторон\w*")


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def names_metal(name: str) -> bool:
    return bool(_METAL.search(_words(name)))


def names_no_ingot(name: str) -> bool:
    """A guess. "Ingot 2 fan side" is an ingot, and "Ingot SP" and "Air at ingot 2" are not."""
    words = _words(name)
    if _NO_MEASUREMENT.search(words):
        return True
    if _AIR.search(words):
        return not (_PART.search(words) and not _AIR.match(words))
    return bool(_PLACE.search(words)) and not (_METAL.search(words) or _PART.search(words))


def names_time(name: str) -> bool:
    return bool(TIME.search(name) or _TIME_UNIT.search(name))


def ends_in_bare_unit(name: str) -> bool:
    """As "Tail F" does, whose letter may be no unit at all."""
    return bool(_LAST_LETTER.fullmatch(name))


def has_other_unit(name: str, unit_cell: str) -> bool:
    return bool(
        (_OTHER_UNIT.search(name) and not _LETTER_IN_BRACKETS.search(name)) or _OTHER_UNIT.search(f"({unit_cell})")
    )


def temperature_unit(name: str, unit_cell: str = "", other_names: Sequence[str] = ()) -> str | None:
    """C, F or K. The last letter of "Ingot F" is no unit if there is an "Ingot E" too."""
    for text in (f"({unit_cell.strip('()[]')})", name):
        if found := next((key for key, pattern in _UNITS.items() if pattern.search(text)), None):
            return found
    if not (last := _LAST_LETTER.fullmatch(name)):
        return None
    lettered = re.compile(re.escape(name[:-1]) + r"[^\W\dCFKcfk]")
    return None if any(map(lettered.fullmatch, other_names)) else (last[2] or last[3]).upper()
