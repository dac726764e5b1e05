"""Decide which ingot probes to believe, by putting each through the tests of this package in turn."""

from typing import NamedTuple

import numpy as np

from controller.logic.sensing.creep import Creep, creep_test, explain, has_jumped
from controller.logic.sensing.evidence import Evidence
from controller.logic.sensing.frozen import Stillness, frozen_test, overdue
from controller.logic.sensing.plain import DRIFTING, FROZEN, GOOD, JUMPED, LOOSE, NO_LINK, NO_PROBE, SPIKES
from controller.logic.sensing.probation import Probation, probation_test
from controller.logic.sensing.spikes import Outliers, spike_test
from controller.logic.sensing.tuning import CREEP, PROBATION
from model.arrays import Bools, Floats, Ints
from model.properties import SECONDS_PER_HOUR


class Allowances(NamedTuple):
    """A small creep may be the ingot's or the probe's. The estimate follows it, and these cover the other case."""

    slip_c_per_h: Floats  # faster cooling that could as well be a probe working loose
    slip_k: Floats  # what the probe may read low by now; the release waits for it
    drift_c_per_h: Floats  # slower cooling that could as well be a probe drifting up; the guard keeps it in reserve


class Upsets(NamedTuple):
    """Of single ingots that suddenly cool faster, by a probe that is still believed."""

    c_per_h: Floats  # about so fast
    left_s: Floats  # for which that is still to be told
    pace: Floats  # its rate as a share of the others' before that; 0 if that is not known


class Probes(NamedTuple):
    codes: Ints
    proven: Bools  # the probe has been believed at some time, so the estimate rests on it
    still: Stillness
    outliers: Outliers
    creep: Creep
    probation: Probation
    allowances: Allowances
    upsets: Upsets

    @classmethod
    def first(cls, codes: Ints, proven: Bools, slip_k: Floats) -> "Probes":
        zeros, pair = np.zeros(len(codes)), np.zeros((2, len(codes)))
        outliers = Outliers(zeros, zeros, zeros > 0.0, zeros)
        tests = Stillness(zeros, zeros), outliers, Creep(pair, pair), Probation(zeros, zeros)
        return cls(codes, proven, *tests, Allowances(zeros, slip_k, zeros), Upsets(zeros, zeros, zeros))

    @property
    def believed(self) -> Bools:
        believed: Bools = self.codes == GOOD
        return believed


class Surprise(NamedTuple):
    """Standard deviations to add to the estimate, which has proved too sure of itself."""

    common_c_per_h: Floats
    own_c_per_h: Floats
    temperature_k: Floats


class Judgement(NamedTuple):
    probes: Probes
    used: Bools  # learn from these readings
    suspect: Bools  # believed so far, but a test is close to failing
    surprise: Surprise | None = None


def judge(probes: Probes, plain_codes: Ints, evidence: Evidence) -> Judgement:
    """The masks narrow step by step: readable, fresh (not standing still), watched (and believed), used."""
    readable = plain_codes == GOOD
    codes = _with_plain_faults(probes, plain_codes)

    still, frozen_ratio = frozen_test(probes.still, evidence)
    codes = np.where(readable & (frozen_ratio > 1.0), FROZEN, codes)
    fresh = readable & ~overdue(still, evidence)
    watched = fresh & (codes == GOOD)

    outliers, spike_ratio = spike_test(probes.outliers, evidence, watched)
    codes = np.where(watched & (spike_ratio > 1.0), SPIKES, codes)

    creep, creep_ratio = creep_test(probes.creep, evidence, watched & ~outliers.scattered)
    creeping = watched & (creep_ratio > CREEP.suspect_ratio)
    crept = watched & ((creep_ratio > 1.0) | (np.abs(outliers.in_a_row) >= CREEP.jump_turns))

    allowances = _accrued(probes, evidence, codes, creeping)
    upsets = probes.upsets._replace(left_s=probes.upsets.left_s - evidence.seconds)
    probes = Probes(codes, probes.proven, still, outliers, creep, probes.probation, allowances, upsets)
    suspect = creeping | outliers.scattered | (outliers.in_a_row != 0.0)
    judgement = Judgement(probes, watched & (codes == GOOD) & ~suspect, suspect)
    for index in crept.nonzero()[0].tolist():
        if has_jumped(index, outliers.leap_k[index], evidence):
            codes = np.where(np.arange(len(codes)) == index, JUMPED, judgement.probes.codes)
            judgement = judgement._replace(probes=judgement.probes._replace(codes=codes))
        elif judgement.probes.creep.sums_sd[:, index].any():  # or else the chamber has explained it already
            judgement = _after_creep(judgement, evidence, index, watched)
    if np.count_nonzero((codes != GOOD) & (codes != NO_PROBE)):
        judgement = _after_probation(judgement, evidence, fresh & (codes != GOOD))
    return judgement


