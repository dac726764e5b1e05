"""The prior of each ingot's heat transfer: h = its value in still air + g a."""

from typing import NamedTuple

import numpy as np

from controller.logic.estimation.curve import moves
from controller.logic.estimation.forcing import Forcing
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.remembered import Remembered
from controller.logic.estimation.tuning import BOUNDS, PRIOR, RECALL
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT


class Spread(NamedTuple):
    mean: Floats
    common: Floats  # the standard deviation that the ingots have in common,
    own: Floats  # and each one's own


class Transfer(NamedTuple):
    still_air: Spread
    gain: Spread
    joint_share: float = 0.0  # of both means at once: a standard deviation on top of the rest


def first_transfer(geometry: Geometry, forcing: Forcing, temperatures_c: Floats, air_c: float) -> Transfer:
    usual, remembered = _in_any_chamber(geometry), geometry.remembered
    if remembered is None:
        return usual
    still_air, gains = _straight_line(remembered, geometry, forcing, temperatures_c, air_c)
    if remembered.recall is None:
        return Transfer(_calibrated(still_air, usual.still_air), _calibrated(gains, usual.gain))

    # Whatever is remembered, the chamber may have become stronger since.
    covered = np.isfinite(remembered.doubts)
    own = np.where(covered, np.maximum(remembered.doubts, RECALL.least_own_share), 0.0)
    size = np.maximum(gains, RECALL.least_gain)
    at_limit = geometry.strictest_limit_c_per_h / forcing.scale.max()
    still_air_sd = np.hypot(RECALL.still_air_share * still_air, RECALL.still_air_of_limit * at_limit)
    return Transfer(
        Spread(still_air, still_air_sd, np.maximum(own * np.abs(still_air), usual.still_air.own * ~covered)),
        Spread(gains, RECALL.gain_share * size, np.where(covered, own * size, usual.gain.own * np.maximum(gains, 1.0))),
        float(np.hypot(RECALL.joint_share, remembered.recall.doubt)),
    )


def _in_any_chamber(geometry: Geometry) -> Transfer:
    count, row = len(geometry.positions), geometry.row
    h, h_common, h_own = (np.full(count, each) for each in (PRIOR.still_air_w_m2_k, *PRIOR.still_air_sd))
    behind = np.minimum(np.arange(count) - row.front_of, len(PRIOR.front_gains))
    g = np.where(row.flat, 1.0, np.array([*PRIOR.front_gains, 1.0])[behind])  # slabs are no bank of tubes
    g_own = np.where(geometry.probed, PRIOR.own_gain_sd, PRIOR.unprobed_gain_sd)
    g_own[row.fronts] = np.maximum(g_own[row.fronts], PRIOR.first_gain_sd)
    stray = np.isin(geometry.positions, geometry.strays)
    h_own, g_own = np.where(stray, h_common, h_own), np.where(stray, PRIOR.stray_gain_sd, g_own)
    return Transfer(Spread(h, h_common, h_own), Spread(g, PRIOR.gain_sd * g, g_own))


def _straight_line(
    remembered: Remembered, geometry: Geometry, forcing: Forcing, temperatures_c: Floats, air_c: float
) -> tuple[Floats, Floats]:
    """From the published model to the remembered one, just below the air that takes the load to its limit."""
    flow, limit = forcing.flow, geometry.strictest_limit_c_per_h
    least = max(flow.least_percent, RECALL.least_percent)
    percents = np.geomspace(least, max(geometry.chamber.fan.max_percent, RECALL.span * least), RECALL.speeds)
    fastest = np.maximum.accumulate(remembered.at_each(temperatures_c, percents, flow, air_c).max(axis=1))
    working = max(float(np.exp(np.interp(limit, fastest, np.log(percents)))), RECALL.span * least)

    ends = np.array([working / RECALL.span, working])
    h = remembered.at_each(temperatures_c, ends, flow, air_c) / forcing.scale
    # On the way there, a throttle changes g by its curve.
    by_curve = moves(forcing.q[0], np.log(flow.shares_for(ends))) @ remembered.first_u
    a = geometry.view(temperatures_c, ends, air_c).coefficients * np.exp(CROSS_FLOW_EXPONENT * by_curve)[:, None]
    gains = np.clip((h[1] - h[0]) / np.maximum(a[1] - a[0], 1e-6), BOUNDS.least_gain, RECALL.most_gain)
    return h[1] - gains * a[1], gains


def _calibrated(value: Floats, usual: Spread) -> Spread:
    """A calibration may be of any age or chamber, so its doubt reaches as high as that of a chamber with none."""
    departure = value - usual.mean
    uneven = 2.0 * np.abs(departure - departure.mean()).max()
    return Spread(
        value,
        np.maximum(usual.common - departure / PRIOR.reach_sd, PRIOR.least_doubt_share * usual.common),
        usual.own + uneven / PRIOR.reach_sd,
    )
