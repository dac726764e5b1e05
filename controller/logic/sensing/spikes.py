"""The test for spikes: readings that leave the estimate for a moment, again and again."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.sensing.evidence import Evidence
from controller.logic.sensing.tuning import SPIKE
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR


class Outliers(NamedTuple):
    in_a_row: Floats  # turns, signed as the innovations are
    spikes: Floats  # a count that leaks away
    scattered: Bools  # this turn's scans disagree among themselves
    leap_k: Floats  # the largest change between two scans, since the readings were last in line


def spike_test(outliers: Outliers, evidence: Evidence, watched: Bools) -> tuple[Outliers, Floats]:
    """Also gives the test ratio. A run of outliers counts as one spike: whether it is a jump is for `creep`."""
    innovations_k, sd_k = evidence.innovations_k, evidence.innovation_sd_k
    # In a mean of many scans a spike is diluted, but it shows in their spread. A jump is farther than it is wide.
    fall_k = np.abs(evidence.rates_c_per_h) * (evidence.seconds / SECONDS_PER_HOUR)
    wide_k = np.maximum(SPIKE.spread_k + fall_k + 2.0 * sd_k, np.abs(innovations_k))
    scattered = watched & (evidence.spread_k > wide_k)
    far = watched & ~scattered & (np.abs(innovations_k) > SPIKE.outlier_sd * sd_k + SPIKE.outlier_k)
    direction = np.sign(innovations_k) * far
    in_a_row = direction + outliers.in_a_row * (outliers.in_a_row * direction > 0.0)
    began = scattered | ((np.abs(in_a_row) == 1.0) & ~outliers.scattered)
    spikes = outliers.spikes * math.exp(-evidence.seconds / SPIKE.memory_s) + began
    leap_k = np.fmax(evidence.leaps_k, outliers.leap_k) * (far | scattered)
    return Outliers(in_a_row, spikes, scattered, leap_k), spikes / SPIKE.count
