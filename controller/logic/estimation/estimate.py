"""What the filters say of each ingot: under each hypothesis for the guard, and together for everyone else."""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation import hypotheses
from controller.logic.estimation.curve import UNKNOWN_CURVE, Curve
from controller.logic.estimation.forcing import Forcing
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.kalman import Gaussian
from controller.logic.estimation.tuning import BOUNDS
from model.arrays import Bools, Floats


class Marginals(NamedTuple):
    """By (hypothesis, ingot): means, then variances and covariances, in the symbols of `layout`."""

    T: Floats
    h: Floats
    g: Floats
    w: Floats
    f: Floats
    phi: Floats
    TT: Floats
    hh: Floats
    gg: Floats
    hg: Floats


class Estimate(NamedTuple):
    belief: Gaussian
    log_odds: Floats
    probabilities: Floats
    forcing: Forcing
    marginals: Marginals
    mean: Marginals  # by ingot
    temperature_sd_k: Floats
    rates_c_per_h: Floats
    rate_sd_c_per_h: Floats
    sure: Bools  # the rate is well known
    sure_phi: float  # the probes' mean, less a standard deviation
    curve: Curve

    @property
    def temperatures_c(self) -> Floats:
        return self.mean.T

    @property
    def reads_low_k(self) -> Floats:
        """What the air is thought to take off each probe."""
        return np.maximum(self.mean.phi, 0.0) * self.forcing.z_lagged

    def rise_k(self, geometry: Geometry) -> float:
        """The air's warming from inlet to outlet, as the filters have smoothed it."""
        return self.forcing.model_rise_k * math.exp(self.probabilities @ self.belief.x[:, 0, geometry.groups.layout.o])

    def with_ingots(self, these: Bools, theirs: Marginals, sd_k: Floats, rate_sd_c_per_h: Floats) -> "Estimate":
        """For ingots that are in no filter. `theirs` broadcasts to (hypothesis, ingot)."""
        each = np.array([np.where(these, new, old) for new, old in zip(theirs, self.marginals, strict=True)])
        mean = Marginals(*np.where(these, self.probabilities @ each, np.array(self.mean)))
        return self._replace(
            marginals=Marginals(*each),
            mean=mean,
            temperature_sd_k=np.where(these, sd_k, self.temperature_sd_k),
            rates_c_per_h=self.forcing.scale * mean.h,
            rate_sd_c_per_h=np.where(these, rate_sd_c_per_h, self.rate_sd_c_per_h),
            sure=self.sure & ~these,
        )


def summarise(belief: Gaussian, log_odds: Floats, forcing: Forcing, geometry: Geometry) -> Estimate:
    s, group, slot = geometry.groups.layout, geometry.groups.home_group, geometry.groups.home_slot
    T, h, g, w, f, phi = np.array([s.T, s.h, s.g, np.full_like(s.T, s.w), s.f, s.phi])[:, slot]
    means = belief.x[:, group, np.array([T, h, g, w, f, phi])]
    covariances = belief.P[:, group, np.array([T, h, g, h]), np.array([T, h, g, g])]
    table = np.concatenate((means, covariances), axis=1)
    probabilities = hypotheses.probabilities(log_odds)
    each = Marginals(*table.swapaxes(0, 1))
    mean = Marginals(*(probabilities @ table.reshape(len(table), -1)).reshape(table.shape[1:]))

    sd_k = np.sqrt(np.abs(mean.TT + probabilities @ (each.T - mean.T) ** 2))
    h_variance = mean.hh + probabilities @ (each.h - mean.h) ** 2 + (mean.h * sd_k / forcing.excess_k) ** 2
    rate_sd = forcing.scale * np.sqrt(np.abs(h_variance))
    least_phi = mean.phi - np.sqrt(np.abs(belief.P[hypotheses.BOTH, group, phi, phi]))
    sure_phi = float(least_phi[geometry.groups.members].mean())
    curve = UNKNOWN_CURVE
    if len(s.u):  # every group learns it, and the first speaks for them
        curve = Curve(
            1.0 + probabilities @ belief.x[:, 0, s.u],
            probabilities @ np.sqrt(np.abs(belief.P[:, 0, s.u, s.u])),
        )
    rates = forcing.scale * mean.h
    sure = rate_sd < BOUNDS.sure_share * np.maximum(rates, geometry.recipe.bands[-1].max_rate_c_per_h)
    return Estimate(belief, log_odds, probabilities, forcing, each, mean, sd_k, rates, rate_sd, sure, sure_phi, curve)
