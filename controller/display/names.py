"""The names that the interfaces give to states, alarms and the like, and the same in words."""

import re

from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Mode
from controller.logic.interface.process_image import Quality
from controller.logic.interface.status import Outcome, Phase, ProbeStatus

_COMMANDS = "Start Hold Resume Abort Reset Finish SetMode SetManualFan Acknowledge AddComment Shelve Unshelve"


def _words(name: str) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", " ", name).capitalize()


NAMES = {str(name): _words(name) for kind in (Alarm, Mode, Outcome, Phase, ProbeStatus, Quality) for name in kind}
NAMES |= {name: _words(name) for name in _COMMANDS.split()}
NAMES["BatchId"] = "The batch's id"
