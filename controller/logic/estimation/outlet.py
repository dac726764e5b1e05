"""The air's warming from inlet to outlet, as a measurement of how much air there is.

More air warms less on its way through, and the difference of two probes has no cold junction's error.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.forcing import Forcing
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.kalman import Gaussian
from controller.logic.estimation.tuning import OUTLET
from controller.logic.sensing.air import Air
from controller.logic.sensing.tuning import SPIKE
from controller.logic.sensing.window import OUTLET as OUTLET_CHANNEL
from controller.logic.sensing.window import Sample

_MOST_V = 0.5  # in one turn
_LEAST_SLOPE_W_M2_K = 0.3  # at the back of a long row, a little more air does next to nothing


class OutletReading(NamedTuple):
    rise_k: float = math.nan  # NaN if it cannot be used
    y: float = math.nan

    @classmethod
    def of(cls, sample: Sample, air: Air, forcing: Forcing) -> "OutletReading":
        rise_k = air.outlet.value_c - air.inlet.value_c
        moves_k = sample.leaps_k if forcing.v_moved > 0.0 else sample.spread_k  # more air moves it far, but smoothly
        steady = (moves_k[OUTLET_CHANNEL] < SPIKE.spread_k or sample.flow.pulsing) and not forcing.resting
        if not (air.inlet.good and air.outlet.good and steady and rise_k > OUTLET.least_rise_k):
            return cls()
        return cls(rise_k, math.log(rise_k / forcing.model_rise_k))

    def variance(self, noise_k2: float, air: Air, forcing: Forcing) -> float:
        """The two probes lag unequally, which shows while the hall's air or the fan is changing."""
        kelvins2 = noise_k2 + (OUTLET.unequal_lag_s * air.change_k / forcing.dt_s) ** 2
        return kelvins2 / self.rise_k**2 + (OUTLET.moving_share * forcing.v_moving) ** 2


def with_more_air(belief: Gaussian, geometry: Geometry, forcing: Forcing, innovation: float, sd: float) -> Gaussian:
    """The fan has sped up a little, and the outlet shows far more air, as when louvres lift.

    The probes would show that only minutes later. So the load is taken to have that air, and to get as much from
    further moves. A throttle has its own curve for it.
    """
    s = geometry.groups.layout
    if not (innovation < -OUTLET.outrun_sd * sd and forcing.v_moved > OUTLET.outrun_move) or len(s.u):
        return belief
    x, outlet_by_air = belief.x, OUTLET.rate_by_air - 1.0
    slope = -(forcing.model_rise_v + x[..., s.o_v])
    # Shut louvres make the gain flat, and lifting ones the slope steep. The same ones must not count twice.
    likely = (x[..., s.g].mean(axis=-1) < OUTLET.shut_gain) | (slope > 0.5 * OUTLET.steep_slope)
    seen_v = min(innovation / outlet_by_air, _MOST_V)
    more_v = seen_v * likely * np.clip(1.0 - slope / OUTLET.steep_slope, 0.0, 1.0)
    moved_v, more = max(forcing.v_moving, seen_v / OUTLET.steepest), np.zeros_like(x)
    more[..., s.h] = OUTLET.rate_by_air * np.abs(x[..., s.h]) * more_v[..., None]
    more[..., s.g] = more[..., s.h] / moved_v / np.maximum(forcing.a_v, _LEAST_SLOPE_W_M2_K)[geometry.groups.members]
    more[..., s.o], more[..., s.o_v] = outlet_by_air * more_v, outlet_by_air * more_v / moved_v
    return Gaussian(x + more, belief.P + OUTLET.outrun_doubt**2 * more[..., :, None] * more[..., None, :])
