"""Seeded random chambers, and the score of the controller on one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from controller.logic.batch.recipes import DEFAULT_RECIPE
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.setup import Batch, Chamber, Damper, Fan, Ingot, Load
from controller.logic.interface.status import Phase
from controller.simulation.closed_loop import ALL_WIRED, Wiring
from sim_plant.ideal import Ideal, all_seeing_run, ideal
from sim_plant.plant import Plant
from sim_plant.score import Limits, score
from sim_plant.settings import PlantSettings
from tests.support.loop import Loop

FAMILIES = {
    "forced": "Forced convection, wrong data sheet",
    "harsh": "Buoyant mixing and radiation, or noisy slow probes",
    "fault": "One probe fault after the first 10 minutes",
    "built": "As built, several effects at once",
    "early": "A probe fault in the first 10 minutes or around a restart",
}
# The chambers as built again, each with other fans.
EQUIPMENT = {
    "damper": "A damper",
    "pulses": "Pulses of 10 s",
    "three": "Three on/off fans and a damper",
    "neither": "Neither",
}
PROBE_FAULTS = ("open", "out-of-range", "nan", "spikes", "frozen", "loose", "reversed", "air")
EARLY_FAULTS = ("frozen", "loose", "slips", "spikes", "open")
PROBE_ALARMS = {Alarm.PROBE_FAULT, Alarm.ALL_PROBES_LOST, Alarm.AIR_PROBE_FAULT}
TOO_FAST_ALARMS = {Alarm.RATE_OVER_LIMIT, Alarm.LEAST_AIR_TOO_FAST}
LIMITS = Limits()
TRIAL_S = 600.0  # in which a lowest speed may prove too fast
RESTING_PERIOD_S = 15.0  # of the scan, to save time while the fan rests
GIVE_UP = 3.0  # x the ideal time
GIVE_UP_IN_STILL_AIR = 30.0  # the same, where the fan may have to rest for most of the batch


@dataclass(frozen=True)
class Case:
    family: str
    seed: int
    plant: PlantSettings
    chamber: Chamber
    batch: Batch
    period_s: float
    restarts_s: tuple = ()
    away_s: float = 0.0
    wiring: Wiring = ALL_WIRED


def draw(family, seed):
    if family in EQUIPMENT:
        return _equipped(draw("built", seed), family)
    rng = np.random.default_rng([list(FAMILIES).index(family), seed])

    def between(low, high):
        return float(rng.uniform(low, high))

    def ratio(low, high):
        return math.exp(between(math.log(low), math.log(high)))

    # With one ingot, one fault is the loss of every probe, for which the answer is the safe speed.
    count = int(rng.integers(2 if family in ("fault", "early") else 1, 25))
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
        lasts_s = all_seeing_run(PlantSettings.model_validate(plant), LIMITS, 2.0, 100.0, LIMITS.at).time_to_critical_s
        kind, probe = PROBE_FAULTS[seed % len(PROBE_FAULTS)], int(rng.integers(1, count + 1))
        if kind == "air":
            kind, probe = "open", "air-inlet"
        faults.append(
            {"kind": kind, "probe": probe, "at_s": between(600, lasts_s), "time_constant_s": ratio(120, 14400)}
        )
    restart = ()
    if family in ("built", "early"):
        period_s = 1.0 if seed % 10 == 0 else 5.0
    if family == "built":
        faults += _build(plant, rng)
    if family == "early":
        restart = (between(600, 3000), between(5, 600)) if seed % 2 else ()
        at_s = restart[0] + between(-300, 600 + restart[1]) if restart else between(0, 600)
        kind = EARLY_FAULTS[seed // 2 % len(EARLY_FAULTS)]
        fault = {"kind": kind, "probe": int(rng.integers(1, count + 1)), "time_constant_s": ratio(120, 14400)}
        if kind == "slips":
            fault |= {"kind": "loose", "lost_share": ratio(0.01, 0.2), "time_constant_s": ratio(20, 600)}
        if rng.random() < 0.2:
            plant["probes"] |= {"noise_k": 0.0, "resolution_k": 1.0}
        faults.append(fault | {"at_s": at_s})
    settings = PlantSettings.model_validate({**plant, "faults": faults})
    batch = Batch("random", Load("5083", ingots), DEFAULT_RECIPE)
    return Case(family, seed, settings, chamber, batch, period_s, restart[:1], *restart[1:])


def _build(plant, rng):
    """Add what an installation adds, each effect by its own chance. Returns the further faults."""

    def sometimes(chance, section, **ranges):
        values = {key: float(rng.uniform(*span)) for key, span in ranges.items()}
        if happens := rng.random() < chance:
            plant[section] |= values
        return happens

    plant["probes"]["spread"] = float(rng.uniform(0.0, 0.5))
    plant["chamber"]["alloy_series"] = str(rng.choice(["3xxx", "5xxx"]))
    if sometimes(0.6, "probes", air_cooling=(0.005, 0.05)):
        plant["probes"]["place"] = "surface"
    sometimes(0.6, "probes", start_low_k=(0, 30), lag_s=(20, 90))
    sometimes(0.6, "probes", cold_junction_swing_k=(0.1, 0.5), cold_junction_period_s=(600, 2400))
    sometimes(0.25, "probes", resolution_k=(1.0, 1.0))
    sometimes(0.5, "probes", update_s=(1, 15))
    sometimes(0.6, "chamber", draught_share=(0.01, 0.04), draught_period_s=(600, 1800))
    sometimes(0.6, "chamber", air_swing_k=(1, 4), air_swing_period_s=(600, 1800))
    sometimes(0.6, "fan", ramp_s=(20, 120), coast_s=(10, 45))
    sometimes(0.5, "chamber", emissivity=(0.1, 0.35))
    shift = {"kind": "air-shift", "at_s": float(rng.uniform(0, 9000)), "factor": float(rng.uniform(1.1, 1.3))}
    return [shift] if rng.random() < 0.4 else []


def _equipped(case, kind):
    """Lowest speeds of 10 to 30 %. Half of the dampers have no feedback, and none is told its stroke exactly."""
    rng = np.random.default_rng([len(FAMILIES), case.seed])
    low, stroke_s, leak, backlash, sharing, told = rng.uniform(
        (10.0, 30.0, 0.02, 0.0, 0.7, 1.0), (30.0, 150.0, 0.1, 2.0, 1.1, 1.1)
    ).tolist()
    exponent, authority = np.exp(rng.uniform(np.log((0.8, 0.15)), np.log((2.2, 1.0)))).tolist()
    low, count = (100.0, 3) if kind == "three" else (low, 1)
    plant, damper = case.plant.model_dump(exclude_defaults=True), None
    plant["fan"] |= {"min_percent": low, "count": count, "sharing_exponent": sharing}
    if kind in ("damper", "three"):
        curve = {"leak": leak, "curve_exponent": exponent, "authority": authority}
        plant["damper"], damper = {"stroke_s": stroke_s, "backlash_percent": backlash, **curve}, Damper(told * stroke_s)
    pulse_s = 10.0 if kind == "pulses" else None
    fan = replace(case.chamber.fan, min_percent=low, safe_percent=low, count=count, shortest_pulse_s=pulse_s)
    return replace(
        case,
        family=kind,
        plant=PlantSettings.model_validate(plant),
        chamber=replace(case.chamber, fan=fan, damper=damper),
        period_s=2.0 if pulse_s else case.period_s,  # a pulse is whole scans long
        wiring=Wiring(damper_feedback=bool(rng.random() < 0.5)),
    )


def best_of(case):
    """With other fans, the ideal is that of air that can be set to any speed.

    It is feasible if the least air keeps the promise: a shut damper, the shortest pulses or, with neither, still air.
    """
    if case.family not in EQUIPMENT:
        return ideal(case.plant, LIMITS, case.chamber.fan.min_percent)
    fan, plant = case.chamber.fan, Plant(case.plant)
    run_s = 0.0 if case.family == "neither" else fan.shortest_pulse_s or 60.0
    times_s, true_c = [0.0], [plant.chamber.mean_c]
    while plant.time_s < 3600.0:
        plant.drive.command_percent = fan.min_percent * (plant.time_s % 60.0 < run_s)
        plant.heartbeat()
        plant.advance(5.0)
        times_s.append(plant.time_s)
        true_c.append(plant.chamber.mean_c)
    critical_s, _, discharge_s = ideal(case.plant, LIMITS, 0.0)
    return Ideal(critical_s, score(np.array(times_s), np.array(true_c), LIMITS).promise_kept, discharge_s)


@dataclass(frozen=True)
class Result:
    feasible: bool
    usage: float
    late_usage: float  # after the first ten minutes
    time_ratio: float
    discharge_ratio: float  # NaN if the batch was not run to its end
    forecast_error: float  # of the time to critical, as forecast half-way there
    alarms: frozenset
    outcome: str
    end_c: float  # the hottest ingot's true temperature


def run(case, best=None, to_discharge=False):
    """Cool until every ingot is truly below critical, or on to the batch's end. `best` is the ideal, if it is known.

    A chamber that is too fast at its least air is run for its first hour, or until it raises its alarm.
    """
    best = best or best_of(case)
    loop, forecasts, restarts_s = Loop.of(case), {}, [*case.restarts_s]
    plant = loop.plant
    give_up_s = (GIVE_UP_IN_STILL_AIR if case.family in EQUIPMENT else GIVE_UP) * best.time_to_critical_s
    while plant.chamber.mean_c.max() >= LIMITS.critical_c and plant.time_s < give_up_s:
        if restarts_s and plant.time_s >= restarts_s[0]:
            loop.restart(case.away_s)
            restarts_s.pop(0)
        status = loop.status
        forecasts[plant.time_s] = loop.state.elapsed_s + status.time_to_critical_s
        resting = status.reason.endswith("the fan rests")
        loop.period_s = RESTING_PERIOD_S if resting else case.period_s
        minute_s = plant.time_s + 59.0
        while plant.time_s <= minute_s and not (resting and loop.outputs.fan_run):
            loop.scan()
        if not best.feasible and (TOO_FAST_ALARMS & set(loop.raised) or plant.time_s > 3600.0):
            break
    result, discharge_s = loop.score, math.nan
    if to_discharge and best.feasible:
        # The estimator's turns are four times as long by now, so each still averages as many scans.
        while loop.state.phase is Phase.COOLING and plant.time_s < GIVE_UP * best.time_to_discharge_s:
            loop.scan()
        loop.period_s = 4.0 * case.period_s
        while loop.state.phase.running and plant.time_s < GIVE_UP * best.time_to_discharge_s:
            loop.scan()
        discharge_s = plant.time_s if loop.state.phase is Phase.COMPLETE else math.inf
    time_s = result.time_to_critical_s
    late = int(np.searchsorted(loop.times_s, TRIAL_S))
    half_way = forecasts[min(forecasts, key=lambda when: abs(when - min(time_s, plant.time_s) / 2))]
    return Result(
        best.feasible,
        result.usage,
        score(*loop.history(late), LIMITS).usage if late < len(loop.times_s) else 0.0,
        time_s / best.time_to_critical_s,
        discharge_s / best.time_to_discharge_s,
        half_way / time_s - 1,
        frozenset(map(str, loop.raised)),
        str(loop.state.outcome),
        float(plant.chamber.mean_c.max()),
    )


def at_period(case, period_s):
    return replace(case, period_s=period_s)
