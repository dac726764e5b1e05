"""The fan speed that is wanted, under the guard's cap.

The published model's speed for the lead ingot is the feed-forward, and a PI loop on its rate trims it.
"""

import math
from typing import NamedTuple

from simple_pid import PID

from controller.logic.estimator import Estimate
from controller.logic.geometry import ModelView
from controller.logic.guard import HERE, LEAST_PERCENT
from controller.logic.window import TURN_S
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT

_TRIM_KP = 0.1  # ln(percent) for each share of the limit by which the lead ingot is slow
_TRIM_KI_PER_S = 0.25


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
    model_rate = max(float(view.coefficients[HERE, lead] * view.scale[lead]), 0.01 * limit)
    feed_forward = math.log(speeds[HERE]) + math.log(limit / model_rate) / CROSS_FLOW_EXPONENT
    share = float(estimate.rates_c_per_h[lead]) / limit
    if not math.isfinite(feed_forward + share):  # one NaN would stay in the PID for good
        return Trim(), 0.0
    if lead != trim.lead:
        trim = Trim(lead, feed_forward, _TRIM_KP * (1.0 - share))
    ceiling = math.log(max(cap_percent, 1e-3)) - feed_forward
    # The integral starts each turn from the command in force. So a slew limit, a hold or manual mode
    # winds nothing up, and the return from them has no bump.
    integral = math.log(max(now_percent, LEAST_PERCENT)) - trim.feed_forward - trim.proportional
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
