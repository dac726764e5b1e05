"""How well one batch of calibration predicts another load, and what a wrong calibration does. For docs/planning.md."""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from tests.support.calibration import Trial, trial, wrongly_calibrated
from tests.support.chambers import at_period, draw, run

SEEDS, WRONG_SEEDS = range(100, 110), range(100, 120)


def calibrated(seed):
    with tempfile.TemporaryDirectory() as folder:
        return trial(seed, Path(folder))


def misled(seed):
    return run(wrongly_calibrated(at_period(draw(("forced", "harsh")[seed % 2], seed), 5.0)))


def main():
    with ProcessPoolExecutor() as pool:
        trials = np.array(list(pool.map(calibrated, SEEDS)))
        wrong = [result for result in pool.map(misled, WRONG_SEEDS) if result.feasible]
    print(f"{len(trials)} chambers: least, median, most")
    for name, values in zip(Trial._fields, trials.T, strict=True):
        print(f"{name:26}", *(f"{value:7.3f}" for value in np.percentile(values, (0, 50, 100))))
    breaches, ratios = sum(result.usage > 1 for result in wrong), [result.time_ratio for result in wrong]
    print(f"Wrong calibration: {breaches} breaches in {len(wrong)}, time / ideal:", np.percentile(ratios, (50, 95)))
    return int(breaches > 0)


if __name__ == "__main__":
    sys.exit(main())
