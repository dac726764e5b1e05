"""How the ingots' heat transfer stands to each other at the present air, by the survey and this turn's probes."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.estimate import Estimate
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tuning import PRIOR, PROCESS, SURVEY
from controller.logic.sensing.air import Air
from model.arrays import Bools, Floats

LEAST_H = 0.05  # W/(m² K): keeps a ratio finite


class Pattern(NamedTuple):
    """By ingot. An ingot's h is its `h` here x the level, which is `weights` @ the probed ingots' h."""

    remembered_h: Floats
    h: Floats  # in the chamber that explains the probes best
    weights: Floats
    doubts: Floats  # as shares
    misfit_sd: float  # by how much the probe that fits worst stands out


class _Changes(NamedTuple):
    """More air, more transfer, more loss in still air, and more of all. Each favours other places."""

    effects: Floats  # (ingot, change): on its h, for one standard deviation of that change
    amounts: Floats
    covariance: Floats


def pattern_of(estimate: Estimate, geometry: Geometry, heard: Bools, air: Air) -> Pattern:
    """`heard` marks the probes to go by."""
    forcing, seen_h = estimate.forcing, estimate.mean.h
    expected = geometry.model.if_changed(estimate.temperatures_c, forcing.flow, air.inlet_c)
    cases_h = lifted(expected.rates_c_per_h) / forcing.scale
    known_h = cases_h[0]
    fastest_h = (known_h * forcing.scale).max() / forcing.scale
    sizes = np.maximum(known_h, SURVEY.least_share * fastest_h)

    own = np.minimum(geometry.model.doubts, PRIOR.unprobed_gain_sd)
    by_survey = np.square(own * known_h) + np.square(SURVEY.floor * fastest_h)
    by_filter = np.square(SURVEY.own_share * np.minimum(np.sqrt(np.abs(estimate.mean.hh)), np.abs(known_h)))
    rise_k, rise_precision = _outlet(estimate, geometry, air)
    changes = _likeliest_changes(
        np.column_stack((cases_h, expected.rise_k)),
        np.append(seen_h, rise_k),
        np.append(sizes, max(expected.rise_k[0], SURVEY.outlet_k)),
        np.append(heard / (by_survey + by_filter), rise_precision),
    )
    h = known_h + sizes * np.expm1(changes.effects @ changes.amounts / sizes)
    h = np.where(heard, np.maximum(h, LEAST_H), h)

    weights = heard * h / by_survey / (heard @ (h**2 / by_survey))
    by_survey /= (weights @ known_h) ** 2  # now of `h`
    apart = (changes.effects - np.outer(h, weights @ changes.effects)) / sizes[:, None]
    doubts = np.sqrt(own**2 + weights**2 @ by_survey + ((apart @ changes.covariance) * apart).sum(axis=1))

    # A probe has a share in the level, so it stands out from that by less than from the other probes.
    left = np.maximum(1.0 - weights * h, SURVEY.least_left) * (by_survey + by_filter)
    misfits = np.abs(seen_h - h * (weights @ seen_h)) / np.sqrt(left)
    return Pattern(known_h, h, weights, doubts, float(misfits[heard].max()))


def lifted(rates_c_per_h: Floats) -> Floats:
    """Where the model's rates are next to nothing, as in still air, their ratios mean nothing either."""
    raised: Floats = rates_c_per_h + np.maximum(SURVEY.least_c_per_h - rates_c_per_h.max(axis=1, keepdims=True), 0.0)
    return raised


def _likeliest_changes(cases: Floats, seen: Floats, sizes: Floats, precisions: Floats) -> _Changes:
    """By least squares, on ratios. The last axis has each ingot's h, and then the heat that the air carries off."""
    known = cases[0]
    effects = np.vstack(((cases[1:] - known) / SURVEY.change_step, known)).T * SURVEY.change_sd
    covariance = np.asarray(np.linalg.inv(np.eye(effects.shape[1]) + (effects.T * precisions) @ effects), float)
    errors = sizes * np.log(np.clip(1.0 + (seen - known) / sizes, *SURVEY.ratio_range))
    return _Changes(effects[:-1], covariance @ (effects.T @ (precisions * errors)), covariance)


def _outlet(estimate: Estimate, geometry: Geometry, air: Air) -> tuple[float, float]:
    """The air's warming as the filters have smoothed it, and 1 / its variance."""
    forcing = estimate.forcing
    if not (air.inlet.good and air.outlet.good) or forcing.resting:
        return 0.0, 0.0
    rise_k = estimate.rise_k(geometry)
    share = SURVEY.outlet + SURVEY.first_outlet * math.exp(-forcing.watched_s / PROCESS.liner_s)
    return rise_k, 1.0 / ((share * rise_k) ** 2 + SURVEY.outlet_k**2)
