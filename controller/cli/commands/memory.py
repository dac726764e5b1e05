"""`ingotcool memory`."""

from typing import Annotated

import typer

from controller.cli.options import DEFAULT_STATE_DIR, Json, StateDir
from controller.errors import InputError


def memory(
    state_dir: StateDir = DEFAULT_STATE_DIR,
    probes: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=256, help="To place. Default: the last batch's, from 2 to 4.")
    ] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Forget it all. The old file is kept beside it.")] = False,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Learn it anew from the journal's batches.")] = False,
    since: Annotated[
        str | None, typer.Option(metavar="BATCH", help="With --rebuild: the first to learn from, such as @12.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what is remembered of the chamber, and where the probes should go next.

    Example: ingotcool memory --state-dir /var/lib/ingotcool/north --probes 4
    """
    from controller.terminal.memory_account import clear_memory, print_memory, rebuild_memory

    if not state_dir.is_dir():
        raise InputError(f"{state_dir}: is no folder. Give the service's --state-dir.")
    if (clear and rebuild) or (since and not rebuild):
        raise InputError("Give either --clear, or --rebuild. --since goes only with --rebuild.")
    if rebuild:
        rebuild_memory(state_dir, since)
    if clear:
        clear_memory(state_dir, as_json)
    else:
        print_memory(state_dir, probes, as_json)


def register(app: typer.Typer) -> None:
    app.command()(memory)
