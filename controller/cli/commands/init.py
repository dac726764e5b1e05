"""`ingotcool init`."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.errors import InputError, writing


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="It must not exist yet.")] = Path("chamber.toml"),
    example: Annotated[
        Literal["chamber", "chamber-opcua", "plant", "faults"] | None,
        typer.Option(help="Write this example for the simulated plant instead."),
    ] = None,
) -> None:
    """Write a commented settings file to start from. The chamber is named after the file.

    Example: ingotcool init north.toml
    """
    from importlib.resources import files

    text = files("config").joinpath(f"{example or 'template'}.toml").read_text(encoding="utf-8")
    if not example:
        name = "".join(filter(str.isprintable, file.stem))[:64] or "chamber"
        text = text.replace('name = "chamber"', f"name = {json.dumps(name, ensure_ascii=False)}", 1)
    with writing(file):
        try:
            with file.open("x", encoding="utf-8") as new:
                new.write(text)
        except FileExistsError:
            raise InputError(f"{file}: exists already, and is left alone. Give another name.") from None
    print(f"Wrote {file}." + ("" if example else f" Edit what is marked SET, then: ingotcool check {file} --live"))


def register(app: typer.Typer) -> None:
    app.command()(init)
