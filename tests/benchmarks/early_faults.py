"""Restarts, and probe faults before the chamber is learnt. Prints the second table of docs/control.md."""

import os
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from tests.support.early_faults import cool_through_a_restart, cool_with_an_early_fault

SEEDS, RESTART_SEEDS = range(2000, 2060), range(2000, 2150)  # lower ones were used for tuning
KINDS = (("frozen",), ("loose",), ("loose", True), ("spikes",), ("open",))


def measure(seed):
    loop = cool_with_an_early_fault(seed, *KINDS[seed % len(KINDS)])
    return loop and (seed, loop.score.usage, loop.time_ratio)


def restarted(seed):
    loop = cool_through_a_restart(seed)
    return loop and (seed, loop.score.usage)


def main():
    with ProcessPoolExecutor() as pool:
        rows = np.array([row for row in pool.map(measure, SEEDS) if row])
        seeds, usage = np.array([row for row in pool.map(restarted, RESTART_SEEDS) if row]).T
    print(f"A restart alone: breaches in {len(seeds)}: {seeds[usage > 1]}, worst rate / allowed {usage.max():.3f}")
    for name, (seeds, usage, ratios) in (
        ("start", rows[rows[:, 0] % 2 == 0].T),
        ("restart", rows[rows[:, 0] % 2 == 1].T),
    ):
        print(f"At the {name}: breaches in {len(seeds)}: {seeds[usage > 1]}, worst rate / allowed {usage.max():.3f},")
        print("  time / ideal (median, 95th percentile, worst):", np.percentile(ratios, (50, 95, 100)).round(2))


if __name__ == "__main__":
    main()
