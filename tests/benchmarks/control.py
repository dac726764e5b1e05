"""The controller and three baselines on seeded random chambers. Prints the tables of docs/control.md."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from controller.logic.alarm_catalogue import Alarm
from tests.benchmarks.baselines import BASELINES
from tests.support.chambers import FAMILIES, PROBE_ALARMS, draw, run

TARGETS = {"forced": 1.03, "harsh": 1.05, "fault": 1.08}


def measure(key):
    case = draw(*key)
    result = run(case)
    scores = {"ingotcool": (result.usage, result.time_ratio)}
    if result.feasible:
        for name, baseline in BASELINES.items():
            got = baseline(case)
            scores[name] = (got.usage, got.time_to_critical_s / result.ideal_s)
    print(*key, result, file=sys.stderr, flush=True)
    return key[0], result, scores


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chambers", type=int, default=100, help="of each of the three kinds")
    parser.add_argument("--seed", type=int, default=2000, help="the first; seeds under 2000 were used for tuning")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    keys = [(family, options.seed + index) for index in range(options.chambers) for family in FAMILIES]
    with ProcessPoolExecutor(options.jobs) as pool:
        rows = list(pool.map(measure, keys))

    print("| Chamber | Controller | Breaches | Worst rate / allowed | Time / ideal: median | 95th percentile | Worst |")
    print("|---|---|---|---|---|---|---|")
    missed = []
    for family, title in FAMILIES.items():
        feasible = [scores for kind, result, scores in rows if kind == family and result.feasible]
        for name in ("ingotcool", *BASELINES):
            usage, ratios = np.array([scores[name] for scores in feasible]).T
            median, high, worst = np.percentile(ratios, (50, 95, 100))
            print(
                f"| {title if name == 'ingotcool' else ''} | {name} | {(usage > 1).sum()} of {len(usage)} "
                f"| {usage.max():.3f} | {median:.3f} | {high:.3f} | {worst:.3f} |"
            )
            if name == "ingotcool" and high > TARGETS[family]:
                missed.append(f"{family}: {high:.3f} against {TARGETS[family]}")

    too_fast = [result for _, result, _ in rows if not result.feasible]
    silent = sum(Alarm.RATE_OVER_LIMIT not in result.alarms for result in too_fast)
    healthy = [result for kind, result, _ in rows if kind != "fault"]
    false_alarms = sum(bool(result.alarms & PROBE_ALARMS) for result in healthy)
    faulty = [result for kind, result, _ in rows if kind == "fault"]
    errors = np.abs([result.forecast_error for result in healthy if result.feasible])
    print(f"\nToo fast even at minimum fan: {len(too_fast)} of {len(rows)}, of which {silent} raised no alarm.")
    print(f"Healthy runs with a probe alarm: {false_alarms} of {len(healthy)}.")
    print(
        f"Probe faults that raised their alarm: {sum(bool(r.alarms & PROBE_ALARMS) for r in faulty)} of {len(faulty)}."
    )
    print(
        f"Forecast error half-way: median {np.median(errors):.1%}, 95th percentile {np.percentile(errors, 95):.1%}, "
        f"worst {errors.max():.1%}; over 3 % in {(errors > 0.03).sum()} of {len(errors)}."
    )
    print(f"Time targets missed: {'; '.join(missed) or 'none'}.")
    return int(any(result.feasible and result.usage > 1 for _, result, _ in rows))


if __name__ == "__main__":
    sys.exit(main())
