"""The ingots that have no probe, from those that have one and the survey. See docs/estimator.md.

They have no states in the filters. The survey says only how the places stand to each other: how fast the load
cools always comes from this batch's probes. And those probes check the survey, as far as they can.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.estimate import Estimate, Marginals
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.learnt import Learnt
from controller.logic.estimation.pattern import LEAST_H, Pattern, lifted, pattern_of
from controller.logic.estimation.tuning import PRIOR, SURVEY
from controller.logic.estimation.unsurveyed import with_unsurveyed
from controller.logic.sensing.air import Air
from controller.logic.sensing.probes import Allowances, Probes
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR

_SECANT = -2  # the trial of the guard to which a gain is taken


class Comparison(NamedTuple):
    """Of this batch with the memory. Each is a mean over some minutes, so that a passing upset does not count."""

    strength: float = 0.0  # ln(how the load cools / how it is remembered to)
    misfit_sd: float = 0.0  # by how much the probe that fits the survey worst stands out
    failed: bool = False  # so far that the survey is not believed again in this batch

    @property
    def holds(self) -> bool:
        """The survey can still stand in for a probe."""
        return not self.failed and abs(self.strength) < SURVEY.most_strength


class Inference(NamedTuple):
    """Arrays are by ingot. An ingot's h is its pattern x the level, which is weights @ the probed ingots' h."""

    comparison: Comparison
    start_doubt: Floats  # of its excess over the air, as a share, for want of a reading at the start,
    fall_doubt: Floats  # and for what it may have cooled unseen since
    weights: Floats = np.empty(0)
    patterns: Floats = np.empty(0)  # (trial, ingot): at each amount of air that the guard weighs
    pattern_sds: Floats = np.empty(0)
    doubt_c_per_h: Floats | float = 0.0  # what those come to in the present rates

    @classmethod
    def first(cls, doubts: Floats, learnt: Learnt | None) -> "Inference":
        """`doubts` are those of the excess. After a restart, part of them has come with the fall."""
        if learnt is None:
            return cls(Comparison(), doubts, 0.0 * doubts)
        start_doubt = np.fmin(doubts, learnt.ingots.start_doubt)
        return cls(Comparison(failed=learnt.chamber.survey_failed), start_doubt, np.sqrt(doubts**2 - start_doubt**2))


def guessed(estimate: Estimate, geometry: Geometry, temperatures_c: Floats) -> Estimate:
    """With these temperatures for the ingots with no probe, of which the filters know nothing."""
    T = np.where(geometry.probed, estimate.temperatures_c, temperatures_c)
    return estimate._replace(mean=estimate.mean._replace(T=T))


def infer(
    estimate: Estimate, before: Estimate | None, so_far: Inference, geometry: Geometry, trusted: Bools, air: Air
) -> tuple[Estimate, Inference]:
    """`estimate` is the filters', with `guessed` temperatures. `trusted` marks the sound probes."""
    if geometry.unsurveyed.any():
        doubt = np.hypot(so_far.start_doubt, so_far.fall_doubt)
        heard = _heard(trusted, geometry.probed, covered=geometry.probed)
        estimate, fall_doubt = with_unsurveyed(estimate, geometry, heard, doubt)
        so_far = so_far._replace(fall_doubt=so_far.fall_doubt + fall_doubt)
    if geometry.model.survey is None:
        return estimate, so_far
    forcing, inferred = estimate.forcing, geometry.inferred
    heard = _heard(trusted, geometry.probed, np.isfinite(geometry.model.doubts))
    pattern = pattern_of(estimate, geometry, heard, air)
    comparison = _compared(so_far.comparison, estimate, pattern, geometry) if before else so_far.comparison
    if not inferred.any():
        return estimate, so_far._replace(comparison=comparison)

    doubts = _widened(pattern.doubts, comparison, geometry.cross_checked(heard))
    percents = np.append(max(forcing.flow.mean_percent, forcing.flow.least_percent), forcing.trial_percents)
    # For less air the pattern is taken as it is now. Worked out for next to no air, it can be anything.
    less = forcing.trial_percents < forcing.flow.mean_percent
    rates = lifted(forcing.scale * np.vstack((forcing.a, np.where(less[:, None], forcing.a, forcing.trial_a))))
    level = 1.0 / (pattern.weights @ pattern.remembered_h)
    trial_h = np.vstack((pattern.h, pattern.h + level * (rates[1:] - rates[0]) / forcing.scale))
    patterns = trial_h / np.maximum(trial_h @ pattern.weights, LEAST_H * pattern.weights.sum())[:, None]
    fastest = (patterns * forcing.scale).max(axis=1, keepdims=True) / forcing.scale
    unseen = _unseen(percents, geometry)[:, None]
    sds = np.hypot(np.hypot(np.hypot(doubts, unseen), so_far.start_doubt) * patterns, SURVEY.floor * fastest)

    fall_share = np.abs(patterns[0]) * forcing.scale * (forcing.dt_s / SECONDS_PER_HOUR) / forcing.excess_k
    fall_doubt = so_far.fall_doubt + np.hypot(doubts, unseen[0]) * fall_share * inferred
    rate_sd = sds[0] * forcing.scale * abs(pattern.weights @ estimate.mean.h)
    inference = Inference(comparison, so_far.start_doubt, fall_doubt, pattern.weights, patterns[1:], sds[1:], rate_sd)
    gains = (trial_h[_SECANT] - pattern.h) / np.maximum(forcing.trial_a[_SECANT] - forcing.a, LEAST_H)
    return _with_inferred(estimate, before, geometry, inference, pattern.h, gains), inference


