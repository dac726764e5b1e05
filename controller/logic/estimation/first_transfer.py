"""The prior of each ingot's heat transfer: h = g a + what the model lacks in still air."""

from typing import NamedTuple

import numpy as np

from controller.logic.estimation.forcing import Forcing
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tuning import PRIOR, RECALL, STACK
from model.arrays import Floats, Values


class Spread(NamedTuple):
    mean: Values
    common: Values  # the standard deviation that the ingots have in common,
    own: Values  # and each one's own


class Transfer(NamedTuple):
    still_air: Spread
    gain: Spread
    joint_share: float = 0.0  # of both means at once: a standard deviation on top of the rest
    still_a: Values = 0.0  # the part of the model's `a` that is counted as still air, so that g does not act on it


def first_transfer(geometry: Geometry, forcing: Forcing) -> Transfer:
    model, g_own = geometry.model, own_gain_sds(geometry)
    h_common, h_own = PRIOR.still_air_sd
    if not model.fitted:
        behind = np.minimum(np.arange(len(g_own)) - model.rows.front_of, len(PRIOR.front_gains))
        g = np.where(model.rows.flat, 1.0, np.array([*PRIOR.front_gains, 1.0])[behind])  # slabs are no bank of tubes
        still_air = Spread(PRIOR.still_air_w_m2_k, h_common, np.where(geometry.stray, h_common, h_own))
        return Transfer(still_air, Spread(g, PRIOR.gain_sd * g, g_own))
    if model.recall is None:
        return _calibrated(geometry, g_own)

    # Whatever is remembered, the chamber may have become stronger since. And no fit knows how cold the liner is.
    covered = np.isfinite(model.doubts)
    still_a = np.minimum(forcing.trial_a[0], forcing.a_least)
    return Transfer(
        Spread(
            still_a + PRIOR.still_air_w_m2_k,
            h_common,
            np.where(covered, RECALL.least_own_share * forcing.radiant, h_own),
        ),
        Spread(1.0, RECALL.fan_share, np.where(covered, np.maximum(model.doubts, RECALL.least_own_share), g_own)),
        float(np.hypot(RECALL.joint_share, model.recall.doubt)),
        still_a,
    )


def layer_sds(geometry: Geometry) -> Floats:
    """Of h in still air and of g, common to a layer: how much of the liner it sees, and its share of the air."""
    rows, (inner_sd, outer_sd) = geometry.model.rows, STACK.still_air_sd
    h_sd = np.where((rows.front_of == 0) | (rows.front_of == rows.fronts[-1]), outer_sd, inner_sd)
    unknown = np.isinf(geometry.model.doubts) & (len(rows.fronts) > 1)  # a survey has measured both
    return np.array([h_sd * unknown, STACK.gain_sd * unknown])


def own_gain_sds(geometry: Geometry) -> Floats:
    sds, fronts = np.where(geometry.probed, PRIOR.own_gain_sd, PRIOR.unprobed_gain_sd), geometry.model.rows.fronts
    sds[fronts] = np.maximum(sds[fronts], PRIOR.first_gain_sd)
    return np.where(geometry.stray, PRIOR.stray_gain_sd, sds)


def _calibrated(geometry: Geometry, g_own: Floats) -> Transfer:
    """A calibration may be of any age or chamber, so its doubt reaches as high as that of a chamber with none."""
    constants, sheet_m_s = geometry.model.constants, geometry.chamber.fan.max_air_speed_m_s
    factors = np.array(constants.row_factors) * min(constants.max_air_speed_m_s / sheet_m_s, 1.0)
    strongest = (1.0 + PRIOR.reach_sd * PRIOR.gain_sd) / factors.max()
    common = max((strongest - 1.0) / PRIOR.reach_sd, PRIOR.least_doubt_share * PRIOR.gain_sd)
    uneven = (factors.max() / factors.min() - 1.0) / PRIOR.reach_sd
    return Transfer(Spread(0.0, *PRIOR.still_air_sd), Spread(1.0, common, np.hypot(g_own, uneven)))
