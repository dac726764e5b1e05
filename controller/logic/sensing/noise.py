"""Learn each channel's measurement noise from the estimator's innovations."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.sensing.tuning import NOISE, WINDOW
from model.arrays import Floats

_PROBES = slice(-1)  # the last channel is the air's rise from inlet to outlet, which has two probes' rounding
_ROUNDING = NOISE.rounding_share / 12.0
_LEAST_SAMPLE = 0.003  # K², so that a variance can grow from nothing


class Noise(NamedTuple):
    """From the differences of successive innovations, which leave out what the estimator is slowly getting wrong."""

    variances: Floats  # of the mean over `WINDOW.turn_s`
    weights: Floats  # in turns
    last_k: Floats
    last_share: float = 1.0  # of those variances, in the last turn: a longer one averages more
    products: float = 0.0  # of successive innovations, in standard deviations
    squares: float = NOISE.correlation_weight

    @classmethod
    def unknown(cls, channels: int) -> "Noise":
        ones = np.ones(channels)
        return cls(ones * NOISE.first_sd_k**2, ones * NOISE.first_weight, ones * np.nan)

    @classmethod
    def known(cls, probes_sd_k: Floats) -> "Noise":
        """From before a restart or from the memory, with no more weight than a first guess. NaN if it is not known."""
        first = cls.unknown(len(probes_sd_k) + 1)
        variances = np.maximum(np.append(probes_sd_k, np.nan), NOISE.floor_sd_k) ** 2
        return first._replace(variances=np.where(np.isnan(variances), first.variances, variances))

    def learnt(self, innovations_k: Floats, expected_variances: Floats, sd_k: Floats, dt_s: float) -> "Noise":
        """A NaN innovation is passed over. One that the estimator was unsure of counts for less."""
        share = _share(dt_s)
        samples = (innovations_k - self.last_k) ** 2 / (share + self.last_share)
        known = samples == samples
        samples = np.fmin(samples, NOISE.clip_sd**2 * self.variances + _LEAST_SAMPLE)
        counts = known * self.variances / (self.variances + expected_variances / share)
        weights = np.minimum(self.weights + counts, NOISE.memory)
        variances = self.variances + counts * (samples - self.variances) / weights

        pairs = (np.array([innovations_k, self.last_k]) / sd_k)[:, _PROBES][:, known[_PROBES]]
        now, last = pairs.clip(-NOISE.clip_sd, NOISE.clip_sd)
        kept = math.exp(-dt_s / NOISE.correlation_s)
        squares = NOISE.correlation_weight + kept * (self.squares + float(now @ now) - NOISE.correlation_weight)
        return Noise(variances, weights, innovations_k, share, kept * (self.products + float(now @ last)), squares)

    def measurement_variances(self, steps_k: Floats, still_s: Floats, dt_s: float) -> Floats:
        """For the filter, which takes noise to be new in each turn. What lasts averages out more slowly."""
        own, weights = self.variances[_PROBES], self.weights[_PROBES]
        pooled = float(own @ weights) / float(weights.sum())
        variances = self.variances.copy()
        variances[_PROBES] = (own * weights + pooled * NOISE.pool_weight) / (weights + NOISE.pool_weight)
        rounding = _ROUNDING * steps_k**2
        rounding[-1] *= 2.0
        variances = np.maximum(np.maximum(variances * _share(dt_s), rounding), NOISE.floor_sd_k**2)
        lasting = min(max(self.products / self.squares - NOISE.chance_correlation, 0.0), NOISE.most_correlation)
        variances[_PROBES] *= (1.0 + still_s * (NOISE.still_growth / dt_s)) * ((1.0 + lasting) / (1.0 - lasting) ** 2)
        return variances


def _share(dt_s: float) -> float:
    return WINDOW.turn_s / dt_s
