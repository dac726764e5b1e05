"""Learn each channel's noise from its second differences, which a steady fall does not touch."""

from typing import NamedTuple

import numpy as np

from model.arrays import Floats

COARSEST_K = 1.0  # the resolution assumed until a probe has shown a finer one
_PRIOR_SD_K = 0.4
_PRIOR_WEIGHT = 4.0
_POOL_WEIGHT = 30.0  # a probe counts as like its fellows until it has this many samples of its own
_MEMORY = 400.0  # samples
_CLIP_SD = 3.5  # so that a spike or a jump does not pass for noise
_FLOOR_SD_K = 0.07  # the estimator is no truer than this, however quiet the probe


class Noise(NamedTuple):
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
