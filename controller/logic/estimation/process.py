"""How the states move on in one turn, and the process noise that goes with it. See docs/estimator.md."""

import math

import numpy as np

from controller.logic.estimation import hypotheses
from controller.logic.estimation.forcing import Forcing
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.kalman import Gaussian, add_noise, predict
from controller.logic.estimation.tuning import CURVE, DISTURBANCE, LAGS, OUTLET, PRIOR, PROCESS, RECALL
from controller.logic.sensing.air import Air
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import SECONDS_PER_HOUR

FADE_SPAN_K = 100.0  # f is the change of h over this much cooling
_SWING_SPEEDS = math.tau / np.array(DISTURBANCE.swing_periods_s)

Noise = tuple[Floats, Floats]  # standard deviations: the part that the ingots have in common, and each one's own


def moved_on(belief: Gaussian, geometry: Geometry, forcing: Forcing) -> Gaussian:
    """x = F x and P = F P F', without the noise."""
    s, members, x, dt = geometry.groups.layout, geometry.groups.members, belief.x, forcing.dt_s
    F = np.zeros_like(belief.P)
    np.einsum("...ii->...i", F)[...] = 1.0

    fall_per_h = forcing.scale[members] * (dt / SECONDS_PER_HOUR)  # K in this turn, for each W/(m² K)
    fall_k = np.abs(x[..., s.h]) * fall_per_h
    causes_of_h = (
        (s.g, forcing.a_change[members]),
        (s.f, fall_k / FADE_SPAN_K),
        (np.full_like(s.g, s.w), x[..., s.g] * (forcing.a_v[members] * dt)),
    )
    for cause, effect in causes_of_h:
        F[..., s.h, cause] = effect
        F[..., s.T, cause] = -fall_per_h * effect
    F[..., s.T, s.h] = -fall_per_h
    F[..., s.f, s.f] = np.exp(fall_k / -PROCESS.fade_lasts_k)
    F[..., s.e, s.e] = np.exp(-dt / _error_lasts_s(geometry)[members])

    F[..., s.phi, s.w] = np.maximum(x[..., s.phi], 0.0) * (0.5 * dt)

    turn = _SWING_SPEEDS * dt
    kept = np.exp(-DISTURBANCE.swing_damping * turn)
    F[..., s.c, s.c] = F[..., s.c_q, s.c_q] = kept * np.cos(turn)
    F[..., s.c, s.c_q], F[..., s.c_q, s.c] = kept * np.sin(turn), -kept * np.sin(turn)
    F[..., s.w, s.w] = math.exp(-dt / DISTURBANCE.draught_lasts_s)

    F[..., s.o, s.o_v], F[..., s.o, s.o_t] = forcing.v_outlet_change, dt
    F[..., s.o, s.w] = np.minimum(forcing.model_rise_v + x[..., s.o_v], 0.0) * dt  # more air never warms the outlet
    F[..., s.o_t, s.o_t] = math.exp(-dt / OUTLET.trend_lasts_s)
    # A hotter ingot cools faster, so an error in T dies away. The mean has that in `scale` already.
    F[..., s.T, s.T] = kept = np.exp(fall_k / -forcing.excess_k[members])
    belief = _through_throttle(belief, geometry, forcing, F) if len(s.u) else predict(belief, F)
    belief.x[..., s.T] += (1.0 - kept) * x[..., s.T]
    steepening = PROCESS.steepens_per_v * forcing.v_higher * (forcing.age_s > PROCESS.steepens_from_s)
    steepening += CURVE.pulses_steepen_per_v * forcing.v_faster
    if steepening and not geometry.model.fitted:  # a fitted model steepens by itself
        x = belief.x
        short = np.maximum(PROCESS.steepens_to * _mean_slope(x[..., s.h], forcing.a[members]) - x[..., s.g], 0.0)
        x[..., s.g] += short * min(steepening, 1.0)
    return belief


