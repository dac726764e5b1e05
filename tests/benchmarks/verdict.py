"""The verdict on lawful batches and on breaches, in random chambers as built. docs/verdict.md has the figures."""

import argparse
import itertools
import os
import pickle
from collections import Counter
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from controller.audit.verdict import Verdict, worst
from tests.support.breaches import CAUSES, Breach, batches_of


class Judged(NamedTuple):
    seed: int
    breach: Breach | None
    by_ingots: Verdict
    noted: bool  # a note on the record as a whole, such as the controller's own alarm, rules out a pass
    reason: str
    true_c_per_h: float
    peak_c_per_h: float
    proven_c_per_h: float
    bound_held: bool  # no ingot that passed was faster than its finding says

    @property
    def verdict(self):
        return worst([self.by_ingots] + [Verdict.UNPROVEN] * self.noted)


def judged_chamber(keep, breaches, seed):
    kept = keep and keep / f"{seed}-{breaches}.pickle"
    batches = pickle.loads(kept.read_bytes()) if kept and kept.exists() else batches_of(seed, breaches)
    if kept and not kept.exists():
        kept.write_bytes(pickle.dumps(batches))
    return [judged_batch(each) for each in batches]


def judged_batch(batch):
    found, true_c_per_h = batch.judged(), batch.score.peak_rates_c_per_h
    findings, verdict = found.findings, worst([each.verdict for each in found.findings])
    passed = [(each, true) for each, true in zip(findings, true_c_per_h, strict=True) if each.verdict == Verdict.PASS]
    return Judged(
        batch.seed,
        batch.breach,
        verdict,
        bool(found.doubts),
        " ".join([*found.doubts, next(each.reason for each in findings if each.verdict == verdict)]),
        max(true_c_per_h),
        max(each.peak_rate_c_per_h or 0.0 for each in findings),
        max(each.proven_rate_c_per_h or np.inf for each in findings),
        all(true <= each.proven_rate_c_per_h for each, true in passed),
    )


def row(title, batches):
    counts = Counter(each.verdict for each in batches)
    print(f"| {title} | {len(batches)} | {' | '.join(str(counts[verdict]) for verdict in Verdict)} |")


def report(lawful, breaches, brief):
    print("\n| Batches | In all | pass | unproven | fail |\n|---|---|---|---|---|")
    row("Lawful", lawful)
    row("Breaches", breaches)
    for cause in CAUSES:
        row(f"Breaches: {cause}", [each for each in breaches if each.breach.cause == cause])
    row("Breaches that the controller answered", [each for each in breaches if each.breach.answered])
    row("Breaches at the very start", [each for each in breaches if not each.breach.at_s])
    row("Brief breaches", [each for each in brief if not each.breach.traceless])
    row("Brief breaches past the air, in the first 5 minutes", [each for each in brief if each.breach.traceless])
    passed = [each for each in lawful if each.verdict == Verdict.PASS]
    print(f"\nBreaches that only a note kept from passing: {sum(b.noted and b.by_ingots == 'pass' for b in breaches)}")
    print(
        f"Batches with a passed ingot that was faster than stated: {sum(not b.bound_held for b in lawful + breaches)}"
    )
    for title, values in (
        ("The rate that a lawful pass rules out", [each.proven_c_per_h for each in passed]),
        ("Its peak less the true peak", [each.peak_c_per_h - each.true_c_per_h for each in passed]),
        ("The true peak of the breaches", [each.true_c_per_h for each in breaches]),
    ):
        if values:
            print(f"{title}, at 5, 50 and 95 %: {np.percentile(values, (5, 50, 95)).round(1).tolist()} °C/h")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lawful", type=int, default=500, help="batches at least, with three breaches each")
    parser.add_argument("--lawful-only", action="store_true", help="to see how a change of the control is judged")
    parser.add_argument("--first-seed", type=int, default=600_000, help="the verdict was tuned on lower ones")
    parser.add_argument("--keep", type=Path, help="a folder for the simulated batches, to judge them again later")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    lawful, breaches, brief, forced = [], [], [], not options.lawful_only
    with Pool(options.jobs) as pool:
        seeds = range(options.first_seed, options.first_seed + 10 * options.lawful)
        for each in itertools.chain.from_iterable(pool.imap(partial(judged_chamber, options.keep, 3 * forced), seeds)):
            if not each.breach and len(lawful) >= options.lawful and len(breaches) >= 2 * options.lawful * forced:
                break
            (lawful if not each.breach else brief if each.breach.brief else breaches).append(each)
            if (each.verdict == Verdict.PASS) == bool(each.breach) or not each.bound_held:
                told = f"{each.breach or 'lawful'}, at {each.true_c_per_h:.1f} °C/h: {each.verdict}. {each.reason}"
                print(f"Seed {each.seed}, {told}", flush=True)
    report(lawful, breaches, brief)
    wrong = [each for each in breaches + brief if each.verdict == Verdict.PASS and not each.breach.traceless]
    wrong += [each for each in lawful if each.verdict == Verdict.FAIL]
    raise SystemExit(bool(wrong) or sum(each.verdict == Verdict.PASS for each in lawful) < 0.95 * len(lawful))


if __name__ == "__main__":
    main()
