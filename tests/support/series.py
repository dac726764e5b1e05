"""Batches in a row in one random chamber, and where each loses its time."""

import math
import pickle
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.logic.interface.status import Phase
from sim_plant.ideal import all_seeing_run
from sim_plant.plant import Plant
from tests.support.chambers import EQUIPMENT, GIVE_UP, GIVE_UP_IN_STILL_AIR, LIMITS, best_of, draw
from tests.support.surveys import EMPTY, Watched, later, recalling

OPENING_S = 2400.0
LOSSES = ("First 40 minutes", "Standing margin", "Late release", "Slow rise")
_RISE_S = 600.0  # after a release
_LOOK_S = 60.0
_STRONGER = 1.6
RESTARTS_S = {"restart": 10.0, "outage": 60.0}  # for which the service is away
# Tidy or as built by turns, with one more effect: the part of the plant, and the ranges of its settings.
_EFFECTS = {
    "rise": ("probes", {"rise_k": (1.0, 2.0), "rise_at_s": (60.0, 900.0), "rise_time_constant_s": (60.0, 400.0)}),
    "louvres": ("fan", {"louvres_percent": ((5.0, 21.0), (16.0, 32.0)), "louvres_leak": (0.2, 0.7)}),
}


class Scored(NamedTuple):
    seed: int
    number: int  # of the batch, from 1
    usage: float
    time_ratio: float
    losses: dict  # as shares of the ideal time. They add up to the whole loss
    margins: dict  # the mean of each after the opening, as a share of the limit
    alarms: frozenset


def cases_of(kind, seed, count, changed=None):
    """For the last batch, the chamber may become 60 % "stronger", by more air, more transfer or both. Or it may get
    other "probes", which are those of another chamber. Or the service may be away once, in the second hour."""
    tidy = kind == "tidy" or (kind in _EFFECTS and seed % 4 < 2)
    first = draw(("forced", "harsh")[seed % 2] if tidy else "built" if kind in _EFFECTS else kind, seed)
    if kind in _EFFECTS:
        first = with_effect(first, kind)
    first = replace(first, period_s=2.0 if kind == "pulses" else 5.0)
    *cases, last = first, *(later(first, turn) for turn in range(1, count))
    if changed == "stronger":
        by_air = (0.0, 1.0, np.random.default_rng([26, seed]).random())[seed % 3]
        last = later(first, count - 1, stronger=_STRONGER, by_air=by_air)
    if changed == "probes":
        last = replace(last, plant=last.plant.model_copy(update={"probes": draw("built", seed + 1).plant.probes}))
    if changed in RESTARTS_S:
        at_s = np.random.default_rng([28, seed]).uniform(3600.0, 7200.0)
        last = replace(last, restarts_s=(at_s,), away_s=RESTARTS_S[changed])
    return [*cases, last]


def with_effect(case, kind):
    (part, ranges), rng = _EFFECTS[kind], np.random.default_rng([27, case.seed])
    drawn = {name: np.round(rng.uniform(*span), 2).tolist() for name, span in ranges.items()}
    return replace(case, plant=case.plant.model_copy(update={part: getattr(case.plant, part).model_copy(update=drawn)}))


def ideal_s(case):
    """Infinite if the chamber is too fast at its least air."""
    if case.family in EQUIPMENT:
        best = best_of(case)
        return best.time_to_critical_s if best.feasible else math.inf
    best = all_seeing_run(case.plant, LIMITS, case.chamber.fan.min_percent, 100.0, LIMITS.at)
    return best.time_to_critical_s if best.usage <= 1.0002 else math.inf


def is_plainly_too_fast(case):
    """At minimum fan, in its first moment. It saves working out the ideal."""
    plant = Plant(case.plant)
    flows = plant.chamber.flows(plant.drive.air_speed_m_s(case.chamber.fan.min_percent), plant.chamber.outlet_c)
    return flows.rates_k_s.max() * 3600.0 > 1.15 * LIMITS.at(plant.chamber.mean_c).max()


def series(kind, count, changed, keep, seed):
    """A score for each batch that can be cooled within the limit.

    `keep` is a folder for the memory before the last batch. Where it has one, only that batch is cooled.
    """
    *earlier, last = cases = cases_of(kind, seed, count, changed)
    if last.family not in EQUIPMENT and any(map(is_plainly_too_fast, cases)):
        return []
    kept, memory, scores = keep and keep / f"{kind}-{seed}-{count}.pickle", EMPTY, []
    if kept and kept.exists():
        memory, earlier = pickle.loads(kept.read_bytes()), []
    for day, case in enumerate(earlier):
        loop, scored = cooled(recalling(case, memory, day), day + 1)
        scores += [scored]
        try:
            memory = loop.taught(memory, day) if scored else memory
        except InputError:
            continue
    if kept and earlier:
        kept.write_bytes(pickle.dumps(memory))
    return [*filter(None, (*scores, cooled(recalling(last, memory, count - 1), count)[1]))]


def cooled(case, number):
    """Until every ingot is truly below critical."""
    if math.isinf(best_s := ideal_s(case)):
        return None, None
    loop, losses, margins = Watched.of(case), Counter(), []
    plant, released, released_s = loop.plant, 0, -math.inf
    give_up_s = (GIVE_UP_IN_STILL_AIR if case.family in EQUIPMENT else GIVE_UP) * best_s
    while (before_c := plant.chamber.mean_c).max() >= LIMITS.critical_c and plant.time_s < give_up_s:
        from_s = plant.time_s
        if any(from_s <= at_s < from_s + _LOOK_S for at_s in case.restarts_s):
            loop.restart(case.away_s)
        loop.run_to(plant.time_s + _LOOK_S - 1.0)
        if loop.state.phase is not Phase.COOLING:
            continue
        control, hot = loop.state.run.control, before_c >= LIMITS.critical_c
        if released < (released := control.stage.released.sum()):
            released_s = from_s
        late = control.cap.limiting is not None and not hot[control.cap.limiting]
        which = 0 if from_s < OPENING_S else 2 if late else 3 if from_s < released_s + _RISE_S else 1
        unused_s = plant.time_s - from_s - 3600.0 * ((before_c - plant.chamber.mean_c) / LIMITS.at(before_c)).max()
        losses[LOSSES[which]] += unused_s * (loop.outputs.fan_percent < 100.0)
        if which == 1:
            margins.append({each: size / LIMITS.at(before_c).min() for each, size in control.cap.margins_c_per_h})
    score = loop.score
    ratio = score.time_to_critical_s / best_s
    whole = (min(ratio, GIVE_UP) - 1.0) / sum(losses.values())
    return loop, Scored(
        case.seed,
        number,
        score.usage,
        ratio,
        {name: whole * losses[name] for name in LOSSES},
        {name: sum(each.get(name, 0.0) for each in margins) / len(margins) for name in set().union(*margins)},
        frozenset(map(str, loop.raised)),
    )
