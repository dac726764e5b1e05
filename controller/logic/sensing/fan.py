"""How fast the fan really runs.

The command has the finer resolution, so it is believed for as long as the feedback agrees with it.
"""

import math
from typing import NamedTuple

from controller.logic.interface.process_image import ABSENT, Reading
from controller.logic.sensing.tuning import FAN

FEEDBACK_RANGE = (-5.0, 150.0)  # %
_LEAST_SAMPLE = 0.01  # %², so that a variance can grow from nothing


class FanSpeed(NamedTuple):
    percent: float = 0.0  # now
    mean_percent: float = 0.0  # over the last scan
    lagged_percent: float = 0.0  # where a healthy fan would be now
    overspeed: float = 1.0  # it runs at this x its command, if that is more than 1
    feedback_percent: float = math.nan
    variance: float = 0.0  # of the feedback
    coasting_percent: float = 0.0  # the fastest that a heavy fan could still be turning
    slowest_percent: float = 0.0  # and the slowest, on a drive that brakes at once and has a long ramp up
    astray: bool = False  # the feedback is far from the command
    feedback_failed: bool = False

    @property
    def at_most_percent(self) -> float:
        return self.coasting_percent if math.isnan(self.feedback_percent) else self.percent

    @classmethod
    def found(cls, feedback: Reading) -> "FanSpeed":
        """When the service starts."""
        percent = feedback.value if feedback.good and 0.0 <= feedback.value <= 100.0 else 0.0
        return cls(percent, percent, percent, coasting_percent=percent)


def observe_fan(fan: FanSpeed, command_percent: float, feedback: Reading, dt_s: float) -> FanSpeed:
    """`command_percent` was in force during the last `dt_s`."""
    if not dt_s:
        return fan
    gap, closed = fan.lagged_percent - command_percent, -math.expm1(-dt_s / FAN.lag_s)
    lagged = command_percent + gap * (1.0 - closed)
    mean = command_percent + gap * closed * FAN.lag_s / dt_s
    coasting = command_percent + (fan.coasting_percent - command_percent) * math.exp(-dt_s / FAN.coasts_s)
    ramp = FAN.slowest_ramp_percent_per_s * dt_s
    coasting = max(coasting, lagged, fan.coasting_percent - ramp)
    slowest = min(lagged, command_percent, fan.slowest_percent + ramp)
    if not (feedback.good and FEEDBACK_RANGE[0] <= feedback.value <= FEEDBACK_RANGE[1]):
        failed = feedback.quality not in ABSENT
        return FanSpeed(lagged, mean, lagged, fan.overspeed, math.nan, fan.variance, coasting, slowest, False, failed)

    measured, variance = max(feedback.value, 0.0), fan.variance
    surprise = (measured - lagged) - (fan.feedback_percent - fan.lagged_percent)
    if not math.isnan(surprise):
        variance += (min(0.5 * surprise**2, 4.0 * variance + _LEAST_SAMPLE) - variance) / FAN.noise_memory
    agrees = FAN.agrees_percent + FAN.agrees_share * measured + FAN.noise_sd * math.sqrt(variance)
    actual = min(max(lagged, measured - agrees), measured + agrees)

    ratio = min(max(actual / coasting, 1.0), FAN.most_overspeed) if coasting > FAN.agrees_percent else 1.0
    overspeed = fan.overspeed - (ratio - fan.overspeed) * math.expm1(-dt_s / FAN.overspeed_s)
    follows = FAN.follows_percent + FAN.follows_share * lagged
    fastest = max(coasting, command_percent)
    astray = not slowest - follows <= actual <= (1.0 + FAN.follows_share) * fastest + FAN.follows_percent
    return FanSpeed(
        actual, max(mean + actual - lagged, 0.0), lagged, overspeed, measured, variance, coasting, slowest, astray
    )
