"""A plain control cools a load, its log is imported and compared, and the controller then cools a like load."""

import argparse
import itertools
import math
import os
import pickle
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from controller.memory.contents import Plant
from controller.memory.file import read_memory
from controller.memory.recalling import with_recall
from sim_plant.settings import PlantSettings
from tests.benchmarks.tune import table
from tests.support.chambers import draw
from tests.support.commands import call
from tests.support.plain_control import AIR_FLAGS, KINDS, START, logged_rows, write_log, write_settings
from tests.support.series import cooled, ideal_s, is_plainly_too_fast


class Tried(NamedTuple):
    seed: int
    promise: dict  # the batch, as `compare --json` gives it
    learnt: bool
    usage: float
    time_ratio: float
    achieved: dict  # by the promise's keys


def tried(keep, seed):
    """`keep` is a folder for the journals and the controlled batches. A later run then only compares."""
    case = replace(draw("built", seed), period_s=5.0)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (keep or Path(scratch)) / str(seed)
        if not (kept := folder / "controlled.pickle").exists():
            folder.mkdir(parents=True, exist_ok=True)
            feasible = not is_plainly_too_fast(case) and math.isfinite(ideal_s(case))
            kept.write_bytes(pickle.dumps(imported_and_controlled(case, folder) if feasible else None))
        if (controlled := pickle.loads(kept.read_bytes())) is None:
            return None
        return Tried(seed, call("compare", "--state-dir", folder, "--json").json["batches"][0], *controlled)


def imported_and_controlled(case, folder):
    rng = np.random.default_rng([29, case.seed])
    rows = logged_rows(case.plant, KINDS[case.seed % 3], rng.uniform(45.0, 75.0), full_below=rng.random() < 0.5)
    log, config = write_log(folder / "log.csv", [rows]), write_settings(folder / "chamber.toml", case)
    assert call("import", log, "--config", config, "--state-dir", folder, *AIR_FLAGS, "--json").status == 0
    now_ms = round(1000 * START.timestamp()) + 86_400_000
    batch = with_recall(case.batch, read_memory(folder), Plant.of(case.chamber, simulated=True), now_ms)
    again = replace(case, plant=case.plant.model_copy(update={"seed": case.seed + 100_000}), batch=batch)
    if (found := cooled(again, 1))[0] is None:
        return None
    loop, scored = found
    achieved = {
        "controlled_hours_to_critical": loop.score.time_to_critical_s / 3600.0,
        "controlled_peak_rate_c_per_h": max(loop.score.peak_rates_c_per_h),
        "controlled_full_power_hours": ((np.array(loop.fan) / 100.0) ** 3).sum() * loop.period_s / 3600.0,
    }
    return batch.recall is not None, scored.usage, scored.time_ratio, achieved


def report(results):
    def share(hits):
        return f"{sum(hits)} of {len(results)}"

    rows = []
    for key in results[0].achieved:
        pairs = [(each.promise, each.achieved[key]) for each in results if each.promise[key] is not None]
        ratios = np.array([promise[key] / achieved for promise, achieved in pairs])
        inside = [promise[f"{key}_range"][0] <= achieved <= promise[f"{key}_range"][1] for promise, achieved in pairs]
        spans = np.median([np.divide(promise[f"{key}_range"], promise[key]) for promise, _ in pairs], axis=0)
        figures = share(np.abs(ratios - 1.0) <= 0.05), share(inside), f"{np.median(ratios):.3f}"
        rows.append((key, *figures, "{:.2f} to {:.2f}".format(*spans)))
    table(("Promise", "Within 5 %", "In its range", "Promised / achieved, median", "Median range"), rows)
    ratios = np.percentile([each.time_ratio for each in results], (50, 95), method="inverted_cdf")
    print(f"\nNo promise: {[(e.seed, e.promise['why_not']) for e in results if e.promise['why_not']]}")
    print(
        f"Learnt: {share(each.learnt for each in results)}. Time / ideal, median and 95th percentile: {ratios.round(3)}"
    )
    print(f"Breaches: {[(each.seed, round(each.usage, 3)) for each in results if each.usage > 1.0]}")


def a_year():
    """Of 1-minute rows, with five ingots."""
    rows = logged_rows(PlantSettings(), "one speed", end_c=60.0)
    rng, count = np.random.default_rng(30), math.ceil(365 * 1440 / len(rows))
    noise = np.r_[0.0, [0.05] * 5, 0.0, 0.0, 0.0]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        log = write_log(
            folder / "year.csv", [rows + rng.normal(0.0, noise, rows.shape) for _ in range(count)], pause_s=60
        )
        config = Path(__file__).parents[2] / "config" / "chamber.toml"
        for command in (
            ("import", log, "--config", config, "--state-dir", folder, *AIR_FLAGS),
            ("compare", "--state-dir", folder),
            ("audit", log),
        ):
            began = time.process_time()
            found = len(call(*command, "--json").json["batches"])
            print(f"{command[0]}: {found} of {count} batches, {time.process_time() - began:.0f} s of one core.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chambers", type=int, default=200, help="that can be cooled within the limit")
    parser.add_argument("--seed", type=int, default=91_000, help="the first. Tune below 4000")
    parser.add_argument("--keep", type=Path, help="a folder for the batches, to compare them again later")
    parser.add_argument("--year", action="store_true", help="only time the commands on a year's log")
    options = parser.parse_args()
    if options.year:
        return a_year()
    results, seeds = [], itertools.count(options.seed)
    with ProcessPoolExecutor() as pool:
        while missing := options.chambers - len(results):
            results += filter(None, pool.map(partial(tried, options.keep), [*itertools.islice(seeds, missing)]))
    report(results)
    return int(any(each.usage > 1.0 for each in results))


if __name__ == "__main__":
    raise SystemExit(main())
