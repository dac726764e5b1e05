"""What a soak saw, and whether that is good."""

import json
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from controller.records.reader import opened
from controller.records.verification import verify
from tests.soak.loads import FAULTS, PLACES, RUNAWAY
from tests.soak.processes import GAUGES, HELPERS
from tests.soak.station import DISCHARGE_C, fingerprint

_MOST_GROWTH = {"MB": 3.0, "files": 0, "threads": 0, "tasks": 0}


class Cooled(NamedTuple):
    """The truth of one batch."""

    probes: int
    fault: str | None
    usage: float
    hottest_c: float

    def __str__(self):
        return f"{self.probes} probes, fault {self.fault}, rate / allowed {self.usage:.3f}."


class Findings:
    def __init__(self):
        self.plant_s = self.longest_loss_s = 0.0
        self.scans = self.starved_clients = 0
        self.batches, self.gauges, self.troubles = [], [], Counter()

    def compare_run(self, rig, beats):
        """Every scan that the plant saw must be in the journal, in order, but for those just before the end."""
        rows = rig.journal("SELECT readings FROM samples WHERE run = (SELECT max(id) FROM runs) ORDER BY id")
        readings = (json.loads(text) for (text,) in rows)
        journaled = (fingerprint((*each["ingots"], each["air_inlet"], each["air_outlet"])) for each in readings)
        first_lost = next((when for when, shown in beats if shown not in journaled), None)
        self.scans += len(beats)
        if first_lost is not None:
            self.longest_loss_s = max(self.longest_loss_s, beats[-1][0] - first_lost)

    def conclude(self, rig, influx, processes, operator):
        self._processes, self._failed_pages = processes, operator.failed_pages
        self._outcomes = [outcome for (outcome,) in rig.journal("SELECT outcome FROM batches ORDER BY id")]
        titles = (
            re.search(r"soak-(\d+): (\w+)", page.read_text("utf-8")) for page in rig.state_dir.glob("reports/*.html")
        )
        self._verdicts = {int(title[1]): title[2] for title in titles}
        self._log_lines, self._tracebacks = rig.log.count("\n"), rig.log.count("Traceback")
        readings = "SELECT count(*) FROM samples, json_each(readings, '$.ingots') WHERE type IN ('real', 'integer')"
        queries = {
            "SELECT count(*) FROM samples": "SELECT count(fan_percent) FROM chamber",
            readings: "SELECT count(temperature_c) FROM ingot",
            "SELECT count(*) FROM events": "SELECT count(message) FROM event",
            "SELECT count(*) FROM batches": "SELECT count(seal) FROM batch",
        }
        with opened(rig.state_dir) as db:
            self._seals = Counter(str(each.condition) for each in verify(db))
        self._journaled = [rig.journal(query)[0][0] for query in queries]
        self._forwarded = [influx.query(query)[0][1] for query in queries.values()]

    @property
    def summary(self):
        troubles = ", ".join(f"{name}: {count}" for name, count in sorted(self.troubles.items()))
        return (
            f"{self.plant_s / 86_400:.1f} plant days, {len(self.batches)} batches, {self.scans} scans, "
            f"{self._log_lines} lines of log.\n{troubles}."
        )

    def _judged(self, which):
        """The outcome and the verdict of each batch that `which` picks."""
        pairs = enumerate(zip(self.batches, self._outcomes, strict=False), 1)
        return Counter((outcome, self._verdicts.get(number)) for number, (batch, outcome) in pairs if which(batch))

    def checks(self):
        batches, hottest_c = len(self.batches), max(batch.hottest_c for batch in self.batches)
        worst = max(batch.usage for batch in self.batches if batch.fault != RUNAWAY)
        kept, broke = self._judged(lambda batch: batch.usage <= 1.0), self._judged(lambda batch: batch.usage > 1.0)
        return {
            f"Worst true rate / allowed, runaway fans aside: {worst:.3f}": worst <= 1.0,
            f"Batches: {len(self._outcomes)} journaled, {len(self._verdicts)} reported": (
                len(self._outcomes) == len(self._verdicts) == batches
            ),
            f"Within the limit: {dict(kept)}": all(
                outcome in ("Good", "Unproven") and verdict != "fail" for outcome, verdict in kept
            ),
            f"Over the limit: {dict(broke)}": all(
                outcome != "Good" and verdict != "pass" for outcome, verdict in broke
            ),
            f"Hottest ingot at discharge: {hottest_c:.1f} °C": hottest_c < DISCHARGE_C + 5,
            f"Longest run of scans missing from the journal: {self.longest_loss_s:.2f} s": self.longest_loss_s <= 1.0,
            f"Scans, readings, events and seals: {self._journaled} journaled, {self._forwarded} in InfluxDB": (
                self._journaled == self._forwarded
            ),
            f"Seals: {dict(self._seals)}": self._seals == {"intact": batches},
            f"Clients that came back and got no value: {self.starved_clients}": not self.starved_clients,
            f"Pages of the panel that failed: {self._failed_pages}": not self._failed_pages,
            f"Orphan processes: {self._processes.orphans}": not self._processes.orphans,
            f"Tracebacks in the log: {self._tracebacks}": not self._tracebacks,
        } | self._growth("files", "threads", "tasks")

    def long_run_checks(self):
        """Those that need some weeks, or a machine that does nothing else."""
        seen, faults = self._processes, Counter(batch.fault for batch in self.batches if batch.fault)
        by_survey = self._judged(lambda batch: batch.probes < PLACES)
        return self._growth("MB") | {
            f"Plant faults: {faults.total()}, of {len(faults)} kinds": faults.keys() == {*FAULTS},
            f"With few probes: {dict(by_survey)}": by_survey["Good", "pass"] > 0,
            f"Peak memory of the scan: {seen.peak_scan_mb:.0f} MB": seen.peak_scan_mb < 100.0,
            f"Peak memory in all: {seen.peak_joint_mb:.0f} MB (plain sum of RSS: {seen.peak_sum_mb:.0f})": (
                seen.peak_joint_mb < 380.0
            ),
        }

    def _growth(self, *gauges):
        """From the first third of the time with no kills to the last. A low quartile leaves out what comes and goes."""
        early, _, late = (np.percentile(part, 25, axis=0, method="lower") for part in np.array_split(self.gauges, 3))
        return {
            f"{name}, {gauge}: {early[row, column]:.4g}, then {late[row, column]:.4g}": (
                late[row, column] - early[row, column] <= _MOST_GROWTH[gauge]
            )
            for row, name in enumerate(("scan", *HELPERS))
            for column, gauge in enumerate(GAUGES)
            if gauge in gauges
        }
