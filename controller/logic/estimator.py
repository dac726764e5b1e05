"""Each ingot's true temperature and heat transfer, with their uncertainty.

The published model is only a guide to how things change. An ingot's rate is `scale * TRANSFER`, and from
turn to turn

    TRANSFER += GAIN * (the change in the model's coefficient) + FADE * (the ingot's fall)

GAIN is the local slope of the response to the fan, and wanders as the fan moves into new ground, so any
smooth response can be followed. FADE carries what the model lacks: radiation to a warming liner, natural
convection, mixing. The probe trails the metal by a lag whose error, OFFSET, is learnt too. OFFSET also
covers a probe that sits in the core or at the surface.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.geometry import Geometry, ModelView
from controller.logic.kalman import Belief, Groups
from model.arrays import Bools, Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import SECONDS_PER_HOUR

PROBE, METAL, TRANSFER, GAIN, FADE, OFFSET = range(6)  # °C, °C, W/(m² K), 1, W/(m² K) per 100 K, s
_STATES = 6
_FADE_SPAN_K = 100.0
_PROBE_LAG_S = 35.0  # the middle of 10 to 60 s
_METAL_RANGE_C = (-60.0, 700.0)
_LEAST_GAIN = 0.02  # more air never cools less
_GROUND_BACKLASH = 0.03  # in ln(percent): a fan that only trembles covers no new ground


class Spread(NamedTuple):
    """Standard deviations: the part that the ingots have in common, and the part that is each one's own."""

    common: float
    own: float


# What is believed before the first reading.
_STILL_AIR_TRANSFER, _STILL_AIR_SPREAD = 2.0, Spread(3.5, 0.5)  # natural convection and radiation
_GAIN, _GAIN_SPREAD = 1.1, Spread(0.5, 0.2)
_FADE_SPREAD = Spread(0.8, 0.1)
_LAG_SPREAD_S = Spread(18.0, 8.0)
_UNSETTLED_K = 0.4  # a probe may lag already, if the load was cooling on its way in

# How far things wander, as shares of their own size: in an hour, in 100 K, or as the fan grows e-fold.
_TRANSFER_WANDER = Spread(0.006, 0.002)
_GAIN_WANDER = Spread(0.25, 0.05)
_FADE_WANDER = Spread(0.10, 0.02)  # as shares of TRANSFER
_FADE_TURN = Spread(1.0, 0.2)  # a strong fade, such as a liner's, does not last
_AIR_DOUBT = 0.3  # of what a change of the air does to the rate
_MOVE_DOUBT = 0.1  # of a fan move's effect: its timing is not known exactly
_FREE_WANDER = 4.0  # x, once an ingot is released and only its temperature matters
_LEAST_TRANSFER_W_M2_K = 2.0


class Estimate(NamedTuple):
    belief: Belief
    coefficients: Floats  # the model's, as of the last turn
    scale: Floats
    excess_k: Floats
    trailing_k_s: Floats  # the rate as the probe's place feels it
    ground: float  # ln(percent), with backlash
    air_c: float

    @property
    def temperatures_c(self) -> Floats:
        return self.belief.mean[:, METAL]

    @property
    def rates_c_per_h(self) -> Floats:
        return self.scale * self.belief.mean[:, TRANSFER]

    @property
    def rate_sd_c_per_h(self) -> Floats:
        of_temperature = self.belief.mean[:, TRANSFER] * self.belief.sd(METAL) / self.excess_k
        return self.scale * np.hypot(self.belief.sd(TRANSFER), of_temperature)


def first_estimate(geometry: Geometry, start_c: Floats, start_sd_k: Floats, air_c: float) -> Estimate:
    count = len(start_c)
    mean, common, own = np.zeros((3, count, _STATES))
    mean[:, PROBE] = mean[:, METAL] = start_c
    mean[:, TRANSFER], mean[:, GAIN] = _STILL_AIR_TRANSFER, _GAIN
    for state, spread in ((TRANSFER, _STILL_AIR_SPREAD), (GAIN, _GAIN_SPREAD), (FADE, _FADE_SPREAD)):
        common[:, state], own[:, state] = spread
    common[:, OFFSET] = np.hypot(_LAG_SPREAD_S.common, 0.7 * geometry.conduction_s)
    own[:, OFFSET] = np.hypot(_LAG_SPREAD_S.own, 0.2 * geometry.conduction_s)
    own[:, PROBE] = _UNSETTLED_K
    belief = Belief.prior(Groups.deal(geometry.probed, _kinship(geometry)), mean, common, own)
    view = geometry.view(start_c, 0.0, air_c)
    ground = math.log(max(geometry.chamber.fan.min_percent, 1.0))
    estimate = Estimate(belief, np.zeros(count), view.scale, view.excess_k, np.zeros(count), ground, air_c)
    return shifted(estimate, np.zeros(count), start_sd_k)


