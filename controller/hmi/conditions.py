"""Alarms as OPC UA conditions (Part 9), and other events as plain ones. Their state is the logic's."""

import copy
import secrets
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.common.events import Event as UaEvent

from controller.hmi.methods import RefusedError
from controller.hmi.nodes import FLAG, TEXT, alarm_status, node_id
from controller.logic.alarm_catalogue import CATALOGUE, Alarm
from controller.logic.commands import Acknowledge
from controller.logic.events import EventKind
from controller.logic.snapshot import Snapshot
from controller.logic.status import AlarmStatus

_IDS, _TYPES = ua.ObjectIds, ua.VariantType
NOTIFIERS = (ua.NodeId(_IDS.Server), node_id(""))
ALARM_KINDS = (EventKind.ALARM_RAISED, EventKind.ALARM_CLEARED)
_PLAIN_SEVERITY = 100


def plain_event(
    time_ms: int, message: str, user: str = "", event_id: bytes = b"", event_type: int = _IDS.BaseEventType
) -> Any:
    event, time = UaEvent(), datetime.fromtimestamp(time_ms / 1000, UTC)
    for field in (
        ("EventId", event_id or secrets.token_bytes(16), _TYPES.ByteString),
        ("EventType", ua.NodeId(event_type), _TYPES.NodeId),
        ("SourceNode", node_id(""), _TYPES.NodeId),
        ("SourceName", "Chamber", TEXT),
        ("Time", time, _TYPES.DateTime),
        ("ReceiveTime", time, _TYPES.DateTime),
        ("Message", ua.LocalizedText(f"{message} (by {user})" if user else message), _TYPES.LocalizedText),
        ("Severity", _PLAIN_SEVERITY, _TYPES.UInt16),
    ):
        event.add_property(*field)
    return event


def condition_event(time_ms: int, status: AlarmStatus, event_id: bytes = b"") -> Any:
    spec = CATALOGUE[status.alarm]
    message = f"{status.message} {spec.advice}" if status.active else f"{status.alarm} has cleared."
    event = plain_event(time_ms, message, "", event_id, _IDS.AlarmConditionType)
    event.Severity = spec.severity
    for field in (
        ("NodeId", node_id(f"Alarms.{status.alarm}"), _TYPES.NodeId),  # the ConditionId
        ("ConditionName", str(status.alarm), TEXT),
        ("ConditionClassId", ua.NodeId(_IDS.ProcessConditionClassType), _TYPES.NodeId),
        ("BranchId", ua.NodeId(), _TYPES.NodeId),
        ("Retain", status.active or not status.acknowledged, FLAG),
        ("Quality", ua.StatusCode(), _TYPES.StatusCode),
        ("LastSeverity", spec.severity, _TYPES.UInt16),
        ("Comment", ua.LocalizedText(status.comment), _TYPES.LocalizedText),
        ("ClientUserId", status.user, TEXT),
        ("SuppressedOrShelved", False, FLAG),
    ):
        event.add_property(*field)
    for name, on, words in (
        ("EnabledState", True, ("Disabled", "Enabled")),
        ("ActiveState", status.active, ("Inactive", "Active")),
        ("AckedState", status.acknowledged, ("Unacknowledged", "Acknowledged")),
    ):
        event.add_property(name, ua.LocalizedText(words[on]), _TYPES.LocalizedText)
        event.add_property(f"{name}/Id", on, FLAG)
    return event


class Conditions:
    def __init__(self, subscriptions: dict[int, Any]) -> None:
        self._subscriptions = subscriptions
        self._shown: dict[Alarm, tuple[AlarmStatus, Any]] = {}  # the retained ones, each with its last event

    async def show(self, snapshot: Snapshot) -> None:
        events = [
            plain_event(snapshot.time_ms, e.message, e.user) for e in snapshot.events if e.kind not in ALARM_KINDS
        ]
        for alarm in dict.fromkeys((*self._shown, *(status.alarm for status in snapshot.status.alarms))):
            status = alarm_status(snapshot, alarm)
            if alarm not in self._shown or self._shown[alarm][0] != status:
                events.append(condition_event(snapshot.time_ms, status))
                self._shown[alarm] = status, events[-1]
                if not events[-1].Retain:
                    del self._shown[alarm]
        for subscription in list(self._subscriptions.values()):
            await _deliver(subscription, events)

    async def refresh(self, subscription_id: int) -> None:
        now_ms = round(datetime.now(UTC).timestamp() * 1000)
        start, end = (
            plain_event(now_ms, "", event_type=kind) for kind in (_IDS.RefreshStartEventType, _IDS.RefreshEndEventType)
        )
        await _deliver(
            self._subscriptions[subscription_id], [start, *(event for _, event in self._shown.values()), end]
        )

    def acknowledgement(self, condition_id: Any, event_id: bytes, comment: str) -> Acknowledge:
        """Only an alarm's latest event will do, so that nobody acknowledges what they have not seen."""
        for alarm, (status, event) in self._shown.items():
            if (event.NodeId, event.EventId) == (condition_id, event_id):
                if status.acknowledged:
                    raise RefusedError("It is acknowledged already.", ua.StatusCodes.BadConditionBranchAlreadyAcked)
                return Acknowledge(alarm, comment)
        raise RefusedError(
            "That is not the alarm's latest event. Call ConditionRefresh.", ua.StatusCodes.BadEventIdUnknown
        )


async def _deliver(subscription: Any, events: list[Any]) -> None:
    for event in events:
        for notifier in NOTIFIERS:
            emitted = copy.copy(event)
            emitted.emitting_node = notifier
            await subscription.monitored_item_srv.trigger_event(emitted)
