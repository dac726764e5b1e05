"""The guard: the air at which some ingot above critical might first reach its limit."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.estimate import Marginals
from controller.logic.estimation.forcing import Forcing
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.hypotheses import UNFAMILIAR
from controller.logic.estimation.tracking import Tracking
from controller.logic.estimation.trials import Trials, trials_of
from controller.logic.estimation.tuning import OUTLET, PROCESS, STACK
from controller.logic.interface.status import Margin, Margins
from controller.logic.regulation.stage import Stage, above_estimate_k
from controller.logic.regulation.tuning import GUARD
from controller.logic.sensing.air import Air
from controller.logic.sensing.tuning import AIR, CREEP
from model.arrays import Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import ZERO_CELSIUS_K


class Cap(NamedTuple):
    percent: float
    limiting: int | None = None  # the index of the ingot that sets it
    per_kelvin: float = 0.0  # by how much ln(percent) must fall for each K that the air does
    elasticity: float = 1.0  # of that ingot's rate against the air
    measured: bool = True  # that ingot's probe is believed
    learning: bool = False  # its margin is still wide
    margins_c_per_h: Margins = ()  # between its likely rate at the cap and its limit


NO_AIR = Cap(0.0)
Bounds = list[tuple[Margin, Floats]]  # on h, by (trial, ingot). Each has one margin more than the one before


def guard(geometry: Geometry, tracking: Tracking, stage: Stage, air: Air) -> Cap:
    estimate, forcing, max_percent = tracking.estimate, tracking.estimate.forcing, geometry.chamber.fan.max_percent
    if stage.lead is None:
        return Cap(max_percent)
    # Colder air takes more heat, and is denser too.
    per_kelvin = 1.0 / forcing.excess_k + 1.0 / (air.inlet_c + ZERO_CELSIUS_K)
    trials = trials_of(estimate, geometry)
    likely = estimate.mean.h + estimate.mean.g * (trials.mean_a - forcing.a)
    bounds = _by_the_filters(geometry, tracking, trials, per_kelvin * GUARD.reaction_s / geometry.recipe.window_s)
    bounds += _by_the_memory(geometry, forcing, trials, air, bounds[-1][1])
    bounds += _by_the_past(tracking, trials, bounds[-1][1])
    bounds += _for_louvres(tracking, bounds[-1][1])
    bounds += _without_probes(geometry, tracking, likely, bounds[-1][1])
    bounds += _for_faults(tracking, trials, stage, bounds[-1][1], per_kelvin * air.reserve_k)
    usage = bounds[-1][1] * (forcing.scale / stage.limits_c_per_h)

    weights, first_over = _where_usage_reaches_one(usage.max(axis=1).tolist())
    # Rates are close to linear in this power of the speed.
    percent = float(weights @ forcing.trial_percents**CROSS_FLOW_EXPONENT) ** (1.0 / CROSS_FLOW_EXPONENT)
    percent = percent * (first_over != 0 and bool(np.isfinite(usage[first_over]).all())) / forcing.flow.overspeed
    index = int(usage[first_over].argmax())
    limiting = first_over >= 0 and percent < max_percent
    rate, sd = max(estimate.rates_c_per_h[index], 1.0), estimate.rate_sd_c_per_h[index]
    slope = estimate.curve.slope_below(forcing.q[0]) if forcing.flow.throttle < 1.0 else 1.0
    by_air = slope * estimate.mean.g[index] * forcing.a_v[index] * forcing.scale[index]
    elasticity = max(by_air / rate, GUARD.least_elasticity)
    return Cap(
        min(percent, max_percent),
        index if limiting else None,
        float(per_kelvin[index] / elasticity),
        float(elasticity),
        bool(tracking.probes.believed[index]),
        bool(sd > GUARD.learning_share * rate),
        _margins(likely, bounds, weights * forcing.scale[index], index) if limiting else (),
    )


def _where_usage_reaches_one(usage: list[float]) -> tuple[Floats, int]:
    """As weights on the trials. Also the index of the first trial that is over, or -1 if none is."""
    over = next((index for index, share in enumerate(usage) if not share <= 1.0), -1)  # NaN counts as over
    weights = np.zeros(len(usage))
    weights[over] = 1.0
    if over > 0 and math.isfinite(usage[over]):
        share = (1.0 - usage[over - 1]) / (usage[over] - usage[over - 1])
        weights[over - 1 : over + 1] = 1.0 - share, share
    return weights, over


def _margins(likely: Floats, bounds: Bounds, weights: Floats, index: int) -> Margins:
    rates = np.array([likely[:, index], *(each[:, index] for _, each in bounds)]) @ weights
    found = dict.fromkeys(Margin, 0.0)
    for (margin, _), step in zip(bounds, np.diff(rates).tolist(), strict=True):
        found[margin] += step
    return tuple((margin, size) for margin, size in found.items() if size)


def _by_the_filters(geometry: Geometry, tracking: Tracking, trials: Trials, per_kelvin: Floats) -> Bounds:
    """What each ingot surely stays under at each trial: the worst of the hypotheses that are heard.

    Each has a margin of its own, less twice its ln(odds) behind the best, so that every bound is equally unlikely to
    be passed. Arrays are (hypothesis, trial, ingot). `per_kelvin` is what a sudden fall of the air adds to a window.
    """
    estimate, forcing = tracking.estimate, tracking.estimate.forcing
    swing_share = GUARD.swing_share * geometry.expected.swing_share
    sds, unseen_sds = _deviations(forcing, swing_share)
    squared_sds = np.square(sds) + 2.0 * np.minimum(estimate.log_odds, 0.0)
    heard = squared_sds > 0.0
    m = Marginals(*np.array(estimate.marginals)[:, heard, None])
    a, gg, hg = (each[heard] for each in (trials.a, trials.gg, trials.hg))

    change = a - forcing.a
    rise = np.maximum(change, 0.0)
    least_gain = np.maximum(m.g - np.sqrt(np.abs(gg)), GUARD.least_gain_share * m.g)
    lull = max(-tracking.past.draught, 0.0)  # the air may come back, so this earns no credit
    draught = m.g * forcing.a_v * (GUARD.horizon_s * np.maximum(m.w, 0.0) + lull)
    untried = _untried(geometry, forcing, a, m.g)
    flat = (m.g < GUARD.flat_gain) & (not len(geometry.groups.layout.u))
    most_gain = np.where(flat, GUARD.louvres_gain, m.g)
    h = (m.h + draught) + most_gain * rise + least_gain * (change - rise) + untried

    # On the way to more air the gain wanders. The mean of a random walk has a third of its variance.
    wander = np.log1p(rise / np.maximum(forcing.a, 1.0)) * (PROCESS.gain_wander[0] ** 2 / 3.0)
    few = np.interp(np.count_nonzero(tracking.probes.believed), GUARD.few_probes, (GUARD.few_probes_share, 0.0))
    unseen = unseen_sds[heard, None, None] * (1.0 + few) * h
    now = m.hh + m.TT * (m.h / forcing.excess_k) ** 2 + unseen**2
    doubt = squared_sds[heard, None, None] * np.abs(now + rise * (2.0 * hg + rise * (gg + m.g * m.g * wander)))
    most = h + np.sqrt(doubt)
    bounds = (most - untried - draught, most - untried, most, h + np.sqrt(doubt + (per_kelvin * AIR.fall_k * h) ** 2))
    margins = Margin.DOUBT, Margin.DRAUGHT, Margin.UNTRIED_AIR, Margin.COLDER_AIR
    return [*zip(margins, np.max(bounds, axis=1), strict=True)]


def _deviations(forcing: Forcing, swing_share: float) -> tuple[Floats, Floats]:
    """By hypothesis: how many are kept, and the share of a rate that is added to each for what a disturbance hides."""
    sds, unseen_sds = table = np.array([GUARD.sds, GUARD.unseen_sds])
    table[:, :UNFAMILIAR] += swing_share * (table[:, UNFAMILIAR:] - table[:, :UNFAMILIAR])
    unseen_sds[:UNFAMILIAR] += swing_share * GUARD.swing_unseen_sd
    sds = np.minimum(sds, GUARD.young_sd) if forcing.age_s <= GUARD.young_s else sds
    rising_sd = np.interp(forcing.watched_s, GUARD.rising_s, (GUARD.rising_sd, 0.0))
    return np.append(sds, rising_sd), np.append(unseen_sds, 0.0)


def _by_the_memory(geometry: Geometry, forcing: Forcing, trials: Trials, air: Air, most: Floats) -> Bounds:
    """Until slow probes too could have shown a chamber that is stronger than it is remembered."""
    if not geometry.model.fitted or forcing.watched_s > GUARD.checking_s[1]:
        return []
    stronger = np.interp(forcing.watched_s, GUARD.checking_s, (how_much_stronger(geometry, forcing, air), 1.0))
    return [(Margin.EARLIER_RATE, np.maximum(most, stronger * trials.mean_a))]


def how_much_stronger(geometry: Geometry, forcing: Forcing, air: Air) -> float:
    """It may be, by the air's warming. More air lowers that and more transfer raises it, so either way counts.

    Both at once can cancel, so the filters keep their own doubt.
    """
    constants, rise_k = geometry.model.constants, air.outlet.value_c - air.inlet.value_c
    remembered_k = forcing.model_rise_k * constants.outlet_factor + constants.outlet_offset_k
    if not (air.inlet.good and air.outlet.good and min(rise_k, remembered_k) > OUTLET.least_rise_k):
        return GUARD.stronger[1]
    return float(np.interp(abs(math.log(rise_k / remembered_k)), GUARD.warming, GUARD.stronger))


def _by_the_past(tracking: Tracking, trials: Trials, most: Floats) -> Bounds:
    """An unsure filter can talk itself into a low gain as the fan rises. So air counts for what it last surely did."""
    since = (1.0 + GUARD.unsure_reserve) * math.exp(CROSS_FLOW_EXPONENT * tracking.past.unsure_draught)
    unsure = ~tracking.estimate.sure & tracking.probes.believed
    return [(Margin.EARLIER_RATE, np.maximum(most, trials.mean_a * (tracking.past.sure_slope * since * unsure)))]


def _for_louvres(tracking: Tracking, most: Floats) -> Bounds:
    """Air that the fan should give, and does not, may be held back by louvres. A little more speed can let it in."""
    forcing, mean = tracking.estimate.forcing, tracking.estimate.mean
    by_fan = np.minimum(mean.h, mean.g * forcing.a).clip(0.0)
    unproven_v = np.maximum(np.log(forcing.trial_percents) - forcing.v_shown, 0.0)
    return [(Margin.UNTRIED_AIR, most + np.outer(tracking.held_back.steepness * unproven_v, by_fan))]


def _without_probes(geometry: Geometry, tracking: Tracking, likely: Floats, most: Floats) -> Bounds:
    bounds = []
    if geometry.inferred.any():
        most = np.where(geometry.inferred, _inferred_bounds(tracking, likely, most), most)
        bounds.append((Margin.NO_PROBE, most))
    if len((row := geometry.model.rows).fronts) > 1:
        unmeasured = ~np.isin(row.front_of, row.front_of[tracking.probes.believed]) & ~geometry.inferred
        bounds.append((Margin.NO_PROBE, most * (1.0 + STACK.unmeasured_reserve * unmeasured)))
    return bounds


def _for_faults(tracking: Tracking, trials: Trials, stage: Stage, most: Floats, colder: Floats) -> Bounds:
    """`colder` is the share that the air may add, while its probe is lost."""
    allowances, forcing = tracking.probes.allowances, tracking.estimate.forcing
    if (lost := tracking.lost_air).share and lost.usual:
        most = np.maximum(most, lost.usual.most_h(trials.mean_a))
    # An ingot that is hotter than its probe says also cools faster. A small slip is within the margin.
    slipped_k = np.maximum(allowances.slip_k - CREEP.suspect_slip_k, 0.0) * tracking.probes.believed
    hotter = (above_estimate_k(tracking) + slipped_k) / forcing.excess_k
    left = np.maximum(1.0 - allowances.drift_c_per_h / stage.limits_c_per_h, GUARD.least_limit_share)
    return [
        (Margin.LOST_AIR, most),
        (Margin.COLDER_AIR, most * (1.0 + colder)),
        (Margin.PROBE_FAULT, most * ((1.0 + colder + hotter) / left)),
    ]


def _inferred_bounds(tracking: Tracking, likely: Floats, most: Floats) -> Floats:
    """The probes' bounds, carried over by the survey's pattern, with a margin for that pattern."""
    inference = tracking.inference
    level = (most @ inference.weights)[:, None]
    likely = np.minimum((likely @ inference.weights)[:, None], level)
    by_probes, by_pattern = inference.patterns * (level - likely), inference.pattern_sds * level
    return np.asarray(inference.patterns * likely + np.hypot(by_probes, GUARD.survey_sd * by_pattern))


def _untried(geometry: Geometry, forcing: Forcing, a: Floats, g: Floats) -> Floats:
    """A reserve on `h`, for air that has not blown for long enough to show what it does."""
    thick = np.interp(geometry.conduction_s, GUARD.thick_s, (0.0, 1.0))
    share = GUARD.untried_share * (thick if forcing.age_s <= GUARD.young_s else 1.0)
    reserve: Floats = share * np.maximum(a - GUARD.untried_from * forcing.a_tried, 0.0)
    if not geometry.chamber.damper or forcing.flow.pulsing or forcing.resting:
        return g * reserve
    if forcing.flow.throttle < 1.0:  # a damper opens faster than a thick core answers, which looks like a low gain
        reserve *= 1.0 + GUARD.damper_share * thick
        g = np.maximum(g, thick)
    nearly_shut = np.interp(forcing.q[0], GUARD.shut_q, (1.0, 0.0))
    reserve += nearly_shut * GUARD.shut_share * np.maximum(forcing.trial_a - forcing.a_tried, 0.0)
    return g * reserve
