"""The state as operators and records see it."""

import math

from controller.logic.alarms.listing import listed_alarms
from controller.logic.alarms.probes import effects_of_lost_link
from controller.logic.batch.state import State
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Mode
from controller.logic.interface.process_image import Quality, Reading
from controller.logic.interface.status import AlarmStatus, FanStatus, IngotStatus, Phase, ProbeStatus, Status
from controller.logic.regulation.control import Control
from controller.logic.regulation.demand import capped_percent
from controller.logic.sensing.plain import FAILURES, STATUSES
from controller.logic.sensing.tuning import PLAIN
from controller.wording import say
from model.properties import SECONDS_PER_HOUR


def status_of(state: State) -> Status:
    control = state.run.control if state.run and state.run.control.tracking else None
    positions = control.geometry.positions if control else ()
    lead = control.stage.lead if control and state.phase is not Phase.FAST_COOLING else None
    limiting = control.cap.limiting if control else None
    to_critical_s = left_s = 0.0 if state.phase is Phase.COMPLETE else math.nan
    if control:
        left_s = _until(control.forecast.discharge_at_s, state)
        to_critical_s = 0.0 if lead is None else _until(control.forecast.critical_at_s, state)
    return Status(
        phase=state.phase,
        mode=Mode.AUTO if state.watching else state.mode,
        batch=state.batch,
        outcome=state.outcome,
        elapsed_s=state.elapsed_s,
        stage=0 if lead is None else lead + 1,
        lead_position=None if lead is None else positions[lead],
        limiting_position=None if limiting is None else positions[limiting],
        fan_cap_percent=min(capped_percent(control), control.limiter.allowed_percent) if control else math.nan,
        manual_percent=state.manual_percent,
        time_to_critical_s=to_critical_s,
        time_left_s=left_s,
        ingots=_estimates(state.run.control) if state.run else _readings(state.readings),
        tripped=state.tripped,
        alarms=_alarms(state) if state.alarms else (),
        reason=_reason(state),
        air_percent=state.air_percent,
        fans=_fans(state),
        pulse_s=state.orders.pulse_s,
        margins_c_per_h=control.cap.margins_c_per_h if control else (),
        watching=state.watching,
    )


def _reason(state: State) -> str:
    if state.watching and state.run:
        return say("If this controller had the fans: {reason}", reason=state.reason)
    return state.reason


def _alarms(state: State) -> tuple[AlarmStatus, ...]:
    control = state.run.control if state.run else None
    return tuple(
        status._replace(effects=effects_of_lost_link(control, state.readings))
        if status.alarm is Alarm.LINK_DOWN and status.active
        else status
        for status in listed_alarms(state.alarms)
    )


def _fans(state: State) -> tuple[FanStatus, ...]:
    running, now_s = (state.equipment.orders if state.watching else state.orders).running, state.equipment.now_s
    return tuple(
        FanStatus(index in running, motor.failed, motor.run_s, motor.starts, len(motor.starts_last_hour(now_s)))
        for index, motor in enumerate(state.equipment.motors)
    )


def _until(time_s: float, state: State) -> float:
    return math.nan if math.isnan(time_s) else max(float(time_s) - state.elapsed_s, 0.0)


def _unknown(position: int, probe: ProbeStatus) -> IngotStatus:
    return IngotStatus(position, math.nan, math.nan, math.nan, math.nan, probe, False)


def _estimates(control: Control) -> tuple[IngotStatus, ...]:
    if control.tracking is None:
        return tuple(_unknown(position, ProbeStatus.NO_LINK) for position in control.geometry.positions)
    estimate = control.tracking.estimate
    since_turn_k = estimate.rates_c_per_h * (control.window.seconds / SECONDS_PER_HOUR)
    return tuple(
        map(
            IngotStatus,
            control.geometry.positions,
            (estimate.temperatures_c - since_turn_k).tolist(),
            estimate.temperature_sd_k.tolist(),
            estimate.rates_c_per_h.tolist(),
            estimate.rate_sd_c_per_h.tolist(),
            [STATUSES[code] for code in control.tracking.probes.codes],
            control.stage.released.tolist(),
            (control.geometry.inferred & control.tracking.inference.comparison.holds).tolist(),
        )
    )


def _readings(readings: tuple[Reading, ...]) -> tuple[IngotStatus, ...]:
    """With no batch there is no estimate, so the probes are shown as they read."""
    return tuple(_reading(*each) for each in enumerate(readings, 1) if each[1].quality is not Quality.NOT_WIRED)


def _reading(position: int, reading: Reading) -> IngotStatus:
    if not reading.good:
        return _unknown(position, FAILURES[reading.quality])
    if not PLAIN.range_c[0] <= reading.value <= PLAIN.range_c[1]:
        return _unknown(position, ProbeStatus.OUT_OF_RANGE)
    return _unknown(position, ProbeStatus.GOOD)._replace(temperature_c=reading.value)
