"""What the probes should read, by the states, and how a turn's readings correct them. See docs/estimator.md."""

import numpy as np

from controller.logic.estimation.forcing import Forcing
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.kalman import Expected, Gaussian, add_noise, expect, held_above, partly_undone, update
from controller.logic.estimation.tuning import BOUNDS, CURVE, PROCESS
from controller.logic.sensing.probes import Surprise
from controller.logic.sensing.tuning import PLAIN, WINDOW
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR


def expected_readings(belief: Gaussian, geometry: Geometry, forcing: Forcing) -> Expected:
    """Each group's probes, and last the outlet's rise, as the logarithm of its ratio to the model's."""
    s, members = geometry.groups.layout, geometry.groups.members
    H = np.zeros((*belief.x.shape[:-1], len(s.probes) + 1, s.size))
    H[..., s.probes, s.T] = H[..., s.probes, s.e] = H[..., :-1, s.c] = 1.0
    # A turn's mean reading is that of its middle. D holds this for the usual turn.
    H[..., s.probes, s.h] = forcing.scale[members] * (0.5 * (forcing.dt_s - WINDOW.turn_s) / SECONDS_PER_HOUR)
    H[..., s.probes, s.D] = forcing.r_lagged[members]
    H[..., s.probes, s.phi] = -forcing.z_lagged[members]
    H[..., :-1, s.L] = np.maximum(belief.x[..., s.phi], 0.0) * (forcing.z_lagged - forcing.z)[members]
    H[..., -1, s.o] = 1.0
    return expect(belief, H)


def by_channel(expected: Expected, geometry: Geometry, probabilities: Floats) -> tuple[Floats, Floats]:
    """The mean and variance, over the hypotheses, for each ingot and last for the outlet."""
    groups = geometry.groups
    where = np.append(groups.home_group, 0), np.append(groups.home_slot, -1)
    means, variances = expected.y[:, *where], expected.HPHt[:, *where, where[1]]
    mean = probabilities @ means
    return mean, probabilities @ (np.abs(variances) + (means - mean) ** 2)


def corrected(
    before: Gaussian, expected: Expected, geometry: Geometry, forcing: Forcing, y: Floats, R: Floats, used: Bools
) -> tuple[Gaussian, Floats]:
    """`y`, `R` and `used` are by channel. Also gives each hypothesis's log-likelihood."""
    s, members = geometry.groups.layout, geometry.groups.members
    channels = np.concatenate((members, np.full((len(members), 1), -1)), axis=1)
    updated, fits = update(before, expected, y[channels], R[channels], used[channels])
    unstirred = max(1.0 - (forcing.v_moved / PROCESS.stirred) ** 2, 0.0) * min(forcing.age_s / PROCESS.hold_from_s, 1.0)
    belief = partly_undone(updated, before, slice(s.g[0], s.g[-1] + 1), PROCESS.unstirred_hold * unstirred)
    belief = held_above(belief, s.phi, BOUNDS.least_air_cooling)
    if len(s.u):
        belief = partly_undone(belief, before, slice(s.u[0], s.u[-1] + 1), CURVE.unstirred_hold * unstirred)
        belief = held_above(belief, s.u, least_u := CURVE.least_slope - 1.0)
        belief.x[..., s.u] = np.maximum(belief.x[..., s.u], least_u)
    x = belief.x  # a new array, so it is ours to change
    x[..., s.g] = np.maximum(x[..., s.g], BOUNDS.least_gain)
    if geometry.model.fitted:  # a closed loop would teach it that the fan does less than it is remembered to
        strength = x[..., s.h] / np.maximum(forcing.a, 1.0)[members]
        young = float(forcing.watched_s < PROCESS.steepens_from_s)  # a low h may then be that of still air alone
        x[..., s.g] = np.maximum(x[..., s.g], strength.clip(young, 1.0))
    x[..., s.T] = x[..., s.T].clip(*PLAIN.range_c)
    return belief, fits.mean(axis=1)  # the groups see the same chamber, so they are not independent witnesses


def surprised(belief: Gaussian, geometry: Geometry, forcing: Forcing, surprise: Surprise) -> Gaussian:
    """Add doubt, when the chamber or a probe has done something that was not foreseen."""
    s, groups = geometry.groups.layout, geometry.groups

    def spreads(c_per_h: Floats, temperature_k: Floats) -> Floats:
        h = c_per_h / forcing.scale
        g = np.minimum(h / np.maximum(forcing.a, PROCESS.least_transfer_w_m2_k), BOUNDS.surprise_gain)
        return np.array([temperature_k, h, g, h])[:, groups.members].swapaxes(0, 1)

    common = spreads(surprise.common_c_per_h, surprise.common_c_per_h * BOUNDS.surprise_h)
    own = spreads(surprise.own_c_per_h, np.hypot(surprise.own_c_per_h * BOUNDS.surprise_h, surprise.temperature_k))
    P = belief.P.copy()
    add_noise(P, np.array([s.T, s.h, s.g, s.f]), common, own, groups.correlation)
    return Gaussian(belief.x, P)
