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
from controller.logic.estimation.remembered import Remembered
from controller.logic.estimation.tuning import PRIOR, PROCESS, SURVEY
from controller.logic.sensing.air import Air
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR

_LEAST_H = 0.05  # W/(m² K): keeps a ratio finite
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
    doubts: Floats = np.empty(0)  # the same: standard deviations of the pattern
    doubt_c_per_h: Floats | float = 0.0  # what those come to in the present rates

    @classmethod
    def first(cls, doubts: Floats, learnt: Learnt | None) -> "Inference":
        """`doubts` are those of the excess. After a restart, part of them has come with the fall."""
        if learnt is None:
            return cls(Comparison(), doubts, 0.0 * doubts)
        start_doubt = np.fmin(doubts, learnt.ingots.start_doubt)
        return cls(Comparison(failed=learnt.chamber.survey_failed), start_doubt, np.sqrt(doubts**2 - start_doubt**2))


class _Pattern(NamedTuple):
    """At the present air."""

    remembered_h: Floats
    h: Floats  # in the chamber that explains the probes best
    weights: Floats
    doubts: Floats  # as shares
    misfit_sd: float


def guessed(estimate: Estimate, geometry: Geometry, temperatures_c: Floats) -> Estimate:
    """With these temperatures for the inferred ingots, of which the filters know nothing."""
    T = np.where(geometry.inferred, temperatures_c, estimate.temperatures_c)
    return estimate._replace(mean=estimate.mean._replace(T=T))


def infer(
    estimate: Estimate, before: Estimate | None, so_far: Inference, geometry: Geometry, trusted: Bools, air: Air
) -> tuple[Estimate, Inference]:
    """`estimate` is the filters', with `guessed` temperatures. `trusted` marks the sound probes."""
    remembered, forcing, inferred = geometry.remembered, estimate.forcing, geometry.inferred
    assert remembered is not None
    heard = _heard(trusted, geometry.probed, np.isfinite(remembered.doubts))
    pattern = _pattern(estimate, remembered, geometry, heard, air)
    comparison = _compared(so_far.comparison, estimate, pattern, geometry) if before else so_far.comparison
    if not inferred.any():
        return estimate, so_far._replace(comparison=comparison)

    doubts = _widened(pattern.doubts, comparison)
    percents = np.append(max(forcing.flow.mean_percent, forcing.flow.least_percent), forcing.trial_percents)
    rates = _lifted(remembered.at_each(estimate.temperatures_c, forcing.trial_percents, forcing.flow, air.inlet_c))
    level = 1.0 / (pattern.weights @ pattern.remembered_h)
    trial_h = np.vstack((pattern.h, pattern.h + level * (rates / forcing.scale - pattern.remembered_h)))
    patterns = trial_h / np.maximum(trial_h @ pattern.weights, _LEAST_H * pattern.weights.sum())[:, None]
    fastest = (patterns * forcing.scale).max(axis=1, keepdims=True) / forcing.scale
    unseen = _unseen(percents, geometry)[:, None]
    sds = np.hypot(np.hypot(np.hypot(doubts, unseen), so_far.start_doubt) * patterns, SURVEY.floor * fastest)

    fall_share = np.abs(patterns[0]) * forcing.scale * (forcing.dt_s / SECONDS_PER_HOUR) / forcing.excess_k
    fall_doubt = so_far.fall_doubt + np.hypot(doubts, unseen[0]) * fall_share
    rate_sd = sds[0] * forcing.scale * abs(pattern.weights @ estimate.mean.h)
    inference = Inference(comparison, so_far.start_doubt, fall_doubt, pattern.weights, patterns[1:], sds[1:], rate_sd)
    gains = (trial_h[_SECANT] - pattern.h) / np.maximum(forcing.trial_a[_SECANT] - forcing.a, _LEAST_H)
    return _with_inferred(estimate, before, geometry, inference, pattern.h, gains), inference


def _heard(trusted: Bools, probed: Bools, covered: Bools) -> Bools:
    """With no sound probe the fan is safe anyway, and the filters' model of the probed ingots goes on."""
    return next(each for each in (trusted & covered, probed & covered, trusted, probed, ~probed) if each.any())