def _with_plain_faults(probes: Probes, plain_codes: Ints) -> Ints:
    """A fault stays until probation ends it. A lost link says nothing for the probe, and nothing against it."""
    codes = probes.codes
    if not np.count_nonzero(codes != plain_codes):
        return codes
    relinked = (plain_codes == GOOD) & (codes == NO_LINK) & probes.proven
    stays = (plain_codes == GOOD) | ((plain_codes == NO_LINK) & (codes != GOOD))
    return np.where(relinked, GOOD, np.where(stays, codes, plain_codes))


def _accrued(probes: Probes, evidence: Evidence, codes: Ints, creeping: Bools) -> Allowances:
    """What a condemned probe has leaked into the estimate stays there, but is no more than a share of the rate."""
    slip_c_per_h, slip_k, _ = allowances = probes.allowances
    if np.count_nonzero(slip_c_per_h):
        # A probe cannot be slipping by more than it now falls beyond its old pace.
        old_c_per_h = CREEP.kept_pace * probes.upsets.pace * _usual_c_per_h(probes.upsets, evidence, codes)
        beyond_c_per_h = np.where(old_c_per_h > 0.0, np.maximum(evidence.rates_c_per_h - old_c_per_h, 0.0), np.inf)
        slipping = np.minimum(slip_c_per_h, beyond_c_per_h)
        leaked = np.clip(CREEP.credible_share * evidence.rates_c_per_h, 0.0, slip_c_per_h)
        slip_k = slip_k + np.where(codes == GOOD, slipping, leaked) * (evidence.seconds / SECONDS_PER_HOUR)
    return allowances._replace(slip_k=np.maximum(slip_k, CREEP.suspect_slip_k * creeping))


def _usual_c_per_h(upsets: Upsets, evidence: Evidence, codes: Ints) -> float:
    """Of the measured ingots that were never upset, or 0."""
    others = (codes == GOOD) & (upsets.c_per_h == 0.0)
    return float(np.median(evidence.rates_c_per_h[others])) if others.any() else 0.0


def _upset(probes: Probes, evidence: Evidence, one: Bools, more_c_per_h: Floats) -> Upsets:
    before, rates = probes.upsets, evidence.rates_c_per_h
    upsets = Upsets(
        np.where(one, rates + more_c_per_h, before.c_per_h), np.where(one, CREEP.upset_s, before.left_s), before.pace
    )
    least_c_per_h = np.maximum(rates - CREEP.leak_sd * evidence.rate_sd_c_per_h, 0.0)
    if (usual_c_per_h := _usual_c_per_h(upsets, evidence, probes.codes)) <= 0.0:
        return upsets
    return upsets._replace(pace=np.where(one & (before.c_per_h == 0.0), least_c_per_h / usual_c_per_h, before.pace))


