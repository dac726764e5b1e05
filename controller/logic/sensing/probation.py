"""The test by which a faulty probe is taken back: it falls as the estimate does, and reads no lower than it can."""

from typing import NamedTuple

import numpy as np

from controller.logic.sensing.evidence import Evidence
from controller.logic.sensing.plain import DRIFTING, JUMPED, LOOSE, SPIKES
from controller.logic.sensing.tuning import PROBATION
from model.arrays import Bools, Floats, Ints
from model.properties import SECONDS_PER_HOUR


class Probation(NamedTuple):
    seconds: Floats
    first_innovations_k: Floats


def probation_test(
    probation: Probation, evidence: Evidence, codes: Ints, candidates: Bools, proven: Bools
) -> tuple[Probation, Bools]:
    """Also says which probes have passed. The estimate of an ingot whose probe was never `proven` is a guess."""
    slack_k = PROBATION.agree_sd * evidence.innovation_sd_k + PROBATION.agree_k
    slack_k = np.where(codes == LOOSE, np.minimum(slack_k, PROBATION.loose_k), slack_k)
    high_enough = np.where(proven, evidence.innovations_k > -slack_k, evidence.readings_c > evidence.cold_c)
    agrees = high_enough & ((codes != JUMPED) | (evidence.innovations_k < slack_k))

    drift_c_per_h = PROBATION.agree_sd * evidence.rate_sd_c_per_h
    most_c_per_h = np.where(proven, PROBATION.drift_share * evidence.limit_c_per_h, np.inf)
    drift_k = np.minimum(drift_c_per_h, most_c_per_h) * probation.seconds / SECONDS_PER_HOUR
    allowed_k = PROBATION.steady_sd * evidence.noise_sd_k + PROBATION.steady_k + drift_k
    steady = np.abs(evidence.innovations_k - probation.first_innovations_k) < allowed_k

    goes_on = steady & (probation.seconds > 0.0)
    seconds = (probation.seconds * goes_on + evidence.seconds) * (candidates & agrees)
    needed_s = np.where(np.isin(codes, (SPIKES, LOOSE, DRIFTING)), PROBATION.subtle_s, PROBATION.plain_s)
    passed = seconds > needed_s
    first_k = np.where(goes_on, probation.first_innovations_k, evidence.innovations_k)
    return Probation(seconds * ~passed, first_k), passed
