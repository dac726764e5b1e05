"""The prior of each ingot's heat transfer: h = g a + what the model lacks in still air."""

from typing import NamedTuple

import numpy as np

from controller.logic.estimation.forcing import Forcing
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tuning import PRIOR, RECALL, STACK
from controller.logic.interface.constants import fan_of
from model.arrays import Floats, Values
from model.heat_transfer import CROSS_FLOW_EXPONENT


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
    if model.recall is None or not model.fitted:
        g = usual_gains(geometry)
        still_air = Spread(PRIOR.still_air_w_m2_k, h_common, np.where(geometry.stray, h_common, h_own))
        strength, sd = _strength(geometry)
        return Transfer(still_air, Spread(strength * g, sd * g, g_own))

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


def usual_gains(geometry: Geometry) -> Floats:
    """A fitted model has the front's lower transfer in it already, and slabs are no bank of tubes."""
    rows = geometry.model.rows
    behind = np.minimum(np.arange(len(rows.front_of)) - rows.front_of, len(PRIOR.front_gains))
    return np.where(rows.flat | geometry.model.fitted, 1.0, np.array([*PRIOR.front_gains, 1.0])[behind])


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


def _strength(geometry: Geometry) -> tuple[float, float]:
    """Of the chamber against the published model, and its standard deviation.

    A calibration may be of any age or chamber. So it gives no more than this one figure, and its doubt reaches as
    high as that of a chamber with none.
    """
    fan, constants = geometry.chamber.fan, geometry.chamber.calibration
    if constants is None or geometry.strays:
        return 1.0, PRIOR.gain_sd
    percent = PRIOR.usual_percent
    more_air = fan_of(constants).air_speed_m_s(percent) / (fan.max_air_speed_m_s * percent / 100.0)
    strength = float(np.clip(max(constants.row_factors) * more_air**CROSS_FLOW_EXPONENT, *PRIOR.strengths))
    return strength, max(PRIOR.gain_sd + (1.0 - strength) / PRIOR.reach_sd, PRIOR.least_doubt_share * PRIOR.gain_sd)
