"""Probe faults before the chamber is learnt, which the main control benchmark leaves out. For docs/control.md."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from tests.support.early_faults import cool_with_an_early_fault

SEEDS = range(2000, 2100)  # lower ones were used for tuning
KINDS = (("frozen",), ("loose",), ("loose", True), ("spikes",), ("open",))


def measure(seed):
    loop = cool_with_an_early_fault(seed, *KINDS[seed % len(KINDS)])
    return loop and (seed, loop.score.usage, loop.time_ratio)


def main():
    with ProcessPoolExecutor() as pool:
        rows = np.array([row for row in pool.map(measure, SEEDS) if row])
    for name, (seeds, usage, ratios) in (
        ("start", rows[rows[:, 0] % 2 == 0].T),
        ("restart", rows[rows[:, 0] % 2 == 1].T),
    ):
        print(f"At the {name}: breaches in {len(seeds)}: {seeds[usage > 1]}, worst rate / allowed {usage.max():.3f},")
        print("  time / ideal (median, 95th percentile, worst):", np.percentile(ratios, (50, 95, 100)).round(2))
    return int(rows[:, 1].max() > 1)


if __name__ == "__main__":
    sys.exit(main())
