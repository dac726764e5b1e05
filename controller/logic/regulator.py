"""The fan speed while an ingot is guarded.

The guard's cap is the speed at which some ingot's rate might first reach its limit. Under that cap, the
published model's speed for the lead ingot is the feed-forward, and a PI loop on its rate trims it.
"""

import math
from typing import NamedTuple

import numpy as np
from simple_pid import PID

from controller.logic.air import FALL_K, Air
from controller.logic.estimator import Estimate, rate_bounds
from controller.logic.geometry import ModelView
from controller.logic.setup import Fan
from controller.logic.window import TURN_S
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import ZERO_CELSIUS_K

GUARD_SD = 3.0
_FIXED_RESERVE = 0.001  # of the limit, for the command's resolution and the time between turns
_REACTION_SHARE = 0.06  # an air fall acts unchecked for about this share of the promise's five minutes
_TRIAL_FACTORS = np.array([0.02, 0.25, 0.7, 1.0, 1.05, 1.2, 1.6, 3.0, 10.0])
_HERE = 3  # the index of the factor 1
_LEAST_PERCENT = 0.5
_TRIM_KP = 0.1  # ln(percent) for each share of the limit by which the lead ingot is slow
_TRIM_KI_PER_S = 0.25


def trial_speeds(fan_percent: float) -> Floats:
    """The speed at which the fan ran, then those at which the guard looks for its cap."""
    return np.concatenate(((fan_percent,), max(fan_percent, _LEAST_PERCENT) * _TRIAL_FACTORS))


class Cap(NamedTuple):
    percent: float
    limiting: int | None  # the index of the ingot that sets it


def guard(
    estimate: Estimate, view: ModelView, speeds: Floats, limits: Floats, air: Air, fan: Fan, overspeed: float
) -> Cap:
    """`view` is the model at `speeds`, which are the `trial_speeds`. A released ingot's limit is infinite."""
    # Colder air takes more heat, and is denser too.
    per_kelvin = 1.0 / view.excess_k + 1.0 / (air.inlet_c + ZERO_CELSIUS_K)
    bounds = rate_bounds(estimate, view.coefficients[1:], GUARD_SD, per_kelvin * (_REACTION_SHARE * FALL_K))
    usage = bounds * ((1.0 + _FIXED_RESERVE + per_kelvin * air.unseen_fall_k) / limits)
    worst, trials = usage.max(axis=1).tolist(), speeds[1:].tolist()
    first = next((index for index, share in enumerate(worst) if not share <= 1.0), None)  # NaN counts as over
    if first is None:
        return Cap(min(trials[-1] / overspeed, fan.max_percent), None)
    percent = 0.0
    if first > 0 and math.isfinite(worst[first]):
        # Rates are close to linear in this power of the speed.
        low, high = (trial**CROSS_FLOW_EXPONENT for trial in trials[first - 1 : first + 1])
        share = (1.0 - worst[first - 1]) / (worst[first] - worst[first - 1])
        percent = (low + share * (high - low)) ** (1.0 / CROSS_FLOW_EXPONENT) / overspeed
    if percent >= fan.max_percent:
        return Cap(fan.max_percent, None)
    return Cap(percent, int(usage[first].argmax()))


class Trim(NamedTuple):
    lead: int = -1
    feed_forward: float = 0.0  # ln(percent)
    proportional: float = 0.0


def regulate(
    trim: Trim,
    estimate: Estimate,
    view: ModelView,
    speeds: Floats,
    lead: int,
    limit: float,
    now_percent: float,
    cap_percent: float,
    dt_s: float,
) -> tuple[Trim, float]:
    """The wanted speed. `now_percent` is the command in force, whoever gave it."""
    model_rate = max(float(view.coefficients[1 + _HERE, lead] * view.scale[lead]), 0.01 * limit)
    feed_forward = math.log(speeds[1 + _HERE]) + math.log(limit / model_rate) / CROSS_FLOW_EXPONENT
    share = float(estimate.rates_c_per_h[lead]) / limit
    if not math.isfinite(feed_forward + share):  # one NaN would stay in the PID for good
        return Trim(), 0.0
    if lead != trim.lead:
        trim = Trim(lead, feed_forward, _TRIM_KP * (1.0 - share))
    ceiling = math.log(max(cap_percent, 1e-3)) - feed_forward
    # The integral starts each turn from the command in force. So a slew limit, a hold or manual mode
    # winds nothing up, and the return from them has no bump.
    integral = math.log(max(now_percent, _LEAST_PERCENT)) - trim.feed_forward - trim.proportional
    pid = PID(
        Kp=_TRIM_KP,
        Ki=_TRIM_KI_PER_S,
        Kd=0.0,
        setpoint=1.0,
        sample_time=None,
        output_limits=(None, ceiling),
        starting_output=integral,
        time_fn=float,  # it is given its dt, and must not read a clock
    )
    output = pid(share, dt=min(dt_s, 2.0 * TURN_S))
    assert output is not None
    return Trim(lead, feed_forward, pid.components[0]), math.exp(feed_forward + output)
