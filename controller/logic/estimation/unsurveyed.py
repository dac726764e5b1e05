"""The ingots that have neither a probe nor a survey. Each is taken to be like the probed ones that it most resembles.

It gets their gain, and their loss in still air, at its own place in the model. Nothing will ever correct that, so
its doubt stays wide. See docs/estimator.md.
"""

from functools import lru_cache

import numpy as np

from controller.logic.estimation.estimate import Estimate, Marginals
from controller.logic.estimation.first_transfer import layer_sds, own_gain_sds, usual_gains
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tuning import PRIOR
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR


def with_unsurveyed(estimate: Estimate, geometry: Geometry, heard: Bools, doubt: Floats) -> tuple[Estimate, Floats]:
    """`heard` marks the probes to go by, and `doubt` is that of each excess over the air, as a share.

    Also gives what this turn adds to that doubt.
    """
    forcing, m, these = estimate.forcing, estimate.marginals, geometry.unsurveyed
    weights, of_gain, (still_air_shares, gain_shares) = _likeness(geometry, tuple(heard.tolist()))

    probes = Marginals(*(np.array(m) @ weights))
    g, more_a = probes.g * of_gain, of_gain * forcing.a - forcing.a @ weights
    still_air = np.maximum(probes.h - probes.g * (forcing.a @ weights), 0.0) + forcing.radiant
    gg, sd_k = gain_shares * g**2, doubt * forcing.excess_k
    hh = probes.hh + more_a * (2.0 * probes.hg + more_a * probes.gg) + gg * forcing.a**2
    theirs = probes._replace(
        T=estimate.temperatures_c,
        h=probes.h + probes.g * more_a,
        g=g,
        TT=sd_k**2,
        hh=np.abs(hh) + still_air_shares * still_air**2,
        gg=of_gain**2 * probes.gg + gg,
        hg=of_gain * (probes.hg + more_a * probes.gg) + gg * forcing.a,
    )
    h, hh = estimate.probabilities @ theirs.h, estimate.probabilities @ theirs.hh
    fall_k = forcing.scale * np.sqrt(hh) * (forcing.dt_s / SECONDS_PER_HOUR)
    estimate = estimate.with_ingots(these, theirs, sd_k, forcing.scale * np.sqrt(hh + (h * doubt) ** 2))
    return estimate, these * fall_k / forcing.excess_k


@lru_cache(maxsize=2)  # it costs N³, and changes only with the probes that are believed
def _likeness(geometry: Geometry, believed: tuple[bool, ...]) -> tuple[Floats, Floats, Floats]:
    """Weights by (probe, ingot), which add up to 1, and each ingot's usual gain over that of its probes.

    Also the squared shares by which still air and g may differ.
    """
    heard, gains = np.array(believed), usual_gains(geometry)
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
    return weights, gains / (gains @ weights), (apart * (covariances @ apart)).sum(axis=1)
