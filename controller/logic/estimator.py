"""Each ingot's true temperature and heat transfer, with their uncertainty.

The published model is only a guide to how things change. An ingot's rate is `scale * TRANSFER`, and from
turn to turn

    TRANSFER += GAIN * (the change in the model's coefficient) + FADE * (the ingot's fall)

GAIN is the local slope of the response to the fan, and wanders as the fan moves into new ground, so any
smooth response can be followed. FADE carries what the model lacks: radiation to a warming liner, natural
convection, mixing.

Nobody says where the probes sit, and it matters: the core of a thick ingot shows a change minutes after
its surface does. So three hypotheses run side by side, and the guard heeds each for as long as the readings
allow it. DEPTH is how far the probe's place is from the mean temperature, and LAG corrects its delay.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.logic.air import Air
from controller.logic.geometry import Geometry, ModelView
from controller.logic.kalman import Belief, Groups
from model.arrays import Bools, Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import SECONDS_PER_HOUR

PROBE, METAL, TRANSFER, GAIN, FADE, DEPTH, LAG = range(7)  # °C, °C, W/(m² K), 1, W/(m² K) per 100 K, K, s
_STATES = 7
_TEMPERATURES = slice(PROBE, METAL + 1)
_FADE_SPAN_K = 100.0
FADE_LASTS_K = 80.0  # left to itself, a fade dies away over this much cooling
_METAL_RANGE_C = (-60.0, 700.0)
_KIN = 0.88  # the correlation of the least alike ingots, in what they have in common
_LEAST_GAIN = 0.15  # more air is never counted on to do nothing
_FLAT_GAIN, _STEEPENING = 0.5, 8.0
_GROUND_BACKLASH = 0.03  # in ln(percent): a fan that only trembles covers no new ground

# The hypotheses: at the surface, at the mean temperature, in the core.
_PROBE_LAGS_S = np.array([[30.0], [35.0], [45.0]])  # real ones lag by 10 to 60 s
_DEPTH_SIGNS = np.array([[-1.0], [0.0], [1.0]])
_DEPTH_DELAYS = np.array([[1 / 3], [1 / 2], [2 / 3]])  # x `Geometry.conduction_s`, from the series solution
_FIRST_LOG_ODDS = np.array([0.0, 0.0, -1.0])  # a hole drilled to the core is the rarest
_EVIDENCE_WEIGHT = 0.6  # none of them is exactly true, so likelihoods overstate the case
_DOUBTED_ODDS = 0.2  # what is left of them after a surprise
_LEAST_LOG_ODDS = -30.0  # so that a hypothesis can come back


def _spread(common: float, own: float) -> Floats:
    """Standard deviations: the part that the ingots have in common, and the part that is each one's own."""
    return np.array([common, own])[:, None, None]


# What is believed before the first reading.
_STILL_AIR_TRANSFER, _STILL_AIR_SPREAD = 1.5, _spread(3.3, 0.35)  # natural convection and radiation
_GAIN, _GAIN_SPREAD = 1.0, _spread(0.48, 0.16)
_PRIOR_REACH_SD = 3.0
_FADE_SPREAD = _spread(0.6, 0.1)
_LAG_SPREAD_S, _DEPTH_SPREAD = _spread(15.0, 6.0), _spread(0.15, 0.06)
_EARLIER_W_M2_K, _UNSETTLED = 2.0, _spread(1.0, 0.4)  # the load cools on its way in, too

# How far things wander, as shares of their own size: in an hour, in 100 K, or as the fan grows e-fold.
_TRANSFER_WANDER = _spread(0.003, 0.001)
GAIN_WANDER = _spread(0.2, 0.04)
_FADE_WANDER = _spread(0.04, 0.01)  # as shares of TRANSFER
_FADE_TURN = _spread(1.0, 0.05)  # a strong fade, such as a liner's, does not last
_SHAPE_DOUBT = 0.2  # of the probe's delay
_LINGERING = 0.7  # of the rate before a restart
MOVE_DOUBT = 0.12  # of a quick fan move's effect: GAIN is learnt on a slow ramp, where it can trade with FADE
_UPSET = _spread(1.0, 0.2)  # how that doubt divides, and the one about the air
_FAN_TIMING_S, _AIR_TIMING_S = 4.0, 60.0  # how well it is known when their changes took effect
_LINER_S, _LINER_FADE = 1200.0, _spread(6.0, 0.4)  # what is lost in still air may be to a cold liner, and fade fast
_LEAST_TRANSFER_W_M2_K = 2.0


