"""The options that settle what a recorder's log leaves ambiguous."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from controller.cli.options import within
from controller.errors import InputError

if TYPE_CHECKING:
    from controller.logic.interface.setup import Batch
    from controller.settings.root import Settings

LogFile = Annotated[Path, typer.Argument(metavar="LOG", help="A CSV, TSV or xlsx file.")]
Name = Annotated[str | None, typer.Option(metavar="NAME", show_default=False)]
TimeUnit = Literal["ms", "s", "min", "h", "d"] | None
Interval = Annotated[
    float | None, typer.Option(metavar="S", callback=within(0.001, 86_400.0), help="Seconds from row to row.")
]
Scale = Literal["C", "F", "K"] | None
DateOrder = Literal["dmy", "mdy", "ymd"] | None


def settings_and_batch(config: Path, recipe: str) -> "tuple[Settings, Batch]":
    from controller.logic.batch.recipes import UnknownRecipeError
    from controller.settings.root import load_settings

    settings = load_settings(config, commands=False)
    try:
        return settings, settings.batch("", recipe)
    except UnknownRecipeError as error:
        raise InputError(f"{config}: {error}") from None
