"""The limiter: it cuts the air when the readings themselves fall faster than the recipe allows.

It is there to catch the estimator's mistakes, so it shares nothing with it. It has only the readings, the time,
the recipe, and the air. For every span of 2 to 10 minutes it asks

    fall  >  limit x span  +  noise  +  what a rise of the fan may have taken off a probe on the surface
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.logic.interface.setup import Recipe
from model.arrays import Bools, Floats


@dataclass(frozen=True)
class LimiterTuning:
    spans_s: tuple[float, float] = (120.0, 600.0)
    smoothing_s: float = 30.0
    noise_k: float = 1.8  # a cold junction's swing of ±0.5 K, and what smoothing leaves of noise and rounding
    air_cooling: float = 0.11  # of its temperature, a probe reads low at full fan at worst; it goes as the root
    probe_lag_s: float = 150.0  # the slowest probe has shown a change of the fan by then
    short_share: float = 0.75  # of the air that was let through: feedback below this counts in its place,
    short_s: float = 30.0  # once it has lasted this long, since a flicker must earn no allowance
    cut_s: float = 180.0  # the least air lasts this long after the last fall that was too fast
    comes_back_at: float = 0.5  # x the speed that proved too fast,
    least_percent: float = 1.0  # stands in for still air there, so that the ceiling can grow
    recovery_s: float = 3600.0  # which then grows e-fold in this time


LIMITER = LimiterTuning()


class History(NamedTuple):
    """A row for each time, the newest last."""

    ages_s: Floats
    smooth_c: Floats
    least_roots: Floats  # of the air's share of the most, as the probe that feels least of it would

    def added(self, readings_c: Floats, least_root: float, dt_s: float) -> "History":
        behind_k = (self.smooth_c[-1] - readings_c) * math.exp(-dt_s / LIMITER.smoothing_s)
        kept = self.ages_s + dt_s <= LIMITER.spans_s[1]
        return History(
            np.append(self.ages_s[kept] + dt_s, 0.0),
            np.vstack((self.smooth_c[kept], readings_c + np.where(np.isnan(behind_k), 0.0, behind_k))),
            np.append(self.least_roots[kept], least_root),
        )


class Limiter(NamedTuple):
    history: History | None = None
    most_root: float = 0.0  # as the probe that feels most of it would
    cut_s: float = 0.0  # for how much longer
    over: int = 0  # the index of the probe that caused the cut
    ceiling_percent: float = math.inf
    short_s: float = 0.0  # for how long feedback has shown less air than was let through

    @property
    def allowed_percent(self) -> float:
        return 0.0 if self.cut_s else self.ceiling_percent


def limit(
    limiter: Limiter, readings_c: Floats, recipe: Recipe, air_percent: float, dt_s: float, fed_back_percent: float
) -> Limiter:
    """`readings_c` is NaN where there is none, and `air_percent` was in force during the last `dt_s`.

    `fed_back_percent` is the air that feedback showed meanwhile: probes dip too when a failed fan comes back.
    """
    if limiter.history is None:
        return limiter._replace(history=History(np.zeros(1), readings_c[None], np.zeros(1)))
    short_s = limiter.short_s + dt_s if fed_back_percent < LIMITER.short_share * air_percent else 0.0
    root = math.sqrt((fed_back_percent if short_s >= LIMITER.short_s else air_percent) / 100.0)
    kept = math.exp(-dt_s / LIMITER.probe_lag_s)
    most_root = root + max(limiter.most_root - root, 0.0) * kept
    history = limiter.history.added(readings_c, root + min(limiter.history.least_roots[-1] - root, 0.0) * kept, dt_s)

    if (over := _too_fast(history, recipe, most_root)).any():
        ceiling = (
            limiter.ceiling_percent
            if limiter.cut_s
            else LIMITER.comes_back_at * max(air_percent, LIMITER.least_percent)
        )
        return Limiter(history, most_root, LIMITER.cut_s, int(over.argmax()), ceiling, short_s)
    ceiling = limiter.ceiling_percent * math.exp(min(dt_s / LIMITER.recovery_s, 1.0))
    if ceiling > 100.0 or readings_c.max() < recipe.critical_temperature_c:
        ceiling = math.inf
    return Limiter(history, most_root, max(limiter.cut_s - dt_s, 0.0), limiter.over, ceiling, short_s)


def _too_fast(history: History, recipe: Recipe, root: float) -> Bools:
    ages_s, smooth_c, least_roots = history
    # A span across two bands is held to the higher limit, and one that ends below critical to none.
    limits = np.full(smooth_c.shape, np.inf)
    for band in reversed(recipe.bands):
        limits[smooth_c >= band.above_c] = band.max_rate_c_per_h
    allowed_k = np.maximum(limits, limits[-1]) * (np.maximum(ages_s, LIMITER.spans_s[0]) / 3600.0)[:, None]
    allowed_k += LIMITER.noise_k + np.outer(LIMITER.air_cooling * np.maximum(root - least_roots, 0.0), smooth_c[-1])
    over: Bools = (smooth_c - smooth_c[-1] > allowed_k)[ages_s >= LIMITER.spans_s[0]].any(axis=0)
    return over
