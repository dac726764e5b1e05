"""The controls that plants have today, on a simulated chamber, and a recorder's log of them."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from sim_plant.plant import Plant
from tests.support.rig import chamber_document, write_toml

KINDS = ("one speed", "steps", "ramp")
START = datetime(2026, 6, 1, 6, 0, tzinfo=UTC)
AIR_FLAGS = ("--fan-column", "Fan", "--inlet-column", "Inlet", "--outlet-column", "Outlet")
_STEP_S = 15.0


def percent_for(plant, rate_c_per_h, least_percent=2.0):
    """The speed at which the fastest ingot begins to cool so fast, as a plant finds it by trial."""
    percents = np.geomspace(least_percent, 100.0, 12)
    flows = (plant.chamber.flows(plant.drive.air_speed_m_s(each), plant.chamber.outlet_c) for each in percents)
    rates = np.maximum.accumulate([3600.0 * each.rates_k_s.max() for each in flows])
    return float(np.interp(rate_c_per_h, rates, percents))


def logged_rows(settings, kind, rate_c_per_h=55.0, *, full_below=True, end_c=250.0, every_s=60.0):
    """Rows of seconds, ingots, inlet, outlet and fan. The fan may go to full speed once all probes read 295 °C.

    "steps" raises the fan by a fifth each hour, and "ramp" holds the probes' mean to a slope.
    """
    plant, rows = Plant(settings), []
    first_percent = percent = percent_for(plant, rate_c_per_h)
    ramp_c, integral = None, math.log(percent)
    while plant.chamber.mean_c.max() > end_c and plant.time_s < 40 * 3600.0:
        sensors = plant.sensors
        if plant.time_s % every_s < _STEP_S / 2:
            rows.append(
                [plant.time_s, *sensors.ingots_c, sensors.air_inlet_c, sensors.air_outlet_c, sensors.fan_percent]
            )
        if kind == "steps":
            percent = first_percent * 1.2 ** (plant.time_s // 3600.0)
        elif kind == "ramp" and plant.time_s >= 600.0:
            mean_c = sensors.ingots_c.mean()
            ramp_c = np.clip((ramp_c or mean_c) - 0.75 * rate_c_per_h * _STEP_S / 3600.0, mean_c - 5.0, mean_c + 5.0)
            integral = np.clip(integral + 0.05 * (mean_c - ramp_c) * _STEP_S / 1800.0, math.log(2.0), math.log(100.0))
            percent = math.exp(integral + 0.05 * (mean_c - ramp_c))
        free = full_below and sensors.ingots_c.max() < 295.0
        plant.drive.command_percent = 100.0 if free else min(max(percent, 2.0), 100.0)
        plant.heartbeat()
        plant.advance(_STEP_S)
    return np.array(rows)


def write_log(path, batches, *, start=START, pause_s=3600.0, preamble=""):
    """One after the other. In the pauses between them the recorder is off."""
    names = [f"Ingot {position} (°C)" for position in range(1, batches[0].shape[1] - 3)]
    lines = [preamble + ",".join(["Time", *names, "Inlet (°C)", "Outlet (°C)", "Fan (%)"])]
    for rows in batches:
        for time_s, *values in rows.tolist():
            lines.append(
                f"{start + timedelta(seconds=time_s):%Y-%m-%d %H:%M:%S}," + ",".join(f"{v:.1f}" for v in values)
            )
        start += timedelta(seconds=rows[-1, 0] + pause_s)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def write_settings(path, case, **changes):
    ingots = [{"diameter_m": each.diameter_m, "length_m": each.length_m} for each in case.batch.load.ingots]
    probe = {"device": "io", "table": "input", "type": "int16", "scale": 0.1}
    document = chamber_document(
        chamber={"channel_width_m": case.chamber.channel_width_m},
        fan={"max_air_speed_m_s": case.chamber.fan.max_air_speed_m_s},
        load={"alloy": case.batch.load.alloy, "ingots": ingots},
        signals={"ingot_temperatures": [probe | {"address": index} for index in range(len(ingots))]},
        **changes,
    )
    return write_toml(path, document)
