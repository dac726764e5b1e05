"""Decide which ingot probes to believe, and name what is wrong with the others.

A reading must pass four checks: its own quality and range, that it moves when it should, that it is near
what the estimator expects, and that it does not creep away from that (a cumulative sum). A probe that
fails is left out until it has agreed with the estimate for `PROBATION_S`.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.noise import COARSEST_K
from controller.logic.process_image import Quality
from controller.logic.status import ProbeStatus
from model.arrays import Bools, Floats, Ints
from model.properties import SECONDS_PER_HOUR

STATUSES = tuple(ProbeStatus)
CODES = {status: code for code, status in enumerate(STATUSES)}
GOOD, NO_PROBE, NO_LINK = (CODES[status] for status in (ProbeStatus.GOOD, ProbeStatus.NO_PROBE, ProbeStatus.NO_LINK))
_LOOSE = CODES[ProbeStatus.LOOSE]
FAILURES = {
    Quality.GOOD: ProbeStatus.NOT_A_NUMBER,  # of a reading that claims to be good and has no value
    Quality.NOT_WIRED: ProbeStatus.NO_PROBE,
    Quality.NO_LINK: ProbeStatus.NO_LINK,
    Quality.STALE: ProbeStatus.NO_LINK,
    Quality.SENSOR_FAILED: ProbeStatus.OPEN_CIRCUIT,
    Quality.NOT_A_NUMBER: ProbeStatus.NOT_A_NUMBER,
}

RANGE_C = (-60.0, 700.0)  # aluminium melts at 660 °C
PROBATION_S = 120.0
_COLD_JUNCTION_C = 25.0  # a reversed thermocouple mirrors its reading about this
_OUTLIER_SD = 6.0
_OUTLIER_K = 0.5  # on top, for rounding
_OUTLIERS_IN_A_ROW = 4
_SPIKES = 2.5  # a count that leaks away in `_SPIKE_MEMORY_S`
_SPIKE_MEMORY_S = 600.0
_STILL_STEPS = (1.5, 4.0)  # of the probe's resolution: not used beyond the first, and frozen beyond the second
_STILL_K = (0.1, 0.5)  # on top
_SURE_SHARE = 0.25  # of its estimated rate, an ingot surely has, however little is learnt yet
# An unchanged reading teaches only for so long, lest a frozen probe pass for a slow ingot.
STILL_NEWS_S, _STILL_NEWS_S_PER_K = 20.0, 200.0  # at least, and by its resolution
_STILL_LONGEST_S = 1800.0  # no hot ingot holds its temperature for so long, whatever the estimate has come to
_CREEP_SLACK_SD, _CREEP_LIMIT_SD = 0.7, 16.0
_PULL_SD = 4.0  # the most that one reading adds to a sum
_DIRECTIONS = np.array([[-1.0], [1.0]])
_CREEP_WARY_SD = 9.0  # from here a probe is not learnt from, lest a fault leak into the estimate
_CREDIBLE_SHARE = 0.3  # of the rate: one ingot's heat transfer might change by this much, but not by more
_LEARNT_SHARE, _LEAK_SD = 0.02, 2.0  # a rate that is less sure than this share may have taken up part of a fault
_RECENT_S = 60.0
_AGREE_K, _LOOSE_AGREE_K = 1.0, 6.0
_AGREE_SHARE = 0.15  # of the rate: a loose probe that the estimate happens to pass falls differently


class Probes(NamedTuple):
    codes: Ints  # indexes of STATUSES
    proven: Bools  # the probe has been believed at some time, so the estimate rests on it
    outliers: Floats  # in a row, signed
    spikes: Floats
    unseen_fall_k: Floats  # what the ingot has surely fallen since the reading last moved
    still_s: Floats  # and how long ago that was
    creep_sd: Floats  # (2, ingot): the cumulative sums, downward and upward
    creep_s: Floats  # (2, ingot): for how long each has been growing
    recent_k: Floats  # the residual, smoothed
    probation_s: Floats
    probation_k: Floats  # the residual when the probation began
    doubt_c_per_h: Floats  # extra cooling that was believed, and could as well be a probe working loose
    doubt_k: Floats  # the fall that this adds up to
    reserve_c_per_h: Floats  # slower cooling that was believed, and could as well be a probe drifting up

    @classmethod
    def first(cls, codes: Ints) -> "Probes":
        zeros, pair = np.zeros(len(codes)), np.zeros((2, len(codes)))
        return cls(codes, codes == GOOD, zeros, zeros, zeros, zeros, pair, pair, *[zeros] * 6)


class Evidence(NamedTuple):
    readings_c: Floats  # NaN where there is none
    failures: Ints  # `plain_failures` of them
    moved: Bools
    resolutions_k: Floats
    expected_c: Floats
    expected_variances: Floats
    noise_variances: Floats
    rates_c_per_h: Floats
    rate_sd_c_per_h: Floats
    usual_rate_c_per_h: float  # the recipe's limit, as a yardstick
    cold_c: float  # a probe that has never read above this is not on a hot ingot
    dt_s: float


class Verdict(NamedTuple):
    probes: Probes
    sound: Bools  # near enough to the estimate to learn the noise from
    used: Bools
    anchored: Bools  # take the reading as the ingot's temperature, and learn nothing from the jump
    common_surprise_c_per_h: Floats  # the rates are not what was thought, by about this much
    own_surprise_c_per_h: Floats


def plain_failures(readings_c: Floats, qualities: tuple[Quality, ...], probed: Bools) -> Ints:
    """What can be told from a reading alone, as codes."""
    codes = np.where(probed, GOOD, NO_PROBE)
    for index in (probed & ~((readings_c >= RANGE_C[0]) & (readings_c <= RANGE_C[1]))).nonzero()[0]:
        if np.isnan(readings_c[index]):
            codes[index] = CODES[FAILURES[qualities[index]]]
        else:
            mirrored = -RANGE_C[1] < readings_c[index] < 0.0  # as a hot ingot reads through swapped wires
            codes[index] = CODES[ProbeStatus.REVERSED if mirrored else ProbeStatus.OUT_OF_RANGE]
    return codes


def _mirrored(reading_c: float, expected_c: float) -> bool:
    return abs(2.0 * _COLD_JUNCTION_C - reading_c - expected_c) < 0.3 * (expected_c - _COLD_JUNCTION_C)


def judge(probes: Probes, evidence: Evidence) -> Verdict:
    dt_s, readable = evidence.dt_s, evidence.failures == GOOD
    residuals_k = np.where(readable, evidence.readings_c - evidence.expected_c, 0.0)
    sd_k = np.sqrt(evidence.expected_variances + evidence.noise_variances)
    far = np.abs(residuals_k) > _OUTLIER_SD * sd_k + _OUTLIER_K
    codes, anchored, nothing = probes.codes, np.zeros(len(far), dtype=bool), np.zeros(len(far))
    if np.count_nonzero(codes != evidence.failures):
        # A lost link says nothing against the probe: it keeps a fault that it had, or else is believed again.
        relinked = readable & (codes == NO_LINK) & probes.proven
        keeps_fault = (evidence.failures == NO_LINK) & (codes != GOOD)
        codes = np.where(relinked, GOOD, np.where(readable | keeps_fault, codes, evidence.failures))
        anchored = relinked & far & _could_have_changed(residuals_k, evidence)
    trusted = readable & (codes == GOOD)

    unseen_fall_k, still_s, moving, news = nothing, nothing, readable, readable
    if np.count_nonzero(evidence.moved) < len(far):
        still_s, rates = np.where(evidence.moved, 0.0, probes.still_s + dt_s), np.maximum(evidence.rates_c_per_h, 0.0)
        sure_c_per_h = np.maximum(rates - evidence.rate_sd_c_per_h, _SURE_SHARE * rates)
        unseen_fall_k = np.where(evidence.moved, 0.0, probes.unseen_fall_k + sure_c_per_h * (dt_s / SECONDS_PER_HOUR))
        step_k = np.minimum(evidence.resolutions_k, COARSEST_K)
        # One that has never moved is taken to resolve as finely as its fellows.
        like_k = np.where(np.isinf(evidence.resolutions_k), step_k.min(), step_k)
        news = still_s <= np.maximum(_STILL_NEWS_S_PER_K * like_k, STILL_NEWS_S)
        moving = readable & (unseen_fall_k <= _STILL_STEPS[0] * step_k + _STILL_K[0])
        frozen = unseen_fall_k > _STILL_STEPS[1] * step_k + _STILL_K[1]
        frozen |= (still_s > _STILL_LONGEST_S) & (evidence.expected_c > evidence.cold_c)
        codes = np.where(readable & frozen, CODES[ProbeStatus.FROZEN], codes)

    lively = trusted & moving
    outlying, outliers = lively & far, nothing
    spikes = probes.spikes * math.exp(-dt_s / _SPIKE_MEMORY_S)
    if np.count_nonzero(outlying):
        direction = np.sign(residuals_k)
        outliers = outlying * (direction + probes.outliers * (probes.outliers * direction > 0.0))
        spikes += np.abs(outliers) == 1.0
    used = lively & ~far

    pulls = _DIRECTIONS * np.minimum(np.maximum(residuals_k / sd_k, -_PULL_SD), _PULL_SD) - _CREEP_SLACK_SD
    creep_sd = np.maximum(probes.creep_sd + pulls * (lively & news), 0.0) * trusted
    wary = np.maximum(*creep_sd) > _CREEP_WARY_SD
    probes = probes._replace(
        codes=codes,
        outliers=outliers,
        spikes=spikes,
        unseen_fall_k=unseen_fall_k,
        still_s=still_s,
        creep_sd=creep_sd,
        creep_s=(probes.creep_s + dt_s) * (creep_sd > 0.0),
        recent_k=probes.recent_k + (residuals_k - probes.recent_k) * (used * min(dt_s / _RECENT_S, 1.0)),
        doubt_k=probes.doubt_k + _doubted_c_per_h(probes, evidence, trusted) * (dt_s / SECONDS_PER_HOUR),
    )
    verdict = Verdict(probes, used, used & ~wary & news, anchored, nothing, nothing)
    if np.count_nonzero(wary | outlying):
        verdict = _explain(verdict, evidence, residuals_k, lively)
    if np.count_nonzero(readable & ~trusted) or np.count_nonzero(probes.probation_s):
        verdict = _take_back(verdict, evidence, residuals_k, moving & ~trusted)
    return verdict


def _doubted_c_per_h(probes: Probes, evidence: Evidence, trusted: Bools) -> Floats:
    """What a loose probe has leaked into the estimate stays there, but is no more than a share of the rate."""
    if not np.count_nonzero(probes.doubt_c_per_h):
        return probes.doubt_c_per_h
    leaked = np.clip(_CREDIBLE_SHARE * evidence.rates_c_per_h, 0.0, probes.doubt_c_per_h)
    return np.where(trusted, probes.doubt_c_per_h, leaked)


def _could_have_changed(residuals_k: Floats, evidence: Evidence) -> Bools:
    """After an outage: hotter is always safe to believe, and so is half an hour's cooling."""
    return residuals_k > -0.5 * np.maximum(evidence.rates_c_per_h, evidence.usual_rate_c_per_h)


