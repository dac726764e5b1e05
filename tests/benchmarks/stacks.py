"""Stacks of 24 to 96 logs: two surveys with 12 probes, and then loads with 4. Prints the table of docs/memory.md."""

import argparse
import gc
import math
import os
import pickle
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from tests.benchmarks.tune import figures, table
from tests.support.chambers import GIVE_UP
from tests.support.series import ideal_s, is_plainly_too_fast
from tests.support.stack_surveys import Recorded, as_advised, draw_stack, with_ingots
from tests.support.surveys import EMPTY, later, recalling, surveyed

SURVEY_PROBES, PROBES = 12, 4
TITLES = {
    "same": "The surveyed load",
    "part": "A part of it",
    "size": "Logs of 0.8 to 1.25 x the diameter",
    "changed": "The chamber has changed by 0.6 to 1.6 x",
    "unsurveyed": "Never surveyed",
}


class Scored(NamedTuple):
    usage: float
    time_ratio: float
    passed: bool


def case_of(first, kind):
    rng, logs = np.random.default_rng([31, first.seed]), len(first.plant.ingots)
    if kind == "changed":
        return later(first, 2, stronger=math.exp(rng.uniform(*np.log((0.6, 1.6)))), by_air=rng.random())
    least = max(math.ceil(logs / 3), logs // first.batch.load.ingots[-1].layer + 1)
    by_diameter = 1.25 ** rng.uniform(-1.0, 1.0) if kind == "size" else 1.0
    return with_ingots(later(first, 2), int(rng.integers(least, logs)) if kind == "part" else logs, by_diameter)


def surveys_of(first, keep):
    if (kept := keep and keep / f"{first.seed}.pickle") and kept.exists():
        return pickle.loads(kept.read_bytes())
    memory = EMPTY
    for day, case in enumerate((first, later(first))):
        memory = surveyed(as_advised(case, memory, SURVEY_PROBES, day, survey=True), memory, day)
    if kept:
        kept.write_bytes(pickle.dumps(memory))
    return memory


def measure(keep, kinds, seed):
    """By kind, for the loads that can be cooled within the limit."""
    gc.set_threshold(100_000)
    first, memory, found = draw_stack(seed), None, {}
    if is_plainly_too_fast(first):
        return found
    for kind in kinds:
        if is_plainly_too_fast(case := case_of(first, kind)) or math.isinf(best_s := ideal_s(case)):
            continue
        known = EMPTY if kind == "unsurveyed" else (memory := memory or surveys_of(first, keep))
        loop = Recorded.of(recalling(as_advised(case, known, PROBES, 2), known, 2))
        verdict, findings = loop.judged(GIVE_UP * best_s)
        found[kind] = scored = Scored(loop.score.usage, loop.score.time_to_critical_s / best_s, verdict == "pass")
        reason = next((each.reason for each in findings if each.verdict != "pass"), "")
        told = f"{seed} {kind}: {scored.usage:.3f} {scored.time_ratio:.3f} {verdict} {reason}"
        print(told, *sorted({*map(str, loop.raised)}), file=sys.stderr, flush=True)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stacks", type=int, default=200, help="in each row")
    parser.add_argument("--kind", choices=TITLES, action="append", help="only these rows")
    parser.add_argument("--seed", type=int, default=100_000, help="the first. Tune below 4000")
    parser.add_argument("--keep", type=Path, help="a folder for the surveys. A later run does not repeat them")
    parser.add_argument("--jobs", type=int)
    options, began, rows = parser.parse_args(), time.monotonic(), defaultdict(list)
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    seeds, kinds = count(options.seed), options.kind or [*TITLES]
    with ProcessPoolExecutor(options.jobs) as pool:
        while short := {kind: lack for kind in kinds if (lack := options.stacks - len(rows[kind])) > 0}:
            some = [next(seeds) for _ in range(max(min(short.values()), 2))]
            for found in pool.map(partial(measure, options.keep, [*short]), some):
                for kind, scored in found.items():
                    rows[kind].append(scored)
    table(
        ("Load", "Breaches", "Worst rate / allowed", "Time / ideal: median", "95th percentile", "Worst", "Pass"),
        [(TITLES[kind], *figures(each), sum(one.passed for one in each)) for kind, each in rows.items()],
    )
    breaches = [one for each in rows.values() for one in each if one.usage > 1.0]
    print(f"\nBreaches that passed: {sum(each.passed for each in breaches)}. It took {time.monotonic() - began:.0f} s.")
    return int(bool(breaches))


if __name__ == "__main__":
    raise SystemExit(main())