def _pattern(estimate: Estimate, remembered: Remembered, geometry: Geometry, heard: Bools, air: Air) -> _Pattern:
    """More air, more transfer and more loss in still air each favour other places.

    So they are weighed by least squares, on the probes and on the heat that the air carries off.
    """
    forcing = estimate.forcing
    expected = remembered.if_changed(estimate.temperatures_c, forcing.flow.mean_percent, forcing.flow, air.inlet_c)
    table = np.column_stack(
        (_lifted(expected.rates_c_per_h) / forcing.scale, expected.rise_k)
    )  # ingots, then the outlet
    known = table[0]
    by_change = np.vstack(((table[1:] - known) / SURVEY.change_step, known)).T * SURVEY.change_sd

    own = np.minimum(remembered.doubts, PRIOR.unprobed_gain_sd)
    fastest = (known[:-1] * forcing.scale).max() / forcing.scale
    variances = np.square(own * known[:-1]) + np.square(SURVEY.floor * fastest)
    unsure = np.square(SURVEY.own_share * np.minimum(np.sqrt(np.abs(estimate.mean.hh)), np.abs(known[:-1])))
    rise_k, rise_weight = _outlet(estimate, geometry, air)
    precisions = np.append(heard / (variances + unsure), rise_weight)
    covariance = np.linalg.inv(np.eye(by_change.shape[1]) + (by_change.T * precisions) @ by_change)
    sizes = np.maximum(known, np.append(SURVEY.least_share * fastest, SURVEY.outlet_k))
    ratios = np.clip(1.0 + (np.append(estimate.mean.h, rise_k) - known) / sizes, *SURVEY.ratio_range)
    change = covariance @ (by_change.T @ (precisions * sizes * np.log(ratios)))

    h = (known + sizes * np.expm1(by_change @ change / sizes))[:-1]
    h = np.where(heard, np.maximum(h, _LEAST_H), h)
    weights = heard * h / variances / (heard @ (h**2 / variances))
    apart = (by_change[:-1] - np.outer(h, weights @ by_change[:-1])) / sizes[:-1, None]
    by_probes = weights**2 @ variances / (weights @ known[:-1]) ** 2
    doubts = np.sqrt(own**2 + by_probes + ((apart @ covariance) * apart).sum(axis=1))

    # A probe has a share in the level, so it stands out from that by less than from the other probes.
    left = np.maximum(1.0 - weights * h, SURVEY.least_left) * (variances * (weights @ known[:-1]) ** -2 + unsure)
    misfits = np.abs(estimate.mean.h - h * (weights @ estimate.mean.h)) / np.sqrt(left)
    return _Pattern(known[:-1], h, weights, doubts, float(misfits[heard].max()))


def _lifted(rates_c_per_h: Floats) -> Floats:
    """Where the model's rates are next to nothing, as in still air, their ratios mean nothing either."""
    lifted: Floats = rates_c_per_h + np.maximum(SURVEY.least_c_per_h - rates_c_per_h.max(axis=1, keepdims=True), 0.0)
    return lifted


def _outlet(estimate: Estimate, geometry: Geometry, air: Air) -> tuple[float, float]:
    """The air's warming as the filters have smoothed it, and 1 / its variance."""
    forcing = estimate.forcing
    if not (air.inlet.good and air.outlet.good) or forcing.resting:
        return 0.0, 0.0
    rise_k = forcing.model_rise_k * math.exp(estimate.probabilities @ estimate.belief.x[:, 0, geometry.groups.layout.o])
    share = SURVEY.outlet + SURVEY.first_outlet * math.exp(-forcing.watched_s / PROCESS.liner_s)
    return rise_k, 1.0 / ((share * rise_k) ** 2 + SURVEY.outlet_k**2)


def _unseen(percents: Floats, geometry: Geometry) -> Floats:
    """The doubt for more air, or less, than the survey had."""
    assert geometry.survey is not None
    beyond = np.abs(np.log(percents / percents.clip(*geometry.survey.air_percents)))
    doubts: Floats = SURVEY.unseen_air * beyond
    return doubts


def _compared(before: Comparison, estimate: Estimate, pattern: _Pattern, geometry: Geometry) -> Comparison:
    """The strength is followed only while the guard works and the rates are well known."""
    forcing = estimate.forcing
    closed = -math.expm1(-forcing.dt_s / SURVEY.compared_s)
    if not (estimate.temperatures_c > geometry.recipe.critical_temperature_c).any():
        return before
    strength = before.strength
    if estimate.sure[pattern.weights > 0.0].all() and not forcing.resting:
        now, then = (max(float(pattern.weights @ h), _LEAST_H) for h in (estimate.mean.h, pattern.remembered_h))
        strength += (math.log(now / then) - strength) * closed
    misfit_sd = before.misfit_sd + (pattern.misfit_sd - before.misfit_sd) * closed
    return Comparison(strength, misfit_sd, before.failed or misfit_sd > SURVEY.failed_sd)


def _widened(doubts: Floats, comparison: Comparison) -> Floats:
    """Whatever has changed the chamber may not have changed it evenly."""
    if comparison.failed:
        return np.maximum(doubts, PRIOR.unprobed_gain_sd)
    by_misfit = max(comparison.misfit_sd / SURVEY.usual_misfit_sd, 1.0)
    return np.hypot(doubts * by_misfit, SURVEY.uneven * comparison.strength)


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
    of_gain = np.maximum(gains, 0.0) / max(shares @ gains, _LEAST_H)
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
    each = np.array([np.where(inferred, new, old) for new, old in zip(theirs, m, strict=True)])
    mean = Marginals(*(estimate.probabilities @ each))
    level_sd = weights @ (estimate.rate_sd_c_per_h / forcing.scale)
    rate_sd = np.hypot(forcing.scale * level_sd * h, inference.doubt_c_per_h)
    sd_k = np.sqrt(TT + (inference.start_doubt**2 + inference.fall_doubt**2) * forcing.excess_k**2)
    return estimate._replace(
        marginals=Marginals(*each),
        mean=mean,
        temperature_sd_k=np.where(inferred, sd_k, estimate.temperature_sd_k),
        rates_c_per_h=forcing.scale * mean.h,
        rate_sd_c_per_h=np.where(inferred, rate_sd, estimate.rate_sd_c_per_h),
        sure=estimate.sure & ~inferred,
    )