def _explain(verdict: Verdict, evidence: Evidence, residuals_k: Floats, lively: Bools) -> Verdict:
    """Some probes are far from the estimate, or have crept from it. Is it they, or the chamber?"""
    probes = verdict.probes
    codes, doubt, reserve = probes.codes.copy(), probes.doubt_c_per_h.copy(), probes.reserve_c_per_h.copy()
    anchored, common, own = verdict.anchored.copy(), np.zeros_like(doubt), np.zeros_like(doubt)
    jumped = np.abs(probes.outliers) >= _OUTLIERS_IN_A_ROW
    suspects = lively & (jumped | (probes.creep_sd.max(axis=0) > _CREEP_LIMIT_SD))
    yardstick = np.maximum(np.abs(evidence.rates_c_per_h), evidence.usual_rate_c_per_h)
    for index in np.flatnonzero(suspects).tolist():
        rising = int(probes.creep_sd[1, index] > probes.creep_sd[0, index])
        seconds = max(probes.creep_s[rising, index], evidence.dt_s)
        sign = 1.0 if rising else -1.0
        gap_k = sign * residuals_k[index]
        excess = max(gap_k, 2.0 * sign * probes.recent_k[index], 0.0) * SECONDS_PER_HOUR / seconds
        if _fellows_agree(probes, evidence, lively, index, rising):
            credible = lively & (probes.outliers * sign > 0.0) & _could_have_changed(residuals_k, evidence)
            anchored |= credible
            common = np.maximum(common, yardstick * min(2.0 * excess / yardstick[index], 1.0))
            own = np.maximum(own, 0.3 * common)
            if credible[index] or not jumped[index]:
                continue
        if excess + doubt[index] + reserve[index] < _CREDIBLE_SHARE * yardstick[index]:
            # Safe either way: the fan heeds the faster rate, and the release the higher temperature.
            own[index] = max(own[index], 2.0 * excess)
            (reserve if rising else doubt)[index] += 1.5 * excess
            continue
        unlearnt = np.maximum(evidence.rate_sd_c_per_h - _LEARNT_SHARE * yardstick, 0.0)
        (reserve if rising else doubt)[index] += _LEAK_SD * unlearnt[index]
        common = np.maximum(common, unlearnt)
        if rising:
            codes[index] = CODES[ProbeStatus.DRIFTING]
        else:
            mirrored = _mirrored(evidence.readings_c[index], evidence.expected_c[index])
            codes[index] = CODES[ProbeStatus.REVERSED if mirrored else ProbeStatus.LOOSE]
    codes[(probes.spikes > _SPIKES) & (codes == GOOD)] = CODES[ProbeStatus.SPIKES]
    kept = ~(suspects | anchored | (common > 0.0))
    probes = probes._replace(
        codes=codes,
        creep_sd=probes.creep_sd * kept,
        outliers=probes.outliers * kept,
        spikes=probes.spikes * ~anchored,
        doubt_c_per_h=doubt,
        reserve_c_per_h=reserve,
    )
    return Verdict(probes, verdict.sound, verdict.used & kept & (codes == GOOD), anchored, common, own)


