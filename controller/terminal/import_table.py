"""What `ingotcool import` shows."""

from typing import Any

from controller.audit.verdict import hours_to_critical, peak_rate_c_per_h
from controller.records.batches import utc
from controller.records.imports.logged import Reading
from controller.records.imports.storing import Imported

_LISTED = 20  # the latest


def imported_as_json(found: list[Imported], reading: Reading, learnt: list[str]) -> dict[str, Any]:
    return {
        "batches": [
            {"number": b.number, "id": b.name, "started_ms": b.started_ms, "ended_ms": b.ended_ms}
            | {"origin": b.origin, "verdict": b.verdict, "hours_to_critical": hours_to_critical(findings)}
            | {"peak_rate_c_per_h": peak_rate_c_per_h(findings)}
            for b, findings in found
            if findings is not None
        ],
        "already_there": [each.stored.name for each in found if each.findings is None],
        "notes": [*(f"{name}: {value}" for name, value in reading.facts.items()), *reading.doubts, *learnt],
    }


def print_imported(found: list[Imported], reading: Reading, learnt: list[str]) -> None:
    print(*(f"{name}: {value}" for name, value in reading.facts.items()), *reading.doubts, "", sep="\n")
    new = [(stored, findings) for stored, findings in found if findings is not None]
    if new:
        print(f"{'Number':7} {'Started, UTC':20} {'Verdict':9} {'Peak, °C/h':>10} {'To critical, h':>14}")
    if len(new) > _LISTED:
        print(f"... {len(new) - _LISTED} earlier ones, which `ingotcool batches` lists")
    for stored, findings in new[-_LISTED:]:
        peak, hours = peak_rate_c_per_h(findings), hours_to_critical(findings)
        figures = f"{'-' if peak is None else f'{peak:.0f}':>10} {'-' if hours is None else f'{hours:.2f}':>14}"
        print(f"@{stored.number:<6} {utc(stored.started_ms):20} {stored.verdict or '':9} {figures}")
    print(
        *[""] * bool(new), f"Batches imported: {len(new)}. In the journal already: {len(found) - len(new)}.", sep="\n"
    )
    print(*learnt, "Next, `ingotcool compare` shows what this controller would have done.", sep="\n")