class Filter(NamedTuple):
    belief: Belief
    log_odds: Floats  # (hypothesis,), against the best one
    shares: Floats  # the same as probabilities
    coefficients: Floats  # the model's, as of the last turn
    scale: Floats
    excess_k: Floats
    foreseen_k_s: Floats  # (hypothesis, ingot): the sum of the changes of the rate that were predicted
    trailing_k_s: Floats  # the same, as the probe would feel it
    ground: float  # ln(percent), with backlash
    age_s: float
    earlier_k_s: float  # how fast a fan may have been cooling the load when the filter began


class Estimate(NamedTuple):
    """A filter, and what its hypotheses say together."""

    filter: Filter
    marginals: Floats
    mean: Floats  # (ingot, state)
    temperatures_c: Floats
    temperature_sd_k: Floats
    rates_c_per_h: Floats
    rate_sd_c_per_h: Floats


def summarise(bank: Filter) -> Estimate:
    shares, means, marginals = bank.shares, bank.belief.mean, bank.belief.marginals()
    mean = (shares @ means.reshape(len(shares), -1)).reshape(means.shape[1:])
    variances = marginals.diagonal(axis1=2, axis2=3) + (means - mean) ** 2
    sd = np.sqrt(np.abs(shares @ variances.reshape(len(shares), -1))).reshape(mean.shape)
    rate_sd = bank.scale * np.hypot(sd[:, TRANSFER], mean[:, TRANSFER] * sd[:, METAL] / bank.excess_k)
    return Estimate(bank, marginals, mean, mean[:, METAL], sd[:, METAL], bank.scale * mean[:, TRANSFER], rate_sd)


def first_filter(
    geometry: Geometry, start_c: Floats, start_sd_k: Floats, air_c: float, earlier_c_per_h: float
) -> Filter:
    """`earlier_c_per_h` is how fast a fan may have been cooling the load until now."""
    shape = (len(_PROBE_LAGS_S), len(start_c))
    mean, spreads = np.zeros((*shape, _STATES)), np.zeros((2, *shape, _STATES))
    mean[..., TRANSFER], mean[..., GAIN] = _STILL_AIR_TRANSFER, _GAIN
    spreads[..., TRANSFER], spreads[..., GAIN], spreads[..., FADE] = _STILL_AIR_SPREAD, _GAIN_SPREAD, _FADE_SPREAD
    if prior := geometry.chamber.prior:
        gains = np.array([prior.gains[min(position, len(prior.gains)) - 1] for position in geometry.positions])
        for state, calibrated in ((TRANSFER, np.full_like(gains, prior.still_air_w_m2_k)), (GAIN, gains)):
            # It may be stale, so its doubt is wide enough to reach all that would be allowed for without it.
            departure = calibrated - mean[0, :, state]
            spreads[0, ..., state] += np.maximum(-departure, 0.0) / _PRIOR_REACH_SD
            spreads[1, ..., state] += np.abs(departure - departure.mean()).max() / _PRIOR_REACH_SD * 2.0
            mean[..., state] = calibrated
    spreads[..., LAG] = np.hypot(_LAG_SPREAD_S, _DEPTH_SPREAD * geometry.conduction_s)
    # Probes trail a load that was cooling already, and by how much is not known.
    view = geometry.view(start_c, 0.0, air_c)
    earlier_k_s = _UNSETTLED * (np.hypot(_EARLIER_W_M2_K * view.scale, earlier_c_per_h) / SECONDS_PER_HOUR)
    spreads[..., PROBE], spreads[..., DEPTH] = earlier_k_s * _PROBE_LAGS_S, earlier_k_s * geometry.conduction_s
    belief = Belief.certain(Groups.deal(geometry.probed, _kinship(geometry)), mean)
    belief = belief.widened(spreads).shifted(_TEMPERATURES, start_c, start_sd_k)
    ground = math.log(max(geometry.chamber.fan.min_percent, 1.0))
    odds, zeros = _weighed(_FIRST_LOG_ODDS), np.zeros(shape)
    return Filter(
        belief,
        *odds,
        np.zeros(shape[1]),
        view.scale,
        view.excess_k,
        zeros,
        zeros,
        ground,
        0.0,
        earlier_c_per_h / SECONDS_PER_HOUR,
    )


