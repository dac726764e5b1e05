"""The commands that the service gives itself while it only watches."""

from dataclasses import replace

from controller.logic.batch.lookout import first_lookout, look
from controller.logic.batch.state import State
from controller.logic.interface.commands import Command
from controller.logic.interface.process_image import Inputs
from controller.records.batches import stamp
from controller.runtime.clocks import Clock
from controller.runtime.startup import SERVICE_USER
from controller.settings.root import Settings


class Watching:
    def __init__(self, settings: Settings, clock: Clock, state: State) -> None:
        self._usual, self._clock = settings.batch(""), clock
        self._lookout = first_lookout(state)

    def commands(self, state: State, inputs: Inputs, dt_s: float) -> list[Command]:
        self._lookout, commands = look(self._lookout, state, inputs, self._usual, self._name, dt_s)
        return [replace(command, user=SERVICE_USER) for command in commands]

    def _name(self) -> str:
        return f"watched-{stamp(self._clock.now_ms())}"
