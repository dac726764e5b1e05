"""What the probe tests are given in one turn."""

from typing import NamedTuple

from model.arrays import Bools, Floats


class Evidence(NamedTuple):
    """Arrays have one entry for each ingot."""

    seconds: float
    readings_c: Floats  # NaN where there is none
    moved: Bools
    spread_k: Floats  # beyond what pulses explain
    steps_k: Floats  # the probes' resolutions
    innovations_k: Floats  # the reading less what the estimator expected; 0 where there is none
    innovation_sd_k: Floats
    noise_sd_k: Floats  # the part of that which is the probe's own
    temperature_sd_k: Floats
    rates_c_per_h: Floats
    rate_sd_c_per_h: Floats
    limit_c_per_h: float  # the recipe's, as a yardstick
    cold_c: float  # a probe that reads below this is not on a hot ingot
    critical_c: float
    leaps_k: Floats  # the largest change from one scan to the next
