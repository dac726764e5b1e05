"""The contact coefficient in twin-roll quenching, after Vereshchagin and Agunovich. Numbers are their equations'."""

import math
from dataclasses import asdict, dataclass
from typing import NamedTuple

from model.checks import ArgumentError, require
from model.forming.roots import rising_root

_PRESSURES_PA = 1e3, 1e11


@dataclass(frozen=True)
class Metal:
    """The paper names no alloy. The defaults are round figures for aluminium just under its melting point."""

    freezing_temperature_c: float = 660.0
    latent_heat_j_kg: float = 397_000.0
    heat_capacity_j_kg_k: float = 1100.0
    density_kg_m3: float = 2700.0
    conductivity_w_m_k: float = 210.0

    def __post_init__(self) -> None:
        ranges = (20.0, 4000.0), (1e3, 5e6), (50.0, 5000.0), (400.0, 25_000.0), (0.1, 1000.0)
        for (name, value), (low, high) in zip(asdict(self).items(), ranges, strict=True):
            require(low, high, **{name: value})

    @property
    def diffusivity_m2_s(self) -> float:
        return self.conductivity_w_m_k / (self.density_kg_m3 * self.heat_capacity_j_kg_k)


class Contact(NamedTuple):
    growth_constant_m_per_sqrt_s: float
    profile_exponent: float
    freezing_time_s: float
    shell_thickness_m: float
    contact_share: float
    contact_coefficient_w_m2_k: float  # for the nominal contact area, as on the left of (18)
    real_area_coefficient_w_m2_k: float  # the same heat, for the share of it that touches
    mean_pressure_pa: float
    warnings: list[str]


def growth_constant(metal: Metal, roll_temperature_c: float) -> float:
    """`k` of `ξ = k √t`, in m/√s, from the Stefan condition (15): `√π x exp(x²) erf x = Ste`, `x = k / (2 √a)`.

    It holds for a melt at its freezing point, on a wall at a constant temperature.

    >>> round(growth_constant(Metal(), 20.0), 4)
    0.0129
    """
    stefan = metal.heat_capacity_j_kg_k * (metal.freezing_temperature_c - roll_temperature_c) / metal.latent_heat_j_kg
    root = rising_root(lambda x: math.sqrt(math.pi) * x * math.exp(x * x) * math.erf(x) - stefan, 0.0, 10.0)
    return 2.0 * root * math.sqrt(metal.diffusivity_m2_s)


def mean_pressure(force_n: float, width_m: float, arc_rad: float, radius_m: float) -> float:
    """`p = P / (R arc L)`, in Pa: the rolls' force over the nominal contact area, as in (12).

    The freezing arc stands in for the arc of (13), which needs a coefficient from another paper.

    >>> round(mean_pressure(200e3, 0.1, 0.05, 0.2) / 1e6)
    200
    """
    _require_rolls(arc_rad, radius_m)
    require(1e-4, 10.0, width_m=width_m)
    area_m2 = radius_m * arc_rad * width_m
    low_pa, high_pa = _PRESSURES_PA
    require(low_pa * area_m2, high_pa * area_m2, force_n=force_n)
    return min(max(force_n / area_m2, low_pa), high_pa)  # against rounding at either end


def twin_roll(
    metal: Metal,
    speed_m_s: float,
    arc_rad: float,
    pressure_pa: float,
    radius_m: float = 0.2,
    flow_stress_pa: float = 280e6,
    superheat_k: float = 30.0,
    roll_temperature_c: float = 20.0,
    as_printed: bool = False,
) -> Contact:
    """α, in W/(m² K), from (18): `α (T1 - T0) t = s ρ ξ (c (T_cr - T0) / ((n + 1)(1 + n λ / (α ξ))) + L)`.

    The contact share is `s = 1 - exp(-p / (2 k))` (12), with the shear strength `k = σ / √3`. `as_printed`
    drops the `t` on the left as the paper does, which leaves a number whose units do not agree.

    >>> round(twin_roll(Metal(), 5.0, 0.05, 200e6).contact_share, 2)
    0.46
    """
    require(1e-3, 200.0, speed_m_s=speed_m_s)
    _require_rolls(arc_rad, radius_m)
    require(*_PRESSURES_PA, pressure_pa=pressure_pa)
    require(1e5, 1e11, flow_stress_pa=flow_stress_pa)
    require(0.0, 1000.0, superheat_k=superheat_k)
    require(-200.0, 4000.0, roll_temperature_c=roll_temperature_c)
    drop_k = metal.freezing_temperature_c - roll_temperature_c
    if drop_k < 1.0:
        raise ArgumentError("roll_temperature_c", "is not at least 1 K below the freezing temperature. Lower it.")
    growth, time_s = growth_constant(metal, roll_temperature_c), arc_rad * radius_m / speed_m_s
    shell_m, share = growth * math.sqrt(time_s), -math.expm1(-pressure_pa * math.sqrt(3.0) / (2.0 * flow_stress_pa))
    latent, front = metal.latent_heat_j_kg / (metal.heat_capacity_j_kg_k * drop_k), growth**2 / metal.diffusivity_m2_s
    exponent = _positive_root(2.0, 2.0 - front * latent, front * (latent + 1.0))  # (17) is a quadratic in n

    # And (18) is one in α, once it is multiplied by α + n λ / ξ.
    per_j_kg = share * metal.density_kg_m3 * shell_m / ((drop_k + superheat_k) * (1.0 if as_printed else time_s))
    sensible = per_j_kg * metal.heat_capacity_j_kg_k * drop_k / (exponent + 1.0)
    frozen, shell_w_m2_k = per_j_kg * metal.latent_heat_j_kg, exponent * metal.conductivity_w_m_k / shell_m
    coefficient = _positive_root(1.0, shell_w_m2_k - sensible - frozen, frozen * shell_w_m2_k)
    warnings = []
    if as_printed:
        warnings.append("As printed, equation (18) lacks a time, so this coefficient is not in W/(m² K).")
    elif (biot := coefficient * shell_m / metal.conductivity_w_m_k) < 1.0:
        warnings.append(f"The shell's Bi is {biot:.2f}, under 1: the contact slows its growth, so it is overstated.")
    return Contact(growth, exponent, time_s, shell_m, share, coefficient, coefficient / share, pressure_pa, warnings)


def _require_rolls(arc_rad: float, radius_m: float) -> None:
    require(1e-5, math.pi / 2.0, arc_rad=arc_rad)
    require(5e-3, 5.0, radius_m=radius_m)


def _positive_root(a: float, b: float, c: float) -> float:
    """Of `a x² + b x = c`, in the form that does not cancel."""
    root = math.sqrt(b * b + 4.0 * a * c)
    return 2.0 * c / (b + root) if b > 0.0 else (root - b) / (2.0 * a)
