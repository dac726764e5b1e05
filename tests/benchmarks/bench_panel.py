"""A 12-hour trend in Chromium, the scan at 100 ms under 20 panels and under kills, and the panel's memory."""

import re
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np

from tests.support.browser import chromium
from tests.support.journals import cooled, write
from tests.support.memory import megabytes
from tests.support.panel import Client, panel_process, panel_rig, row_of, running
from tests.support.rig import wait_for

PERIOD_S, SECONDS, PANELS, CYCLES, KILLS = 0.1, 30, 20, 1000, 3
INGOTS, TREND_S = 24, 12 * 3600
TIME_TO_DRAW = """
const done = arguments[0], began = performance.now();
location.hash = "#trends?batch=1";
const look = () => document.querySelector("#air-chart canvas")
  ? requestAnimationFrame(() => done(performance.now() - began)) : setTimeout(look, 5);
look();
"""


def journal_a_long_batch(state_dir):
    """At a 1 s scan. Ten minutes of scans repeat, since the reader's cost does not depend on their values."""
    first, *rest = (snapshot for snapshot, _ in cooled("long", 500.0, diameters_m=(0.24,) * INGOTS, until_s=600)[1])
    now_ms = time.time_ns() // 1_000_000 - 1000 * TREND_S
    scans = [
        replace(
            snapshot,
            time_ms=now_ms + 1000 * second,
            status=replace(snapshot.status, elapsed_s=float(second)),
            diagnostics=replace(snapshot.diagnostics, scans=second + 1),
            events=(),
        )
        for second, snapshot in zip(range(1, TREND_S + 1), cycle(rest))
    ]
    write(state_dir, [(snapshot, None) for snapshot in (replace(first, time_ms=now_ms), *scans)])


def keep_a_panel_open(port, number):
    time.sleep(4 * number / PANELS)
    Client(port).show_trend(1, SECONDS)


@contextmanager
def longest_gap(rig, what):
    began_ms = time.time() * 1000
    yield
    ended_ms = time.time() * 1000
    time.sleep(1.0)  # for the journal
    times_ms = np.ravel(rig.journal(f"SELECT time_ms FROM samples WHERE time_ms BETWEEN {began_ms} AND {ended_ms}"))
    print(f"Longest gap between scans {what}: {np.diff(times_ms).max() / (1000 * PERIOD_S):.2f} periods.", flush=True)


def draw_the_trend(rig):
    times_ms = []
    with chromium(rig.folder / "profile") as page:
        for _ in range(5):
            page.driver.get(rig.url)
            page.shows("#state-tile", "Cooling")
            times_ms.append(page.driver.execute_async_script(TIME_TO_DRAW))
    print(f"The trend is drawn in {statistics.median(times_ms):.0f} ms (median of 5), at worst {max(times_ms):.0f}.")


def reconnect(rig):
    client, process, sizes = Client(rig.panel_port).log_in("operator"), panel_process(rig), []
    for number in range(CYCLES + 1):
        assert client.get("/").status == client.get("/api/status").status == 200
        if number % (CYCLES // 4) == 0:
            sizes.append(f"{megabytes(process):.1f}")
    peak_kib = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])
    print(
        f"Panel over {CYCLES} reconnections, MB: {', '.join(sizes)}. Its peak, in a login: {peak_kib * 1.024e-3:.0f}."
    )


def kill(rig):
    for number in range(2, KILLS + 2):
        panel_process(rig).kill()
        began = time.monotonic()
        wait_for(lambda starts=number: rig.log.count("The panel is at") == starts, "the panel's return")
        print(f"A killed panel was back in {time.monotonic() - began:.1f} s.")
        assert Client(rig.panel_port).status["state"] == "Cooling"


def main():
    with tempfile.TemporaryDirectory() as folder:
        plant, chamber = row_of(INGOTS)
        rig = panel_rig(Path(folder), plant, PERIOD_S, ["operator"], **chamber)
        journal_a_long_batch(rig.state_dir)
        with running(rig, "--start"):
            draw_the_trend(rig)
            with longest_gap(rig, "with no panel open"):
                time.sleep(SECONDS)
            with longest_gap(rig, f"with {PANELS} open"), ThreadPoolExecutor(PANELS) as pool:
                list(pool.map(keep_a_panel_open, [rig.panel_port] * PANELS, range(PANELS)))
            reconnect(rig)
            with longest_gap(rig, f"over {KILLS} kills"):
                kill(rig)


if __name__ == "__main__":
    main()
