"""Notice that the load cools far more slowly than it lately did at this air, as when a fan stalls with no feedback.

Such air can come back at any moment. So what it used to do is kept for the guard, until it does that again.
"""

import math
import statistics
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.estimate import Estimate
from controller.logic.estimation.forcing import Forcing
from controller.logic.estimation.learnt import Learnt
from controller.logic.estimation.tuning import BOUNDS, LOST_AIR, PROCESS
from model.arrays import Bools, Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT

_LEAST = 0.1  # W/(m² K), for ratios


class UsualAir(NamedTuple):
    """Means over the recent past, for each ingot, in the symbols of `layout`."""

    h: Floats
    h_sd: Floats
    a: Floats
    g: Floats

    @classmethod
    def of(cls, estimate: Estimate) -> "UsualAir":
        forcing = estimate.forcing
        h, h_sd = estimate.rates_c_per_h / forcing.scale, estimate.rate_sd_c_per_h / forcing.scale
        return cls(np.maximum(h, _LEAST), h_sd, np.maximum(forcing.a, _LEAST), estimate.mean.g)

    def doubt(self, counted: Bools) -> float:
        return _median((self.h_sd / self.h)[counted])

    def most_h(self, a: Floats) -> Floats:
        """At this air, should all of it come back."""
        a, steepness = np.maximum(a, _LEAST), LOST_AIR.steeper * np.maximum(self.g * self.a / self.h, 1.0)
        exponents = np.where(a > self.a, steepness, LOST_AIR.flatter)
        most: Floats = (LOST_AIR.reserve * self.h + LOST_AIR.sd * self.h_sd) * (a / self.a) ** exponents
        return most

    def least_h(self, a: Floats, throttled: bool) -> Floats:
        """At this air, if none of it is lost. Opening a damper may do nothing."""
        steepness = self.g * self.a / self.h
        exponents = np.where(a > self.a, LOST_AIR.flatter * steepness * (not throttled), LOST_AIR.steeper * steepness)
        least: Floats = np.maximum(self.h - self.h_sd, _LEAST) * (a / self.a) ** exponents
        return least


class LostAir(NamedTuple):
    usual: UsualAir | None = None  # from when the rates were first roughly known
    share: float = 0.0  # of the cooling that is missing, once that is sure
    usual_at_s: float = 0.0  # the mean time that `usual` stands for

    @classmethod
    def recalled(cls, learnt: Learnt | None) -> "LostAir":
        """A power dip may both restart the service and stall the fan. A new ingot adds nothing to the guard."""
        if learnt is None or learnt.chamber.lost_air is None:
            return cls()
        was = learnt.ingots
        a = np.where(np.isnan(was.a), np.nanmean(was.a), was.a)
        usual = UsualAir(*(np.fmax(each, _LEAST) for each in (was.h, was.h_sd, a, was.g)))
        return cls(usual, learnt.chamber.lost_air, learnt.chamber.watched_s)


def at_work(forcing: Forcing) -> bool:
    """The fan is not held back far below the air that it has given."""
    return not forcing.resting and _median(forcing.a / forcing.a_tried) >= BOUNDS.working_share


def watch_air(before: LostAir, estimate: Estimate, counted: Bools, by_louvres: float) -> LostAir:
    """`counted` are the ingots that are measured and still guarded. `by_louvres` is the slope that those may add."""
    forcing, now, usual = estimate.forcing, UsualAir.of(estimate), before.usual
    if not (counted.any() and at_work(forcing)):
        return before
    sure = bool(estimate.sure[counted].all())
    if usual is None:
        return LostAir(now if now.doubt(counted) < LOST_AIR.first_doubt else None, 0.0, forcing.watched_s)
    least_h = usual.least_h(now.a, forcing.flow.throttle < 1.0)
    if not before.share:
        least_h *= np.minimum(now.a / usual.a, 1.0) ** (by_louvres / CROSS_FLOW_EXPONENT)  # they shut as the fan slows
        least_h = np.maximum(least_h - _faded_h(usual, before.usual_at_s, forcing), _LEAST)
    likely, surely = (1.0 - _median((h / least_h)[counted]) for h in (now.h, now.h + LOST_AIR.sd * now.h_sd))
    enough = np.interp(np.count_nonzero(counted), LOST_AIR.probes, LOST_AIR.shares)
    enough += LOST_AIR.liner_share * math.exp(-forcing.watched_s / PROCESS.liner_s)
    lost, back = surely > enough, sure and likely < LOST_AIR.back_share
    if lost or (before.share and not back):
        return before._replace(share=max(likely, LOST_AIR.back_share))
    if not sure and now.doubt(counted) < usual.doubt(counted):  # the chamber is still being learnt
        return LostAir(now, 0.0, forcing.watched_s)
    known = sure or now.doubt(counted) < LOST_AIR.as_sure * usual.doubt(counted)  # some chambers are never sure
    taken = -math.expm1(-forcing.dt_s / min(LOST_AIR.usual_s, LOST_AIR.usual_share * forcing.watched_s)) * known
    usual = UsualAir(*(old + taken * (new - old) for old, new in zip(usual, now, strict=True)))
    return LostAir(usual, 0.0, before.usual_at_s + taken * (forcing.watched_s - before.usual_at_s))


def _faded_h(usual: UsualAir, usual_at_s: float, forcing: Forcing) -> Floats:
    """What a liner that has warmed since may no longer take. That is no lost air, and it does not come back."""
    fades_s, lasts_s = LOST_AIR.liner_s
    share = -math.expm1((usual_at_s - forcing.watched_s) / fades_s) * math.exp(-usual_at_s / lasts_s)
    return share * forcing._replace(a=usual.a).still_air(usual.h, usual.g)


def _median(values: Floats) -> float:
    """Several times as fast as numpy's, for so few."""
    return float(statistics.median(values.tolist()))
