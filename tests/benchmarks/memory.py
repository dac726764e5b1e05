"""The controller on later batches, after one survey of each seeded chamber. Prints the table of docs/memory.md."""

import argparse
import gc
import math
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import count

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from controller.memory.advice import advice_for
from controller.memory.tuning import DAY_MS
from tests.benchmarks.control import FIRST_SEED, row
from tests.support.chambers import at_period, best_of, run
from tests.support.series import is_plainly_too_fast
from tests.support.surveys import draw_chamber, later, recalling, surveyed, with_probes

CHAMBERS = 100  # in each row, besides those that are too fast at minimum fan
PROBES = {"row": 2, "stack": 4}
TITLES = {
    ("any", "second"): "Second batch, every probe",
    ("any", "restarts"): "The same with three restarts of a minute",
    ("row", "second"): "2 probes on 6 to 12 logs",
    ("stack", "second"): "4 probes on a stack of 24 to 96",
    ("any", "changed"): "Every probe, the chamber changed by 0.6 to 1.6 x",
    ("row", "changed"): "2 probes, the chamber changed by 0.6 to 1.6 x",
}
GROUPS = {
    ("any", False): ("second", "restarts"),
    ("row", False): ("second", "changed"),
    ("stack", False): ("second",),
    ("any", True): ("second", "restarts", "changed"),
    ("row", True): ("second",),
    ("stack", True): ("second",),
}


def measure(key):
    """The results by kind, for the loads that can be cooled within the limit."""
    shape, built, seed, kinds = key
    first, rng = at_period(draw_chamber(shape, seed, built=built), 5.0), np.random.default_rng([22, seed])
    stronger = (0.6, 1.6)[seed % 10 // 5] if seed % 5 == 0 else math.exp(rng.uniform(math.log(0.6), math.log(1.6)))
    cases = {"second": later(first), "changed": later(first, 2, stronger=stronger, by_air=bool(rng.random() < 0.5))}
    wanted = {"changed" if kind == "changed" else "second" for kind in kinds}
    ideals = {name: best_of(cases[name]) for name in wanted if not is_plainly_too_fast(cases[name])}
    ideals = {name: best for name, best in ideals.items() if best.feasible}
    if not ideals or is_plainly_too_fast(first):
        return {}
    began_s, memory, results = time.process_time(), surveyed(first), {}
    for kind in kinds:
        if (name := "changed" if kind == "changed" else "second") in ideals:
            case, best = cases[name], ideals[name]
            if shape in PROBES:  # where the memory says, or anywhere if the survey has taught nothing
                advice = advice_for(next(iter(memory.patterns), None), case.batch.load, PROBES[shape], DAY_MS)
                case = with_probes(case, advice.guard or advice.survey)
            if kind == "restarts":
                shares = (np.arange(3) + rng.uniform(0.2, 0.8, 3)) / 3.0
                case = replace(case, restarts_s=tuple(shares * best.time_to_critical_s), away_s=60.0)
            results[kind] = run(recalling(case, memory), best)
    taught = f"{time.process_time() - began_s:.1f} s, {len(memory.patterns)} taught, x {stronger:.2f}"
    print(shape, built, seed, taught, results, file=sys.stderr, flush=True)
    return results


def measure_group(pool, shape, built, options):
    """Seed after seed, until each of its rows is full."""
    found, seeds = {kind: [] for kind in GROUPS[shape, built]}, count(options.seed)
    while short := {kind: options.chambers - len(each) for kind, each in found.items() if len(each) < options.chambers}:
        keys = [(shape, built, next(seeds), (*short,)) for _ in range(max(min(short.values()), 2))]
        for results in pool.map(measure, keys):
            for kind, result in results.items():
                found[kind].append(result)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chambers", type=int, default=CHAMBERS, help="in each row, for a quick look")
    parser.add_argument("--shape", choices=("any", *PROBES), action="append", help="only these")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, help="the first")
    parser.add_argument("--jobs", type=int)
    options, began, worst = parser.parse_args(), time.monotonic(), 0.0
    gc.set_threshold(100_000)
    print(
        "| Case | Chambers | Breaches | Rate / allowed | To critical: median | 95th | Worst | Good | Drift | Mismatch |"
    )
    with ProcessPoolExecutor(options.jobs) as pool:
        for shape, built in (group for group in GROUPS if group[0] in (options.shape or group)):
            for kind, results in measure_group(pool, shape, built, options).items():
                usage = np.array([each.usage for each in results])
                good = sum(each.outcome == "Good" for each in results)
                alarms = (sum(name in each.alarms for each in results) for name in ("ChamberDrifted", "SurveyMismatch"))
                title = f"{TITLES[shape, kind]} | {'As built' if built else 'Tidy'}"
                row(title, usage, [each.time_ratio for each in results], *map(str, (good, *alarms)))
                sys.stdout.flush()
                worst = max(worst, usage.max())
    print(f"\nIt took {(time.monotonic() - began) / 60:.0f} minutes.")
    return int(worst > 1.0)


if __name__ == "__main__":
    sys.exit(main())
