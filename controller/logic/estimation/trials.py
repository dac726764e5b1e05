"""What other amounts of air would come to, by the throttle's curve as far as it is learnt."""

from typing import NamedTuple

import numpy as np

from controller.logic.estimation import hypotheses
from controller.logic.estimation.curve import moves
from controller.logic.estimation.estimate import Estimate
from controller.logic.estimation.geometry import Geometry
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT

_SAME_A = 1e-6


class Trials(NamedTuple):
    """By (hypothesis, trial, ingot). On the way to a trial, h changes by g x the change of `a`."""

    a: Floats
    gg: Floats  # the variance of g on that way, with the curve's doubt,
    hg: Floats  # and its covariance with h
    mean_a: Floats  # (trial, ingot)


def trials_of(estimate: Estimate, geometry: Geometry) -> Trials:
    forcing, m, groups = estimate.forcing, estimate.marginals, geometry.groups
    s, flow = groups.layout, forcing.flow
    if not len(s.u):
        a = np.broadcast_to(forcing.trial_a, (hypotheses.COUNT, *forcing.trial_a.shape))
        return Trials(a, m.gg[:, None], m.hg[:, None], forcing.trial_a)

    ways = moves(forcing.q[0], np.log(flow.shares_for(forcing.trial_percents)))
    x, P, group, slot = *estimate.belief, groups.home_group, groups.home_slot
    # U is how much more ln(air) changes than the nominal curve says. Arrays are (hypothesis, ingot, trial).
    with_u = P[..., s.u] @ ways.T
    U, UU = (x[..., s.u] @ ways.T)[:, group], (with_u[..., s.u, :] * ways.T).sum(axis=-2)[:, group]
    U, UU, hU, gU = (each.swapaxes(1, 2) for each in (U, UU, with_u[:, group, s.h[slot]], with_u[:, group, s.g[slot]]))

    a = forcing.trial_a * np.exp(CROSS_FLOW_EXPONENT * U)
    change = a - forcing.a
    by_U = CROSS_FLOW_EXPONENT * m.g[:, None] * a / np.where(np.abs(change) > _SAME_A, change, np.inf)
    gg, hg = m.gg[:, None] + by_U * (2.0 * gU + by_U * UU), m.hg[:, None] + by_U * hU
    return Trials(a, gg, hg, np.tensordot(estimate.probabilities, a, 1))
