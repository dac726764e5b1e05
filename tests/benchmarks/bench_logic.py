"""The cost of one logic step, by the number of ingots, over the first three hours of a batch."""

import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from controller.logic.step import step
from tests.support.loop import Loop


def step_times_ms(count, period_s):
    loop, times_s = Loop(500.0, diameters_m=(0.24,) * count, period_s=period_s), []
    while loop.plant.time_s < 3 * 3600:
        before = loop.state
        loop.scan()
        began = time.perf_counter()
        step(before, loop.inputs, (), period_s)
        times_s.append(time.perf_counter() - began)
    return 1000.0 * np.array(times_s)


def main():
    print("| Ingots | Mean at a 1 s scan, ms | Mean at a 5 s scan, ms | 99th percentile, ms | Per ingot, against 5 |")
    print("|---|---|---|---|---|")
    baseline = None
    for count in (5, 24, 64, 256):
        slow = step_times_ms(count, 5.0)
        baseline = baseline or slow.mean() / count
        fast_ms, share = step_times_ms(count, 1.0).mean(), slow.mean() / count / baseline
        print(f"| {count} | {fast_ms:.2f} | {slow.mean():.2f} | {np.percentile(slow, 99):.2f} | {share:.2f} |")


if __name__ == "__main__":
    main()
