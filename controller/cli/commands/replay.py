"""`ingotcool replay`."""

import typer

from controller.cli.options import DEFAULT_STATE_DIR, Json, StateDir, Which
from controller.terminal.printing import print_json


def replay(batch: Which, state_dir: StateDir = DEFAULT_STATE_DIR, as_json: Json = False) -> None:
    """Run this release's logic on a recorded batch, and show where its fan differs. Exits with 1 if it does.

    Example: ingotcool replay B-17 --state-dir /mnt/backups/north
    """
    from controller.records import replay as again
    from controller.records.batches import find_batch
    from controller.records.reader import opened
    from controller.terminal.replay_table import print_replay, replay_as_json

    with opened(state_dir) as db:
        stored = find_batch(db, batch)
        result = again.replay(db, stored)
    if as_json:
        print_json(replay_as_json(stored, result))
    else:
        print_replay(stored, result)
    raise typer.Exit(1 if result.differences else 0)


def register(app: typer.Typer) -> None:
    app.command()(replay)
