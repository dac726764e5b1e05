"""Things that happen in a scan and belong in the record."""

from dataclasses import dataclass
from enum import StrEnum


class EventKind(StrEnum):
    """The comment on each kind says what its events hold in `code`."""

    BATCH_STARTED = "BatchStarted"  # the batch id
    BATCH_RESUMED = "BatchResumed"  # the batch id
    BATCH_ENDED = "BatchEnded"  # the Outcome
    PHASE = "Phase"  # the new Phase
    STAGE = "Stage"  # the new stage's number
    RELEASE = "Release"  # "Released" or "Guarded"
    LEARNT = "Learnt"  # how the probes behaved, as JSON. It is internal, and for the memory
    PROBE = "Probe"  # the new ProbeStatus
    ALARM_RAISED = "AlarmRaised"  # the Alarm
    ALARM_CLEARED = "AlarmCleared"  # the Alarm
    ALARM_UNKNOWN = "AlarmUnknown"  # the Alarm, whose cause cannot be seen any more
    ALARM_CHANGED = "AlarmChanged"  # the Alarm, which is seen again or has other sources, and needs no new attention
    ALARM_ACKNOWLEDGED = "AlarmAcknowledged"  # the Alarm. The message is the operator's comment, if there is one
    ALARM_COMMENTED = "AlarmCommented"  # the Alarm. The message is the comment
    ALARM_SHELVED = "AlarmShelved"  # the Alarm
    ALARM_UNSHELVED = "AlarmUnshelved"  # the Alarm
    COMMAND = "Command"  # the command's name, such as "Hold"
    SERVICE = "Service"  # "Started", "Stopped" or "ScansLost"
    CONTROL = "Control"  # `WATCHING` or `COMMANDING`, as control passes to another system or back
    IMPORTED = "Imported"  # a digest of the batch's readings, or `DOUBT` for a guess that rules out a pass


WATCHING, COMMANDING, DOUBT = "Watching", "Commanding", "Doubt"
ALARM_KINDS = tuple(kind for kind in EventKind if kind.startswith("Alarm"))


class Refusal(StrEnum):
    WRONG_STATE = "WrongState"
    BAD_ARGUMENT = "BadArgument"
    NOT_ALLOWED = "NotAllowed"


@dataclass(frozen=True, slots=True)
class Event:
    kind: EventKind
    code: str
    message: str  # a sentence for people; for a refused command, the reason
    position: int | None = None
    user: str = ""
    ticket: int = 0
    refusal: Refusal | None = None