def _weighed(log_odds: Floats) -> tuple[Floats, Floats]:
    log_odds = np.maximum(log_odds - max(log_odds.tolist()), _LEAST_LOG_ODDS)
    odds = np.exp(log_odds)
    return log_odds, odds / sum(odds.tolist())


def _kinship(geometry: Geometry) -> Floats:
    """Ingots are the more alike, the closer they are in the row and in size."""
    place = np.linspace(0.0, 1.0, len(geometry.positions)) * min(len(geometry.positions) / 12.0, 2.0)
    size = np.log(geometry.row.diameters_m) / 0.7
    distance = np.subtract.outer(place, place) ** 2 + np.subtract.outer(size, size) ** 2
    kinship: Floats = _KIN + (1.0 - _KIN) * np.exp(-0.5 * distance)
    return kinship


def advanced(
    bank: Filter, geometry: Geometry, view: ModelView, fan_percent: float, air: Air, wander: Floats, dt_s: float
) -> Filter:
    """Move on by one turn. The view's first row is for the speed at which the fan ran.

    `wander` scales each ingot's own noise.
    """
    mean = bank.belief.mean
    change = view.coefficients[0] - bank.coefficients
    scale_k_s = view.scale / SECONDS_PER_HOUR
    span = np.abs(mean[..., TRANSFER]) * (scale_k_s * (dt_s / _FADE_SPAN_K))
    template, per_rate, felt = _fixed_dynamics(geometry, dt_s)
    effects = per_rate * scale_k_s[:, None]  # of this turn's TRANSFER on each state
    effects[..., TRANSFER] = 1.0
    jacobians = template.copy()
    jacobians[..., TRANSFER] = effects
    jacobians[..., GAIN] += effects * change[:, None]
    jacobians[..., FADE] += effects * span[..., None]
    jacobians[..., FADE, FADE] = np.exp(span * (-_FADE_SPAN_K / FADE_LASTS_K))
    moved = (jacobians @ mean[..., None])[..., 0]
    # A hotter ingot cools faster, so an error in its temperature dies away. The mean has that in `scale`.
    jacobians[..., METAL, METAL] = np.exp(span * (-_FADE_SPAN_K / view.excess_k))

    here = math.log(max(fan_percent, geometry.chamber.fan.min_percent, 1.0))
    ground = min(max(bank.ground, here - _GROUND_BACKLASH), here + _GROUND_BACKLASH)
    spreads = _wander(bank, moved, view, span, abs(ground - bank.ground), air, dt_s)
    # While a probe is catching up with a change, the shape of its response is not known exactly.
    catching_up_k_s = np.abs(bank.foreseen_k_s - bank.trailing_k_s)
    spreads[..., METAL] += _UPSET * (
        catching_up_k_s * np.sqrt((_PROBE_LAGS_S + geometry.conduction_s) * (_SHAPE_DOUBT**2 * dt_s))
    )
    if bank.earlier_k_s:
        # After a restart a probe goes on showing the old fan for minutes, which says nothing of the new one.
        settling_s = _PROBE_LAGS_S[-1] + geometry.conduction_s
        lingering_k_s = _LINGERING * bank.earlier_k_s * np.exp(-bank.age_s / settling_s)
        spreads[..., METAL] += _UPSET * (lingering_k_s * np.sqrt(settling_s * dt_s))
    spreads[1] *= wander[:, None]

    # Only foreseen changes count here: a revised estimate must not pass for news about the lag.
    foreseen_k_s = bank.foreseen_k_s + moved[..., TRANSFER] * scale_k_s
    foreseen_k_s -= mean[..., TRANSFER] * (bank.scale / SECONDS_PER_HOUR)
    trailing_k_s = bank.trailing_k_s + (bank.trailing_k_s - foreseen_k_s) * felt
    belief = bank.belief.moved(moved, jacobians, spreads)
    return Filter(
        belief,
        bank.log_odds,
        bank.shares,
        view.coefficients[0],
        view.scale,
        view.excess_k,
        foreseen_k_s,
        trailing_k_s,
        ground,
        bank.age_s + dt_s,
        bank.earlier_k_s,
    )


