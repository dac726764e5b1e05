"""Three simpler controllers, each given every advantage that its kind can have."""

import math

import numpy as np
from simple_pid import PID

from controller.logic.estimation.geometry import Geometry
from controller.logic.interface.shapes import shapes_of
from model.row import Row, air_speed_for_rate
from sim_plant.ideal import all_seeing_run
from sim_plant.plant import Plant
from sim_plant.score import score
from tests.support.chambers import LIMITS

RAMP_C_PER_H = 67.0  # as far under the limit as leaves room for the loop's own error
PERIOD_S = 10.0


def best_fixed_speed(case):
    """The fastest one that keeps the promise, found with hindsight on the true plant."""
    low, high = case.chamber.fan.min_percent, 100.0

    def at(percent):
        return all_seeing_run(case.plant, LIMITS, percent, percent, LIMITS.at)

    if (best := at(high)).promise_kept:
        return best
    for _ in range(9):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if at(middle).promise_kept else (low, middle)
    return at(low)


def stage_rule(case):
    """The paper's rule with no guard: the true rate of the first ingot above critical is held at the limit."""

    def lead_only(temperatures_c):
        limits = LIMITS.at(temperatures_c)
        limits[int(np.isfinite(limits).argmax()) + 1 :] = np.inf
        return limits

    return all_seeing_run(case.plant, LIMITS, case.chamber.fan.min_percent, 100.0, lead_only)


def ramp_pid(case):
    """A PI loop on log speed holds the lead ingot's probe to a falling ramp, from half the model's speed.

    It is tuned by the SIMC rule for an integrating process, and is told the probes' true delay. When the lead
    ingot reads below critical, or its probe fails plainly, the next one takes over with a ramp of its own.
    """
    plant, fan = Plant(case.plant), case.chamber.fan
    conduction_s = Geometry.of(case.chamber, case.batch).conduction_s
    row = Row(**shapes_of(case.batch.load.ingots), channel_width_m=case.chamber.channel_width_m)
    sensors = plant.sensors
    speed_m_s = 0.5 * air_speed_for_rate(row, sensors.ingots_c, sensors.air_inlet_c, RAMP_C_PER_H)
    floor, ceiling = math.log(fan.min_percent), math.log(100.0)
    output = min(max(math.log(100.0 * speed_m_s / fan.max_air_speed_m_s), floor), ceiling)
    lead, times_s, history = None, [0.0], [plant.chamber.mean_c]
    while plant.chamber.mean_c.max() > LIMITS.critical_c and plant.time_s < 100 * 3600:
        readings_c = plant.sensors.ingots_c
        hot = (readings_c > LIMITS.critical_c - 3.0) & (readings_c < 700.0)
        if not hot.any():
            output = ceiling
        else:
            if lead is None or not hot[lead]:
                lead = int(hot.argmax())
                in_core = case.plant.probes.place == "core"
                delay_s = case.plant.probes.lag_s + case.plant.fan.lag_s + PERIOD_S + in_core * conduction_s[lead]
                kp = 1.0 / (0.62 * RAMP_C_PER_H / 3600.0 * 4.0 * delay_s)
                pid = PID(
                    -kp, -kp / (16.0 * delay_s), 0.0, readings_c[lead], None, (floor, ceiling), starting_output=output
                )
            output = pid(readings_c[lead], dt=PERIOD_S)
            pid.setpoint -= RAMP_C_PER_H * PERIOD_S / 3600.0
            if output >= ceiling or output <= floor:  # the ramp waits for a fan that cannot follow it
                pid.setpoint = min(max(pid.setpoint, readings_c[lead] - 1.0), readings_c[lead] + 1.0)
        plant.drive.command_percent = math.exp(output)
        plant.drive.heartbeat()
        plant.advance(PERIOD_S)
        times_s.append(plant.time_s)
        history.append(plant.chamber.mean_c)
    return score(np.array(times_s), np.array(history), LIMITS)


BASELINES = {
    "Best safe fixed speed": best_fixed_speed,
    "Ramp PID on the lead": ramp_pid,
    "Stage rule, no guard": stage_rule,
}
