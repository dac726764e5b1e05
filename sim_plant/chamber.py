"""The true state of the metal, the air and the liner."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Values
from model.heat_transfer import CROSS_FLOW_EXPONENT, forced_convection, natural_convection, radiation, reynolds
from model.properties import (
    ALUMINIUM_DENSITY_KG_M3,
    air_conductivity_w_m_k,
    air_density_kg_m3,
    air_heat_capacity_j_kg_k,
    aluminium_heat_capacity_j_kg_k,
)
from sim_plant.settings import ChamberPhysics, PlantIngot

_DRAUGHT_M_S = 0.01  # what leaks through with the fan at rest
_PIVOT_REYNOLDS = 15_000.0  # another transfer exponent turns the correlation about this point
_LINER_CONVECTION_W_M2_K = 2.0  # at 1 m/s, per m² of ingot surface
_AIR_PRANDTL = 0.70
# A cylinder under a steady flux has its surface R²/(8a) x the rate below its mean, and its core as far
# above. These are the mean delays of those two offsets, in R²/a, from the series solution.
_SURFACE_DELAY, _CORE_DELAY = 1 / 24, 1 / 12
# After EN 1999-1-2: W/(m K) at 0 °C, and its rise for each K.
_CONDUCTIVITIES = {"3xxx": (190.0, 0.07), "6xxx": (190.0, 0.07), "5xxx": (140.0, 0.1)}


class Flows(NamedTuple):
    rates_k_s: Floats  # of each ingot's mean temperature, positive while cooling
    air_c: Floats  # around each ingot
    outlet_c: float
    to_air_w: float
    to_liner_w: float  # net


class Chamber:
    def __init__(self, physics: ChamberPhysics, ingots: list[PlantIngot]) -> None:
        self._physics = physics
        self._diameters_m, self._areas_m2, self._overflowed_m = np.array([_shape(each) for each in ingots]).T.copy()
        self._slabs = np.array([ingot.width_m is not None for ingot in ingots])
        counts = [len(list(layer)) for _, layer in groupby(ingot.layer for ingot in ingots)]
        self._layers = [slice(*ends) for ends in pairwise(np.cumsum([0, *counts]).tolist())]
        shares = _extended(physics.layer_shares, len(counts))
        self._shares = np.repeat(shares / shares.mean(), counts)
        self._views = np.full(len(ingots), physics.liner_view_factor)
        self._views[counts[0] : len(ingots) - counts[-1]] *= physics.inner_layer_view
        self._liner_m2 = float(self._areas_m2.sum())
        self._flow_area_m2 = physics.channel_width_m * max(ingot.length_m for ingot in ingots)
        self._factors = physics.transfer_factor * np.concatenate([_extended(physics.row_factors, n) for n in counts])
        self._factors *= _extended(physics.ingot_factors, len(ingots))
        self.exposures = np.ones(len(ingots))  # on each ingot's heat transfer to the air, for an upset
        self.masses_kg = ALUMINIUM_DENSITY_KG_M3 * self._areas_m2 * self._diameters_m / 4.0
        self.mean_c: Floats = np.array([ingot.start_temperature_c for ingot in ingots])
        self._stored_j_m_k = (
            self._diameters_m**2 / 4.0 * ALUMINIUM_DENSITY_KG_M3 * aluminium_heat_capacity_j_kg_k(400.0)
        )
        self._surface_below_k = np.zeros_like(self.mean_c)
        self._core_above_k = np.zeros_like(self.mean_c)
        self.liner_c = self.outlet_c = physics.air_temperature_c
        self.air_c = np.full_like(self.mean_c, physics.air_temperature_c)

    @property
    def surface_c(self) -> Floats:
        return self.mean_c - self._surface_below_k

    @property
    def core_c(self) -> Floats:
        return self.mean_c + self._core_above_k

    def flows(self, air_speed_m_s: float, inlet_c: float) -> Flows:
        """The heat flows at this air speed, which is the mean over the layers. It changes nothing."""
        physics, surface_c = self._physics, self.surface_c
        speed_m_s = max(air_speed_m_s, _DRAUGHT_M_S)
        mass_flux = float(air_density_kg_m3(inlet_c)) * speed_m_s
        layer_w_k = mass_flux * self._flow_area_m2 * float(air_heat_capacity_j_kg_k(0.5 * (inlet_c + self.outlet_c)))
        stream_w_k = layer_w_k * len(self._layers)
        conductances_w_k = self._coefficients(mass_flux * self._shares, surface_c) * self._areas_m2 * self.exposures

        units = conductances_w_k / (layer_w_k * self._shares)
        air_c = np.concatenate([_air_in_plug_flow(units[each], surface_c[each], inlet_c) for each in self._layers])
        if physics.back_mixing:
            mixed_c = (stream_w_k * inlet_c + conductances_w_k @ surface_c) / (stream_w_k + conductances_w_k.sum())
            air_c += (mixed_c - air_c) * (physics.back_mixing / (1.0 + (speed_m_s / physics.mixing_speed_m_s) ** 2))
        heat_w = conductances_w_k * (surface_c - air_c)
        to_air_w, to_liner_w = float(heat_w.sum()), 0.0

        if physics.emissivity:
            emissivity = physics.emissivity * self._views
            radiated_w = radiation(surface_c, self.liner_c, emissivity) * self._areas_m2 * (surface_c - self.liner_c)
            liner_w_k = _LINER_CONVECTION_W_M2_K * speed_m_s**0.8 * self._liner_m2
            swept_w = (self.liner_c - inlet_c - to_air_w / stream_w_k) / (1.0 / liner_w_k + 1.0 / stream_w_k)
            heat_w += radiated_w
            to_air_w += swept_w
            to_liner_w = float(radiated_w.sum()) - swept_w
        rates_k_s = heat_w / (self.masses_kg * aluminium_heat_capacity_j_kg_k(self.mean_c))
        return Flows(rates_k_s, air_c, inlet_c + to_air_w / stream_w_k, to_air_w, to_liner_w)

    def advance(self, flows: Flows, dt_s: float) -> None:
        physics = self._physics
        self.mean_c = self.mean_c - flows.rates_k_s * dt_s
        diffusion_s = self._stored_j_m_k / self._conductivity_w_m_k()
        steady_k = flows.rates_k_s * diffusion_s / 8.0
        steps = dt_s / diffusion_s
        self._surface_below_k += (self._surface_below_k - steady_k) * np.expm1(steps / -_SURFACE_DELAY)
        self._core_above_k += (self._core_above_k - steady_k) * np.expm1(steps / -_CORE_DELAY)
        lost_w_m2 = physics.liner_loss_w_m2_k * (self.liner_c - physics.air_temperature_c)
        self.liner_c += (flows.to_liner_w / self._liner_m2 - lost_w_m2) * dt_s / physics.liner_heat_capacity_j_m2_k
        self.air_c, self.outlet_c = flows.air_c, flows.outlet_c

    def _conductivity_w_m_k(self) -> Values:
        if self._physics.alloy_series is None:
            return self._physics.conductivity_w_m_k
        cold, rise = _CONDUCTIVITIES[self._physics.alloy_series]
        return cold + rise * self.mean_c

    def _coefficients(self, mass_flux: Floats, surface_c: Floats) -> Floats:
        physics = self._physics
        forced = self._factors * forced_convection(mass_flux, self._diameters_m, self.air_c)
        if self._slabs.any():
            forced = np.where(
                self._slabs, self._factors * _over_slab(mass_flux, self._overflowed_m, self.air_c), forced
            )
        if turn := physics.transfer_exponent - CROSS_FLOW_EXPONENT:
            forced *= (reynolds(mass_flux, self._diameters_m, self.air_c) / _PIVOT_REYNOLDS) ** turn
        if not physics.natural_convection:
            return forced
        natural = physics.natural_convection * natural_convection(surface_c, self.air_c, self._diameters_m)
        return np.cbrt(forced**3 + natural**3)


def _extended(values: list[float], count: int) -> Floats:
    """The last holds for the rest."""
    return np.array((values + values[-1:] * count)[:count])


def _shape(ingot: PlantIngot) -> tuple[float, float, float]:
    """4 x its volume / its surface, that surface, and the air's way over it. A slab conducts as such a cylinder."""
    if ingot.thickness_m is None or ingot.width_m is None:
        return ingot.diameter_m, np.pi * ingot.diameter_m * ingot.length_m, 0.5 * np.pi * ingot.diameter_m
    section_m2, way_m = ingot.thickness_m * ingot.width_m, ingot.thickness_m + ingot.width_m
    area_m2 = 2.0 * (way_m * ingot.length_m + section_m2)
    return 4.0 * section_m2 * ingot.length_m / area_m2, area_m2, way_m


