"""`ingotcool audit` on long logs of five ingots, against reading them with the csv module."""

import csv
import os
import subprocess
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from tests.support.rig import INGOTCOOL


def write_log(path, rows):
    """Batch after batch at 1 s: an hour of heating, then five of cooling."""
    start, rng = datetime(2026, 6, 1, tzinfo=UTC), np.random.default_rng(0)
    with path.open("w") as file:
        print("Time,TC1,TC2,TC3,TC4,TC5", file=file)
        for second in range(rows):
            true_c = min(200 + second % 21600 / 12, 560 - second % 21600 / 60)
            values = ",".join(f"{true_c + error:.1f}" for error in rng.normal(0, 0.2, 5).tolist())
            print(f"{start + timedelta(seconds=second):%Y-%m-%d %H:%M:%S},{values}", file=file)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for rows in (250_000, 500_000, 1_000_000):
            write_log(path, rows)
            began = time.perf_counter()
            with path.open() as file:
                assert sum(1 for _ in csv.reader(file)) == rows + 1
            bare_s, began = time.perf_counter() - began, time.perf_counter()
            with subprocess.Popen([INGOTCOOL, "audit", path], stdout=subprocess.PIPE) as audit:
                _, _, usage = os.wait4(audit.pid, 0)
                assert b"TC5" in audit.stdout.read()
            seconds = time.perf_counter() - began
            print(
                f"{rows} rows: {seconds:.1f} s, {seconds / bare_s:.0f} x csv.reader, {usage.ru_maxrss / 1000:.0f} MB."
            )


if __name__ == "__main__":
    main()
