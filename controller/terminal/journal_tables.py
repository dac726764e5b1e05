"""What `ingotcool batches` and `ingotcool verify` show."""

from typing import Any

from controller.logic.interface.setup import Origin
from controller.logic.interface.status import Outcome
from controller.records.batches import StoredBatch, utc
from controller.records.listing import Listed
from controller.records.verification import Checked


def batches_as_json(batches: list[Listed]) -> list[dict[str, Any]]:
    return [
        {"number": b.number, "id": b.name, "started_ms": b.started_ms, "ended_ms": b.ended_ms}
        | {"outcome": b.outcome, "verdict": b.verdict, "seal": b.seal, "origin": b.origin}
        | dispositions.as_json()
        for b, dispositions in batches
    ]


def print_batches(batches: list[Listed]) -> None:
    print(f"{'Number':7} {'Started, UTC':20} {'Verdict':21} {'Disposition':12} {'Seal':9} Batch")
    for b, dispositions in batches:
        judgement = f"{_verdict(b):21} {dispositions.standing or '-':12} {b.seal or 'unsealed':9.8}"
        print(f"@{b.number:<6} {utc(b.started_ms):20} {judgement} {b.name}{_origin(b)}")


def _origin(batch: StoredBatch) -> str:
    """Unless its name says so."""
    origin = batch.origin
    return "" if origin is None or origin is Origin.CONTROLLED or batch.name.startswith(origin) else f" ({origin})"


def _verdict(batch: StoredBatch) -> str:
    if batch.outcome is None:
        return f"{batch.verdict}, not ended" if batch.verdict else "not ended"
    return (batch.verdict or "not judged") + ", aborted" * (batch.outcome == Outcome.ABORTED)


def checked_as_json(checked: list[Checked]) -> list[dict[str, Any]]:
    return [
        {"number": c.number, "id": c.name, "condition": c.condition, "seal": c.seal, "findings": c.findings}
        for c in checked
    ]


def print_checked(checked: list[Checked]) -> None:
    for c in checked:
        print(f"@{c.number:<6} {c.condition:15} {c.seal or '':64} {c.name or ''}", *c.findings, sep="\n        ")
