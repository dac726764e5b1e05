"""The air of a journaled batch, as the verdict's heat balance takes it."""

import numpy as np

from controller.audit.balance.record import Air
from controller.audit.evidence.noise import errors_k, resolution_of, scatter_k
from controller.logic.actuation.damper import share_at
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.events import EventKind
from controller.records.reader import Sample, Stored, StoredEvent
from model.arrays import Floats

COLUMNS = 6
NUMBER = (float, int)  # a good reading, as it is stored
_AIR_C = (-60.0, 700.0)
_FEEDBACK_PERCENT = (-5.0, 150.0)
_AGREES_PERCENT = 1.5  # at most: within its noise and rounding, feedback only confirms the finer command
_NAMED_LATE_S = 300.0  # an air probe's fault is named this long after it began, at most


def air_row(sample: Sample) -> list[float]:
    """The fans' mean command and feedback, the damper's, the inlet and the outlet."""
    readings, running, fed_back = sample.readings, sample.running, sample.fans_feedback
    damper = readings.get("damper_command", 100.0)
    return [
        sample.fan_percent * sum(running) / len(running),
        sum(_within(each, _FEEDBACK_PERCENT) for each in fed_back) / len(fed_back),
        damper,
        _within(readings.get("damper_feedback"), _FEEDBACK_PERCENT) if "damper_command" in readings else damper,
        _within(readings["air_inlet"], _AIR_C),
        _within(readings["air_outlet"], _AIR_C),
    ]


def _within(stored: Stored, span: tuple[float, float]) -> float:
    return stored if isinstance(stored, NUMBER) and span[0] <= stored <= span[1] else np.nan


def air_of(times_s: Floats, rows: Floats, events: list[StoredEvent]) -> Air:
    fan_command, fan_feedback, damper_command, damper_feedback, inlet_c, outlet_c = rows.T
    fan_percent = _actual(times_s, fan_command, fan_feedback)
    damper_percent = _actual(times_s, damper_command, damper_feedback).clip(max=100.0)
    faulty = np.zeros(len(times_s), bool)
    for event in events:
        if event.code == Alarm.AIR_PROBE_FAULT and event.kind == EventKind.ALARM_RAISED:
            faulty[times_s > event.elapsed_s - _NAMED_LATE_S] = True
        elif event.code == Alarm.AIR_PROBE_FAULT and event.kind == EventKind.ALARM_CLEARED:
            faulty[times_s > event.elapsed_s] = False
    return Air(
        times_s,
        _through(damper_percent, fan_percent),
        np.isfinite(fan_feedback + damper_feedback),
        np.where(faulty, np.nan, inlet_c),
        np.where(faulty, np.nan, outlet_c),
        _through(damper_command, fan_command),
    )


def _through(damper_percent: Floats, fan_percent: Floats) -> Floats:
    return np.asarray(fan_percent * np.interp(damper_percent, (0.0, 100.0), (share_at(0.0), share_at(100.0))))


def _actual(times_s: Floats, command: Floats, feedback: Floats) -> Floats:
    """A scan's feedback answers the command of the scan before."""
    told, known = np.append(command[:1], command[:-1]), np.isfinite(feedback)
    noise = scatter_k(errors_k(times_s[known], feedback[known]))
    agrees = min(0.6 * min(resolution_of(feedback), 1.0) + 2.0 * noise, _AGREES_PERCENT)
    return np.asarray(np.where(known, np.clip(told, feedback - agrees, feedback + agrees), told).clip(0.0))