def _through_throttle(belief: Gaussian, geometry: Geometry, forcing: Forcing, F: Floats) -> Gaussian:
    """A move of the throttle changes the air by e ** (u . its way in q) more than the model was told."""
    s, members, x = geometry.groups.layout, geometry.groups.members, belief.x
    way, way_at_probes, way_at_outlet = forcing.q_moves
    u, a, fall_per_h = x[..., s.u], forcing.a[members], -F[..., s.T, s.h]
    of_gain, of_air_cooling = np.exp(CROSS_FLOW_EXPONENT * u @ way), np.exp(0.5 * u @ way_at_probes)
    F[..., s.g, s.g], F[..., s.phi, s.phi] = of_gain[..., None], of_air_cooling[..., None]
    F[..., s.h, s.g] += a * (of_gain[..., None] - 1.0)
    F[..., s.T, s.g] = -fall_per_h * F[..., s.h, s.g]

    by_u = np.zeros((*x.shape, len(s.u)))
    by_u[..., s.g, :] = (CROSS_FLOW_EXPONENT * of_gain[..., None] * x[..., s.g])[..., None] * way
    by_u[..., s.h, :] = a[..., None] * by_u[..., s.g, :]
    by_u[..., s.T, :] = -fall_per_h[..., None] * by_u[..., s.h, :]
    by_u[..., s.phi, :] = (0.5 * of_air_cooling[..., None] * np.maximum(x[..., s.phi], 0.0))[..., None] * way_at_probes
    F[..., s.u] += by_u
    F[..., s.o, s.u] = np.minimum(forcing.model_rise_v + x[..., s.o_v], 0.0)[..., None] * way_at_outlet
    belief = predict(belief, F)
    return belief._replace(x=belief.x - (by_u @ u[..., None])[..., 0])  # the factors have u's mean already


def _error_lasts_s(geometry: Geometry) -> Floats:
    return LAGS.error_s + LAGS.error_conduction * geometry.conduction_s


def add_process_noise(belief: Gaussian, geometry: Geometry, forcing: Forcing, air: Air, own_factors: Floats) -> None:
    """In place, to a belief that has just been moved on."""
    s, groups = geometry.groups.layout, geometry.groups
    kinds = (_transfer_noise, _gain_noise, _fade_noise, _error_noise, _air_cooling_noise)
    common, own = np.moveaxis(np.array([noise(belief.x, geometry, forcing) for noise in kinds]), 0, -2)
    own[..., :3, :] *= own_factors[groups.members][:, None]  # those of the ingot, and not those of its probe
    add_noise(belief.P, np.array([s.h, s.g, s.f, s.e, s.phi]), common, own, groups.correlation)

    dt, P = forcing.dt_s, belief.P
    if rising := np.interp(forcing.watched_s, DISTURBANCE.rising_s, (1.0, 0.0)):
        belief.x[hypotheses.RISING][:, s.T] += rising * dt * DISTURBANCE.rise_k_s  # hotter than they seemed
        P[hypotheses.RISING][:, s.T[:, None], s.T] += rising * dt * DISTURBANCE.rise_wander_k**2
    P[..., s.c_q, s.c_q] -= (
        2.0 * geometry.expected.swing_sds_k**2 * np.expm1(-2.0 * DISTURBANCE.swing_damping * _SWING_SPEEDS * dt)
    )
    P[..., s.w, s.w] -= hypotheses.DRAUGHT_SD**2 * math.expm1(-2.0 * dt / DISTURBANCE.draught_lasts_s)
    trend_sd = OUTLET.trend_per_s + OUTLET.first_trend_per_s * math.exp(-forcing.age_s / PROCESS.liner_s)
    P[..., s.o_t, s.o_t] -= trend_sd**2 * math.expm1(-2.0 * dt / OUTLET.trend_lasts_s)
    flat = np.maximum(PROCESS.flat_gain - belief.x[..., s.g].mean(axis=-1), 0.0)
    pulses_speed = OUTLET.pulses_slope_wander * (forcing.flow.pulsing and not forcing.q_new)
    P[..., s.o_v, s.o_v] += (OUTLET.slope_wander + OUTLET.flat_wander * flat + pulses_speed) ** 2 * forcing.v_new
    P[..., s.o, s.o] += (
        OUTLET.wander**2 * dt / SECONDS_PER_HOUR
        + (OUTLET.move_share * forcing.v_outlet_change) ** 2
        + (OUTLET.air_share * air.change_k / forcing.model_rise_k) ** 2
        + (OUTLET.first_sd * math.exp(-forcing.age_s / OUTLET.first_s)) ** 2
        + OUTLET.upset_sd**2 * (forcing.resting or forcing.flow.fans_changed)
    )
    if len(s.u):
        P[..., s.u, s.u] += CURVE.wander**2 * forcing.q_new * (forcing.q_moves[0] != 0.0)


