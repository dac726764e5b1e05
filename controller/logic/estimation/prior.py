"""What the filters believe before their first reading."""

import math

import numpy as np

from controller.logic.estimation import hypotheses
from controller.logic.estimation.curve import first_covariance, moves
from controller.logic.estimation.first_readings import Known, StartingPoint
from controller.logic.estimation.first_transfer import Spread, first_transfer, layer_sds
from controller.logic.estimation.forcing import RESTING_PERCENT, Forcing, root_of_speed
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.kalman import Gaussian, add_noise, predict
from controller.logic.estimation.learnt import Learnt, OfIngots
from controller.logic.estimation.tuning import CURVE, OUTLET, PRIOR, RECALL
from controller.logic.sensing.plain import GOOD
from controller.logic.sensing.settling import Settling, lingers_s
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import SECONDS_PER_HOUR


def unsettled_k(geometry: Geometry, forcing: Forcing, known: Known | None, settling: Settling) -> Floats:
    """How far each probe may still be from where it is going."""
    sd_k = np.full(len(forcing.a), math.hypot(PRIOR.unsettled_k, PRIOR.hidden_rise_share * settling.hidden_rise_k))
    if settling.warming:
        sd_k = np.maximum(sd_k, PRIOR.after_warming_k)
    if known and known.resumed:  # probes go on showing the old fan for minutes, and those in the core the longest
        earlier_k_s = PRIOR.lingering * geometry.recipe.bands[-1].max_rate_c_per_h / SECONDS_PER_HOUR
        sd_k = np.hypot(sd_k, earlier_k_s * (PRIOR.slow_probe_s + geometry.conduction_s))
    if known and known.learnt:  # and those on the surface have yet to get over its cooling of them
        was, left = known.learnt.ingots, math.exp(min(PRIOR.watchdog_s - known.away_s, 0.0) / PRIOR.rebound_s)
        more_transfer = np.nansum(np.abs(was.a)) / np.abs(np.maximum(forcing.a, forcing.a_least)).sum()
        percent_then = max(forcing.flow.mean_percent, RESTING_PERCENT) * more_transfer ** (1.0 / CROSS_FLOW_EXPONENT)
        z_then = forcing.excess_k * root_of_speed(geometry, percent_then)
        sd_k = np.hypot(sd_k, np.nan_to_num(np.hypot(was.phi, was.phi_sd) * z_then * left))
    return sd_k


def first_belief(
    geometry: Geometry, start: StartingPoint, forcing: Forcing, error_k: Floats, away_s: float
) -> Gaussian:
    """`error_k` is the standard deviation of each probe's passing error. `away_s` is how long a restart took."""
    groups, s = geometry.groups, geometry.groups.layout
    x = np.zeros((hypotheses.COUNT, len(groups.members), s.size))
    P = np.zeros((*x.shape, s.size))
    h, g, joint_share, still_a = first_transfer(geometry, forcing)
    phi, D, (lag_share, lag_share_sd, _) = _of_probes(geometry)
    reads_low_k = phi.mean * forcing.z_lagged * (start.codes == GOOD)

    # For each state of an ingot: its mean, the standard deviation that the ingots have in common, and its own.
    table = [
        (s.T, start.temperatures_c + reads_low_k, 0.0, np.hypot(start.sd_k, PRIOR.temperature_sd_k)),
        (s.h, *h),
        (s.g, g.mean, (CURVE.pulses_gain if geometry.chamber.fan.pulses else 1.0) * g.common, g.own),
        (s.f, 0.0, *PRIOR.fade_sd),
        (s.e, 0.0, error_k, PRIOR.own_share * error_k),
        (s.phi, *phi),
        (s.D, *D),
    ]
    for states, *values in table:
        shape = hypotheses.COUNT, len(geometry.positions)
        mean, common, own = (np.broadcast_to(each, shape)[:, groups.members] for each in values)
        x[..., states] = mean
        add_noise(P, states[None], common[:, :, None], own[:, :, None], groups.correlation)
    _add_layers(P, geometry)

    for swing in (s.c, s.c_q):
        P[..., swing, swing] = geometry.expected.swing_sds_k**2
    P[..., s.w, s.w] = hypotheses.DRAUGHT_SD**2
    outlet = [s.o, s.o_v, s.o_t]
    P[..., outlet, outlet] = np.square([1.0, OUTLET.slope_sd, OUTLET.first_trend_per_s])
    x[..., s.L], P[..., s.L, s.L] = lag_share, lag_share_sd**2
    if len(s.u):
        P[..., s.u[:, None], s.u] = first_covariance(geometry.chamber.damper is not None)

    belief = _at_fan_speed(Gaussian(x, P), geometry, -still_a * np.ones_like(forcing.a))
    _add_joint_doubt(belief, geometry, joint_share)
    if start.learnt:
        belief = _with_learnt(belief, geometry, start.learnt, forcing.q[0])
        _add_change(belief, geometry, _change_share(geometry, away_s, forcing.watched_s))
    return _at_fan_speed(belief, geometry, forcing.a)


