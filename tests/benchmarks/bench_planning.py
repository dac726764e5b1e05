"""Planning speed. Run as `python -m tests.benchmarks.bench_planning`."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from model.planning.physics import PUBLISHED
from model.planning.sweep import Grid, sweep
from tests.support.commands import call
from tests.support.planning import LIMITS, config_with, scipy_hours


def timed(work, repeats=1):
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        seconds.append(time.process_time() - began)
    return min(seconds), result


def main():
    grid = Grid(np.linspace(0.5, 3, 10), np.linspace(0.15, 0.5, 5), np.linspace(0.1, 0.4, 5), [3, 5, 12, 24])
    ours_s, designs = timed(lambda: sweep(grid, PUBLISHED, 12.0, 500.0, 20.0, LIMITS), 3)
    sample = designs[::23]
    exact = np.array([scipy_hours(design, 1e-9) for design in sample])
    ours = np.abs([design.hours_to_critical for design in sample] / exact - 1).max()
    # scipy gets the tightest tolerance at which it is still no more accurate than the sweep.
    errors = {
        rtol: np.abs([scipy_hours(d, rtol) for d in sample] / exact - 1).max() for rtol in (1e-3, 1e-4, 1e-5, 1e-6)
    }
    rtol = min((rtol for rtol, error in errors.items() if error >= ours), default=1e-3)
    scipy_s, _ = timed(lambda: [scipy_hours(design, rtol) for design in designs])
    print(f"Sweep of {len(designs)} designs: {ours_s:.3f} s, worst error {ours:.1e}")
    print(
        f"solve_ivp at rtol {rtol:g}: {scipy_s:.2f} s, worst error {errors[rtol]:.1e}: {scipy_s / ours_s:.0f} x as long"
    )
    met = scipy_s >= 10 * ours_s
    with tempfile.TemporaryDirectory() as folder:
        for name, diameters_m in (("equal", [0.24] * 24), ("mixed", [0.2 + 0.01 * (7 * i % 24) for i in range(24)])):
            config = config_with(Path(folder, "chamber.toml"), diameters_m)
            for model in ("published", "full"):
                seconds, ended = timed(lambda c=config, m=model: call("plan", c, "--model", m, "--json"), 3)
                assert len(ended.json["ingots"]) == 24
                print(
                    f"Plan of 24 {name} ingots, {model}: {seconds:.2f} s, {seconds / scipy_s:.2f} x the solve_ivp loop"
                )
                met &= seconds < 1.0
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
