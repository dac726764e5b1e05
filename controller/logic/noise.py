"""Learn the probes' noise: how large it is, and whether it wanders too slowly to average out."""

import math
from typing import NamedTuple

import numpy as np

from model.arrays import Floats

COARSEST_K = 1.0  # the resolution assumed until a probe has shown a finer one
_PRIOR_SD_K = 0.4
_PRIOR_WEIGHT = 4.0
_POOL_WEIGHT = 30.0  # a probe counts as like its fellows until it has this many samples of its own
_MEMORY = 400.0  # samples
_BLOCK_TURNS = 8
_BEYOND_BLOCKS = 2.5  # noise that shows between blocks is larger still over the minutes that a rate takes
_CLIP_SD = 3.5  # so that a spike or a jump does not pass for noise
_FLOOR_SD_K = 0.07  # the estimator is no truer than this, however quiet the probe


class Noise(NamedTuple):
    """From second differences, which a steady fall does not touch."""

    variances: Floats
    squares: Floats
    counts: Floats
    last: Floats
    last_change: Floats

    @classmethod
    def unknown(cls, channels: int) -> "Noise":
        zeros = np.zeros(channels)
        return cls(zeros + _PRIOR_SD_K**2, zeros, zeros, zeros + np.nan, zeros + np.nan)

    def learnt(self, values: Floats) -> "Noise":
        """A NaN value is passed over."""
        change = values - self.last
        samples = (change - self.last_change) ** 2 / 6.0
        known = samples == samples
        keep = 1.0 - known / _MEMORY
        squares = keep * self.squares + np.where(known, np.minimum(samples, _CLIP_SD**2 * self.variances), 0.0)
        counts = keep * self.counts + known
        pooled = (squares.sum() + _PRIOR_WEIGHT * _PRIOR_SD_K**2) / (counts.sum() + _PRIOR_WEIGHT)
        variances = (squares + _POOL_WEIGHT * pooled) / (counts + _POOL_WEIGHT)
        return Noise(np.maximum(variances, _FLOOR_SD_K**2), squares, counts, values, change)

    def with_rounding(self, resolutions_k: Floats) -> Floats:
        """The variances. A quiet, coarse probe stands still for turns on end, which hides its error from `learnt`."""
        return np.maximum(self.variances, np.minimum(resolutions_k, COARSEST_K) ** 2 / 12.0)


class Colour(NamedTuple):
    """Filters and draughts make noise that lasts from turn to turn. Means of blocks of surprises show it."""

    factor: float = 1.0  # on the variances
    turns: int = 0
    block: Floats | float = 0.0
    last_block: Floats | float = math.nan
    squares: float = _PRIOR_WEIGHT
    weight: float = _PRIOR_WEIGHT

    def learnt(self, surprises: Floats) -> "Colour":
        """Surprises are residuals in standard deviations of white noise. A NaN spoils that probe's block."""
        block = self.block + surprises
        if self.turns + 1 < _BLOCK_TURNS:
            return self._replace(turns=self.turns + 1, block=block)
        # The difference of two blocks leaves out what the estimator is slowly getting wrong.
        samples = (block - self.last_block) ** 2 / (2.0 * _BLOCK_TURNS)
        samples = np.minimum(samples[samples == samples], _CLIP_SD**2 * self.squares / self.weight)
        keep = max(1.0 - len(samples) / _MEMORY, 0.5)
        squares, weight = keep * self.squares + float(samples.sum()), keep * self.weight + len(samples)
        beyond_chance = squares / weight - 1.2 - 3.0 * math.sqrt(2.0 / weight)
        return Colour(1.0 + _BEYOND_BLOCKS * max(beyond_chance, 0.0), 0, 0.0, block, squares, weight)
