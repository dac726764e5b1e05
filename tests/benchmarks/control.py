"""The controller on seeded random chambers, scored against the plant's truth. Prints the tables of docs/control.md.

What does not depend on the controller, the ideal times and the baselines' scores, is kept in control-cache.json.
"""

import argparse
import gc
import hashlib
import json
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from sim_plant.ideal import Ideal
from tests.benchmarks.baselines import BASELINES
from tests.support.chambers import EQUIPMENT, FAMILIES, GIVE_UP, PROBE_ALARMS, TOO_FAST_ALARMS, best_of, draw, run

CACHE = Path(__file__).with_name("control-cache.json")
FIRST_SEED = 4000  # lower ones were used for tuning
# Enough for 400 chambers as built and 200 with an early fault, besides those that are too fast at minimum fan.
COUNTS = {"forced": 100, "harsh": 100, "fault": 100, "built": 600, "early": 250}
EQUIPMENT_COUNTS = {"damper": 140, "pulses": 170, "three": 160, "neither": 125}  # the same for 100 of each
DISCHARGED_EVERY = 3  # the other batches end at critical, below which there is no limit to break
HEALTHY = ("forced", "harsh", "built")
TIDY = ("forced", "harsh", "fault")


def cache_key(case):
    """A chamber that is drawn differently gets a new entry. After a change of the plant's physics, delete the file."""
    digest = hashlib.sha256(case.plant.model_dump_json(exclude_defaults=True).encode()).hexdigest()[:8]
    return f"{case.family} {case.seed} {digest}"


@cache
def stored():
    return json.loads(CACHE.read_text()) if CACHE.exists() else {}


def store(entries):
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in sorted((stored() | entries).items()))
    CACHE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def measure(options, key):
    case = draw(*key)
    cached = dict(stored().get(cache_key(case), {}))
    if "ideal" not in cached:
        critical_s, feasible, discharge_s = best_of(case)
        cached["ideal"] = round(critical_s, 1), bool(feasible), round(discharge_s, 1)
    best = Ideal(*cached["ideal"])
    if options.baselines and best.feasible and case.family in TIDY:
        for name in BASELINES.keys() - cached.keys():
            got = BASELINES[name](case)
            cached[name] = round(got.usage, 4), round(got.time_to_critical_s / best.time_to_critical_s, 4)
    began_s = time.process_time()
    result = (
        None if options.only_cache else run(case, best, case.family in FAMILIES and case.seed % DISCHARGED_EVERY == 1)
    )
    print(*key, f"{time.process_time() - began_s:.1f} s", result, file=sys.stderr, flush=True)
    return cache_key(case), cached, result


def row(title, usage, ratios, *more):
    median, high, worst = np.percentile(ratios, (50, 95, 100), method="inverted_cdf")
    cells = f"{(usage > 1).sum()} of {len(usage)}", *(f"{each:.3f}" for each in (usage.max(), median, high, worst))
    print("|", " | ".join((title, *cells, *more)), "|")


def report(results):
    feasible = {family: [each for each in found if each.feasible] for family, found in results.items()}
    print("| Chambers | Breaches | Rate / allowed | To critical: median | 95th | Worst | To discharge | 95th |")
    print("|---|---|---|---|---|---|---|---|")
    for family, found in feasible.items():
        usage, ratios, discharge = np.array([(r.usage, r.time_ratio, r.discharge_ratio) for r in found]).T
        row(
            FAMILIES[family],
            usage,
            ratios,
            *(f"{each:.3f}" for each in np.nanpercentile(discharge, (50, 95), method="inverted_cdf")),
        )

    too_fast = [each for found in results.values() for each in found if not each.feasible]
    silent = [f"{each.usage:.3f}" for each in too_fast if not each.alarms & TOO_FAST_ALARMS]
    print(
        f"\nToo fast even at minimum fan: {len(too_fast)}. Rate / allowed of those with no alarm: {silent or 'none'}."
    )
    healthy = [each for family in HEALTHY for each in feasible.get(family, ())]
    probe = sum(bool(each.alarms & PROBE_ALARMS) for each in healthy)
    rate = sum("RateOverLimit" in each.alarms for each in healthy)
    rested = sum("LeastAirTooFast" in each.alarms for each in healthy)
    print(f"Healthy runs: {len(healthy)}, with a probe alarm {probe}, a rate alarm {rate}, a rest of the fan {rested}.")
    for family in feasible.keys() - HEALTHY:
        found = sum(bool(each.alarms & PROBE_ALARMS) for each in feasible[family])
        print(f"{FAMILIES[family]}: {found} of {len(feasible[family])} raised a probe alarm.")
    if healthy:
        errors = np.abs([each.forecast_error for each in healthy])
        median, high, worst = np.percentile(errors, (50, 95, 100))
        print(f"Forecast error half-way: median {median:.1%}, 95th percentile {high:.1%}, worst {worst:.1%}.")
    ends_c = [each.end_c for found in feasible.values() for each in found if np.isfinite(each.discharge_ratio)]
    unended = sum(np.isinf(each.discharge_ratio) for found in feasible.values() for each in found)
    print(
        f"Hottest ingot at the end of {len(ends_c)} batches: {max(ends_c):.1f} °C. Batches that did not end: {unended}."
    )


