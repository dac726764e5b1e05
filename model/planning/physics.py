"""The row with what the published model leaves out, for many cases at once.

The last axis of every array runs along the row. Any axes before it are separate cases, and each field of
`Physics` and `Rows` may carry them too.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Ints, Values
from model.heat_transfer import natural_convection, radiation
from model.ingots import Ingots
from model.properties import (
    ALUMINIUM_CONDUCTIVITY_W_M_K,
    SECONDS_PER_HOUR,
    air_density_kg_m3,
    air_heat_capacity_j_kg_k,
    aluminium_heat_capacity_j_kg_k,
)
from model.row import air_rise_k

# With no flow at all the model's air soon is as hot as the metal. A hot load draws air through the ducts by itself.
DRAWN_M_S = 0.04
_STILL_AIR_M_S = 1e-4  # stands in for zero, at which the balance is 0 / 0
_PASSES = 3  # over the air's temperature along the row; a fourth moves a usual rate by under 0.01 %


@dataclass(frozen=True, eq=False)
class Physics:
    """The defaults switch every addition off, which leaves the published model."""

    row_factors: Floats = field(default_factory=lambda: np.ones(1))  # by place in a layer, the last for the rest
    natural_convection: Values = 0.0  # share of a lone cylinder's
    mixing_speed_m_s: Values = 0.0  # of the buoyant loop that carries exhaust back to the front
    emissivity: Values = 0.0  # effective: the metal's, times how much of the liner it sees
    air_shares: Floats | None = None  # for each ingot, how much air its layer gets against the others
    # What a survey found at each place, beyond the rest. Neither is fed back into the air.
    own_factors: Values = 1.0  # on the whole of its loss
    own_emissivities: Floats | None = None  # a further loss, as if by radiation to the inlet's temperature


PUBLISHED = Physics()
# An uncalibrated chamber: a tube bank's front rows, and bright metal that half faces its neighbours.
TYPICAL = Physics(np.array([0.7, 0.9, 1.0]), natural_convection=0.5, mixing_speed_m_s=0.3, emissivity=0.05)


class FanCurve(NamedTuple):
    """`W = max (percent / 100)^exponent`."""

    max_air_speed_m_s: Values
    exponent: Values = 1.0

    def air_speed_m_s(self, percent: Values) -> Floats:
        return np.asarray(self.max_air_speed_m_s * np.power(percent / 100.0, self.exponent))

    def percent(self, air_speed_m_s: Values) -> Floats:
        return np.asarray(100.0 * np.power(air_speed_m_s / self.max_air_speed_m_s, 1.0 / self.exponent))


class Instant(NamedTuple):
    rates_c_per_h: Floats  # positive while cooling
    outlet_c: Floats  # its last axis has length 1
    coefficients_w_m2_k: Floats  # convection and radiation together
    decay_per_h: Floats  # 1 / each ingot's time constant


@dataclass(frozen=True, eq=False)
class Rows(Ingots):
    positions: Ints  # from 1, the same for all cases
    channel_width_m: Values
    physics: Physics = PUBLISHED

    @cached_property
    def flow_area_m2(self) -> Floats:
        return np.asarray(self.channel_width_m * self.lengths_m.max(axis=-1, keepdims=True))

    @cached_property
    def _factors(self) -> Floats:
        factors = self.physics.row_factors
        return factors[..., np.minimum(self.places(self.positions), factors.shape[-1]) - 1]

    @cached_property
    def _air_shares(self) -> Values:
        """With a mean of 1 over the layers."""
        return 1.0 if (shares := self.physics.air_shares) is None else shares / self.mixed(shares)

    @cached_property
    def _buoyant(self) -> bool:
        physics = self.physics
        return any(np.any(part) for part in (physics.natural_convection, physics.mixing_speed_m_s, physics.emissivity))

    def rate_per_flux(self, temperatures_c: Floats) -> Floats:
        """°C/h for each W/m² that leaves an ingot."""
        return SECONDS_PER_HOUR * self.areas_m2 / (self.masses_kg * aluminium_heat_capacity_j_kg_k(temperatures_c))

    def radiant(self, temperatures_c: Floats, inlet_c: Values) -> Floats:
        """The coefficient of radiation to a liner that is still as cold as the inlet air, in W/(m² K)."""
        own = 0.0 if self.physics.own_emissivities is None else self.physics.own_emissivities
        return radiation(temperatures_c, inlet_c, np.maximum(self.physics.emissivity + own, 0.0))

    def biot(self, now: Instant) -> Floats:
        """On volume / area."""
        return now.coefficients_w_m2_k * self.diameters_m / (4.0 * ALUMINIUM_CONDUCTIVITY_W_M_K)

    def at(self, temperatures_c: Floats, air_speed_m_s: Values, inlet_c: Values) -> Instant:
        """The heat balance of the row as a plug-flow exchanger with a recycle loop.

        `α = ((f α_forced)⁴ + (n α_natural)⁴)^(1/4)`, in W/(m² K). A loop of speed `u` returns exhaust to the
        front, so the row sees the flow `W + u`, entering at `(W t_in + u t_out) / (W + u)`. Each ingot
        also radiates to a liner as warm as the air that leaves it, and that heat leaves through the wall.
        The layers of a stack share the air, by default evenly, and the loop returns their mixed exhaust.
        This form is the project's own. Its range is that of `forced_convection`.

        >>> rows = Rows(np.full(5, 0.24), np.full(5, 12.0), np.arange(1, 6), 0.2, TYPICAL)
        >>> int(rows.at(np.full(5, 500.0), 1.1, 20.0).rates_c_per_h.argmax()) + 1
        3
        """
        physics, shares = self.physics, self._air_shares
        speed_m_s = np.maximum(air_speed_m_s, _STILL_AIR_M_S)
        density = air_density_kg_m3(inlet_c)
        through_m_s = speed_m_s + physics.mixing_speed_m_s
        returned = physics.mixing_speed_m_s / through_m_s
        speed_m_s, through_m_s = speed_m_s * shares, through_m_s * shares
        excess_k = temperatures_c - inlet_c
        before_c: Values = inlet_c
        natural: Values = 0.0
        for turn in range(_PASSES):
            stream_w_k = density * through_m_s * self.flow_area_m2 * air_heat_capacity_j_kg_k(before_c)
            coefficients = self._factors * self.convection(density * speed_m_s, before_c)
            if self._buoyant:
                if turn < _PASSES - 1:  # the dearest term, and settled by then
                    lone = natural_convection(temperatures_c, before_c, self.diameters_m)
                    natural = np.square(np.square(physics.natural_convection * lone))
                coefficients = np.sqrt(np.sqrt(np.square(np.square(coefficients)) + natural))
            kept = np.exp(-coefficients * self.areas_m2 / stream_w_k) * np.ones_like(excess_k)
            rise_k = air_rise_k(kept.copy(), excess_k, self.fronts)
            returned_k: Values = 0.0
            if self._buoyant:
                # The row is linear in the air that enters it, so the loop closes without iteration.
                passed = self._passed(kept)
                returned_k = returned * self.mixed(rise_k * shares) / (1.0 - returned * self.mixed(passed * shares))
                rise_k += passed * returned_k
            entering_k = np.empty_like(rise_k)
            entering_k[..., 1:] = rise_k[..., :-1]
            entering_k[..., self.fronts] = returned_k
            before_c = inlet_c + entering_k
        conductance_w_k = stream_w_k * (1.0 - kept)
        heat_w = conductance_w_k * (excess_k - entering_k)
        if self._buoyant:
            radiant = radiation(temperatures_c, inlet_c + rise_k, physics.emissivity)
            heat_w += radiant * self.areas_m2 * (excess_k - rise_k)
            conductance_w_k += radiant * self.areas_m2
            coefficients = coefficients + radiant
        if physics.own_emissivities is not None:
            own_w_k = radiation(temperatures_c, inlet_c, physics.own_emissivities) * self.areas_m2
            heat_w = heat_w * physics.own_factors + own_w_k * excess_k
        per_joule = self.rate_per_flux(temperatures_c) / self.areas_m2
        outlet_c = inlet_c + self.mixed(rise_k * shares)
        return Instant(heat_w * per_joule, outlet_c, coefficients, conductance_w_k * per_joule)

    def _passed(self, kept: Floats) -> Floats:
        """The share of the entering air's warmth that is left behind each ingot."""
        if len(self.fronts) == 1:
            return kept.cumprod(axis=-1)
        return np.concatenate([layer.cumprod(axis=-1) for layer in np.split(kept, self.fronts[1:], axis=-1)], axis=-1)

    def step(self, temperatures_c: Floats, now: Instant, speed_m_s: Values, inlet_c: float, hours: Values) -> Floats:
        """One step of the classical Runge-Kutta method, at a fixed air speed."""
        k1 = now.rates_c_per_h
        k2 = self.at(temperatures_c - 0.5 * hours * k1, speed_m_s, inlet_c).rates_c_per_h
        k3 = self.at(temperatures_c - 0.5 * hours * k2, speed_m_s, inlet_c).rates_c_per_h
        k4 = self.at(temperatures_c - hours * k3, speed_m_s, inlet_c).rates_c_per_h
        return temperatures_c - hours / 6.0 * (k1 + 2.0 * (k2 + k3) + k4)
