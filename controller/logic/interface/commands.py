"""What an operator can ask of the logic."""

from dataclasses import dataclass
from enum import StrEnum

from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.events import Refusal
from controller.logic.interface.setup import Batch


class Mode(StrEnum):
    AUTO = "Auto"
    MANUAL = "Manual"


@dataclass(frozen=True, kw_only=True)
class Command:
    """Each command is answered by one event, of kind Command, that carries the same ticket."""

    user: str = ""
    ticket: int = 0


@dataclass(frozen=True)
class Start(Command):
    batch: Batch
    history_lost: bool = False  # the load was already cooling, under a batch that cannot be resumed


class Hold(Command):
    pass


class Resume(Command):
    pass


class Abort(Command):
    pass


class Reset(Command):
    pass


class Finish(Command):
    """The load was taken out below critical. Only a service that watches gives it."""


@dataclass(frozen=True)
class SetMode(Command):
    mode: Mode


@dataclass(frozen=True)
class SetManualFan(Command):
    percent: float


@dataclass(frozen=True)
class AlarmCommand(Command):
    alarm: Alarm


@dataclass(frozen=True)
class Acknowledge(AlarmCommand):
    comment: str = ""


@dataclass(frozen=True)
class AddComment(AlarmCommand):
    comment: str


@dataclass(frozen=True)
class Shelve(AlarmCommand):
    seconds: float
    source: str = ""  # one of the alarm's, or else those that it now tells of


@dataclass(frozen=True)
class Unshelve(AlarmCommand):
    source: str = ""  # or else all


@dataclass(frozen=True)
class Refused(Command):
    """A command that the operators' server has refused already. It comes here only to be recorded."""

    name: str
    reason: str
    refusal: Refusal


class RefusedError(Exception):
    """The logic will not carry out a command."""

    def __init__(self, reason: str, refusal: Refusal = Refusal.WRONG_STATE) -> None:
        super().__init__(reason)
        self.refusal = refusal