def _over_slab(mass_flux: Floats, way_m: Floats, air_c: Floats) -> Floats:
    """Gnielinski's form for a body in a stream, on the air's way over it. The controller's model has another."""
    number = np.maximum(reynolds(mass_flux, way_m, air_c), 10.0)
    laminar = 0.664 * np.sqrt(number) * _AIR_PRANDTL ** (1 / 3)
    turbulent = 0.037 * number**0.8 * _AIR_PRANDTL / (1.0 + 2.443 * number**-0.1 * (_AIR_PRANDTL ** (2 / 3) - 1.0))
    coefficients: Floats = np.hypot(laminar, turbulent) * air_conductivity_w_m_k(air_c) / way_m
    return coefficients


def _air_in_plug_flow(transfer_units: Floats, surface_c: Floats, inlet_c: float) -> Floats:
    """The mean temperature of the air as it passes each ingot in turn."""
    effectiveness = -np.expm1(-transfer_units)
    entering_c = [inlet_c]
    for share, hot_c in zip(effectiveness.tolist(), surface_c.tolist(), strict=True):
        entering_c.append(entering_c[-1] + share * (hot_c - entering_c[-1]))
    mean_c: Floats = surface_c - (surface_c - entering_c[:-1]) * effectiveness / transfer_units
    return mean_c
