"""Whether the cause of an alarm could be found now, if it were still there."""

from typing import NamedTuple

from controller.logic.actuation.equipment import Equipment
from controller.logic.alarms.causes import FEEDBACK_FAILED
from controller.logic.alarms.findings import Finding
from controller.logic.alarms.probes import SUBTLE, one_is_mended, reading_of
from controller.logic.alarms.states import Alarms
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.process_image import Inputs, Quality, Reading
from controller.logic.interface.status import ProbeStatus
from controller.logic.regulation.control import Control
from controller.logic.sensing.plain import GOOD, NO_LINK
from controller.logic.sensing.tuning import PLAIN
from controller.wording import say

_SILENT = (Quality.NO_LINK, Quality.STALE)
_UNREAD = say("Its signal cannot be read.")
_UNMEASURED = say("The load is not measured just now.")
_BY_THE_ESTIMATE = (
    *(Alarm.RATE_OVER_LIMIT, Alarm.RATE_UNDER_MINIMUM, Alarm.FAN_TOO_WEAK, Alarm.LEAST_AIR_TOO_FAST),
    *(Alarm.CHAMBER_DRIFTED, Alarm.SURVEY_MISMATCH, Alarm.AIR_LOST),
)
_BY_A_HELPER = (
    *(Alarm.DATABASE_FAULT, Alarm.POINTS_REJECTED, Alarm.RECORDS_PRUNED, Alarm.RECORDS_DAMAGED),
    *(Alarm.REPORT_FAULT, Alarm.NOTIFICATION_FAULT),
)


class View(NamedTuple):
    """What one scan has to go by."""

    inputs: Inputs
    equipment: Equipment
    control: Control | None  # while a batch runs
    alarms: Alarms
    link_down: bool
    helper_down: bool
    may_be_unguarded: bool

    def unseen(self, alarm: Alarm, source: str, finding: Finding) -> str:
        """Why not, or nothing."""
        match alarm:
            case Alarm.ALL_PROBES_LOST if self._a_probe_is_believed():
                return ""
            case Alarm.ALL_PROBES_LOST | Alarm.PROBE_FAULT | Alarm.AIR_PROBE_FAULT:
                return self._probe(source, finding)
            case Alarm.FAN_NOT_FOLLOWING:
                return self._fan(source, finding)
            case Alarm.DAMPER_FAULT:
                return _UNREAD * (self.inputs.damper_feedback.quality in _SILENT)
            case Alarm.EXHAUST_TOO_HOT:
                return _unread(self.inputs.air_outlet)
            case Alarm.UNGUARDED_LOAD if self.may_be_unguarded:
                return self._hot_metal(finding)
            case Alarm.LOAD_CHANGED if self.control:
                return say("It has not been found again since the restart.")
            case Alarm.DRIVE_FAULT | Alarm.OUTPUT_FAULT | Alarm.FOREIGN_WRITER if self.link_down:
                return say("A link is down.") * (not all(fan.feedback.good for fan in self.inputs.fans))
            case _ if alarm in _BY_THE_ESTIMATE:
                return self._estimate(finding)
            case _ if alarm in _BY_A_HELPER and self.helper_down:
                return say("A part of the service is down.")
        return ""

    def _a_probe_is_believed(self) -> bool:
        if self.control is None:
            return one_is_mended(self.alarms, self.inputs)
        return self.control.tracking is not None and GOOD in self.control.tracking.probes.codes

    def _probe(self, source: str, finding: Finding) -> str:
        reading, control = reading_of(source, self.inputs), self.control
        if reading.quality in _SILENT:
            return _UNREAD
        if control is None:
            return say("Only a running batch can show this fault.") * (finding.kind in SUBTLE and reading.good)
        if control.tracking is None:
            return _UNMEASURED
        if finding.position in control.geometry.positions:
            index = control.geometry.positions.index(finding.position)
            return _UNREAD * bool(control.tracking.probes.codes[index] == NO_LINK)
        air = getattr(control.observer.air, source, None)
        if air and finding.kind == ProbeStatus.FROZEN and not air.noisy_share:
            return say("Its reading has not been seen to move yet.")
        return _UNREAD * bool(air and air.status is ProbeStatus.NO_LINK)

    def _fan(self, source: str, finding: Finding) -> str:
        if self.control and self.control.tracking is None:
            return _UNMEASURED
        for number, (motor, seen) in enumerate(zip(self.equipment.motors, self.inputs.fans, strict=False), 1):
            if str(number) == source and seen.feedback.quality in _SILENT:
                return _UNREAD
            if str(number) == source and (motor.failed or not motor.running) and finding.kind != FEEDBACK_FAILED:
                return say("The fan is not told to run.")
        return ""

    def _hot_metal(self, finding: Finding) -> str:
        readings = self.inputs.ingots
        if finding.position is None or finding.position > len(readings):
            return _UNREAD * any(reading.quality in _SILENT for reading in self.inputs.spare.values())
        return _unread(readings[finding.position - 1])

    def _estimate(self, finding: Finding) -> str:
        control = self.control
        if control is None:
            return ""
        if control.tracking is None or control.observer.blind_s or not control.settled:
            return _UNMEASURED
        if finding.position not in control.geometry.positions:
            return ""
        index = control.geometry.positions.index(finding.position)
        lost = control.geometry.probed[index] and not control.tracking.probes.believed[index]
        return say("Its ingot is not measured just now.") * bool(lost and not control.stage.released[index])


def _unread(reading: Reading) -> str:
    low_c, high_c = PLAIN.range_c
    return _UNREAD * (reading.quality is not Quality.NOT_WIRED and not low_c <= reading.value < high_c)
