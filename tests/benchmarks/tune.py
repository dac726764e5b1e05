"""Tune the product's own controller: batches in a row in random chambers, and where their time is lost."""

import argparse
import gc
import itertools
import os
import statistics
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from tests.benchmarks.tuning import MECHANISMS, parsed, retune


def scores_of(options, seed):
    from tests.support.series import series  # only now that the numbers are changed

    gc.set_threshold(100_000)  # a run keeps its history, which the collector would search again and again
    scores = series(options.kind, options.batches, options.changed, options.keep, seed)
    for each in scores:
        if options.without is None and (each.usage > 1.0 or each.time_ratio > 1.5):
            told = f"{each.usage:.3f} x the rate allowed, {each.time_ratio:.2f} x the ideal time"
            print(f"Seed {seed}, batch {each.number}: {told}", *sorted(each.alarms), sep=", ", flush=True)
    return scores


def measured(options, settings):
    """The scores of each batch of the row, by its number."""
    with ProcessPoolExecutor(options.jobs, initializer=retune, initargs=(settings,)) as pool:
        chambers = pool.map(partial(scores_of, options), range(options.seed, options.seed + options.chambers))
        scores = sorted(itertools.chain.from_iterable(chambers), key=lambda each: each.number)
    return {number: [*each] for number, each in itertools.groupby(scores, lambda each: each.number)}


def table(titles, rows):
    print("", *(f"| {' | '.join(map(str, each))} |" for each in (titles, ["---"] * len(titles), *rows)), sep="\n")


def figures(scores):
    usages = np.array([each.usage for each in scores])
    ratios = np.percentile([each.time_ratio for each in scores], (50, 95, 100), method="inverted_cdf")
    return f"{(usages > 1).sum()} of {len(scores)}", *(f"{each:.3f}" for each in (usages.max(), *ratios))


def means(by_number, part):
    """A row for each key of that part of the scores, in %."""
    parts = [[getattr(each, part) for each in scores] for scores in by_number.values()]
    names = dict.fromkeys(itertools.chain.from_iterable(itertools.chain.from_iterable(parts)))
    return [
        (name, *(f"{100.0 * statistics.fmean(each.get(name, 0.0) for each in batch):.1f}" for batch in parts))
        for name in names
    ]


def report(by_number):
    titles = [f"Batch {number}" for number in by_number]
    table(
        ("", "Breaches", "Worst rate / allowed", "Time / ideal: median", "95th percentile", "Worst"),
        [(title, *figures(scores)) for title, scores in zip(titles, by_number.values(), strict=True)],
    )
    table(("Mean loss, in % of the ideal time", *titles), means(by_number, "losses"))
    table(("Mean standing margin, in % of the limit", *titles), means(by_number, "margins"))
    scores = [*itertools.chain.from_iterable(by_number.values())]
    print("\nAlarms:", dict(Counter(alarm for each in scores for alarm in each.alarms)))
    for title, key in (("Closest to the limit", "usage"), ("Slowest", "time_ratio")):
        worst = sorted(scores, key=lambda each: -getattr(each, key))[:6]
        print(f"{title}, by seed/batch:", ", ".join(f"{e.seed}/{e.number} {getattr(e, key):.3f}" for e in worst))


def ablations(options, usual):
    """Against the same batches with every mechanism on."""
    before = {(each.seed, each.number): each for scores in usual.values() for each in scores}
    table(("Without", "Breaches", "Worst rate / allowed", "Most added to a batch's rate", "Time saved, %"), ())
    for name, settings in MECHANISMS.items():
        if options.without and not any(word in name for word in options.without):
            continue
        scores = [*itertools.chain.from_iterable(measured(options, [*options.set, *settings]).values())]
        pairs = [(before[each.seed, each.number], each) for each in scores]
        saved = statistics.fmean(min(on.time_ratio, 1.5) - min(off.time_ratio, 1.5) for on, off in pairs)
        added = max(off.usage - on.usage for on, off in pairs)
        print("|", " | ".join((name, *figures(scores)[:2], f"{added:.3f}", f"{100.0 * saved:.2f}")), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kind", choices=("built", "tidy", "damper", "pulses", "rise", "louvres"), default="built")
    parser.add_argument("--chambers", type=int, default=100, help="less those that are too fast at their least air")
    parser.add_argument("--batches", type=int, default=3, help="in a row")
    parser.add_argument("--seed", type=int, default=0, help="the first. Tune below 4000, and report from there on")
    parser.add_argument("--set", action="append", default=[], metavar="GUARD.horizon_s=60", help="a tuning number")
    parser.add_argument("--without", nargs="*", metavar="WORD", help="switch off each mechanism in turn, or these")
    parser.add_argument("--changed", choices=("stronger", "probes", "restart", "outage"), help="in the last batch")
    parser.add_argument("--keep", type=Path, help="a folder for the memories. A later run cools only the last batch")
    parser.add_argument("--jobs", type=int)
    options, began = parser.parse_args(), time.monotonic()
    try:
        [*map(parsed, options.set)]
    except ValueError as error:
        parser.error(f"--set: {error}")
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    by_number = measured(options, options.set)
    report(by_number)
    print(f"\n{sum(map(len, by_number.values()))} batches in {time.monotonic() - began:.0f} s.")
    if options.without is not None:
        ablations(options, by_number)
    return int(any(each.usage > 1.0 for scores in by_number.values() for each in scores))


if __name__ == "__main__":
    raise SystemExit(main())
