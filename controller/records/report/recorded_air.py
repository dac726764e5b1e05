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
_BRIDGED_S = 60.0
_NAMED_LATE_S = 300.0  # an air probe's fault is named this long after it began, at most


def air_row(sample: Sample) -> list[float]:
    """The fans' mean command and feedback, the damper's, the inlet and the outlet.

    Another control's commands are not known, so the feedback stands in for them.
    """
    readings, running, speeds = sample.readings, sample.running, fan_speeds(sample)
    damper = readings.get("damper_command", 100.0)
    fan_feedback = sum(speeds) / len(speeds)
    opening = _within(readings.get("damper_feedback"), _FEEDBACK_PERCENT) if "damper_command" in readings else damper
    return [
        fan_feedback if sample.watching else sample.fan_percent * sum(running) / len(running),
        fan_feedback,
        opening if sample.watching else damper,
        opening,
        _within(readings["air_inlet"], _AIR_C),
        _within(readings["air_outlet"], _AIR_C),
    ]


def fan_speeds(sample: Sample) -> list[float]:
    """By their feedback, in %. NaN for one that is not known."""
    return [_within(each, _FEEDBACK_PERCENT) for each in sample.fans_feedback]


def _within(stored: Stored, span: tuple[float, float]) -> float:
    return stored if isinstance(stored, NUMBER) and span[0] <= stored <= span[1] else np.nan


def air_of(times_s: Floats, rows: Floats, events: list[StoredEvent]) -> Air:
    fan_command, fan_feedback, damper_command, damper_feedback, inlet_c, outlet_c = rows.T
    fan_command, damper_command = (_bridged(times_s, each) for each in (fan_command, damper_command))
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


def is_known(times_s: Floats, rows: Floats) -> bool:
    """While another control has the fans, a long loss of their feedback leaves the air unknown."""
    known_s = times_s[np.isfinite(rows[:, 0] + rows[:, 2])]
    return len(known_s) == len(times_s) or np.diff([times_s[0], *known_s, times_s[-1]]).max() <= _BRIDGED_S


def _bridged(times_s: Floats, command: Floats) -> Floats:
    known = np.isfinite(command)
    return (
        np.interp(times_s, times_s[known], command[known]) if 0 < known.sum() < len(known) else np.nan_to_num(command)
    )


def _through(damper_percent: Floats, fan_percent: Floats) -> Floats:
    return np.asarray(fan_percent * np.interp(damper_percent, (0.0, 100.0), (share_at(0.0), share_at(100.0))))


def _actual(times_s: Floats, command: Floats, feedback: Floats) -> Floats:
    """A scan's feedback answers the command of the scan before."""
    told, known = np.append(command[:1], command[:-1]), np.isfinite(feedback)
    noise = scatter_k(errors_k(times_s[known], feedback[known]))
    agrees = min(0.6 * min(resolution_of(feedback), 1.0) + 2.0 * noise, _AGREES_PERCENT)
    return np.asarray(np.where(known, np.clip(told, feedback - agrees, feedback + agrees), told).clip(0.0))
