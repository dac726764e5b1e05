"""Four filters run side by side, since nobody says how calm the chamber is. The readings weigh them.

They differ in two things: whether a draught moves the air, and whether the cold junction swings. The guard heeds
each for as long as the readings allow it. So the margin follows the disturbance that is really there.
"""

import numpy as np

from controller.logic.estimation.tuning import DISTURBANCE
from model.arrays import Floats

CALM, DRAUGHTY, SWINGING, BOTH = range(4)
COUNT = 4

# Standard deviations, by (hypothesis, group), and for the swings by (hypothesis, group, swing).
DRAUGHT_SD = np.array([0.0, DISTURBANCE.draught_per_s] * 2)[:, None]
SWING_SD_K = np.array([(0.0, 0.0)] * 2 + [DISTURBANCE.swings_k] * 2)[:, None, :]


def weighed(log_odds: Floats, log_likelihoods: Floats) -> Floats:
    """The new odds against the best. A disturbance can begin at any time, so it never falls far behind its absence."""
    odds = (log_odds + DISTURBANCE.evidence_weight * log_likelihoods).tolist()
    return _within_reach([each - max(odds) for each in odds])


def after_restart(log_odds: Floats) -> Floats:
    """The cold junction is as it was. But the air may have changed, so a draught gets a full hearing again."""
    return np.repeat(np.maximum(log_odds[[CALM, SWINGING]], log_odds[[DRAUGHTY, BOTH]]), 2)


def heard(log_odds: Floats, steady_inlet_s: float, age_s: float) -> Floats:
    """The odds to act on. Until the longest swing could have shown, only a steady inlet probe counts against one."""
    behind = float(np.interp(age_s, DISTURBANCE.swing_hides_s, (0.0, DISTURBANCE.swing_behind)))
    against = DISTURBANCE.steady_inlet_odds * min(steady_inlet_s / DISTURBANCE.steady_inlet_s, 1.0)
    odds = log_odds.tolist()
    for with_it, without in ((SWINGING, CALM), (BOTH, DRAUGHTY)):
        odds[with_it] = max(odds[with_it], odds[without] - behind) - against
    return _within_reach([each - max(odds) for each in odds])


def _within_reach(odds: list[float]) -> Floats:
    odds = [max(each, -DISTURBANCE.most_behind) for each in odds]
    for with_it, without in ((SWINGING, CALM), (BOTH, DRAUGHTY)):
        odds[with_it] = max(odds[with_it], odds[without] - DISTURBANCE.swing_behind)
    for with_it, without in ((DRAUGHTY, CALM), (BOTH, SWINGING)):
        odds[with_it] = max(odds[with_it], odds[without] - DISTURBANCE.draught_behind)
    return np.array(odds)


def probabilities(log_odds: Floats) -> Floats:
    odds = np.exp(log_odds)
    shares: Floats = odds / sum(odds.tolist())
    return shares