@lru_cache(maxsize=1)  # in lock-step every turn is as long as the last
def _fixed_dynamics(geometry: Geometry, dt_s: float) -> tuple[Floats, Floats, Floats]:
    """The Jacobian with no cooling, what 1 K/s adds to each state, and how the trailing rate closes in."""
    follows = -np.expm1(-dt_s / _PROBE_LAGS_S)
    trails = 1.0 - follows * _PROBE_LAGS_S / dt_s  # the share of this turn's change that the probe shows
    delays_s = _DEPTH_DELAYS * geometry.conduction_s
    settles = -np.expm1(-dt_s / delays_s)
    template = np.tile(np.eye(_STATES), (*settles.shape, 1, 1))
    template[..., DEPTH, DEPTH] -= settles
    template[..., PROBE, PROBE], template[..., PROBE, METAL] = 1.0 - follows, follows
    template[..., PROBE, DEPTH] = follows - trails * settles
    per_rate = np.zeros((*settles.shape, _STATES))
    per_rate[..., METAL], per_rate[..., DEPTH] = -dt_s, settles * _DEPTH_SIGNS * geometry.conduction_s
    per_rate[..., PROBE] = trails * (per_rate[..., DEPTH] - dt_s)
    return template, per_rate, np.expm1(-dt_s / (_PROBE_LAGS_S + delays_s))


def _wander(
    bank: Filter, mean: Floats, view: ModelView, span: Floats, new_ground: float, air: Air, dt_s: float
) -> Floats:
    """The noise that one turn adds to the states."""
    coefficients, transfer = view.coefficients[0], mean[..., TRANSFER]
    size = np.maximum(np.abs(transfer), _LEAST_TRANSFER_W_M2_K)
    gain = _gain_scale(mean, coefficients)
    move = np.abs(gain * (coefficients - bank.coefficients))
    # The steps of one move are all wrong the same way, so each adds doubt by how far the move has come.
    moved_far = 2.0 * SECONDS_PER_HOUR * np.abs(bank.foreseen_k_s - bank.trailing_k_s) / view.scale
    upset, untimed = MOVE_DOUBT * np.sqrt(move * (move + moved_far)), _FAN_TIMING_S * move
    if air.doubt_k or air.unsettled_k:
        per_kelvin = size / view.excess_k
        upset = np.hypot(upset, air.doubt_k * per_kelvin)
        untimed += air.unsettled_k * math.sqrt(_AIR_TIMING_S * dt_s) * per_kelvin
    fade = _FADE_WANDER * size + _FADE_TURN * np.abs(mean[..., FADE])
    if bank.age_s < 5.0 * _LINER_S:
        still_air = np.maximum(transfer - np.maximum(mean[..., GAIN], 1.1 * _GAIN) * coefficients, 0.0)
        fade = fade + _LINER_FADE * (still_air * math.exp(-bank.age_s / _LINER_S))
    spreads = np.zeros((2, *mean.shape))
    spreads[..., METAL] = _UPSET * (untimed * (view.scale / SECONDS_PER_HOUR))
    spreads[..., TRANSFER] = np.hypot(_TRANSFER_WANDER * (size * math.sqrt(dt_s / SECONDS_PER_HOUR)), _UPSET * upset)
    spreads[..., GAIN] = GAIN_WANDER * (gain * math.sqrt(new_ground * CROSS_FLOW_EXPONENT))
    spreads[..., FADE] = fade * np.sqrt(span)
    return spreads


