"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_STATE_DIR = Path("ingotcool-state")

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="The chamber's settings file.", show_default=False)]
StateDir = Annotated[Path, typer.Option(metavar="DIR", help="The folder for this chamber's records.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
