"""`ingotcool batches`, `report` and `export`. They may run beside the service."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import DEFAULT_STATE_DIR, Json, StateDir

Which = Annotated[
    str, typer.Argument(metavar="BATCH", help="Its id, or its number in `ingotcool batches`, such as @3.")
]


def batches(state_dir: StateDir = DEFAULT_STATE_DIR, as_json: Json = False) -> None:
    """List the journal's batches.

    Example: ingotcool batches --state-dir /var/lib/ingotcool/north
    """
    import json

    from controller.records.batches import list_batches, utc
    from controller.records.reader import opened

    with opened(state_dir) as db:
        found = list_batches(db)
    if as_json:
        rows = [
            {"number": b.number, "id": b.name, "started_ms": b.started_ms, "ended_ms": b.ended_ms, "outcome": b.outcome}
            for b in found
        ]
        print(json.dumps(rows, indent=2))
        return
    print(f"{'Number':7} {'Started, UTC':20} {'Outcome':13} Batch")
    for batch in found:
        print(f"@{batch.number:<6} {utc(batch.started_ms):20} {batch.outcome or 'Not ended':13} {batch.name}")


def report(
    batch: Which,
    state_dir: StateDir = DEFAULT_STATE_DIR,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: a file in the current folder.")] = None,
    as_json: Json = False,
) -> None:
    """Write a batch's report as one HTML page, and print its verdict. Exits with 1 unless that is a pass.

    Example: ingotcool report B-17 --output B-17.html
    """
    import json

    from controller.records.batches import find_batch
    from controller.records.reader import opened
    from controller.records.report.batch import batch_report
    from controller.records.verdict import Verdict

    with opened(state_dir) as db:
        stored = find_batch(db, batch)
        result = batch_report(db, stored)
    path = output or Path(stored.report_path(state_dir).name)
    result.write(path)
    print(
        json.dumps(result.as_json() | {"report": str(path)}, indent=2)
        if as_json
        else f"{result.as_text()}\nThe report is {path}."
    )
    raise typer.Exit(0 if result.verdict is Verdict.PASS else 1)


def export(batch: Which, state_dir: StateDir = DEFAULT_STATE_DIR) -> None:
    """Print every sample of a batch as CSV.

    Example: ingotcool export B-17 > B-17.csv
    """
    import sys

    from controller.records.batches import find_batch
    from controller.records.export import export_csv
    from controller.records.reader import opened

    with opened(state_dir) as db:
        export_csv(db, find_batch(db, batch), sys.stdout)


def register(app: typer.Typer) -> None:
    for command in (batches, report, export):
        app.command()(command)
