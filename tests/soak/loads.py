"""The chambers, loads and plant faults of a soak."""

from typing import NamedTuple

import numpy as np

from sim_plant.plant import Plant
from sim_plant.settings import PlantSettings
from tests.support.chambers import LIMITS, draw
from tests.support.rig import merged

PLACES = 8
EVERY_PLACE = range(1, PLACES + 1)
# What the controller is told. Each chamber's fan and damper differ from that.
WIDTH_M, SHEET_M_S, LOWEST_PERCENT, STROKE_S = 0.2, 8.0, 20.0, 90.0
RUNAWAY = "runaway"  # the fan and the damper stick at full, which no controller can mend
PROBE_FAULTS = ("open", "out-of-range", "nan", "spikes", "frozen", "loose", "reversed")
FAULTS = (
    *PROBE_FAULTS,
    *("all probes", "air-inlet", "air-outlet"),
    *("fan-stuck", "fan-slips", "fan-fails", "damper-stuck", "damper-linkage"),
    *("door", "emergency-stop", "drive-fault", "air-fall", "air-shift", RUNAWAY),
)
_FAULT_S = (600.0, 6000.0)
_LEAST_AIR_SHARE = 0.85  # of the limit: a chamber whose shut damper passes more is not one to run for months


class Shape(NamedTuple):
    layers: int
    diameter_m: float
    probes: int  # once it is surveyed

    def short_form(self, probed):
        logs = f"{PLACES // self.layers} logs of {self.diameter_m} x 7 m"
        return f"{self.layers} layers of " * (self.layers > 1) + logs + ", probes at " + ", ".join(map(str, probed))


SHAPES = (Shape(1, 0.22, 2), Shape(1, 0.32, 3), Shape(2, 0.26, 4))


def draw_chamber(rng):
    """One of the control benchmark's chambers with a damper, as plant settings with no load."""
    while True:
        seed = int(rng.integers(10_000, 1 << 30))
        plant = draw("damper", seed).plant.model_dump(exclude_defaults=True, exclude={"faults", "ingots"})
        own = {
            "chamber": {
                "channel_width_m": WIDTH_M,
                "row_factors": [*plant["chamber"]["row_factors"][:2], *rng.uniform(0.95, 1.05, PLACES).tolist()],
                "layer_shares": rng.uniform(0.8, 1.2, 2).tolist(),
            },
            "fan": {"min_percent": LOWEST_PERCENT, "max_air_speed_m_s": SHEET_M_S * rng.uniform(0.85, 1.15)},
            "damper": {"stroke_s": STROKE_S / rng.uniform(1.0, 1.1)},
        }
        if all(_bears_the_least_air(merged(plant, own), shape) for shape in SHAPES):
            return merged(plant, own)


def _bears_the_least_air(chamber, shape):
    plant = Plant(_loaded(chamber, shape, np.full(PLACES, 560.0), {"chamber": {"air_temperature_c": 5.0}}))
    speed_m_s = plant.drive.air_speed_m_s(LOWEST_PERCENT) * plant.damper.share(0.0)
    rates = 3600.0 * plant.chamber.flows(speed_m_s, 5.0).rates_k_s
    return rates.max() < _LEAST_AIR_SHARE * LIMITS.at(plant.chamber.mean_c).max()


def _loaded(chamber, shape, starts_c, changes):
    ingots = [
        {"diameter_m": shape.diameter_m, "length_m": 7.0, "layer": 1 + index * shape.layers // PLACES}
        | {"start_temperature_c": start_c}
        for index, start_c in enumerate(starts_c.tolist())
    ]
    shares = {"chamber": {"layer_shares": None}} if shape.layers == 1 else {}
    return PlantSettings.model_validate(merged(merged(chamber, shares), changes | {"ingots": ingots}))


def draw_load(rng, chamber, shape, probed, fault):
    """From one furnace, with each transfer up to 3 % off. A channel with no probe is an open circuit."""
    faults = [{"kind": "open", "probe": position} for position in EVERY_PLACE if position not in probed]
    changes = {
        "seed": int(rng.integers(1 << 30)),
        "chamber": {"air_temperature_c": rng.uniform(5, 35), "ingot_factors": rng.uniform(0.97, 1.03, PLACES).tolist()},
        "faults": faults + (_faults(rng, fault, probed) if fault else []),
    }
    return _loaded(chamber, shape, rng.uniform(460, 555) + rng.uniform(-5, 5, PLACES), changes)


def _faults(rng, name, probed):
    lasting = {"at_s": rng.uniform(*_FAULT_S)}
    passing = lasting | {"for_s": rng.uniform(120, 1200)}
    if name in PROBE_FAULTS:
        return [lasting | {"kind": name, "probe": int(rng.choice(probed))}]
    if name in ("air-inlet", "air-outlet"):
        return [lasting | {"kind": "open", "probe": name}]
    if name == "all probes":
        return [passing | {"kind": "open", "probe": "all"}]
    if name == RUNAWAY:
        return [passing | {"kind": kind, "percent": 100.0} for kind in ("fan-stuck", "damper-stuck")]
    return [(lasting if name in ("damper-linkage", "air-fall", "air-shift") else passing) | {"kind": name}]