def report_equipment(results, built):
    """`built` has the same chambers with a 2 % fan, in the same order."""
    print("\n| Equipment | Breaches | Rate / allowed | To critical: median | 95th | Worst | With a 2 % fan |")
    print("|---|---|---|---|---|---|---|")
    for kind, found in results.items():
        pairs = [(each, plain) for each, plain in zip(found, built, strict=False) if each.feasible]
        usage = np.array([each.late_usage if kind == "neither" else each.usage for each, _ in pairs])
        plain_ratio = np.median([plain.time_ratio for _, plain in pairs if plain.feasible])
        row(EQUIPMENT[kind], usage, [each.time_ratio for each, _ in pairs], f"{plain_ratio:.3f}")
    print()
    for kind, found in results.items():
        feasible, broke = [each for each in found if each.feasible], [each for each in found if each.usage > 1]
        print(
            f"{EQUIPMENT[kind]}: {len(found) - len(feasible)} too fast at their least air;",
            f"{len(broke)} of all {len(found)} broke the promise, {sum(each.outcome == 'Good' for each in broke)} of",
            f"them as Good; {sum(each.time_ratio > GIVE_UP for each in feasible)} took over {GIVE_UP:g} x the ideal;",
            f"{sum('DamperFault' in each.alarms for each in feasible)} with a false damper alarm.",
        )


def report_baselines(entries):
    print("\n| Baseline | Breaches | Rate / allowed | To critical: median | 95th | Worst |\n|---|---|---|---|---|---|")
    for name in BASELINES:
        row(name, *np.array([entry[name] for entry in entries if name in entry]).T)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", choices=FAMILIES | EQUIPMENT, action="append", help="only these")
    parser.add_argument("--equipment", action="store_true", help="also the chambers with other fans")
    parser.add_argument("--chambers", type=int, help="of each family, for a quick look")
    parser.add_argument("--seed", type=int, default=FIRST_SEED, help="the first")
    parser.add_argument("--baselines", action="store_true", help="work out the baselines that the cache lacks")
    parser.add_argument("--only-cache", action="store_true", help="fill the cache, and do not run the controller")
    parser.add_argument("--jobs", type=int)
    options, began = parser.parse_args(), time.monotonic()
    counts = COUNTS | EQUIPMENT_COUNTS
    families = options.family or [*FAMILIES, *(EQUIPMENT if options.equipment else ())]
    counts = {family: options.chambers or counts[family] for family in families}
    if equipped := [count for family, count in counts.items() if family in EQUIPMENT]:
        counts.setdefault("built", max(equipped))
    keys = [(family, options.seed + n) for family, count in counts.items() for n in range(count)]
    keys.sort(key=lambda key: (key[1] - options.seed) / counts[key[0]])  # so that a log shows all families early
    gc.set_threshold(100_000)  # a run keeps its history, which the collector would search again and again
    with ProcessPoolExecutor(options.jobs) as pool:
        names, entries, results = zip(*pool.map(partial(measure, options), keys), strict=True)
    if options.seed == FIRST_SEED:
        store(dict(zip(names, entries, strict=True)))
    if options.only_cache:
        return 0
    by_family = {family: [] for family in counts}
    for (family, _), result in zip(keys, results, strict=True):
        by_family[family].append(result)
    report({family: found for family, found in by_family.items() if family in FAMILIES})
    if equipped:
        report_equipment({kind: found for kind, found in by_family.items() if kind in EQUIPMENT}, by_family["built"])
    if all(any(name in entry for entry in entries) for name in BASELINES):
        report_baselines(entries)
    print(f"\n{len(keys)} chambers in {(time.monotonic() - began) / 60:.0f} minutes.")
    usages = (
        r.late_usage if f == "neither" else r.usage for (f, _), r in zip(keys, results, strict=True) if r.feasible
    )
    return int(max(usages) > 1)


if __name__ == "__main__":
    sys.exit(main())
