"""The ingots that have neither a probe nor a survey. Each is taken to be like the probed ones that it most resembles.

It gets their gain, and their loss in still air, at its own place in the model. Nothing will ever correct that, so
its doubt stays wide. See docs/estimator.md.
"""

import numpy as np

from controller.logic.estimation.estimate import Estimate, Marginals
from controller.logic.estimation.first_transfer import first_transfer, layer_sds, own_gain_sds
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tuning import PRIOR
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR


def with_unsurveyed(estimate: Estimate, geometry: Geometry, heard: Bools, doubt: Floats) -> tuple[Estimate, Floats]:
    """`heard` marks the probes to go by, and `doubt` is that of each excess over the air, as a share.

    Also gives what this turn adds to that doubt.
    """
    forcing, m, these = estimate.forcing, estimate.marginals, geometry.unsurveyed
    first_gains = np.broadcast_to(first_transfer(geometry, forcing).gain.mean, these.shape)
    weights, (still_air_shares, gain_shares) = _likeness(geometry, heard if heard.any() else ~heard)
    of_gain = first_gains / (first_gains @ weights)

    probes = Marginals(*(np.array(m) @ weights))
    g, more_a = probes.g * of_gain, of_gain * forcing.a - forcing.a @ weights
    still_air = np.maximum(probes.h - probes.g * (forcing.a @ weights), 0.0) + forcing.radiant
    gg, TT = gain_shares * g**2, np.broadcast_to((doubt * forcing.excess_k) ** 2, g.shape)
    hh = probes.hh + more_a * (2.0 * probes.hg + more_a * probes.gg) + gg * forcing.a**2
    theirs = probes._replace(
        T=np.broadcast_to(estimate.temperatures_c, g.shape),
        h=probes.h + probes.g * more_a,
        g=g,
        TT=TT,
        hh=np.abs(hh) + still_air_shares * still_air**2,
        gg=of_gain**2 * probes.gg + gg,
        hg=of_gain * (probes.hg + more_a * probes.gg) + gg * forcing.a,
    )
    each = np.where(these, np.array(theirs), np.array(m))
    mean = Marginals(*np.where(these, estimate.probabilities @ each, np.array(estimate.mean)))
    rate_sd = forcing.scale * np.sqrt(np.abs(mean.hh) + (mean.h * doubt) ** 2)
    estimate = estimate._replace(
        marginals=Marginals(*each),
        mean=mean,
        temperature_sd_k=np.where(these, doubt * forcing.excess_k, estimate.temperature_sd_k),
        rates_c_per_h=forcing.scale * mean.h,
        rate_sd_c_per_h=np.where(these, rate_sd, estimate.rate_sd_c_per_h),
        sure=estimate.sure & ~these,
    )
    fall_k = forcing.scale * np.sqrt(np.abs(mean.hh)) * (forcing.dt_s / SECONDS_PER_HOUR)
    return estimate, these * fall_k / forcing.excess_k


def _likeness(geometry: Geometry, heard: Bools) -> tuple[Floats, Floats]:
    """Weights by (probe, ingot), which add up to 1. And the squared shares by which still air and g may differ."""
    layers = geometry.model.rows.front_of
    h_own, (h_layer, g_layer) = PRIOR.still_air_sd[1], layer_sds(geometry)
    same_layer = np.equal.outer(layers, layers)
    of_still_air = same_layer * np.outer(h_layer, h_layer) + h_own**2 * np.eye(len(layers))
    of_gain = same_layer * np.outer(g_layer, g_layer) + np.diag(own_gain_sds(geometry) ** 2)
    of_gain += PRIOR.gain_sd**2 * geometry.groups.alike
    weights = np.zeros_like(of_gain)
    weights[heard] = np.linalg.solve(of_gain[heard][:, heard], of_gain[heard]).clip(1e-9)
    weights /= weights.sum(axis=0)
    apart = np.eye(len(layers)) - weights
    covariances = np.array([of_still_air / PRIOR.usual_still_air_w_m2_k**2, of_gain])
    return weights, (apart * (covariances @ apart)).sum(axis=1)
