"""Read a TOML file, however it was saved, into a validated model."""

import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from controller.errors import InputError
from controller.settings.messages import describe
from controller.settings.profiles import Profile, with_profiles
from controller.text_files import LEGACY_LETTERS, decoded, has_legacy_letters

MAX_FILE_BYTES = 4 << 20

Model = TypeVar("Model", bound=BaseModel)
CrossCheck = Callable[[dict[str, Any]], list[str]]


def load_file(path: Path, model: type[Model]) -> Model:
    """Raises `InputError` with one line for each mistake."""
    return validate(read_toml(path), model, path)


def validate(document: dict[str, Any], model: type[Model], path: Path, cross_check: CrossCheck | None = None) -> Model:
    """Check a document as though it had been read from the path."""
    problems = _undecoded_values(document)
    folder = path.absolute().parent
    if "devices" in model.model_fields:
        document = with_profiles(document, path, lambda file: load_file(file, Profile))
    try:
        settings = model.model_validate(document, context={"document": document, "folder": folder})
    except ValidationError as invalid:
        problems += [describe(error, model, document) for error in invalid.errors()]
    if cross_check:
        problems += cross_check(document)
    if problems:
        lines = dict.fromkeys(line for problem in problems for line in problem.splitlines())
        raise InputError("\n".join(f"{path}: {line}" for line in lines))
    return settings


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is over {MAX_FILE_BYTES >> 20} MiB, so it is no settings file.")
    # A legacy code page does no harm in a comment. In a value it is refused, since it cannot be told which.
    text = re.sub(r"\r+\n?", "\n", decoded(data)).lstrip("\ufeff").rstrip("\x1a\0")
    text = re.sub(r"(?m)^[ \t\u00a0]+$", "", text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number, line, column = _place(str(error), text)
        # Half of a Japanese or Chinese letter can be a backslash, which the parser would blame.
        if has_legacy_letters(line[:column]):
            raise InputError(f"{path}: line {number} {LEGACY_LETTERS}") from None
        raise InputError(f"{path}: is not valid TOML: {error}.{_syntax_hint(line)}") from None


def _place(message: str, text: str) -> tuple[int, str, int]:
    """The number and text of the line at which the parser gave up, and the column."""
    lines = text.split("\n")
    if found := re.search(r"line (\d+), column (\d+)", message):
        return int(found[1]), lines[int(found[1]) - 1], int(found[2])
    return (len(lines), lines[-1], len(lines[-1])) if "end of document" in message else (0, "", 0)


def _syntax_hint(line: str) -> str:
    for pattern, hint in (
        (r"[“”„«»‘’]", 'Use plain quotes, ".'),
        (r"[\u00a0\u202f\u200b\u2212]", "Type the line again: it holds a special space or minus sign."),
        (r"=\s*-?\d+,\d", "Use a decimal point, not a comma."),
        (r'"[^"]*\\', "Put a path with backslashes in single quotes."),
        (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
        (r"=\s*(?!true|false|nan|inf)[^\W\d]", "Put text in quotes."),
    ):
        if re.search(pattern, line):
            return " " + hint
    return ""


def _undecoded_values(value: Any, key: str = "") -> list[str]:
    if isinstance(value, dict):
        parts = [(f"{key}.{name}".lstrip("."), item) for name, item in value.items()]
    elif isinstance(value, list):
        parts = [(f"{key}[{index}]", item) for index, item in enumerate(value)]
    elif "\ufffd" in key or (isinstance(value, str) and "\ufffd" in value):
        return [f"{key} {LEGACY_LETTERS}"]
    else:
        return []
    return [problem for name, item in parts for problem in _undecoded_values(item, name)]
