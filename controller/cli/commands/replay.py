"""`ingotcool replay` and `ingotcool problem`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import DEFAULT_STATE_DIR, Json, StateDir, Which
from controller.errors import InputError
from controller.terminal.printing import print_json


def replay(
    batch: Annotated[str, typer.Argument(metavar="BATCH", help="Its id, its number such as @3, or a problem file.")],
    state_dir: StateDir = DEFAULT_STATE_DIR,
    as_json: Json = False,
) -> None:
    """Run this release's logic on a recorded batch, and show where its fan differs. Exits with 1 if it does.

    Example: ingotcool replay B-17 --state-dir /mnt/backups/north
    """
    import os

    from controller.records import replay as again
    from controller.records.batches import find_batch
    from controller.records.problem import opened_problem
    from controller.records.reader import opened
    from controller.terminal.replay_table import print_replay, replay_as_json

    if batch.lower().endswith(".json") and (os.path.lexists(batch) or not state_dir.is_dir()):
        with opened_problem(Path(batch)) as (db, stored):
            result = again.replay(db, stored)
    else:
        with opened(state_dir) as db:
            stored = find_batch(db, batch)
            result = again.replay(db, stored)
    if as_json:
        print_json(replay_as_json(stored, result))
    else:
        print_replay(stored, result)
    raise typer.Exit(1 if result.differences else 0)


def problem(
    batch: Which,
    state_dir: StateDir = DEFAULT_STATE_DIR,
    output: Annotated[Path, typer.Option(metavar="FILE", help="It must end in .json.")] = Path("problem.json"),
) -> None:
    """Write a batch with its settings to one file, with no names, addresses or secrets. `replay` runs it.

    Example: ingotcool problem B-17 --output problem.json
    """
    from controller.files import write_whole
    from controller.records.batches import find_batch
    from controller.records.problem import problem_text
    from controller.records.reader import opened

    if output.suffix.lower() != ".json":
        raise InputError(f"--output is {output}. End the name with .json, by which `replay` knows it.")
    if output.exists():
        raise InputError(f"{output}: exists already, and is left alone. Give another --output.")
    with opened(state_dir) as db:
        text = problem_text(db, find_batch(db, batch))
    write_whole(output, text.encode())
    print(f"Wrote {output}. It is plain text, so you can read it before you send it. Run it: ingotcool replay {output}")


def register(app: typer.Typer) -> None:
    app.command()(replay)
    app.command()(problem)
