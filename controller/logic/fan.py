"""How fast the fan really runs.

The command has the finer resolution, so it is believed for as long as the feedback agrees with it.
"""

import math
from typing import NamedTuple

_LAG_S = 8.0  # a typical drive; the feedback corrects a slower one
_AGREES_PERCENT = 0.15  # a little over the feedback's usual resolution
_AGREES_SHARE = 0.04  # motor slip
_NOISE_SD = 3.0
_FOLLOWS_PERCENT, _FOLLOWS_SHARE = 1.0, 0.15
_RATIO_S = 60.0
_COASTS_S = 30.0  # a heavy fan that is slowing down at least this quickly does follow


class FanEstimate(NamedTuple):
    percent: float = 0.0  # the mean over the last turn
    lagged_percent: float = 0.0  # where a healthy fan would be now
    overspeed: float = 1.0  # it runs at this x its command, if that is more than 1
    feedback_percent: float = math.nan
    variance: float = 0.0  # of the feedback
    astray: bool = False  # the feedback is far from the command


def observe_fan(fan: FanEstimate, command_percent: float, feedback_percent: float, dt_s: float) -> FanEstimate:
    """`command_percent` is the mean over the turn. The feedback is NaN if there is none."""
    gap, closed = fan.lagged_percent - command_percent, -math.expm1(-dt_s / _LAG_S)
    lagged = command_percent + gap * (1.0 - closed)
    mean = command_percent + gap * closed * _LAG_S / dt_s
    if not -5.0 <= feedback_percent <= 150.0:
        return FanEstimate(mean, lagged, fan.overspeed, math.nan, fan.variance, False)

    feedback_percent, variance = max(feedback_percent, 0.0), fan.variance
    surprise = (feedback_percent - lagged) - (fan.feedback_percent - fan.lagged_percent)
    if not math.isnan(surprise):
        variance += (min(0.5 * surprise**2, 4.0 * variance + 0.01) - variance) / 100.0
    agrees = _AGREES_PERCENT + _AGREES_SHARE * feedback_percent + _NOISE_SD * math.sqrt(variance)
    actual = min(max(lagged, feedback_percent - agrees), feedback_percent + agrees)
    ratio = max(actual / lagged, 1.0) if lagged > _AGREES_PERCENT else 1.0
    overspeed = fan.overspeed - (min(ratio, 4.0) - fan.overspeed) * math.expm1(-dt_s / _RATIO_S)
    coasting = actual > lagged and fan.feedback_percent - feedback_percent > (actual - lagged) * dt_s / _COASTS_S
    astray = abs(actual - lagged) > _FOLLOWS_PERCENT + _FOLLOWS_SHARE * lagged and not coasting
    return FanEstimate(max(mean + actual - lagged, 0.0), lagged, overspeed, feedback_percent, variance, astray)
