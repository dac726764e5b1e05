"""What `ingotcool batches` and `ingotcool verify` show."""

from typing import Any

from controller.records.batches import StoredBatch, utc
from controller.records.verification import Checked


def batches_as_json(batches: list[StoredBatch]) -> list[dict[str, Any]]:
    return [
        {"number": b.number, "id": b.name, "started_ms": b.started_ms, "ended_ms": b.ended_ms}
        | {"outcome": b.outcome, "verdict": b.verdict, "seal": b.seal}
        for b in batches
    ]


def print_batches(batches: list[StoredBatch]) -> None:
    print(f"{'Number':7} {'Started, UTC':20} {'Outcome':13} {'Verdict':11} {'Seal':9} Batch")
    for b in batches:
        judgement = f"{b.outcome or 'Not ended':13} {b.verdict or 'not judged':11} {b.seal or 'unsealed':9.8}"
        print(f"@{b.number:<6} {utc(b.started_ms):20} {judgement} {b.name}")


def checked_as_json(checked: list[Checked]) -> list[dict[str, Any]]:
    return [
        {"number": c.number, "id": c.name, "condition": c.condition, "seal": c.seal, "findings": c.findings}
        for c in checked
    ]


def print_checked(checked: list[Checked]) -> None:
    for c in checked:
        print(f"@{c.number:<6} {c.condition:15} {c.seal or '':64} {c.name or ''}", *c.findings, sep="\n        ")
