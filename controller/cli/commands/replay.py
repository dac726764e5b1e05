"""`ingotcool replay`."""

from typing import TYPE_CHECKING, Any

import typer

from controller.cli.commands.records import Which
from controller.cli.options import DEFAULT_STATE_DIR, Json, StateDir
from controller.terminal.printing import print_json

if TYPE_CHECKING:
    from controller.records.replay import Replay

_LISTED = 20  # differences, the longest of them


def replay(batch: Which, state_dir: StateDir = DEFAULT_STATE_DIR, as_json: Json = False) -> None:
    """Run this release's logic on a recorded batch, and show where its fan differs. Exits with 1 if it does.

    Example: ingotcool replay B-17 --state-dir /mnt/backups/north
    """
    from controller.records import replay as again
    from controller.records.batches import find_batch
    from controller.records.reader import opened

    with opened(state_dir) as db:
        stored = find_batch(db, batch)
        result = again.replay(db, stored)
    if as_json:
        print_json({"batch": stored.name, "recorded_outcome": stored.outcome} | _as_json(result))
    else:
        _print(result)
        print(f"The outcome would be {result.outcome}. The recorded one is {stored.outcome or 'not there yet'}.")
    raise typer.Exit(1 if result.differences else 0)


def _as_json(result: "Replay") -> dict[str, Any]:
    return {
        "outcome": result.outcome,
        "scans": len(result.scans),
        "differing_scans": sum(bool(scan.side) for scan in result.scans),
        "differences": [
            {"from_s": from_s, "to_s": to_s, "reason": widest.reason}
            | {"recorded_percent": widest.recorded_percent, "replayed_percent": widest.replayed_percent}
            for from_s, to_s, widest in result.differences
        ],
        "alarms": [{"time_s": time_s, "alarm": e.code, "message": e.message} for time_s, e in result.alarms],
    }


def _print(result: "Replay") -> None:
    more, less = (sum(scan.side == side for scan in result.scans) for side in (1, -1))
    if not (differences := result.differences):
        print(f"The fan is as recorded in all {len(result.scans)} scans.")
    else:
        print(f"Of {len(result.scans)} scans, this release gives more air in {more} and less in {less}.\n")
        print("From, min  To, min  Recorded, %  Replayed, %  Where they are furthest apart")
        for from_s, to_s, widest in sorted(sorted(differences, key=lambda each: each.from_s - each.to_s)[:_LISTED]):
            percents = f"{widest.recorded_percent:12.1f} {widest.replayed_percent:12.1f}"
            print(f"{from_s / 60:9.1f} {to_s / 60:8.1f} {percents}  {widest.reason}")
        if len(differences) > _LISTED:
            print(f"And {len(differences) - _LISTED} shorter ones, which --json lists.")
    for time_s, event in result.alarms:
        print(f"At {time_s / 60:.1f} min it would raise {event.code}: {event.message}")


def register(app: typer.Typer) -> None:
    app.command()(replay)
