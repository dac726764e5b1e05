"""A hot aluminium billet on its way from the furnace, and through a forming pass.

After the paper on heat exchange between deformed metal and its surroundings (docs/calculators.md).
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from model.checks import ArgumentError, require
from model.heat_transfer import (
    CROSS_FLOW_REYNOLDS_RANGE,
    THIN_BIOT,
    forced_convection,
    natural_convection,
    radiation,
    reynolds,
)
from model.properties import (
    ALUMINIUM_CONDUCTIVITY_W_M_K,
    ALUMINIUM_DENSITY_KG_M3,
    air_conductivity_w_m_k,
    air_density_kg_m3,
    aluminium_heat_capacity_j_kg_k,
)

BRIGHT_EMISSIVITY = 0.15  # the paper gives 0.11 to 0.18 for aluminium alloys
ALONG_AXIS = 0.5  # the paper's factor for the angle of attack; cross-flow is 1
MELTING_C = 660.0
_TURBULENT_REYNOLDS = 1e5
_FLAT_ASPECT = 2.0  # the paper says only "near 1" for round and "well above 1" for flat
_SETTLED_K = 1e-6


@dataclass(frozen=True)
class Billet:
    """Round, with a diameter, or rectangular, with a width and a thickness."""

    length_m: float
    diameter_m: float | None = None
    width_m: float | None = None
    thickness_m: float | None = None

    def __post_init__(self) -> None:
        require(1e-3, 1e3, length_m=self.length_m)
        require(1e-4, 5.0, diameter_m=self.diameter_m, width_m=self.width_m, thickness_m=self.thickness_m)
        if [self.width_m, self.thickness_m].count(None) != (0 if self.diameter_m is None else 2):
            raise ArgumentError("diameter_m", "is for a round section. Give it alone, or a width and a thickness.")

    @property
    def section(self) -> tuple[float, float]:
        """Area in m², and perimeter in m."""
        if self.width_m and self.thickness_m:
            return self.width_m * self.thickness_m, 2.0 * (self.width_m + self.thickness_m)
        return np.pi * (self.diameter_m or 0.0) ** 2 / 4.0, np.pi * (self.diameter_m or 0.0)

    @property
    def flat(self) -> bool:
        sides = (self.width_m or 1.0, self.thickness_m or 1.0)
        return max(sides) > _FLAT_ASPECT * min(sides)

    @property
    def mass_kg(self) -> float:
        return ALUMINIUM_DENSITY_KG_M3 * self.section[0] * self.length_m

    @property
    def surface_m2(self) -> float:
        return self.section[1] * self.length_m + 2.0 * self.section[0]


class Transfer(NamedTuple):
    """The coefficients are those at the furnace's door."""

    radiative_w_m2_k: float
    convective_w_m2_k: float
    reynolds: float
    arrival_temperature_c: float
    temperature_lost_k: float
    heat_lost_j: float
    warnings: list[str]


class FormingPass(NamedTuple):
    work_heat_j: float
    die_loss_j: float
    exit_temperature_c: float


def enclosed_emissivity(
    emissivity: float, wall_emissivity: float, area_ratio: float, view_factor: float = 1.0
) -> float:
    """`φ / (1 + φ ((1/ε1 - 1) + (F1/F2)(1/ε2 - 1)))`, the paper's (4), for grey surfaces.

    >>> round(enclosed_emissivity(0.5, 0.5, 1.0), 3)
    0.333
    """
    require(1e-3, 1.0, emissivity=emissivity, wall_emissivity=wall_emissivity, view_factor=view_factor)
    require(0.0, 1.0, area_ratio=area_ratio)
    return view_factor / (1.0 + view_factor * (1.0 / emissivity - 1.0 + area_ratio * (1.0 / wall_emissivity - 1.0)))


