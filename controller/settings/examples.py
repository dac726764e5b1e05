"""The commented settings files that ship with the program."""

import json
from importlib.resources import files
from pathlib import Path

from controller.errors import InputError, writing


def write_example(file: Path, example: str | None) -> None:
    """With no example, the template for a real chamber, which is named after the file."""
    text = (
        files("config")
        .joinpath("log.csv" if example == "log" else f"{example or 'template'}.toml")
        .read_text(encoding="utf-8")
    )
    if not example:
        name = "".join(filter(str.isprintable, file.stem))[:64] or "chamber"
        text = text.replace('name = "chamber"', f"name = {json.dumps(name, ensure_ascii=False)}", 1)
    with writing(file):
        try:
            with file.open("x", encoding="utf-8") as new:
                new.write(text)
        except FileExistsError:
            raise InputError(f"{file}: exists already, and is left alone. Give another name.") from None
