"""What a batch shows of the chamber's probes, for the memory."""

import math

import numpy as np

from controller.logic.estimation.beginning import known_of
from controller.logic.estimation.estimate import Estimate
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tracking import Tracking
from controller.logic.estimation.tuning import PRIOR, RECALL
from controller.logic.interface.recall import ProbeHabits


def habits_of(tracking: Tracking, geometry: Geometry) -> ProbeHabits | None:
    """None if the filters have not run for long enough to tell a swing, or no probe was sound."""
    sound, learnt = tracking.probes.believed & ~tracking.suspect, known_of(tracking, geometry).learnt
    if learnt is None or not sound.any() or tracking.swings.seconds < RECALL.habit_s:
        return None
    found, delay_sds_s = learnt.ingots, geometry.delay_sds_s
    lag_share, lag_share_sd = _lag_share(tracking.estimate, geometry)
    figures = {
        "air_cooling": found.phi,
        "air_cooling_sd": found.phi_sd,
        "delay": (found.D - PRIOR.delay_s) / delay_sds_s,
        "delay_sd": found.D_sd / delay_sds_s,
        "noise_k": found.noise_k,
    }
    quick_k, slow_k = np.sqrt(tracking.swings.squares_k2 / tracking.swings.seconds).round(3).tolist()
    means = {name: round(float(values[sound].mean()), 4) for name, values in figures.items()}
    return ProbeHabits(
        **means, lag_share=lag_share, lag_share_sd=lag_share_sd, quick_swing_k=quick_k, slow_swing_k=slow_k
    )


def _lag_share(estimate: Estimate, geometry: Geometry) -> tuple[float, float]:
    L, (x, P) = geometry.groups.layout.L, estimate.belief
    mean, variance = (float(estimate.probabilities @ each.mean(axis=1)) for each in (x[..., L], P[..., L, L]))
    return round(mean, 3), round(math.sqrt(abs(variance)), 3)
