"""The test for a probe that leaves the estimate and stays away: Loose if it reads low, Drifting if it reads high.

It is a cumulative sum of the innovations, one for each direction. When it fails, `explain` decides whether the
probe or the chamber is the cause.
"""

from typing import NamedTuple

import numpy as np

from controller.logic.sensing.evidence import Evidence
from controller.logic.sensing.plain import DRIFTING, GOOD, LOOSE, REVERSED, is_mirrored
from controller.logic.sensing.tuning import CREEP
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR

_SIGNS = np.array([[-1.0], [1.0]])


class Creep(NamedTuple):
    sums_sd: Floats  # (direction, ingot): downward, then upward
    seconds: Floats  # for how long each has been growing


def creep_test(creep: Creep, evidence: Evidence, watched: Bools) -> tuple[Creep, Floats]:
    """Also gives the test ratio, which passes at 1 or less."""
    pulls = np.minimum(_SIGNS * (evidence.innovations_k / evidence.innovation_sd_k), CREEP.clip_sd)
    sums_sd = np.maximum(creep.sums_sd + (np.maximum(pulls, -CREEP.clip_sd) - CREEP.slack_sd) * watched, 0.0)
    return Creep(sums_sd, (creep.seconds + evidence.seconds) * (sums_sd > 0.0)), np.maximum(*sums_sd) / CREEP.limit_sd


class Explanation(NamedTuple):
    code: int  # the probe's
    by_chamber: bool  # all the probes show it, so it is no fault of this one
    creep_c_per_h: float  # how fast the reading has left the estimate; negative if downward


def has_jumped(index: int, leap_k: float, evidence: Evidence) -> bool:
    """A probe that is pushed home, or put on hotter metal, rises by its lag. Only a signal can leap in one scan.

    Below critical the fan may be free, so there even such a reading counts.
    """
    above_k = evidence.innovations_k[index]
    guarded = evidence.readings_c[index] - above_k >= evidence.critical_c
    return bool(guarded and above_k > CREEP.jump_k and leap_k > CREEP.leap_share * above_k)


def explain(index: int, creep: Creep, evidence: Evidence, believed: Bools, held_c_per_h: float) -> Explanation:
    """Why the probe at `index` failed the test. `held_c_per_h` is what earlier creeps left held against it."""
    upward = int(creep.sums_sd[1, index] > creep.sums_sd[0, index])
    sign, sums_sd = float(_SIGNS[upward, 0]), creep.sums_sd[upward]
    seconds = max(creep.seconds[upward, index], evidence.seconds)
    size_c_per_h = max(sign * evidence.innovations_k[index], 0.0) * SECONDS_PER_HOUR / seconds

    others = np.delete(sums_sd, index)[np.delete(believed, index)]
    most_agree = len(others) > 0 and (others > CREEP.agreeing_share * sums_sd[index]).mean() >= 0.5
    if most_agree and (upward or size_c_per_h < CREEP.fastest_c_per_h):
        return Explanation(GOOD, True, sign * size_c_per_h)
    yardstick_c_per_h = max(evidence.rates_c_per_h[index], evidence.limit_c_per_h)
    credible_share = CREEP.credible_share if upward or held_c_per_h else CREEP.most_upset_share
    if size_c_per_h + held_c_per_h < credible_share * yardstick_c_per_h:
        return Explanation(GOOD, False, sign * size_c_per_h)
    reading_c = float(evidence.readings_c[index])
    mirrored = is_mirrored(reading_c, reading_c - evidence.innovations_k[index])
    return Explanation(DRIFTING if upward else REVERSED if mirrored else LOOSE, False, sign * size_c_per_h)
