"""Which ingots are still guarded, at what limit, and which of them leads."""

from typing import NamedTuple

import numpy as np

from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.tracking import Tracking
from controller.logic.regulation.tuning import RELEASE
from controller.logic.sensing.plain import FROZEN, GOOD, JUMPED, SPIKES
from model.arrays import Bools, Floats
from model.properties import SECONDS_PER_HOUR


class Stage(NamedTuple):
    limits_c_per_h: Floats  # each ingot's, infinite once it is released
    released: Bools
    lead: int | None  # the first ingot in the row that is still guarded

    @classmethod
    def all_guarded(cls, geometry: Geometry) -> "Stage":
        limit = geometry.strictest_limit_c_per_h
        return cls(np.full(len(geometry.positions), limit), np.zeros(len(geometry.positions), dtype=bool), 0)


def hottest_c(geometry: Geometry, tracking: Tracking, rebound_c: Floats) -> Floats:
    """Temperatures that the ingots are surely not above. `rebound_c` is a second opinion, or NaN."""
    estimate = tracking.estimate
    doubt_k = RELEASE.sd * estimate.temperature_sd_k + RELEASE.air_cooling_share * estimate.reads_low_k
    margin_k = geometry.chamber.probe_tolerance_k + RELEASE.margin_k
    metal_c: Floats = np.fmax(estimate.temperatures_c + doubt_k, rebound_c)
    slip_k = np.minimum(tracking.probes.allowances.slip_k, RELEASE.most_slip * estimate.forcing.excess_k)
    return metal_c + slip_k + margin_k


def above_estimate_k(tracking: Tracking) -> Floats:
    """A probe that is not believed and reads high might be right after all, unless its fault explains that."""
    above_k: Floats = np.fmax(tracking.readings_c - tracking.estimate.temperatures_c, 0.0)
    codes = tracking.probes.codes
    return np.where((codes == GOOD) | (codes == FROZEN) | (codes == SPIKES) | (codes == JUMPED), 0.0, above_k)


def next_stage(stage: Stage, geometry: Geometry, tracking: Tracking, surely_c: Floats) -> Stage:
    """An ingot is released only when `surely_c`, which it is not above, is below critical."""
    estimate = tracking.estimate
    high_c = np.where(stage.released, estimate.temperatures_c - RELEASE.hysteresis_k, surely_c)
    high_c = np.where(np.isnan(high_c), np.inf, high_c + above_estimate_k(tracking))
    low_c = high_c
    if len(geometry.recipe.bands) > 1:
        ahead_k = np.maximum(estimate.rates_c_per_h, 0.0) * (RELEASE.look_ahead_s / SECONDS_PER_HOUR)
        low_c = np.fmin(2.0 * estimate.temperatures_c - surely_c - ahead_k, high_c)
    limits = geometry.max_rates(low_c, high_c)
    released = np.isinf(limits)
    first = int(released.argmin())
    return Stage(limits, released, None if released[first] else first)
