"""A day's backlog of five ingots at a 1 s scan drains into a real InfluxDB, while the service scans at 100 ms."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from controller.records.influx.lines import sample_lines
from controller.records.reader import Sample
from tests.support.databases import Influx, fetch
from tests.support.hil import Rig
from tests.support.journals import START_MS, snapshot_of, write
from tests.support.loop import Loop

DAY, PERIOD_S = 86_400, 0.1


def main():
    with tempfile.TemporaryDirectory() as name:
        influx = Influx(Path(name))
        scan = {"clock": "real", "period_s": PERIOD_S}
        rig = Rig(Path(name), {"station": {"clock": "real"}}, scan=scan, influxdb=influx.settings)
        rig.state_dir.mkdir()
        loop = Loop(500.0).run_to(600)
        write(
            rig.state_dir,
            [(replace(snapshot_of(loop, scans=k), time_ms=START_MS + 1000 * k), None) for k in range(1, DAY + 1)],
        )
        print(f"A day's journal: {(rig.state_dir / 'journal.sqlite').stat().st_size / 1e6:.0f} MB.")
        lines = [
            line
            for row in rig.journal("SELECT * FROM samples")
            for line in sample_lines(Sample.of(row), "bare", "b", True)
        ]
        with influx.running():
            began = time.perf_counter()
            for at in range(0, len(lines), 5000):
                fetch(f"{influx.url}/write?db=cooling&precision=ms", "\n".join(lines[at : at + 5000]).encode()).close()
            bare_s = time.perf_counter() - began
            with rig.plant(), rig.service() as service:
                began, peak_mb = time.perf_counter(), 0.0
                while not rig.journal(f"SELECT 1 FROM forwarding WHERE sample >= {DAY}"):
                    sizes = (child.memory_info().rss / 1e6 for child in psutil.Process(service.pid).children())
                    peak_mb = max([peak_mb, *sizes])
                    time.sleep(0.2)
                seconds = time.perf_counter() - began
        gaps_ms = np.diff(np.array(rig.journal(f"SELECT time_ms FROM samples WHERE id > {DAY}"))[:, 0])
    print(f"Drained in {seconds:.1f} s, {seconds / bare_s:.1f} x ready-made lines; the worker took {peak_mb:.0f} MB.")
    print(f"Longest gap between scans meanwhile: {gaps_ms.max() / (1000 * PERIOD_S):.2f} periods.")


if __name__ == "__main__":
    main()