def flat_convection(speed_m_s: float, length_m: float, air_c: float) -> float:
    """`Nu = 0.66 Re^0.5` below Re = 1e5 and `0.032 Re^0.8` above, the paper's (7) and (8). In W/(m² K).

    >>> round(flat_convection(1.0, 1.0, 20.0), 1)
    4.4
    """
    number = float(reynolds(air_density_kg_m3(air_c) * speed_m_s, length_m, air_c))
    nusselt = 0.66 * number**0.5 if number < _TURBULENT_REYNOLDS else 0.032 * number**0.8
    return float(nusselt * air_conductivity_w_m_k(air_c) / length_m)


def strip_convection(speed_m_s: float, length_m: float) -> float:
    """`α = 5.86 w^0.8 / l^0.2` W/(m² K), the paper's (10), for a moving strip in turbulent room air.

    >>> strip_convection(1.0, 1.0)
    5.86
    """
    return float(5.86 * speed_m_s**0.8 / length_m**0.2)


def transfer(
    billet: Billet,
    temperature_c: float,
    transfer_time_s: float,
    air_temperature_c: float = 20.0,
    speed_m_s: float = 1.0,
    emissivity: float = BRIGHT_EMISSIVITY,
    angle_factor: float = ALONG_AXIS,
    strip: bool = False,
) -> Transfer:
    """`m c dT/dτ = -(α_rad + α_conv) F (T - T_env)`: the paper's (1), integrated as the billet cools.

    It holds for a thermally thin billet. Convection is never taken as less than in still air.

    >>> round(transfer(Billet(1.0, diameter_m=0.1), 450.0, 60.0).temperature_lost_k, 1)
    5.0
    """
    require(-40.0, MELTING_C, temperature_c=temperature_c)
    require(-40.0, 600.0, air_temperature_c=air_temperature_c)
    require(0.0, 86_400.0, transfer_time_s=transfer_time_s)
    require(0.0, 100.0, speed_m_s=speed_m_s)
    require(0.0, 1.0, emissivity=emissivity, angle_factor=angle_factor)
    area_m2, perimeter_m = billet.section
    diameter_m, air_c = 4.0 * area_m2 / perimeter_m, air_temperature_c
    mass_flux, flat = air_density_kg_m3(air_c) * speed_m_s, billet.flat or strip
    number = float(reynolds(mass_flux, billet.length_m if flat else diameter_m, air_c))
    if flat:
        length_m = billet.length_m
        forced = strip_convection(speed_m_s, length_m) if strip else flat_convection(speed_m_s, length_m, air_c)
    else:
        forced = angle_factor * float(forced_convection(mass_flux, diameter_m, air_c))

    def coefficients(metal_c: float) -> tuple[float, float]:
        still = float(natural_convection(metal_c, air_c, perimeter_m / np.pi))
        return float(radiation(metal_c, air_c, emissivity)), max(forced, still)

    def decay_per_s(metal_c: float) -> float:
        return sum(coefficients(metal_c)) * billet.surface_m2 / _capacity_j_k(billet, metal_c)

    now_c, left_s = temperature_c, transfer_time_s
    while left_s > 0.0 and abs(now_c - air_c) > _SETTLED_K:
        decay = decay_per_s(now_c)
        step_s = min(left_s, 0.02 / decay)
        middle = decay_per_s(now_c - 0.5 * step_s * decay * (now_c - air_c))
        now_c, left_s = air_c + (now_c - air_c) * float(np.exp(-middle * step_s)), left_s - step_s

    radiative, convective = coefficients(temperature_c)
    warnings = []
    low, high = CROSS_FLOW_REYNOLDS_RANGE
    if not flat and not low <= number <= high:
        warnings.append(f"Re is {number:,.0f}, outside the correlation's range of {low:,.0f} to {high:,.0f}.")
    if strip and number < _TURBULENT_REYNOLDS:
        warnings.append(f"Re is {number:,.0f}: the strip formula holds only above {_TURBULENT_REYNOLDS:,.0f}.")
    if convective > forced:
        warnings.append(f"Natural convection is used: the paper's correlation gives only {forced:.1f} W/(m² K).")
    if (biot := (radiative + convective) * diameter_m / 4.0 / ALUMINIUM_CONDUCTIVITY_W_M_K) > THIN_BIOT:
        warnings.append(f"Bi is {biot:.2f}, above {THIN_BIOT}: the billet is not thermally thin.")
    lost_k, lost_j = temperature_c - now_c, heat_j(billet, now_c, temperature_c)
    return Transfer(radiative, convective, number, now_c, lost_k, lost_j, warnings)