def _after_creep(judgement: Judgement, evidence: Evidence, index: int, watched: Bools) -> Judgement:
    probes, one = judgement.probes, np.arange(len(watched)) == index
    slip_c_per_h, slip_k, drift_c_per_h = probes.allowances
    why = explain(index, probes.creep, evidence, watched, slip_c_per_h[index] + drift_c_per_h[index])
    yardsticks = np.maximum(evidence.rates_c_per_h, evidence.limit_c_per_h)
    size, nothing = abs(why.creep_c_per_h), np.zeros(len(one))
    if why.by_chamber:
        common = yardsticks * min(CREEP.widening * size / yardsticks[index], 1.0)
        surprise = Surprise(common, CREEP.own_share * common, np.abs(evidence.innovations_k) * watched)
        return _surprised(judgement._replace(probes=_tests_cleared(probes, watched)), surprise)
    if why.code == GOOD:
        surprise, held = Surprise(nothing, CREEP.widening * size * one, nothing), CREEP.kept * size * one
        if -why.creep_c_per_h > CREEP.least_upset_share * yardsticks[index]:
            probes = probes._replace(upsets=_upset(probes, evidence, one, held))
    else:
        unsure_c_per_h = np.maximum(evidence.rate_sd_c_per_h - CREEP.learnt_share * yardsticks, 0.0)
        surprise, held = Surprise(unsure_c_per_h, nothing, nothing), CREEP.leak_sd * unsure_c_per_h * one
    upward = why.creep_c_per_h > 0.0
    slip_k = np.maximum(slip_k, CREEP.failed_slip_k * one)
    allowances = Allowances(slip_c_per_h + held * (not upward), slip_k, drift_c_per_h + held * upward)
    # Another suspect of this turn still needs a condemned probe's sums, to see that they crept together.
    probes = _tests_cleared(probes, one) if why.code == GOOD else probes
    probes = probes._replace(codes=np.where(one, why.code, probes.codes), allowances=allowances)
    return _surprised(judgement._replace(probes=probes), surprise)


def _after_probation(judgement: Judgement, evidence: Evidence, candidates: Bools) -> Judgement:
    probes = judgement.probes
    probation, passed = probation_test(probes.probation, evidence, probes.codes, candidates, probes.proven)
    if not np.count_nonzero(passed):
        return judgement._replace(probes=probes._replace(probation=probation))
    slip_c_per_h, slip_k, drift_c_per_h = probes.allowances
    # A loose probe may agree only because the estimate of an unmeasured ingot has fallen to meet it.
    unseen_k = PROBATION.unseen_sd * evidence.temperature_sd_k - evidence.innovations_k
    probes = _tests_cleared(probes, passed)._replace(
        codes=np.where(passed, GOOD, probes.codes),
        proven=probes.proven | passed,
        probation=probation,
        allowances=Allowances(
            slip_c_per_h * ~(passed & (probes.codes == LOOSE)),
            np.maximum(slip_k, unseen_k * (passed & (probes.codes == LOOSE))),
            drift_c_per_h * ~(passed & (probes.codes == DRIFTING)),
        ),
    )
    # Its next reading sets the ingot's temperature, and the jump to it says nothing of the rate.
    nothing = np.zeros(len(passed))
    jumps_k = np.abs(evidence.innovations_k) * passed
    return _surprised(judgement._replace(probes=probes), Surprise(nothing, nothing, CREEP.widening * jumps_k))


def _tests_cleared(probes: Probes, which: Bools) -> Probes:
    kept, outliers = ~which, probes.outliers
    return probes._replace(
        creep=Creep(probes.creep.sums_sd * kept, probes.creep.seconds * kept),
        outliers=outliers._replace(in_a_row=outliers.in_a_row * kept, spikes=outliers.spikes * kept),
    )


def _surprised(judgement: Judgement, surprise: Surprise) -> Judgement:
    if judgement.surprise is not None:
        surprise = Surprise(*np.maximum(judgement.surprise, surprise))
    return judgement._replace(surprise=surprise)
