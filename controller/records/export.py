"""A batch's samples as CSV."""

import csv
import sqlite3
from datetime import UTC, datetime
from typing import TextIO

from controller.records.batches import StoredBatch

_SIGNALS = {"fan_feedback_percent": "fan_feedback", "air_inlet_c": "air_inlet", "air_outlet_c": "air_outlet"}
_PER_INGOT = ("c", "estimate_c", "rate_c_per_h", "probe")


def export_csv(db: sqlite3.Connection, stored: StoredBatch, file: TextIO) -> None:
    """A bad reading is the name of its quality."""
    positions, writer = [ingot.position for ingot in stored.batch.load.ingots], csv.writer(file, lineterminator="\n")
    ingots = [f"ingot_{position}_{name}" for position in positions for name in _PER_INGOT]
    writer.writerow(["time_utc", "elapsed_s", "batch", "state", "stage", "fan_percent", *_SIGNALS, *ingots])
    name = "'" * stored.name.lstrip().startswith(("=", "+", "-", "@")) + stored.name  # or a spreadsheet would run it
    for sample in stored.samples(db):
        time = datetime.fromtimestamp(sample.time_ms / 1000, UTC).isoformat(timespec="milliseconds")
        row = [time, round(sample.elapsed_s, 3), name, sample.state, sample.stage, round(sample.fan_percent, 3)]
        row += [sample.readings[key] for key in _SIGNALS.values()]
        for position in positions:
            estimate = sample.estimates.get(position)
            estimated = (estimate.temperature_c, estimate.rate_c_per_h, estimate.probe) if estimate else ("", "", "")
            row += [sample.readings["ingots"][position - 1], *estimated]
        writer.writerow(row)
