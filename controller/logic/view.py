"""The state as operators and records see it."""

import math

from controller.logic.probes import STATUSES
from controller.logic.state import State
from controller.logic.status import IngotStatus, Phase, ProbeStatus, Status
from controller.logic.tracking import Tracking


def status_of(state: State) -> Status:
    run = state.run
    tracking = run.tracking if run else None
    positions = run.geometry.positions if run else ()
    lead, limiting = (tracking.guarded.lead, tracking.cap.limiting) if tracking else (None, None)
    to_critical_s = left_s = 0.0 if state.phase is Phase.COMPLETE else math.nan
    if tracking:
        left_s = _until(tracking.forecast.discharge_at_s, state)
        to_critical_s = 0.0 if lead is None else _until(tracking.forecast.critical_at_s, state)
    alarms = (alarm.status for alarm in state.alarms.values())
    return Status(
        phase=state.phase,
        mode=state.mode,
        batch=state.batch,
        outcome=state.outcome,
        elapsed_s=state.elapsed_s,
        stage=0 if lead is None else lead + 1,
        lead_position=None if lead is None else positions[lead],
        limiting_position=None if limiting is None else positions[limiting],
        fan_cap_percent=tracking.cap.percent if tracking else math.nan,
        manual_percent=state.manual_percent,
        time_to_critical_s=to_critical_s,
        time_left_s=left_s,
        ingots=_ingots(positions, tracking),
        tripped=state.tripped,
        alarms=tuple(alarm for alarm in alarms if alarm.active or not alarm.acknowledged),
    )


def _until(time_s: float, state: State) -> float:
    return math.nan if math.isnan(time_s) else max(time_s - state.elapsed_s, 0.0)


def _ingots(positions: tuple[int, ...], tracking: Tracking | None) -> tuple[IngotStatus, ...]:
    if tracking is None:
        unknown = (math.nan, math.nan, math.nan, math.nan)
        return tuple(IngotStatus(position, *unknown, ProbeStatus.NO_LINK, False) for position in positions)
    estimate = tracking.estimate
    return tuple(
        map(
            IngotStatus,
            positions,
            estimate.temperatures_c.tolist(),
            estimate.temperature_sd_k.tolist(),
            estimate.rates_c_per_h.tolist(),
            estimate.rate_sd_c_per_h.tolist(),
            [STATUSES[code] for code in tracking.probes.codes],
            tracking.guarded.released.tolist(),
        )
    )
