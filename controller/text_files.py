"""Text as people save it."""

import codecs

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 4096
_UNDECODED = "\ufffd"
_ESCAPE = "\x1b"  # ISO-2022 writes Japanese in ASCII, after this

LEGACY_LETTERS = "holds letters in a legacy code page. Save the file as UTF-8."


def marked_encoding(data: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decoded(data: bytes) -> str:
    """A legacy code page cannot be told from another, so its letters are only marked, for `has_legacy_letters`."""
    return data.decode(marked_encoding(data) or "utf-8", errors="replace")


def has_legacy_letters(text: str) -> bool:
    return _UNDECODED in text or _ESCAPE in text