def _fellows_agree(probes: Probes, evidence: Evidence, lively: Bools, index: int, rising: int) -> bool:
    """Whether the other probes lean the same way, each in proportion to its ingot's rate."""
    fellows = lively.copy()
    fellows[index] = False
    if not fellows.any():
        return False
    sign = 1.0 if rising else -1.0
    if (probes.outliers[fellows] * sign > 0.0).mean() > 0.5:
        return True
    rates = np.maximum(evidence.rates_c_per_h, 0.1 * evidence.usual_rate_c_per_h)
    shares = rates[fellows] / rates[index]
    lean_k = sign * float(shares @ probes.recent_k[fellows] / (shares @ shares))
    return bool(probes.outliers[index] == 0.0 and lean_k > 0.4 * sign * probes.recent_k[index] > 0.0)


def _take_back(verdict: Verdict, evidence: Evidence, residuals_k: Floats, candidates: Bools) -> Verdict:
    """A probe proves itself by falling as the estimate does, and by reading no lower than the ingot can be."""
    probes = verdict.probes
    expected_sd_k, noise_sd_k = np.sqrt(evidence.expected_variances), np.sqrt(evidence.noise_variances)
    slack_k = 3.0 * (expected_sd_k + noise_sd_k) + _AGREE_K
    slack_k = np.where(probes.codes == _LOOSE, np.minimum(slack_k, _LOOSE_AGREE_K), slack_k)
    high_enough = np.where(probes.proven, residuals_k > -slack_k, evidence.readings_c > evidence.cold_c)
    drift_c_per_h = np.minimum(3.0 * evidence.rate_sd_c_per_h, _AGREE_SHARE * evidence.usual_rate_c_per_h)
    drift_c_per_h = np.where(probes.proven, drift_c_per_h, 3.0 * evidence.rate_sd_c_per_h)
    drift_k = drift_c_per_h * probes.probation_s / SECONDS_PER_HOUR
    steady = np.abs(residuals_k - probes.probation_k) < 5.0 * noise_sd_k + drift_k + 0.2
    going = candidates & high_enough & steady & (probes.probation_s > 0.0)
    probation_s = np.where(going, probes.probation_s + evidence.dt_s, evidence.dt_s * (candidates & high_enough))
    # These three may pass for healthy over a short time, so they have to show more.
    subtle = np.isin(probes.codes, [CODES[s] for s in (ProbeStatus.SPIKES, ProbeStatus.LOOSE, ProbeStatus.DRIFTING)])
    back = (probation_s > PROBATION_S * np.where(subtle, 5.0, 1.0)) & (probes.still_s < 0.5 * probation_s)
    probes = probes._replace(
        codes=np.where(back, GOOD, probes.codes),
        proven=probes.proven | back,
        spikes=probes.spikes * ~back,
        recent_k=probes.recent_k * ~back,
        doubt_c_per_h=probes.doubt_c_per_h * ~(back & (probes.codes == _LOOSE)),
        reserve_c_per_h=probes.reserve_c_per_h * ~(back & (probes.codes == CODES[ProbeStatus.DRIFTING])),
        probation_s=probation_s * ~back,
        probation_k=np.where(going, probes.probation_k, residuals_k),
    )
    unexpected = np.abs(residuals_k) > 3.0 * (expected_sd_k + noise_sd_k)
    return verdict._replace(probes=probes, anchored=verdict.anchored | (back & (unexpected | ~verdict.probes.proven)))
