"""Calibrate on one batch in a seeded chamber with buoyant mixing, then try the calibration on another load."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.logic.batch.recipes import DEFAULT_RECIPE
from controller.settings.calibration import Calibration
from controller.settings.root import load_settings
from sim_plant.plant import Plant
from tests.support.commands import call
from tests.support.journals import journal_batch
from tests.support.loop import Loop
from tests.support.planning import config_with

NAMED = {"file": "chamber.calibration.toml"}


class Trial(NamedTuple):
    rms_error_k: float
    plan_error: float  # of the time to 300 °C, against the controller's
    fixed_error: float  # the same at a fixed fan speed, where the limit does not set the time
    uncalibrated_fixed_error: float
    usage: float
    time_ratio: float


def buoyant_plant(seed):
    between = np.random.default_rng([7, seed]).uniform
    chamber = {
        "transfer_factor": between(0.6, 1.5),
        "transfer_exponent": between(0.55, 0.72),
        "row_factors": [between(0.65, 1.0), between(0.85, 1.0), 1.0],
        "natural_convection": between(0.4, 1.1),
        "back_mixing": between(0.5, 1.0),
        "mixing_speed_m_s": between(0.3, 2.0),
        "liner_view_factor": between(0.2, 0.6),
    }
    fan = {"max_air_speed_m_s": between(5.1, 6.9), "curve_exponent": between(0.85, 1.3)}
    return {"seed": seed, "chamber": chamber, "fan": fan, "probes": {"noise_k": between(0.1, 0.4)}}


def trial(seed, folder):
    plant, rng = buoyant_plant(seed), np.random.default_rng([8, seed])
    journal_batch(folder, "first", 500.0, plant=plant, recipe=replace(DEFAULT_RECIPE, discharge_temperature_c=150.0))
    fitted = call("calibrate", config_with(folder / "chamber.toml"), "--state-dir", folder, "--json")
    assert fitted.status == 0, fitted

    diameters_m, start_c = [round(rng.uniform(0.2, 0.36), 2)] * int(rng.integers(6, 11)), rng.uniform(450, 560)
    flags = ("--start-temperature", start_c, "--model", "full", "--json")
    plain = call("plan", config_with(folder / "plain.toml", diameters_m), *flags).json
    config = config_with(folder / "other.toml", diameters_m, calibration=NAMED)
    planned = call("plan", config, *flags).json
    loop = Loop(start_c, diameters_m=diameters_m, plant=plant, calibration=load_settings(config).logic.calibration)
    loop.run_until(lambda: loop.true_c[-1].max() < 299.0)
    return Trial(
        fitted.json["batches"][0]["rms_error_k"],
        planned["hours_to_critical"] * 3600 / loop.score.time_to_critical_s - 1,
        *(_fixed_error(made["best_fixed"], loop.plant.settings) for made in (planned, plain)),
        loop.score.usage,
        loop.time_ratio,
    )


def _fixed_error(fixed, settings):
    plant = Plant(settings)
    plant.drive.command_percent = fixed["fan_percent"]
    while plant.chamber.mean_c.max() > 300.0:
        plant.drive.heartbeat()
        plant.advance(10.0)
    return fixed["hours_to_critical"] * 3600 / plant.time_s - 1


def wrongly_calibrated(case):
    """With a calibration that is drawn with no regard to the chamber, and is up to tenfold off."""
    rng = np.random.default_rng([9, case.seed])
    made = Calibration(
        calibration_version=1,
        chamber="another",
        channel_width_m=0.2,
        row_factors=(10 ** rng.uniform(-0.8, 0.6) * rng.uniform(0.5, 1.5, 4)).tolist(),
        natural_convection=float(rng.choice([0.0, rng.uniform(0.0, 3.0)])),
        mixing_speed_m_s=rng.uniform(0.0, 2.0),
        emissivity=float(rng.choice([0.0, rng.uniform(0.0, 0.3)])),
        max_air_speed_m_s=rng.uniform(2.0, 15.0),
        fan_exponent=rng.uniform(0.6, 1.8),
    )
    return replace(case, chamber=replace(case.chamber, calibration=made.constants))
