"""Plain words for a value that typer refuses. It passes on pydantic's, which are meant for programmers."""

import re
from typing import Any

import typer
from typer.core import TyperGroup

from controller.cli.value_lists import comma_hint

_WANTED = {"float_parsing": "a number", "int_parsing": "a whole number", "int_from_float": "a whole number"}


class PlainGroup(TyperGroup):
    """The arguments of every command are parsed within the `invoke` of the topmost group."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except typer.BadParameter as refusal:
            refusal.message = _plain(refusal.message, refusal.__cause__)
            raise


def _plain(message: str, cause: Any) -> str:
    if not hasattr(cause, "errors"):
        return message
    error = cause.errors()[0]
    typed = str(error["input"])
    if wanted := _WANTED.get(error["type"]):
        return f"{typed!r} is not {wanted}.{comma_hint(typed) if error['type'] == 'float_parsing' else ''}"
    return re.sub(r"^Input should", f"{typed} should", message.removeprefix("Value error, ")).rstrip(".") + "."
