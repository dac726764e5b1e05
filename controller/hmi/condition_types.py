"""Which of Part 9's types and classes each alarm has, and the members that come with them."""

from typing import Any, NamedTuple

from asyncua import ua

from controller.logic.interface.alarm_catalogue import Alarm

_IDS = ua.ObjectIds
_SUPERTYPE = {
    _IDS.SystemEventType: _IDS.BaseEventType,
    _IDS.RefreshStartEventType: _IDS.SystemEventType,
    _IDS.RefreshEndEventType: _IDS.SystemEventType,
    _IDS.ConditionType: _IDS.BaseEventType,
    _IDS.AcknowledgeableConditionType: _IDS.ConditionType,
    _IDS.AlarmConditionType: _IDS.AcknowledgeableConditionType,
    _IDS.DiscrepancyAlarmType: _IDS.AlarmConditionType,
    _IDS.LimitAlarmType: _IDS.AlarmConditionType,
    _IDS.ExclusiveLimitAlarmType: _IDS.LimitAlarmType,
    _IDS.ExclusiveLevelAlarmType: _IDS.ExclusiveLimitAlarmType,
    _IDS.ExclusiveRateOfChangeAlarmType: _IDS.ExclusiveLimitAlarmType,
    _IDS.DiscreteAlarmType: _IDS.AlarmConditionType,
    _IDS.OffNormalAlarmType: _IDS.DiscreteAlarmType,
    _IDS.TripAlarmType: _IDS.OffNormalAlarmType,
    _IDS.SystemOffNormalAlarmType: _IDS.OffNormalAlarmType,
    _IDS.InstrumentDiagnosticAlarmType: _IDS.OffNormalAlarmType,
    _IDS.SystemDiagnosticAlarmType: _IDS.OffNormalAlarmType,
}


def _lineage(kind: int | None) -> set[Any]:
    return {ua.NodeId(kind), *_lineage(_SUPERTYPE.get(kind))} if kind else set()


SUPERTYPES = {ua.NodeId(kind): _lineage(kind) for kind in (_IDS.BaseEventType, *_SUPERTYPE)}  # each with itself


class ConditionType(NamedTuple):
    type: int
    of_class: str  # as in ProcessConditionClassType
    input: str = ""  # the path of the one variable that it watches, if it has one
    target: str = ""  # of a discrepancy: the path of what the input should be
    limit: str = ""  # "High" or "Low"


_PROCESS = ConditionType(_IDS.OffNormalAlarmType, "Process")
_PROBE = ConditionType(_IDS.InstrumentDiagnosticAlarmType, "Maintenance")
_TRIP = ConditionType(_IDS.TripAlarmType, "Process")
_OUT_OF_REACH = ConditionType(_IDS.SystemOffNormalAlarmType, "System")
_SERVICE = ConditionType(_IDS.SystemDiagnosticAlarmType, "System")
TYPES = dict.fromkeys(Alarm, _SERVICE) | {
    Alarm.RATE_OVER_LIMIT: ConditionType(_IDS.ExclusiveRateOfChangeAlarmType, "Process", limit="High"),
    Alarm.RATE_UNDER_MINIMUM: ConditionType(_IDS.ExclusiveRateOfChangeAlarmType, "Process", limit="Low"),
    Alarm.EXHAUST_TOO_HOT: ConditionType(_IDS.ExclusiveLevelAlarmType, "Process", "Air.Outlet", limit="High"),
    Alarm.FAN_NOT_FOLLOWING: ConditionType(_IDS.DiscrepancyAlarmType, "Maintenance", "Fan.Feedback", "Fan.Command"),
    **dict.fromkeys((Alarm.INTERLOCK, Alarm.DRIVE_FAULT, Alarm.FAN_FAILED), _TRIP),
    **dict.fromkeys((Alarm.ALL_PROBES_LOST, Alarm.PROBE_FAULT, Alarm.AIR_PROBE_FAULT, Alarm.DAMPER_FAULT), _PROBE),
    **dict.fromkeys((Alarm.FAN_TOO_WEAK, Alarm.LEAST_AIR_TOO_FAST, Alarm.UNGUARDED_LOAD, Alarm.LOAD_CHANGED), _PROCESS),
    Alarm.AIR_LOST: _PROCESS,
    **dict.fromkeys((Alarm.CHAMBER_DRIFTED, Alarm.SURVEY_MISMATCH), _PROCESS),
    **dict.fromkeys((Alarm.LINK_DOWN, Alarm.OUTPUT_FAULT, Alarm.DATABASE_FAULT, Alarm.HELPER_DOWN), _OUT_OF_REACH),
}
