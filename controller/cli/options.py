"""Arguments that several commands take."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_STATE_DIR = Path("ingotcool-state")

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="The chamber's settings file.", show_default=False)]
StateDir = Annotated[Path, typer.Option(metavar="DIR", help="The folder for this chamber's records.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Which = Annotated[
    str, typer.Argument(metavar="BATCH", help="Its id, or its number in `ingotcool batches`, such as @3.")
]


def within(low: float, high: float) -> Callable[[float | None], float | None]:
    """A callback for a number. Unlike typer's own `min` and `max`, it lets no NaN through."""

    def check(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise typer.BadParameter(f"{value:g} is not within {low:g} to {high:g}.")
        return value

    return check


def _picture(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise typer.BadParameter("end the name with .png, .svg or .pdf.")
    return path


Plot = Annotated[Path | None, typer.Option(metavar="FILE", callback=_picture, help="Draw it, as .png, .svg or .pdf.")]
