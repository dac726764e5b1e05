"""The heat balance of a load. An ingot loses heat to the air around it, and radiates to a liner that the air cools.

The order of the ingots is not known here. So the air warms on the load as a whole, and each ingot has a place in it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from controller.audit.balance.steps import slope
from controller.audit.balance.tuning import BALANCE
from model.arrays import Floats, Values
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import (
    ALUMINIUM_DENSITY_KG_M3,
    STEFAN_BOLTZMANN_W_M2_K4,
    ZERO_CELSIUS_K,
    aluminium_heat_capacity_j_kg_k,
)

Quantities = Mapping[str, Floats]  # each is (ingot, step), with a length of 1 where it does not vary
_SWEEP_EXPONENT = 0.8  # of the air along a flat wall
_NATURAL_AT_K = 400.0  # the excess at which natural convection is stated. It goes as the fourth root of that


class Load(NamedTuple):
    air: Floats  # as recorded, in shares of the full fan's
    usual_air: float
    inlet_c: Floats
    diameters_m: Floats  # (ingot, 1)
    metal_c: Floats  # (ingot, step), as the last pass found it
    transfer_w_m2_k: float = 1.0  # first guesses, at the usual air
    units: float = 1.0
    start_sd_k: float | None = None  # of the first temperatures, if an earlier piece of the record gave them

    @property
    def times_s(self) -> Floats:
        return np.arange(0.5, len(self.air), dtype=float) * BALANCE.step_s

    @property
    def mean_c(self) -> Floats:
        """Of the surfaces that the air meets."""
        return np.asarray(self.diameters_m[:, 0] @ self.metal_c / self.diameters_m.sum())

    @property
    def c_per_h_for_w_m2(self) -> Floats:
        stored_j_m2_k = ALUMINIUM_DENSITY_KG_M3 * aluminium_heat_capacity_j_kg_k(self.metal_c) * self.diameters_m / 4.0
        return np.asarray(3600.0 / stored_j_m2_k)


class Heat(NamedTuple):
    rates_c_per_h: Floats
    chill_k: Floats  # the air's cooling of a probe is a share of this
    rise_k: Floats  # the air's warming, from inlet to outlet
    liner_c: Floats


def positive(values: Floats, softness: float) -> Floats:
    """The values themselves, but for a smooth floor at 0."""
    return np.asarray(softness * np.logaddexp(values / softness, 0.0))


def heat_of(load: Load, given: Quantities, liner_c: Floats | None = None) -> Heat:
    """The liner may be given, to learn what a brief change does."""
    inlet_c = load.inlet_c + np.exp(given["ln air lag"]) * slope(load.inlet_c)
    excess_k, leak = np.maximum(load.mean_c - inlet_c, 1.0), np.exp(given["ln leak"])
    air = load.air * np.exp(given["ln air"]) + leak
    usual_w_m2_k = load.transfer_w_m2_k * np.exp(given["ln transfer"])
    forced_w_m2_k = usual_w_m2_k * (air / load.usual_air) ** given["exponent"]
    natural_w_m2_k = positive(given["natural"], 1.5) * (excess_k / _NATURAL_AT_K) ** 0.25
    stream_w_m2_k = usual_w_m2_k / (load.units * np.exp(given["ln units"])) * air / load.usual_air
    units = np.cbrt(forced_w_m2_k**3 + natural_w_m2_k**3) / stream_w_m2_k
    mixed = np.tanh(positive(given["mixing"], 0.15)) / (1.0 + np.square(air / np.exp(given["ln mixing air"])))

    def warmed_k(place: Values, upstream_k: Values) -> Floats:
        in_turn_k = -np.expm1(-units * place) * (excess_k + upstream_k)
        return np.asarray((1.0 - mixed) * in_turn_k + mixed * units / (1.0 + units) * excess_k)

    over_air_k = load.metal_c - inlet_c - warmed_k(positive(given["place"], 0.1), given["upstream"])
    by_size = (load.diameters_m / load.diameters_m.mean()) ** (CROSS_FLOW_EXPONENT - 1.0)
    own_w_m2_k = forced_w_m2_k * (by_size * np.exp(given["ln own transfer"]))
    convected_w_m2 = np.cbrt(own_w_m2_k * own_w_m2_k * own_w_m2_k + natural_w_m2_k**3) * over_air_k

    emissivity, outlet_c = positive(given["emissivity"], 0.02), inlet_c + warmed_k(1.0, 0.0)
    sweep_w_m2_k = 1.0 / (np.exp(-given["ln liner sweep"]) / air**_SWEEP_EXPONENT + 1.0 / stream_w_m2_k)
    if liner_c is None:
        liner_c = _liner_c(load, given, emissivity.item(), sweep_w_m2_k[0], outlet_c[0])
    radiated_w_m2 = emissivity * np.exp(given["ln own emissivity"]) * (_glow(load.metal_c) - _glow(liner_c))
    rise_k = outlet_c - inlet_c + sweep_w_m2_k / stream_w_m2_k * (liner_c - outlet_c)
    return Heat(
        (convected_w_m2 + radiated_w_m2) * load.c_per_h_for_w_m2 * np.exp(given["ln loss"]) + given["upset"],
        np.sqrt(air) * over_air_k * np.exp(given["ln chill"]),
        (rise_k * np.exp(given["ln rise"]))[0],
        liner_c,
    )


def _glow(surface_c: Floats) -> Floats:
    return np.asarray(STEFAN_BOLTZMANN_W_M2_K4 * np.square(np.square(surface_c + ZERO_CELSIUS_K)))


def _liner_c(load: Load, given: Quantities, emissivity: float, sweep_w_m2_k: Floats, air_c: Floats) -> Floats:
    """By the trapezoidal rule, which stays stable however light the liner is."""
    stored_w_m2_k = 2.0 * np.exp(given["ln liner capacity"]).item() / BALANCE.step_s
    loss_w_m2_k, hall_k = np.exp(given["ln liner loss"]).item(), float(load.inlet_c[0]) + ZERO_CELSIUS_K
    gains_w_m2 = emissivity * _glow(load.mean_c) + sweep_w_m2_k * (air_c + ZERO_CELSIUS_K) + loss_w_m2_k * hall_k
    liner_k, found_k = hall_k + given["liner start"].item(), []
    radiant = emissivity * STEFAN_BOLTZMANN_W_M2_K4
    for gain_w_m2, lost_w_m2_k in zip(gains_w_m2.tolist(), (sweep_w_m2_k + loss_w_m2_k).tolist(), strict=True):
        glow_w_m2_k = radiant * liner_k * liner_k * liner_k
        half_k = (gain_w_m2 - (lost_w_m2_k + glow_w_m2_k) * liner_k) / (stored_w_m2_k + lost_w_m2_k + 4.0 * glow_w_m2_k)
        found_k.append(liner_k + half_k)
        liner_k += 2.0 * half_k
    return np.array(found_k) - ZERO_CELSIUS_K