def forming_pass(
    billet: Billet,
    temperature_c: float,
    plastic_work_j: float = 0.0,
    friction_work_j: float = 0.0,
    contact_coefficient_w_m2_k: float = 0.0,
    contact_area_m2: float = 0.0,
    contact_time_s: float = 0.0,
    die_temperature_c: float = 20.0,
) -> FormingPass:
    """`m c dT = dW - α_c F_c (T - T_die) dτ`: the paper's balance (13), with the work spread over the contact.

    All the work given stays in the billet. It holds for solid metal, and the result is a mean temperature.

    >>> round(forming_pass(Billet(1.0, diameter_m=0.1), 450.0, plastic_work_j=2e5).exit_temperature_c, 1)
    458.6
    """
    require(-40.0, MELTING_C, temperature_c=temperature_c, die_temperature_c=die_temperature_c)
    require(0.0, 1e12, plastic_work_j=plastic_work_j, friction_work_j=friction_work_j)
    require(0.0, 1e6, contact_coefficient_w_m2_k=contact_coefficient_w_m2_k)
    require(0.0, billet.surface_m2, contact_area_m2=contact_area_m2)
    require(0.0, 86_400.0, contact_time_s=contact_time_s)
    contact = {
        "contact_coefficient_w_m2_k": contact_coefficient_w_m2_k,
        "contact_area_m2": contact_area_m2,
        "contact_time_s": contact_time_s,
    }
    if any(contact.values()) and (missing := [name for name, value in contact.items() if not value]):
        raise ArgumentError(missing[0], "is missing. The loss to the dies needs a coefficient, an area and a time.")
    work_j, contact_j_k = plastic_work_j + friction_work_j, float(np.prod(list(contact.values())))
    steps, now_c = 200, temperature_c
    for _ in range(steps):
        capacity_j_k = _capacity_j_k(billet, now_c)
        units = contact_j_k / steps / capacity_j_k
        lasting = -float(np.expm1(-units)) / units if units else 1.0
        now_c += lasting * (work_j / steps / capacity_j_k - units * (now_c - die_temperature_c))
        if now_c > MELTING_C:
            raise ArgumentError("plastic_work_j", "and the friction work would melt the billet. Check both.")
    return FormingPass(work_j, work_j - heat_j(billet, temperature_c, now_c) if contact_j_k else 0.0, now_c)


def judge(
    temperatures_c: list[float], window_min_c: float, window_max_c: float
) -> Literal["underheated", "overheated", "within"]:
    """Overheating comes first, since another heating cannot undo it."""
    require(-40.0, MELTING_C, window_min_c=window_min_c, window_max_c=window_max_c)
    if window_max_c <= window_min_c:
        raise ArgumentError("window_max_c", f"is {window_max_c:g}, not above the window's minimum. Raise it.")
    if max(temperatures_c) > window_max_c:
        return "overheated"
    return "underheated" if min(temperatures_c) < window_min_c else "within"


def heat_j(billet: Billet, from_c: float, to_c: float) -> float:
    """The heat that takes the billet from one temperature to the other."""
    path_c = np.linspace(from_c, to_c, 65)
    return billet.mass_kg * float(np.trapezoid(aluminium_heat_capacity_j_kg_k(path_c), path_c))


def _capacity_j_k(billet: Billet, temperature_c: float) -> float:
    return billet.mass_kg * float(aluminium_heat_capacity_j_kg_k(temperature_c))
