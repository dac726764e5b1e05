"""The test for probes that are still warming: just attached, or rebounding after the fan has stopped.

Their rise hides the ingots' fall. So until it has died down, the fan stays at its least air and nothing is learnt.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.sensing.tuning import SETTLING
from model.arrays import Floats


class Settling(NamedTuple):
    turns: tuple[tuple[float, Floats], ...] = ()  # the last few: when, and the readings
    seconds: float = 0.0
    warming: bool = False  # a rise has been seen
    settled: bool = False
    hidden_rise_k: float = 0.0  # once settled: what the probes may yet rise by, unseen in their noise
    most_percent: float = 0.0  # of air since then


def lingers_s(conduction_s: float) -> float:
    """For how long a probe in the core goes on falling as it did under a fan that has since stopped."""
    return SETTLING.lingering * max(conduction_s - SETTLING.thin_s, 0.0)


def settling_test(
    settling: Settling, readings_c: Floats, dt_s: float, lingering: bool = False, fall_k_s: float = 0.0
) -> Settling:
    """`readings_c` is NaN for a probe that is not believed. `lingering`: the probes may still show an earlier fan.

    `fall_k_s` is the ingots' fall under more than the least air, which hides as much of a rise.
    """
    now_s = settling.seconds + dt_s
    turns = (*settling.turns[-SETTLING.turns :], (now_s, readings_c))
    then_s, then_c = turns[0]
    rises_k = (readings_c - then_c)[np.isfinite(readings_c - then_c)]
    if then_s == now_s or not len(rises_k):
        return Settling(turns, now_s, settling.warming)
    rise_k = float(np.maximum(rises_k, np.median(rises_k) - SETTLING.below_median_k).mean())
    noise_k = SETTLING.noise_k * math.sqrt(2.0 / len(rises_k))
    rising = rise_k >= (SETTLING.ended_k if settling.warming else noise_k) or rises_k.max() > SETTLING.one_probe_k
    if rising and now_s < SETTLING.longest_s:
        return Settling(turns, now_s, warming=True)
    if lingering:
        return Settling(turns, now_s, settling.warming)
    hidden_k = (max(rise_k + fall_k_s * (now_s - then_s), 0.0) + noise_k) * SETTLING.slowest_lag_s / (now_s - then_s)
    return Settling(turns[-1:], now_s, settling.warming, settled=True, hidden_rise_k=hidden_k)


def still_settled(settling: Settling, readings_c: Floats, dt_s: float, rebound_k: float) -> Settling:
    """Probes may begin to warm late, as when they are pushed home after Start. Then they have to settle anew.

    `rebound_k` is what less air may explain of a rise.
    """
    now_s = settling.seconds + dt_s
    turns = [turn for turn in settling.turns if now_s - turn[0] <= SETTLING.late_span_s] or [settling.turns[-1]]
    rises_k = readings_c - turns[0][1]
    if np.count_nonzero(np.isfinite(rises_k)) < SETTLING.late_quorum:
        rises_k = np.minimum(rises_k, turns[-1][1] - turns[0][1])
    if len(rises_k := rises_k[np.isfinite(rises_k)]):
        noise_k = SETTLING.late_sd * SETTLING.noise_k * math.sqrt(2.0 / len(rises_k))
        if np.median(rises_k) > max(noise_k, SETTLING.late_rise_k) + rebound_k:
            return Settling(warming=True)
    return settling._replace(turns=(*turns, (now_s, readings_c)), seconds=now_s)
