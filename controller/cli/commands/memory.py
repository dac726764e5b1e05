"""`ingotcool memory`."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import DEFAULT_STATE_DIR, Json, StateDir
from controller.errors import InputError
from controller.terminal.printing import print_json

_USUAL_PROBES = 4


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
    from controller.memory import account, file

    if not state_dir.is_dir():
        raise InputError(f"{state_dir}: is no folder. Give the service's --state-dir.")
    if (clear and rebuild) or (since and not rebuild):
        raise InputError("Give either --clear, or --rebuild. --since goes only with --rebuild.")
    if rebuild:
        _rebuild(state_dir, since)
    if clear:
        with file.only_writer(state_dir):
            aside = file.set_aside(state_dir, "cleared")
        if as_json:
            print_json({"loads": [], "set_aside": aside and str(aside)})
        elif aside:
            print(f"The memory is cleared from the next Start on. To undo that, rename {aside} to {file.FILE_NAME}.")
        else:
            print("Nothing was remembered.")
        return
    try:
        held, now_ms = file.read_memory(state_dir), time.time_ns() // 1_000_000
    except file.DamagedError as error:
        raise InputError(f"{error} Give --rebuild to learn it anew from the journal.") from None
    patterns = held.patterns[::-1]
    counts = [probes or min(max(len(each.lessons[-1].course.readings_c), 2), _USUAL_PROBES) for each in patterns]
    if as_json:
        print_json(
            {"loads": [account.pattern_as_json(held, *each, now_ms) for each in zip(patterns, counts, strict=True)]}
        )
        return
    told = ("\n  ".join(account.pattern_in_words(held, *each, now_ms)) for each in zip(patterns, counts, strict=True))
    print("\n\n".join(told) or "Nothing is remembered yet. Each batch that ends well adds to the memory by itself.")


def _rebuild(state_dir: Path, since: str | None) -> None:
    from controller.records.batches import find_batch
    from controller.records.lessons import rebuild
    from controller.records.reader import opened

    with opened(state_dir) as db:
        for told in rebuild(db, state_dir, find_batch(db, since).number if since else 1):
            print(told, file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(memory)
