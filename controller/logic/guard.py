"""The guard: the fan speed at which some ingot above critical might first reach its limit."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.air import FALL_K, Air
from controller.logic.estimator import GAIN, GAIN_WANDER, METAL, MOVE_DOUBT, TRANSFER, Estimate
from controller.logic.geometry import ModelView
from controller.logic.setup import Fan
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import ZERO_CELSIUS_K

GUARD_SD = 3.0
_FIXED_RESERVE = 0.001  # of the limit, for the command's resolution and the time between turns
_REACTION_SHARE = 0.045  # an air fall acts unchecked for about this share of the promise's five minutes
_TRIAL_FACTORS = np.array([0.02, 0.25, 0.7, 1.0, 1.05, 1.2, 1.6, 3.0, 10.0])
HERE = 4  # the index in `trial_speeds` of the factor 1
LEAST_PERCENT = 0.5
# At the start the margin is wide and soon corrected, so the promise's minute binds, and not its five.
# This share of the margin beyond `_EASE_FROM` of the rate is given back, up to `_EASE_MAX` of the rate.
_EASE, _EASE_FROM, _EASE_MAX = 0.35, 0.02, 0.1
_EASE_S = 1200.0


def trial_speeds(fan_percent: float) -> Floats:
    """The speed at which the fan ran, then those at which the guard looks for its cap."""
    return np.concatenate(((fan_percent,), max(fan_percent, LEAST_PERCENT) * _TRIAL_FACTORS))


class Cap(NamedTuple):
    percent: float
    limiting: int | None  # the index of the ingot that sets it


def guard(
    estimate: Estimate, view: ModelView, speeds: Floats, limits: Floats, air: Air, fan: Fan, overspeed: float
) -> Cap:
    """`view` is the model at `speeds`, which are the `trial_speeds`. A released ingot's limit is infinite."""
    # Colder air takes more heat, and is denser too.
    per_kelvin = 1.0 / view.excess_k + 1.0 / (air.inlet_c + ZERO_CELSIUS_K)
    bounds = _rate_bounds(estimate, view.coefficients[1:], per_kelvin * (_REACTION_SHARE * FALL_K))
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


def _rate_bounds(estimate: Estimate, coefficients: Floats, least_share: Floats) -> Floats:
    """(speed, ingot): rates that will not be passed, at the speeds that have these model coefficients.

    The margin is `GUARD_SD` standard deviations, and `least_share` of the rate, combined as independent errors are.
    """
    bank = estimate.filter
    squared_sds = GUARD_SD**2 + 2.0 * bank.log_odds  # a less likely hypothesis needs less margin, or no hearing
    heard = squared_sds > 0.0
    mean, marginals = bank.belief.mean[heard, None], estimate.marginals[heard, None]
    change = coefficients - bank.coefficients
    rise, gain, transfer = np.maximum(change, 0.0), mean[..., GAIN], mean[..., TRANSFER]
    growth = (
        np.log1p(rise / np.maximum(np.abs(bank.coefficients), 1.0)) * (GAIN_WANDER[0, 0, 0] ** 2 / 3.0) + MOVE_DOUBT**2
    )
    gain_variance = marginals[..., GAIN, GAIN]
    variance = marginals[..., TRANSFER, TRANSFER] + marginals[..., METAL, METAL] * (transfer / bank.excess_k) ** 2
    variance = variance + rise * (2.0 * marginals[..., TRANSFER, GAIN] + rise * (gain_variance + gain * gain * growth))
    # Going down, count on less than the learnt effect, but on some.
    least_gain = np.maximum(gain - np.sqrt(np.abs(gain_variance)), 0.5 * gain)
    transfer = transfer + gain * rise + least_gain * (change - rise)
    margin = np.sqrt(squared_sds[heard, None, None] * np.abs(variance) + (least_share * transfer) ** 2)
    if bank.age_s < _EASE_S and not bank.earlier_k_s:  # after a restart the correction comes later
        margin -= np.minimum(
            _EASE * np.maximum(margin - _EASE_FROM * np.abs(transfer), 0.0), _EASE_MAX * np.abs(transfer)
        )
    bounds: Floats = bank.scale * (transfer + margin).max(axis=0)
    return bounds
