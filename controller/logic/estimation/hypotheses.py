"""Several filters run side by side, since nobody says how calm the chamber is. The readings weigh them.

Four differ in two things. A draught may move the air, or not. And the probes may be as expected, or unfamiliar.
A first batch expects probes with no swing of the cold junction. A later one expects the probes' remembered habits.
The guard heeds each filter for as long as the readings allow it. So the margin follows the disturbance that is really
there, and habits that do not fit give way to a first batch's caution.

A fifth takes it that the probes are still settling upward, which hides some of every rate. Nothing can rule that out
while it may be going on. It would make every estimate too fast, so only the guard heeds it.
"""

from typing import NamedTuple

import numpy as np

from controller.logic.estimation.tuning import DISTURBANCE, RECALL
from controller.logic.interface.recall import Recall
from model.arrays import Floats, Values

CALM, DRAUGHTY, UNFAMILIAR, BOTH, RISING = range(5)
COUNT = 5

DRAUGHT_SD = DISTURBANCE.draught_per_s * np.array([0.0, 1.0, 0.0, 1.0, 1.0])[:, None]  # by (hypothesis, group)


def either(expected: Values, unfamiliar: Values) -> Floats:
    """By (hypothesis, ...)."""
    return np.array(np.broadcast_arrays(np.atleast_1d(expected), unfamiliar))[[0, 0, 1, 1, 0]]


class Expected(NamedTuple):
    """What each hypothesis expects of a chamber."""

    swing_sds_k: Floats  # (hypothesis, 1, swing)
    swing_share: float  # the remembered swing, against one that is unknown

    @classmethod
    def of(cls, recall: Recall | None) -> "Expected":
        habits, unknown_k = recall.habits if recall else None, np.array(DISTURBANCE.swings_k)
        seen_k = RECALL.swing_factor * np.array((habits.quick_swing_k, habits.slow_swing_k) if habits else (0.0, 0.0))
        share = min(float(np.hypot(*seen_k) / np.hypot(*unknown_k)), 1.0)
        return cls(either(seen_k, unknown_k)[:, None], share)


def weighed(log_odds: Floats, log_likelihoods: Floats) -> Floats:
    """The new odds against the best. A disturbance can begin at any time, so it never falls far behind its absence."""
    odds = (log_odds + DISTURBANCE.evidence_weight * log_likelihoods).tolist()
    return _within_reach(odds)


def after_restart(log_odds: Floats) -> Floats:
    """The cold junction is as it was. But the air may have changed, so a draught gets a full hearing again."""
    return either(*np.maximum(log_odds[[CALM, UNFAMILIAR]], log_odds[[DRAUGHTY, BOTH]]))[:, 0]


def heard(log_odds: Floats, steady_inlet_s: float, age_s: float, remembered: bool) -> Floats:
    """The odds to act on. Until the longest swing could have shown, only a steady inlet probe counts against one."""
    behind = float(np.interp(age_s, DISTURBANCE.swing_hides_s, (0.0, DISTURBANCE.swing_behind)))
    against = DISTURBANCE.steady_inlet_odds * min(steady_inlet_s / DISTURBANCE.steady_inlet_s, 1.0)
    if remembered:
        behind, against = DISTURBANCE.swing_behind, max(against, RECALL.habit_odds)
    odds = log_odds.tolist()
    for with_it, without in ((UNFAMILIAR, CALM), (BOTH, DRAUGHTY)):
        odds[with_it] = max(odds[with_it], odds[without] - behind) - against
    return _within_reach(odds)


def _within_reach(odds: list[float]) -> Floats:
    best = max(odds[:RISING])
    odds = [max(each - best, -DISTURBANCE.most_behind) for each in odds]
    for with_it, without in ((UNFAMILIAR, CALM), (BOTH, DRAUGHTY)):
        odds[with_it] = max(odds[with_it], odds[without] - DISTURBANCE.swing_behind)
    for with_it, without in ((DRAUGHTY, CALM), (BOTH, UNFAMILIAR)):
        odds[with_it] = max(odds[with_it], odds[without] - DISTURBANCE.draught_behind)
    odds[RISING] = min(max(odds[RISING], max(odds[:UNFAMILIAR]) - DISTURBANCE.rise_behind), DISTURBANCE.swing_behind)
    return np.array(odds)


def probabilities(log_odds: Floats) -> Floats:
    odds = np.exp(log_odds)
    odds[RISING] = 0.0
    shares: Floats = odds / sum(odds.tolist())
    return shares
