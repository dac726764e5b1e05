"""Write this folder's expected output again, after a change of the control that is meant.

`--record NAME` also makes that recording again. "first-release" was made by release 0.1.0, and never is.
"""

import argparse
import gzip
import json
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from controller.logic.batch.state import idle_state
from controller.logic.interface.commands import Hold, Mode, Resume, SetManualFan, SetMode, Start
from controller.records.batches import find_batch
from controller.records.reader import opened
from controller.records.replay import replay
from controller.records.schema import FILE_NAME
from tests.support.journals import snapshot_of, write
from tests.support.loop import Loop

FOLDER = Path(__file__).parent
NAMES = ("first-release", "as-built", "operated")
AS_BUILT = {"probes": {"air_cooling": 0.03, "start_low_k": 9.0, "cold_junction_swing_k": 0.4, "update_s": 10.0}}


def record(name, state_dir):
    """The one named "operated" has a loose probe, manual mode, a hold and a restart."""
    faults = [{"kind": "loose", "probe": 2, "at_s": 500.0}] if name == "operated" else []
    loop = Loop(330.0, plant=AS_BUILT if name == "as-built" else None, faults=faults)
    loop.state, loop.batch = idle_state(loop.chamber), replace(loop.batch, id=name)
    script = {1: [Start(loop.batch)]}
    if name == "operated":
        script |= {
            160: [SetMode(Mode.MANUAL), SetManualFan(7.5)],
            200: [SetMode(Mode.AUTO)],
            240: [Hold()],
            260: [Resume()],
        }
    entries = []
    while len(loop.fan) < 600 and (not entries or loop.state.phase.running):
        if name == "operated" and len(loop.fan) == 300:
            write(state_dir, entries)
            entries = []
            loop.restart(20)
        entries.append((snapshot_of(loop, loop.scan(*script.get(len(loop.fan), ()))), None))
    write(state_dir, entries)


def unpack(name, state_dir):
    with closing(sqlite3.connect(state_dir / FILE_NAME)) as db:
        db.executescript(gzip.decompress((FOLDER / f"{name}.sql.gz").read_bytes()).decode())


def pack(name, state_dir):
    with closing(sqlite3.connect(state_dir / FILE_NAME)) as db:
        text = "\n".join((*db.iterdump(), f"PRAGMA user_version = {db.execute('PRAGMA user_version').fetchone()[0]};"))
    (FOLDER / f"{name}.sql.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def output(state_dir):
    with opened(state_dir) as db:
        result = replay(db, find_batch(db, "@1"))
    return {
        "outcome": result.outcome,
        "alarms": [f"{time_s:g} s: {event.code}" for time_s, event in result.alarms],
        "fan_percent_each_minute": [round(scan.replayed_percent, 2) for scan in result.scans[::12]],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", choices=NAMES[1:], action="append", default=[])
    options = parser.parse_args()
    for name in NAMES:
        with tempfile.TemporaryDirectory() as folder:
            if name in options.record:
                record(name, Path(folder))
                pack(name, Path(folder))
            else:
                unpack(name, Path(folder))
            (FOLDER / f"{name}.json").write_text(json.dumps(output(Path(folder)), indent=1) + "\n")


if __name__ == "__main__":
    main()
