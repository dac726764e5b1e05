"""The throttle's curve: how much air a damper, or pulses, really let through. See docs/estimator.md.

Its nominal share is cut into segments of q = ln(share). In each, ln(air) changes by a slope x the change of q:
the model's slope, which is 1 until it is fitted, plus the filter's u.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.tuning import CURVE
from model.arrays import Floats, Values

SEGMENTS = len(CURVE.edges) - 1
_LOWER, _UPPER = np.array(CURVE.edges[:-1]), np.array(CURVE.edges[1:])


def moves(from_q: Values, to_q: Values) -> Floats:
    """How much of the way lies in each segment, on a new last axis."""
    start, end = (np.minimum(np.maximum(np.asarray(q)[..., None], _LOWER), _UPPER) for q in (from_q, to_q))
    way: Floats = end - start
    return way


def first_covariance(has_damper: bool) -> Floats:
    """Of u."""
    sd = np.array(CURVE.damper_sd) if has_damper else np.full(SEGMENTS, CURVE.pulses_sd)
    apart = np.subtract.outer(np.arange(SEGMENTS), np.arange(SEGMENTS)) / CURVE.span
    correlation = np.where(apart == 0.0, 1.0, CURVE.correlation * np.exp(-0.5 * apart**2))
    covariance: Floats = np.outer(sd, sd) * correlation
    return covariance


class Curve(NamedTuple):
    slopes: Floats
    sd: Floats

    def slope_below(self, q: float, stretch: float = CURVE.stretch) -> float:
        """The mean over a stretch by which the throttle would close from q."""
        return float(moves(q - stretch, q) @ self.slopes) / stretch

    def share_that_cuts_by(self, ratio: float) -> float:
        """The nominal share at which the open throttle's air has surely fallen by this ratio."""
        slopes = np.maximum(self.slopes - self.sd, CURVE.least_slope)
        fallen = np.append(0.0, np.cumsum((slopes * (_UPPER - _LOWER))[::-1]))
        return math.exp(np.interp(math.log(ratio), fallen, CURVE.edges[::-1]))


UNKNOWN_CURVE = Curve(np.ones(SEGMENTS), np.array(CURVE.damper_sd))
