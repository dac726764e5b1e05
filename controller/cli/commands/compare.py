"""`ingotcool compare`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import DEFAULT_STATE_DIR, Json, StateDir


def compare(
    state_dir: StateDir = DEFAULT_STATE_DIR,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page. Default: comparison.html, or none with --json.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what this controller would have done with the watched and imported batches.

    Exits with 1 if they cannot tell.

    Example: ingotcool compare --output north.html
    """
    from controller.comparison import comparing, showing
    from controller.files import write_whole
    from controller.records.reader import opened
    from controller.terminal.printing import print_json
    from controller.terminal.progress import progress

    with opened(state_dir) as db:
        found = comparing.compare(db, progress)
    if path := output or (None if as_json else Path("comparison.html")):
        write_whole(path, showing.as_html(found).encode())
    if as_json:
        print_json(showing.as_json(found) | {"page": path and str(path)})
    else:
        print(f"{showing.as_text(found)}\nThe page is {path}.")
    raise typer.Exit(0 if any(each.promise for each in found.batches) else 1)


def register(app: typer.Typer) -> None:
    app.command()(compare)
