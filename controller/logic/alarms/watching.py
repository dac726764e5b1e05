"""The alarms of a service that only watches. It raises none about fans that it does not command."""

from controller.logic.alarms.causes import FEEDBACK_FAILED, surely_over_limit
from controller.logic.alarms.findings import Cause, single
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.regulation.control import Control
from controller.wording import say

OF_THE_FANS = (
    *(Alarm.FAN_NOT_FOLLOWING, Alarm.FAN_FAILED, Alarm.FAN_TOO_WEAK, Alarm.AIR_LOST, Alarm.LEAST_AIR_TOO_FAST),
    *(Alarm.DAMPER_FAULT, Alarm.DRIVE_FAULT, Alarm.OUTPUT_FAULT, Alarm.FOREIGN_WRITER, Alarm.UNGUARDED_LOAD),
)


def while_watching(causes: dict[Alarm, Cause], control: Control | None) -> dict[Alarm, Cause]:
    """A feedback that has failed is a sensor's fault, and a rate over the limit the load's. So those are still told."""
    kept = {alarm: cause for alarm, cause in causes.items() if alarm not in OF_THE_FANS}
    for alarm in (Alarm.FAN_NOT_FOLLOWING, Alarm.DAMPER_FAULT):
        if failed := {name: each for name, each in causes.get(alarm, {}).items() if each.kind == FEEDBACK_FAILED}:
            kept[alarm] = failed
    if Alarm.RATE_OVER_LIMIT in kept and control is not None:
        surely = say("The load cools too fast under the other control.")
        maybe = say("The load may be cooling too fast under the other control.")
        kept[Alarm.RATE_OVER_LIMIT] = single(surely if surely_over_limit(control) else maybe)
    return kept