def _transfer_noise(x: Floats, geometry: Geometry, forcing: Forcing) -> Noise:
    """The steps of one move of the fan are all wrong the same way, so each adds doubt by how far the move has come."""
    s, members = geometry.groups.layout, geometry.groups.members
    step = _gain_scale(x, geometry, forcing) * np.abs(forcing.a_change[members])
    so_far = (SECONDS_PER_HOUR * np.abs(forcing.r - forcing.r_lagged) / forcing.scale)[members]
    common = PROCESS.move_share * np.sqrt(step * (step + 2.0 * so_far))
    if geometry.model.fitted and forcing.flow.mean_percent < forcing.flow.least_percent:
        common = np.hypot(common, RECALL.rest_share * step)
    if forcing.flow.fans_changed:
        common = np.hypot(common, CURVE.fans_changed * _size(x[..., s.h]))
    wander = _size(x[..., s.h]) * (PROCESS.own_transfer_wander * math.sqrt(forcing.dt_s / SECONDS_PER_HOUR))
    return common, np.hypot(wander, PROCESS.own_upset * common)


def _gain_noise(x: Floats, geometry: Geometry, forcing: Forcing) -> Noise:
    """At a speed that is new, the response may be another."""
    scale, new = _gain_scale(x, geometry, forcing), math.sqrt(forcing.v_new * CROSS_FLOW_EXPONENT)
    common = math.hypot(PROCESS.gain_wander[0] * new, CURVE.wander * math.sqrt(forcing.q_new))
    return common * scale, PROCESS.gain_wander[1] * new * scale


def _fade_noise(x: Floats, geometry: Geometry, forcing: Forcing) -> Noise:
    """A strong fade does not last. What is lost in still air may go to a cold liner, and then fades fast."""
    s, members = geometry.groups.layout, geometry.groups.members
    h = x[..., s.h]
    still_air = forcing.still_air(h, x[..., s.g], members)
    liner = PROCESS.liner * math.exp(-forcing.watched_s / PROCESS.liner_s)
    passing = PROCESS.fade_turn * np.abs(x[..., s.f]) + liner * still_air
    root_of_fall = np.sqrt(np.abs(h) * forcing.scale[members] * (forcing.dt_s / SECONDS_PER_HOUR / FADE_SPAN_K))
    size = np.hypot(_size(h), RECALL.radiant_wander * forcing.radiant[members])
    common, own = (wander * size for wander in PROCESS.fade_wander)
    return (common + passing) * root_of_fall, (own + PROCESS.own_turn * passing) * root_of_fall


def _error_noise(x: Floats, geometry: Geometry, forcing: Forcing) -> Noise:
    """While a probe is catching up with a change, the shape of its response is not known exactly."""
    s, members = geometry.groups.layout, geometry.groups.members
    answer_s = PRIOR.slow_probe_s + geometry.conduction_s
    by_rate_k = (PROCESS.shape_share * (forcing.r - forcing.r_lagged) * answer_s)[members]
    by_air_k = x[..., s.phi] * (PROCESS.air_cooling_share * (forcing.z - forcing.z_late))[members]
    common = np.hypot(by_rate_k, by_air_k) * np.sqrt(2.0 * forcing.dt_s / _error_lasts_s(geometry))[members]
    return common, PROCESS.own_error * common


def _air_cooling_noise(x: Floats, geometry: Geometry, forcing: Forcing) -> Noise:
    """The root law is not exact."""
    phi, (common, own) = x[..., geometry.groups.layout.phi], PROCESS.air_cooling_wander
    by_throttle = CURVE.air_cooling_wander**2 * forcing.q_new + CURVE.fans_changed**2 * forcing.flow.fans_changed
    return math.sqrt(common**2 * forcing.v_new + by_throttle) * phi, own * math.sqrt(forcing.v_new) * phi


def _size(h: Floats) -> Floats:
    return np.maximum(np.abs(h), PROCESS.least_transfer_w_m2_k)


def _gain_scale(x: Floats, geometry: Geometry, forcing: Forcing) -> Floats:
    """What the noise of g is a share of: g, or more where the response is flat and may steepen."""
    s, members = geometry.groups.layout, geometry.groups.members
    g, slope = x[..., s.g], _mean_slope(x[..., s.h], forcing.a[members])
    return np.maximum(np.maximum(g, slope), PROCESS.flat_doubt * (PROCESS.flat_gain - g))


def _mean_slope(h: Floats, a: Floats) -> Floats:
    """What g would be if all of h came from the fan."""
    return np.minimum(np.abs(h) / np.maximum(a, 1.0), PROCESS.steepest_gain)
