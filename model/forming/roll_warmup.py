"""Warm-up of a work roll that is heated from its bore. The equations are reconstructed (docs/calculators.md)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.checks import ArgumentError, require
from model.forming.roots import rising_root

_NODES = 81
_MEAN_LOSS = 2 / 3  # of the final loss, for a surface that rises as a concave parabola; preheating leaves it so
_HOTTEST_BORE_C = 600.0


@dataclass(frozen=True)
class Roll:
    """The material's defaults are the paper's."""

    radius_m: float
    bore_radius_m: float
    barrel_length_m: float
    heat_capacity_j_kg_k: float = 460.0
    density_kg_m3: float = 7820.0
    conductivity_w_m_k: float = 17.4

    def __post_init__(self) -> None:
        require(2e-3, 2.0, radius_m=self.radius_m)
        require(0.01 * self.radius_m, 0.99 * self.radius_m, bore_radius_m=self.bore_radius_m)
        require(0.01, 10.0, barrel_length_m=self.barrel_length_m)
        require(50.0, 25_000.0, heat_capacity_j_kg_k=self.heat_capacity_j_kg_k, density_kg_m3=self.density_kg_m3)
        require(0.1, 1000.0, conductivity_w_m_k=self.conductivity_w_m_k)

    @property
    def surface_m2(self) -> float:
        """The barrel and both ends."""
        return 2.0 * math.pi * self.radius_m * (self.barrel_length_m + self.radius_m)


class WarmUp(NamedTuple):
    holding_power_w: float
    power_w: float
    closed_form_time_s: float
    transient_time_s: float | None  # None if the surface never gets there
    bore_temperature_c: float
    warnings: list[str]


def surface_rise(roll: Roll, power_w: float, coefficient_w_m2_k: float, start_k: float) -> Callable[[float], float]:
    """The surface's excess over the air, in K, by time in s, from `ρ c ∂t/∂τ = λ (1/r) ∂(r ∂t/∂r)/∂r`.

    Finite volumes in radius, solved exactly in time by their modes. The ends' loss is charged to the barrel.

    >>> round(surface_rise(Roll(0.05, 0.01, 0.3), 1000.0, 50.0, 0.0)(1e6))
    182
    """
    radii_m = np.linspace(roll.bore_radius_m, roll.radius_m, _NODES)
    faces_m = np.concatenate([radii_m[:1], 0.5 * (radii_m[1:] + radii_m[:-1]), radii_m[-1:]])
    volumes_m3 = np.pi * np.diff(faces_m**2) * roll.barrel_length_m
    scale = np.sqrt(roll.density_kg_m3 * roll.heat_capacity_j_kg_k * volumes_m3)
    links_w_k = 2.0 * np.pi * roll.conductivity_w_m_k * roll.barrel_length_m / np.diff(np.log(radii_m))
    loss_w_k = coefficient_w_m2_k * roll.surface_m2
    matrix = np.diag(np.append(links_w_k, loss_w_k) + np.append(0.0, links_w_k))
    matrix -= np.diag(links_w_k, 1) + np.diag(links_w_k, -1)
    decays, modes = np.linalg.eigh(matrix / np.outer(scale, scale))
    steady_k = power_w * (1.0 / loss_w_k + np.append((1.0 / links_w_k)[::-1].cumsum()[::-1], 0.0))
    weights_k = modes[-1] / scale[-1] * (modes.T @ (scale * (start_k - steady_k)))
    return lambda time_s: float(steady_k[-1] + weights_k @ np.exp(-np.abs(decays) * time_s))


def warm_up(
    roll: Roll,
    temperature_c: float,
    coefficient_w_m2_k: float,
    air_temperature_c: float = 30.0,
    preheat_c: float | None = None,
    shielding: float = 0.0,
    extra_power_w: float = 0.0,
    tolerance_k: float = 5.0,
) -> WarmUp:
    """`N_s = 2π R L (1 + R/L) α (t_b - t_env)`, the paper's (7), and `τ = stored heat / (N - mean loss)`.

    The stored heat is that of the profile `t(r) = t_b + N ln(R/r) / (2π L λ)`. A shield cuts that share of
    the loss during the warm-up only. The transient time is until the surface is within `tolerance_k`.
    It holds for constant properties and a constant α.

    >>> round(warm_up(Roll(0.05, 0.01, 0.3), 200.0, 50.0).holding_power_w)
    935
    """
    require(-40.0, 1000.0, temperature_c=temperature_c, air_temperature_c=air_temperature_c)
    if temperature_c <= air_temperature_c:
        raise ArgumentError("temperature_c", f"is {temperature_c:g}, not above the air's. Raise it.")
    require(-40.0, temperature_c, preheat_c=preheat_c)
    require(0.1, 1e5, coefficient_w_m2_k=coefficient_w_m2_k)
    require(0.0, 0.99, shielding=shielding)
    require(0.0, 1e8, extra_power_w=extra_power_w)
    require(0.0, 100.0, tolerance_k=tolerance_k)
    final_k = temperature_c - air_temperature_c
    start_k = 0.0 if preheat_c is None else preheat_c - air_temperature_c
    holding_w = coefficient_w_m2_k * roll.surface_m2 * final_k
    power_w, shielded = holding_w + extra_power_w, coefficient_w_m2_k * (1.0 - shielding)

    outer, inner = roll.radius_m**2, roll.bore_radius_m**2
    logarithm = math.log(roll.radius_m / roll.bore_radius_m)
    slope_k = power_w / (2.0 * math.pi * roll.barrel_length_m * roll.conductivity_w_m_k)
    stored_k_m2 = (outer - inner) * (final_k - start_k) + slope_k * (0.5 * (outer - inner) - inner * logarithm)
    stored_j = roll.density_kg_m3 * roll.heat_capacity_j_kg_k * math.pi * roll.barrel_length_m * stored_k_m2
    net_w = power_w - shielded * roll.surface_m2 * _MEAN_LOSS * final_k
    closed_s = stored_j / net_w

    warnings, wanted_k = [], final_k - tolerance_k
    transient_s: float | None = 0.0
    if power_w / (shielded * roll.surface_m2) <= wanted_k + 1e-6:
        transient_s = None
        warnings.append("At the holding power the surface only approaches its target. Allow a tolerance, or add power.")
    elif start_k < wanted_k:
        rise_k = surface_rise(roll, power_w, shielded, start_k)
        transient_s = rising_root(lambda time_s: rise_k(time_s) - wanted_k, 0.0, 1e10)
    bore_c = temperature_c + slope_k * logarithm
    if bore_c > _HOTTEST_BORE_C:
        warnings.append(f"The bore nears {bore_c:.0f} °C: constant properties do not hold, and the steel may soften.")
    return WarmUp(holding_w, power_w, closed_s, transient_s, bore_c, warnings)
