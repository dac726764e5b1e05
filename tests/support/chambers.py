"""Seeded random chambers, and the score of the controller on one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from controller.cli.closed_loop import scans
from controller.logic.alarm_catalogue import Alarm
from controller.logic.events import EventKind
from controller.logic.recipes import DEFAULT_RECIPE
from controller.logic.setup import Batch, Chamber, Fan, Ingot, Load
from controller.logic.view import status_of
from sim_plant.ideal import ideal
from sim_plant.plant import Plant
from sim_plant.score import Limits, score
from sim_plant.settings import PlantSettings

FAMILIES = {
    "forced": "Forced convection, wrong data sheet",
    "harsh": "Buoyant mixing and radiation, or noisy slow probes",
    "fault": "One probe fault after the first 10 minutes",
}
PROBE_FAULTS = ("open", "out-of-range", "nan", "spikes", "frozen", "loose", "reversed", "air")
PROBE_ALARMS = {Alarm.PROBE_FAULT, Alarm.ALL_PROBES_LOST, Alarm.AIR_PROBE_FAULT}
LIMITS = Limits()


@dataclass(frozen=True)
class Case:
    family: str
    seed: int
    plant: PlantSettings
    chamber: Chamber
    batch: Batch
    period_s: float


def draw(family, seed):
    rng = np.random.default_rng([list(FAMILIES).index(family), seed])

    def between(low, high):
        return float(rng.uniform(low, high))

    def ratio(low, high):
        return math.exp(between(math.log(low), math.log(high)))

    # With one ingot, one fault is the loss of every probe, for which the answer is the safe speed.
    count = int(rng.integers(2 if family == "fault" else 1, 25))
    mixed_sizes, mixed_heat = rng.random(2) < 0.5
    diameters_m = rng.uniform(0.15, 0.6, count if mixed_sizes else 1) * np.ones(count)
    starts_c = rng.uniform(450, 580, count) if mixed_heat else between(455, 575) + rng.uniform(-5, 5, count)
    length_m, width_m = between(4, 12), between(0.15, 0.4)

    trait = rng.choice({"forced": ["plain"], "harsh": ["buoyant", "noisy"]}.get(family, ["plain", "buoyant", "noisy"]))
    noise_k, lag_s = {
        "plain": (between(0.0, 0.25), between(10, 35)),
        "buoyant": (between(0.0, 0.5), between(10, 60)),
        "noisy": (between(0.25, 0.5), between(35, 60)),
    }[trait]
    physics = {"natural_convection": 0.0, "back_mixing": 0.0, "emissivity": 0.0}
    if trait == "buoyant":
        physics = {
            "natural_convection": between(0.4, 1.1),
            "back_mixing": between(0.5, 1.0),
            "mixing_speed_m_s": ratio(0.3, 2.0),
            "emissivity": between(0.11, 0.18),
            "liner_view_factor": between(0.2, 0.8),
            "liner_heat_capacity_j_m2_k": ratio(3000, 30000),
            "liner_loss_w_m2_k": between(0.5, 3.0),
        }
    falls = int(rng.integers(0, 3))
    air_c = between(5 if falls else -20, 40)
    first_fall_s = between(0, 7200)
    faults = [
        {"kind": "air-fall", "at_s": first_fall_s + 4000.0 * index, "within_s": between(5, 60), "for_s": lasts_s}
        for index, lasts_s in enumerate([between(600, 3600), None][2 - falls :])
    ]
    plant = {
        "seed": seed,
        "ingots": [
            {"diameter_m": float(diameter), "length_m": length_m, "start_temperature_c": float(start)}
            for diameter, start in zip(diameters_m, starts_c, strict=True)
        ],
        "chamber": {
            "channel_width_m": width_m,
            "air_temperature_c": air_c,
            "transfer_factor": between(0.5, 1.7),
            "transfer_exponent": between(0.55, 0.75),
            "row_factors": [between(0.65, 1.0), between(0.85, 1.0), *rng.uniform(0.95, 1.05, count).tolist()],
            **physics,
        },
        "fan": {"curve_exponent": between(0.85, 1.3), "lag_s": between(3, 15)},
        "probes": {
            "place": str(rng.choice(["surface", "mean", "core"])),
            "noise_k": noise_k,
            "lag_s": lag_s,
            "air_lag_s": between(5, 30),
            "offset_k": 2.0,
        },
    }
    sheet_m_s = between(5, 12)
    plant["fan"]["max_air_speed_m_s"] = sheet_m_s * between(0.85, 1.15)
    chamber = Chamber("random", count, width_m, Fan(sheet_m_s, 2.0, 100.0, 2.0, 0.5), 2.0, None, (), {})
    ingots = tuple(Ingot(index + 1, float(diameter), length_m) for index, diameter in enumerate(diameters_m))
    period_s = float(rng.choice([1.0, 5.0]))
    if family == "fault":
        lasts_s = ideal(PlantSettings.model_validate(plant), LIMITS, 2.0).time_to_critical_s
        kind, probe = PROBE_FAULTS[seed % len(PROBE_FAULTS)], int(rng.integers(1, count + 1))
        if kind == "air":
            kind, probe = "open", "air-inlet"
        faults.append(
            {"kind": kind, "probe": probe, "at_s": between(600, lasts_s), "time_constant_s": ratio(120, 14400)}
        )
    settings = PlantSettings.model_validate({**plant, "faults": faults})
    return Case(family, seed, settings, chamber, Batch("random", Load("5083", ingots), DEFAULT_RECIPE), period_s)


@dataclass(frozen=True)
class Result:
    feasible: bool
    usage: float
    time_ratio: float
    forecast_error: float  # of the time to critical, as forecast half-way there
    alarms: frozenset
    ideal_s: float


def run(case, on_scan=None):
    """Cool until every ingot is truly below critical."""
    best = ideal(case.plant, LIMITS, case.chamber.fan.min_percent)
    plant, times_s, history, forecasts, alarms = Plant(case.plant), [], [], {}, set()
    for scan in scans(case.chamber, case.batch, plant, case.period_s):
        times_s.append(plant.time_s)
        history.append(plant.chamber.mean_c)
        alarms.update(Alarm(event.code) for event in scan.events if event.kind is EventKind.ALARM_RAISED)
        if plant.time_s % 60 == 0:
            forecasts[plant.time_s] = plant.time_s + status_of(scan.state).time_to_critical_s
            if plant.chamber.mean_c.max() < LIMITS.critical_c or plant.time_s > 3 * best.time_to_critical_s:
                break
        if on_scan:
            on_scan(plant, scan)
    result = score(np.array(times_s), np.array(history), LIMITS)
    time_s = result.time_to_critical_s
    half_way = forecasts[min(forecasts, key=lambda when: abs(when - time_s / 2))]
    ratio = time_s / best.time_to_critical_s
    return Result(best.feasible, result.usage, ratio, half_way / time_s - 1, frozenset(alarms), best.time_to_critical_s)


def at_period(case, period_s):
    return replace(case, period_s=period_s)