def _kinship(geometry: Geometry) -> Floats:
    """Ingots are the more alike, the closer they are in the row and in size."""
    place = np.linspace(0.0, 1.0, len(geometry.positions)) * min(len(geometry.positions) / 12.0, 2.0)
    size = np.log(geometry.row.diameters_m) / 0.7
    distance = np.subtract.outer(place, place) ** 2 + np.subtract.outer(size, size) ** 2
    kinship: Floats = 0.75 + 0.25 * np.exp(-0.5 * distance)
    return kinship


def advanced(
    estimate: Estimate, geometry: Geometry, view: ModelView, fan_percent: float, air_c: float, free: Bools, dt_s: float
) -> Estimate:
    """Move on by one turn. The view's first row is for the speed at which the fan ran."""
    mean = estimate.belief.mean
    change = view.coefficients[0] - estimate.coefficients
    fall_per_transfer = view.scale * (dt_s / SECONDS_PER_HOUR)
    span = np.abs(mean[:, TRANSFER]) * fall_per_transfer / _FADE_SPAN_K
    follows = -math.expm1(-dt_s / _PROBE_LAG_S)
    trails = 1.0 - follows * _PROBE_LAG_S / dt_s  # the share of this turn's fall that the probe shows

    jacobians = np.zeros((len(mean), _STATES, _STATES))
    np.einsum("nss->ns", jacobians)[...] = 1.0
    jacobians[:, TRANSFER, GAIN], jacobians[:, TRANSFER, FADE] = change, span
    fall = jacobians[:, TRANSFER] * fall_per_transfer[:, None]
    jacobians[:, METAL] -= fall
    jacobians[:, PROBE] = -trails * fall
    jacobians[:, PROBE, PROBE], jacobians[:, PROBE, METAL] = 1.0 - follows, follows
    moved = (jacobians @ mean[..., None])[..., 0]
    # A hotter ingot cools faster, so an error in the temperature dies away. The mean has that in `scale`.
    jacobians[:, METAL, METAL] -= np.maximum(moved[:, TRANSFER], 0.0) * fall_per_transfer / view.excess_k

    here = math.log(max(fan_percent, geometry.chamber.fan.min_percent, 1.0))
    ground = min(max(estimate.ground, here - _GROUND_BACKLASH), here + _GROUND_BACKLASH)
    air_change = abs(air_c - estimate.air_c) / view.excess_k
    common, own = _wander(moved, change, span, abs(ground - estimate.ground), air_change, free, dt_s)
    belief = estimate.belief.moved(moved, jacobians).widened(common, own)

    rates_k_s = moved[:, TRANSFER] * view.scale / SECONDS_PER_HOUR
    felt = np.expm1(-dt_s / (_PROBE_LAG_S + 0.5 * geometry.conduction_s))
    trailing_k_s = estimate.trailing_k_s + (estimate.trailing_k_s - rates_k_s) * felt
    return Estimate(belief, view.coefficients[0], view.scale, view.excess_k, trailing_k_s, ground, air_c)


def _wander(
    mean: Floats, change: Floats, span: Floats, new_ground: float, air_change: Floats, free: Bools, dt_s: float
) -> tuple[Floats, Floats]:
    size = np.maximum(np.abs(mean[:, TRANSFER]), _LEAST_TRANSFER_W_M2_K)
    gain = np.maximum(mean[:, GAIN], 0.3)
    upset = np.hypot(_MOVE_DOUBT * gain * change, _AIR_DOUBT * air_change * size)
    drift, root_span = size * math.sqrt(dt_s / SECONDS_PER_HOUR), np.sqrt(span)
    spreads = np.zeros((2, *mean.shape))
    spreads[:, :, TRANSFER] = _column(_TRANSFER_WANDER) * drift + _column(Spread(1.0, 0.2)) * upset
    spreads[:, :, GAIN] = _column(_GAIN_WANDER) * (gain * math.sqrt(new_ground * CROSS_FLOW_EXPONENT))
    spreads[:, :, FADE] = (_column(_FADE_WANDER) * size + _column(_FADE_TURN) * np.abs(mean[:, FADE])) * root_span
    return spreads[0], spreads[1] * (1.0 + (_FREE_WANDER - 1.0) * free)[:, None]


