"""What `ingotcool replay` shows."""

from typing import Any

from controller.records.batches import StoredBatch
from controller.records.replay import Replay

_LISTED = 20  # differences, the longest of them


def replay_as_json(stored: StoredBatch, result: Replay) -> dict[str, Any]:
    return {
        "batch": stored.name,
        "recorded_outcome": stored.outcome,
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


def print_replay(stored: StoredBatch, result: Replay) -> None:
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
    print(f"The outcome would be {result.outcome}. The recorded one is {stored.outcome or 'not there yet'}.")
