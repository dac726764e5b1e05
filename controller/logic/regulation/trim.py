"""The regulator: the model's feed-forward, with a PI trim. The guard and the limiter can only take air off it.

The trim is the logarithm of a factor on the feed-forward. It holds the limiting ingot at its limit less its margins.
"""

import math
from typing import NamedTuple

import numpy as np
from simple_pid import PID

from controller.logic.estimation.estimate import Estimate
from controller.logic.regulation.guard import Cap
from controller.logic.regulation.stage import Stage
from controller.logic.regulation.tuning import TRIM


class Trim(NamedTuple):
    percent: float = math.inf  # of air. It is infinite while no ingot sets the pace
    integral: float = math.inf


def trimmed(before: Trim, estimate: Estimate, stage: Stage, cap: Cap, dt_s: float) -> Trim:
    if cap.limiting is None or not cap.percent > 0.0 or not dt_s:
        return Trim()
    limit_c_per_h = float(stage.limits_c_per_h[cap.limiting])
    aim = 1.0 - sum(size for _, size in cap.margins_c_per_h) / limit_c_per_h
    usage = float(estimate.rates_c_per_h[cap.limiting]) / limit_c_per_h
    forward_percent = _feed_forward_percent(estimate, stage, aim)
    if not (aim > 0.0 and usage > 0.0 and forward_percent > 0.0):  # nor may a NaN reach the integral
        return Trim()
    # A new PID each turn keeps the step pure. It cannot see the guard, so the cap is its limit, against wind-up.
    least_percent = min(estimate.forcing.flow.least_percent, cap.percent) or cap.percent
    limits = math.log(least_percent / forward_percent), math.log(cap.percent / forward_percent)
    pid = PID(TRIM.gain, 1.0 / TRIM.integral_s, sample_time=None, output_limits=limits, starting_output=before.integral)
    trim = pid(math.log(usage / aim) / cap.elasticity, dt=min(dt_s, TRIM.longest_s))
    return Trim(forward_percent * math.exp(trim or 0.0), pid.components[1])


def _feed_forward_percent(estimate: Estimate, stage: Stage, aim: float) -> float:
    """The air at which the model alone has its fastest ingot at this share of its limit."""
    forcing = estimate.forcing
    usages = np.maximum.accumulate((forcing.trial_a * (forcing.scale / stage.limits_c_per_h)).max(axis=1))
    return math.exp(np.interp(math.log(max(aim, 1e-9)), np.log(usages.clip(1e-9)), np.log(forcing.trial_percents)))