def _of_probes(geometry: Geometry) -> tuple[Spread, Spread, Spread]:
    """Their phi, D and L, by hypothesis: as they are remembered, or as any probe may be."""
    of_phi = CURVE.pulses_air_cooling if geometry.chamber.fan.pulses else 1.0
    phi_sd, own_phi_sd = of_phi * np.array(PRIOR.air_cooling_sd)
    unknown = np.array([(PRIOR.air_cooling, phi_sd), (0.0, 1.0), (0.0, PRIOR.lag_share_sd)])
    known = unknown.copy()
    if habits := geometry.model.habits:
        floor, share = RECALL.air_cooling_sd
        known[:, 0] = habits.air_cooling, habits.delay, habits.lag_share
        varies = floor + share * abs(habits.air_cooling), RECALL.delay_sd, RECALL.lag_share_sd
        known[:, 1] = np.minimum(
            np.hypot((habits.air_cooling_sd, habits.delay_sd, habits.lag_share_sd), varies), known[:, 1]
        )
    phi, delay, lag_share = np.moveaxis(hypotheses.either(known, unknown), 0, -1)[..., None]
    own_delay_s = np.hypot(PRIOR.own_delay_sd_s, PRIOR.own_delay_conduction * geometry.conduction_s)
    delay_s, delay_sd_s = delay * geometry.delay_sds_s
    return (
        Spread(phi[0], phi[1], own_phi_sd),
        Spread(PRIOR.delay_s + delay_s, delay_sd_s, own_delay_s),
        Spread(lag_share[0], lag_share[1], 0.0),
    )


def _add_layers(P: Floats, geometry: Geometry) -> None:
    s, members = geometry.groups.layout, geometry.groups.members
    common, layers = layer_sds(geometry)[:, members].swapaxes(0, 1), geometry.model.rows.front_of[members]
    add_noise(P, np.array([s.h, s.g]), common, 0.0 * common, 1.0 * (layers[:, :, None] == layers[:, None, :]))


def _with_learnt(belief: Gaussian, geometry: Geometry, learnt: Learnt, q: float) -> Gaussian:
    """What was learnt is taken as a measurement of each state."""
    s, members = geometry.groups.layout, geometry.groups.members
    was = OfIngots(*(each[members] for each in learnt.ingots))
    by_curve = 1.0  # g as it was, over g where the throttle stands now
    if len(learnt.chamber.u) == len(s.u) > 0:
        belief.x[..., s.u] = u = np.maximum(learnt.chamber.u, RECALL.least_slope - 1.0)
        by_curve = math.exp(CROSS_FLOW_EXPONENT * moves(q, learnt.chamber.q) @ u)
    for states, value, sd in (
        (s.h, was.h, was.h_sd),
        (s.g, was.g / by_curve, was.g_sd / by_curve),
        (s.phi, was.phi, was.phi_sd),
        (s.D, was.D, was.D_sd),
    ):
        H, unknown = np.zeros((*members.shape, s.size)), np.isnan(value)
        H[:, s.probes, states] = 1.0
        common = np.nan_to_num(sd) * RECALL.kept_common
        R = common[:, :, None] * common[:, None, :]
        R[:, s.probes, s.probes] += np.where(unknown, 1.0, sd * RECALL.kept_own) ** 2
        if states is s.h:
            H[:, s.probes, s.g] = np.nan_to_num(was.a) * by_curve
        H[unknown] = 0.0
        PHt = belief.P @ H.swapaxes(-1, -2)
        K = PHt @ np.linalg.inv(H @ PHt + R)
        innovation = np.nan_to_num(value)[..., None] - H @ belief.x[..., None]
        belief = Gaussian(belief.x + (K @ innovation)[..., 0], belief.P - K @ PHt.swapaxes(-1, -2))
    return belief


def _change_share(geometry: Geometry, away_s: float, watched_s: float) -> float:
    """Only a quick restart is spared the full doubt, and only once no late settling can have misled the filters."""
    if watched_s < RECALL.spared_from_s:
        return 1.0
    unseen_s = away_s + lingers_s(float(geometry.conduction_s.max()))
    return float(np.interp(unseen_s, RECALL.away_s, RECALL.away_shares))


def _add_change(belief: Gaussian, geometry: Geometry, share: float) -> None:
    """In place: the chamber may have changed during a restart. `share` scales the ingots' common part."""
    s = geometry.groups.layout
    _add_joint_doubt(belief, geometry, share * RECALL.joint_share)
    sizes = np.stack((np.abs(belief.x[..., s.h]), np.maximum(belief.x[..., s.g], RECALL.least_gain)), axis=-2)
    common = share * sizes * np.array([[RECALL.still_air_share], [RECALL.gain_share]])
    add_noise(belief.P, np.array([s.h, s.g]), common, RECALL.kept_own_change * sizes, geometry.groups.correlation)


def _add_joint_doubt(belief: Gaussian, geometry: Geometry, share: float) -> None:
    """In place: all heat transfer may be greater by this share."""
    s, joint = geometry.groups.layout, np.zeros_like(belief.x)
    joint[..., s.h], joint[..., s.g] = share * belief.x[..., s.h], share * belief.x[..., s.g]
    belief.P[...] += joint[..., :, None] * joint[..., None, :]


def _at_fan_speed(belief: Gaussian, geometry: Geometry, a: Floats) -> Gaussian:
    """From still air to the fan's present speed: h + g a."""
    s, members = geometry.groups.layout, geometry.groups.members
    F = np.tile(np.eye(s.size), (len(members), 1, 1))
    F[:, s.h, s.g] = a[members]
    return predict(belief, F)