def _gain_scale(mean: Floats, coefficients: Floats) -> Floats:
    """How far GAIN may wander. A response that is flat, from natural convection or a dead band, will steepen."""
    mean_slope = np.minimum(np.abs(mean[..., TRANSFER]) / np.maximum(np.abs(coefficients), 0.5), 1.5)
    gain = mean[..., GAIN]
    return np.maximum(np.maximum(gain, mean_slope), _STEEPENING * (_FLAT_GAIN - gain))


class Expectation(NamedTuple):
    """What each probe should read, without its noise."""

    by_hypothesis_c: Floats
    weights: Floats
    readings_c: Floats
    variances: Floats


def expectation(bank: Filter) -> Expectation:
    mean, shares = bank.belief.mean, bank.shares
    weights = np.zeros_like(mean)
    weights[..., PROBE], weights[..., LAG] = 1.0, bank.trailing_k_s
    by_hypothesis_c = mean[..., PROBE] + mean[..., LAG] * bank.trailing_k_s
    readings_c = shares @ by_hypothesis_c
    variances = (weights[..., None, :] @ bank.belief.marginals() @ weights[..., None])[..., 0, 0]
    return Expectation(
        by_hypothesis_c, weights, readings_c, shares @ (np.abs(variances) + (by_hypothesis_c - readings_c) ** 2)
    )


def corrected(bank: Filter, expected: Expectation, readings_c: Floats, noise_variances: Floats, used: Bools) -> Filter:
    belief, fits = bank.belief.updated(expected.weights, readings_c - expected.by_hypothesis_c, noise_variances, used)
    mean = belief.mean  # a new array, so it is ours to change
    mean[..., _TEMPERATURES] = np.minimum(np.maximum(mean[..., _TEMPERATURES], _METAL_RANGE_C[0]), _METAL_RANGE_C[1])
    mean[..., GAIN] = np.maximum(mean[..., GAIN], _LEAST_GAIN)
    log_odds, shares = _weighed(bank.log_odds + _EVIDENCE_WEIGHT * fits)
    return bank._replace(belief=belief, log_odds=log_odds, shares=shares)


def shifted(bank: Filter, shifts_k: Floats, sd_k: Floats) -> Filter:
    """Move each ingot's temperature, with its probe's, and add to the doubt about it."""
    return bank._replace(belief=bank.belief.shifted(_TEMPERATURES, shifts_k, sd_k))


def unlearnt(bank: Filter, common_c_per_h: Floats, own_c_per_h: Floats) -> Filter:
    """Add doubt about the rates, when the chamber has done something that was not foreseen."""
    spreads = np.zeros((2, *bank.belief.mean.shape))
    doubt_c_per_h = np.array([common_c_per_h, own_c_per_h])[:, None]
    spreads[..., TRANSFER] = spreads[..., FADE] = doubt_c_per_h / bank.scale
    spreads[..., GAIN] = spreads[..., TRANSFER] / np.maximum(np.abs(bank.coefficients), _LEAST_TRANSFER_W_M2_K)
    spreads[..., METAL] = doubt_c_per_h * (_PROBE_LAGS_S / SECONDS_PER_HOUR)
    log_odds, shares = _weighed(_DOUBTED_ODDS * bank.log_odds)
    return bank._replace(belief=bank.belief.widened(spreads), log_odds=log_odds, shares=shares)


def hottest_c(estimate: Estimate, sds: float) -> Floats:
    """Temperatures that no ingot is above, wherever the probes sit and however unlikely that seems."""
    hottest: Floats = estimate.filter.belief.mean[..., METAL].max(axis=0)
    return hottest + sds * np.sqrt(np.abs(estimate.filter.shares @ estimate.marginals[..., METAL, METAL]))
