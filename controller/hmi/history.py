"""HistoryRead, from the journal. A continuation point is the last row's time and id, so the server keeps nothing."""

import logging
import struct
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.server.monitored_item_service import WhereClauseEvaluator

from controller.errors import InputError
from controller.hmi.conditions import ALARM_KINDS, NOTIFIERS, condition_event, plain_event
from controller.hmi.nodes import Variable, node_id, rated
from controller.logic.alarm_catalogue import Alarm
from controller.logic.events import EventKind
from controller.logic.status import AlarmStatus
from controller.records.reader import Sample, StoredEvent, opened, page

MAX_PAGE = 1000
MAX_NODES = 20
_CURSOR = struct.Struct("!qq")
_FAR = 1 << 62
_CODES = ua.StatusCodes


def _ms(time: datetime | None) -> int | None:
    """The standard's earliest time means that none is given."""
    return None if time is None or time.year <= 1601 else round(time.timestamp() * 1000)


class History:
    def __init__(self, state_dir: Path, variables: list[Variable], address_space: Any) -> None:
        self._state_dir, self._address_space = state_dir, address_space
        self._variables = {node_id(variable.path): variable for variable in variables if variable.then}

    def read(self, parameters: Any) -> list[Any]:
        """It waits for the disk, so call it in a thread."""
        if parameters.ReleaseContinuationPoints:
            return [ua.HistoryReadResult() for _ in parameters.NodesToRead]
        return [self._read_node(parameters.HistoryReadDetails, node) for node in parameters.NodesToRead]

    def _read_node(self, details: Any, node: Any) -> Any:
        events = isinstance(details, ua.ReadEventDetails) and node.NodeId in NOTIFIERS
        raw = isinstance(details, ua.ReadRawModifiedDetails) and not details.IsReadModified
        if not (events or (raw and node.NodeId in self._variables)):
            return _failed(_CODES.BadHistoryOperationUnsupported)
        if node.ContinuationPoint and len(node.ContinuationPoint) != _CURSOR.size:
            return _failed(_CODES.BadContinuationPointInvalid)
        start, end = _ms(details.StartTime), _ms(details.EndTime)
        backward = start is None or (end is not None and end < start)
        if start is None:  # back from the end, or from the newest
            first, last = _FAR if end is None else end, -_FAR
        else:  # the end itself is left out, unless it is also the start
            first, last = start, _FAR if end is None else end - (end > start) + (end < start)
        after = _CURSOR.unpack(node.ContinuationPoint) if node.ContinuationPoint else (first, _FAR if backward else 0)
        limit = min(details.NumValuesPerNode or MAX_PAGE, MAX_PAGE)
        try:
            with opened(self._state_dir) as db:
                rows = page(
                    db, "events" if events else "samples", (after[0], after[1]), last, limit + 1, backward=backward
                )
        except InputError:
            return _failed(_CODES.BadDataUnavailable)
        point = _CURSOR.pack(rows[limit - 1][1], rows[limit - 1][0]) if len(rows) > limit else None
        data = (
            self._events(rows[:limit], details.Filter)
            if events
            else _values(rows[:limit], self._variables[node.NodeId])
        )
        return ua.HistoryReadResult(ua.StatusCode(_CODES.Good if rows else _CODES.GoodNoData), point, data)

    def _events(self, rows: list[Any], wanted: Any) -> Any:
        where = WhereClauseEvaluator(logging.getLogger("asyncua"), self._address_space, wanted.WhereClause)
        events = filter(where.eval, (_event(StoredEvent(*row)) for row in rows))
        return ua.HistoryEvent(
            [ua.HistoryEventFieldList(event.to_event_fields(wanted.SelectClauses)) for event in events]
        )


def _failed(status: int) -> Any:
    return ua.HistoryReadResult(ua.StatusCode(status))


def _values(rows: list[Any], variable: Variable) -> Any:
    assert variable.then is not None
    values = []
    for sample in map(Sample.of, rows):
        time = datetime.fromtimestamp(sample.time_ms / 1000, UTC)
        values.append(variable.data_value(rated(variable.then(sample)), SourceTimestamp=time, ServerTimestamp=time))
    return ua.HistoryData(values)


def _event(stored: StoredEvent) -> Any:
    event_id = _CURSOR.pack(stored.time_ms, stored.id)
    if stored.kind not in ALARM_KINDS:
        return plain_event(stored.time_ms, stored.message, stored.user, event_id)
    raised = stored.kind == EventKind.ALARM_RAISED
    event = condition_event(stored.time_ms, AlarmStatus(Alarm(stored.code), raised, False, stored.message), event_id)
    if not raised:  # the journal has the acknowledgement as a command of its own
        for name in ("AckedState", "AckedState/Id", "Retain"):
            setattr(event, name, None)
    return event
