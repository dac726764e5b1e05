"""How much of the air that the fan should give is held back, as by gravity louvres that have yet to lift."""

import math
from typing import NamedTuple

from controller.logic.estimation.estimate import Estimate
from controller.logic.estimation.forcing import RESTING_PERCENT
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.lost_air import LostAir, at_work
from controller.logic.estimation.tuning import BOUNDS, HELD_BACK
from model.properties import air_density_kg_m3, air_heat_capacity_j_kg_k


class HeldBack(NamedTuple):
    """Shares of the data sheet's air."""

    share: float = 1.0  # that gets through now,
    least_share: float = math.inf  # and at a speed not far below: louvres that have begun to lift go on doing so

    def after(self, estimate: Estimate, geometry: Geometry, lost_air: LostAir, inlet_c: float) -> "HeldBack":
        """A throttle has its own curve, and air that is lost its own margin."""
        if len(geometry.groups.layout.u) or lost_air.share:
            return HeldBack()
        share = _share(estimate, geometry, inlet_c)
        least = self.least_share * math.exp(HELD_BACK.forgotten_per_v * estimate.forcing.v_higher)
        known = (estimate.rate_sd_c_per_h < BOUNDS.sure_share * estimate.rates_c_per_h).any()
        return HeldBack(share, min(least, share) if known and at_work(estimate.forcing) else least)

    @property
    def steepness(self) -> float:
        """What lifting louvres could add to the slope of ln(rate) against ln(speed)."""
        missing = 1.0 / min(self) - HELD_BACK.usual
        return HELD_BACK.steepness * min(max(missing, 0.0), HELD_BACK.most)

    @property
    def own_factor(self) -> float:
        """On each ingot's own noise. With far less air than it thinks, the model shares the heat out wrongly."""
        return 1.0 + HELD_BACK.own_wander * self.steepness


def _share(estimate: Estimate, geometry: Geometry, inlet_c: float) -> float:
    """At most, by the heat that the air carries off, and how warm that makes it. With no outlet, by the heat."""
    forcing, rows = estimate.forcing, geometry.model.rows
    heat_w = (estimate.mean.h + estimate.rate_sd_c_per_h / forcing.scale) @ (rows.areas_m2 * forcing.excess_k)
    speed_m_s = geometry.chamber.fan.max_air_speed_m_s * max(forcing.flow.mean_percent, RESTING_PERCENT) / 100.0
    flow_m3_s = speed_m_s * rows.flow_area_m2.item() * len(rows.fronts)
    stream_w_k = flow_m3_s * air_density_kg_m3(inlet_c) * air_heat_capacity_j_kg_k(inlet_c)
    return max(float(heat_w / (stream_w_k * estimate.rise_k(geometry))), 1e-3)