def with_shared_allowances(probes: Probes, inference: Inference, geometry: Geometry) -> Probes:
    """What a probe may have got wrong, it has also got wrong of the ingots that go by it."""
    shares = inference.weights / inference.weights.sum()
    shared = (np.where(geometry.inferred, shares @ each, each) for each in probes.allowances)
    return probes._replace(allowances=Allowances(*shared))


def _heard(trusted: Bools, probed: Bools, covered: Bools) -> Bools:
    """With no sound probe the fan is safe anyway, and the filters' model of the probed ingots goes on."""
    return next(each for each in (trusted & covered, probed & covered, trusted, probed, ~probed) if each.any())


def _unseen(percents: Floats, geometry: Geometry) -> Floats:
    """The doubt for more air, or less, than the survey had."""
    assert geometry.model.survey is not None
    beyond = np.abs(np.log(percents / percents.clip(*geometry.model.survey.air_percents)))
    doubts: Floats = SURVEY.unseen_air * beyond
    return doubts


def _compared(before: Comparison, estimate: Estimate, pattern: Pattern, geometry: Geometry) -> Comparison:
    """Only while the guard sets the pace: in a hold, or at full fan, the survey has seen nothing like it."""
    forcing = estimate.forcing
    closed = -math.expm1(-forcing.dt_s / SURVEY.compared_s)
    hot = estimate.temperatures_c > geometry.recipe.critical_temperature_c
    near_limit = estimate.rates_c_per_h.max() > SURVEY.compared_from * geometry.strictest_limit_c_per_h
    if not hot.any() or not (near_limit or forcing.flow.mean_percent > 2.0 * forcing.flow.least_percent):
        return before
    strength = before.strength
    if estimate.sure[pattern.weights > 0.0].all() and not forcing.resting:
        now, then = (max(float(pattern.weights @ h), LEAST_H) for h in (estimate.mean.h, pattern.remembered_h))
        strength += (math.log(now / then) - strength) * closed
    misfit_sd = before.misfit_sd + (pattern.misfit_sd - before.misfit_sd) * closed
    return Comparison(strength, misfit_sd, before.failed or misfit_sd > SURVEY.failed_sd)


def _widened(doubts: Floats, comparison: Comparison, cross_checked: bool) -> Floats:
    """Whatever has changed the chamber may not have changed it evenly.

    Unless probes check each other, a chamber that seems weaker may be so only where they are.
    """
    if comparison.failed:
        return np.maximum(doubts, PRIOR.unprobed_gain_sd)
    by_misfit = max(comparison.misfit_sd / SURVEY.usual_misfit_sd, 1.0)
    unchecked = 0.0 if cross_checked else SURVEY.unchecked + SURVEY.only_there * max(-comparison.strength, 0.0)
    return np.hypot(doubts * by_misfit, SURVEY.uneven * abs(comparison.strength) + unchecked)


def _with_inferred(
    estimate: Estimate,
    before: Estimate | None,
    geometry: Geometry,
    inference: Inference,
    h: Floats,
    gains: Floats,
) -> Estimate:
    """The probes' errors are taken to be wholly common, so their standard deviations add."""
    inferred, weights, forcing, m = geometry.inferred, inference.weights, estimate.forcing, estimate.marginals
    shares, hours = weights * h, forcing.dt_s / SECONDS_PER_HOUR  # the shares add up to 1

    # An inferred ingot falls in step with the probes' estimates, so that no error of a rate adds up.
    T, TT = estimate.temperatures_c, shares @ estimate.mean.TT
    if before is not None:
        probes_fell = weights @ ((before.temperatures_c - T) / (forcing.scale * hours))
        T = before.temperatures_c - probes_fell * h * forcing.scale * hours
    of_gain = np.maximum(gains, 0.0) / max(shares @ gains, LEAST_H)
    h_sd, g_sd = np.sqrt(np.abs(m.hh)), np.sqrt(np.abs(m.gg))
    hh_root, gg_root = np.outer(h_sd @ weights, np.abs(h)), np.outer(g_sd @ shares, of_gain)
    theirs = Marginals(
        T=T,
        h=np.outer(m.h @ weights, h),
        g=np.outer(m.g @ shares, of_gain),
        w=m.w,
        f=np.outer(m.f @ weights, h),
        phi=(m.phi @ shares)[:, None],
        TT=TT,
        hh=hh_root**2,
        gg=gg_root**2,
        hg=(m.hg / (h_sd * g_sd) @ shares)[:, None] * hh_root * gg_root,
    )
    level_sd = weights @ (estimate.rate_sd_c_per_h / forcing.scale)
    rate_sd = np.hypot(forcing.scale * level_sd * h, inference.doubt_c_per_h)
    sd_k = np.sqrt(TT + (inference.start_doubt**2 + inference.fall_doubt**2) * forcing.excess_k**2)
    return estimate.with_ingots(inferred, theirs, sd_k, rate_sd)