def _column(spread: Spread) -> Floats:
    return np.array(spread)[:, None]


def _reading_weights(estimate: Estimate) -> Floats:
    weights = np.zeros_like(estimate.belief.mean)
    weights[:, PROBE], weights[:, OFFSET] = 1.0, estimate.trailing_k_s
    return weights


def expected_readings(estimate: Estimate) -> tuple[Floats, Floats]:
    """What each probe should read, and the variance of that, without the probe's noise."""
    weights = _reading_weights(estimate)
    return (weights * estimate.belief.mean).sum(axis=1), estimate.belief.variance_of(weights)


def corrected(estimate: Estimate, residuals_k: Floats, noise_variances: Floats, used: Bools) -> Estimate:
    belief = estimate.belief.updated(_reading_weights(estimate), residuals_k, noise_variances, used)
    mean = belief.mean  # a new array, so it is ours to change
    mean[:, :TRANSFER] = np.minimum(np.maximum(mean[:, :TRANSFER], _METAL_RANGE_C[0]), _METAL_RANGE_C[1])
    mean[:, GAIN] = np.maximum(mean[:, GAIN], _LEAST_GAIN)
    return estimate._replace(belief=belief)


def shifted(estimate: Estimate, shift_k: Floats, sd_k: Floats) -> Estimate:
    """Move each ingot's temperature, with its probe's, and add to the doubt about it."""
    belief = estimate.belief
    mean, covariance = belief.mean.copy(), belief.covariance.copy()
    mean[:, :TRANSFER] += shift_k[:, None]
    own = np.einsum("gmsmt->gmst", covariance)
    own[..., :TRANSFER, :TRANSFER] += (sd_k**2)[belief.groups.members][..., None, None]
    return estimate._replace(belief=Belief(belief.groups, mean, covariance))


def unlearnt(estimate: Estimate, common_c_per_h: Floats, own_c_per_h: Floats) -> Estimate:
    """Add doubt about the rates, when the chamber has done something that was not foreseen."""
    spreads = np.zeros((2, *estimate.belief.mean.shape))
    spreads[:, :, TRANSFER] = np.array([common_c_per_h, own_c_per_h]) / estimate.scale
    spreads[:, :, FADE] = spreads[:, :, TRANSFER]
    spreads[:, :, GAIN] = spreads[:, :, TRANSFER] / np.maximum(np.abs(estimate.coefficients), _LEAST_TRANSFER_W_M2_K)
    spreads[:, :, METAL] = spreads[:, :, TRANSFER] * estimate.scale * (_PROBE_LAG_S / SECONDS_PER_HOUR)
    return estimate._replace(belief=estimate.belief.widened(spreads[0], spreads[1]))


def rate_bounds(estimate: Estimate, coefficients: Floats, sds: float) -> Floats:
    """(speed, ingot): rates that will not be passed, at the speeds that have these model coefficients."""
    mean, marginals = estimate.belief.mean, estimate.belief.marginals
    change = coefficients - estimate.coefficients
    rise, gain = np.maximum(change, 0.0), mean[:, GAIN]
    growth = np.log1p(rise / np.maximum(np.abs(estimate.coefficients), 1.0))
    gain_variance = marginals[:, GAIN, GAIN] + (_GAIN_WANDER.common * np.maximum(gain, 0.3)) ** 2 * growth / 3.0
    variance = (estimate.rate_sd_c_per_h / estimate.scale) ** 2
    variance = variance + rise * (2.0 * marginals[:, TRANSFER, GAIN] + rise * gain_variance)
    # Going down, count on less than the learnt effect, but on some.
    least_gain = np.maximum(gain - estimate.belief.sd(GAIN), 0.5 * gain)
    transfer = mean[:, TRANSFER] + gain * rise + least_gain * (change - rise)
    bounds: Floats = estimate.scale * (transfer + sds * np.sqrt(np.maximum(variance, 0.0)))
    return bounds
