"""`ingotcool init`."""

from pathlib import Path
from typing import Annotated, Literal

import typer


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="It must not exist yet.")] = Path("chamber.toml"),
    example: Annotated[
        Literal["chamber", "chamber-opcua", "cooler", "plant", "cooler-plant", "faults", "log"] | None,
        typer.Option(help="Write this example for the simulated plant instead."),
    ] = None,
) -> None:
    """Write a commented settings file to start from. The chamber is named after the file.

    Example: ingotcool init north.toml
    """
    from controller.settings.examples import write_example

    write_example(file, example)
    print(f"Wrote {file}." + ("" if example else f" Edit what is marked SET, then: ingotcool check {file} --live"))


def register(app: typer.Typer) -> None:
    app.command()(init)
