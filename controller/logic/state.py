"""All that the logic remembers from scan to scan. Nothing in it is ever changed in place."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from controller.logic.alarm_catalogue import Alarm
from controller.logic.alarms import Alarms, Cause
from controller.logic.commands import Mode
from controller.logic.first_readings import Memory
from controller.logic.geometry import Geometry
from controller.logic.setup import Batch, Chamber
from controller.logic.status import Outcome, Phase
from controller.logic.tracking import Tracking
from controller.logic.window import Window


class Run(NamedTuple):
    """What exists only while a batch is running."""

    geometry: Geometry
    window: Window
    memory: Memory | None = None  # from a checkpoint, until the first readings come
    tracking: Tracking | None = None  # from the first readings on
    causes: Mapping[Alarm, Cause] = MappingProxyType({})  # as the last turn found them
    percent_seconds: float = 0.0  # the fan command, summed over the window
    blind_s: float = 0.0  # since any probe was last believed
    unmeasured_s: float = 0.0  # since every guarded ingot was last measured
    at_minimum: bool = False  # the fan is at its minimum, and the guard would have it slower

    @classmethod
    def of(cls, chamber: Chamber, batch: Batch, memory: Memory | None = None) -> "Run":
        return cls(Geometry.of(chamber, batch), Window.empty(len(batch.load.ingots)), memory)


class State(NamedTuple):
    chamber: Chamber
    phase: Phase = Phase.IDLE
    mode: Mode = Mode.AUTO
    manual_percent: float = 0.0
    fan_percent: float = 0.0  # the command in force
    batch: Batch | None = None
    outcome: Outcome | None = None
    elapsed_s: float = 0.0
    run: Run | None = None
    tripped: tuple[str, ...] = ()
    unreadable_s: float = 0.0  # for how long an interlock's input has been unknown
    alarms: Alarms = MappingProxyType({})


def idle_state(chamber: Chamber) -> State:
    return State(chamber)


def worsened(state: State, outcome: Outcome) -> State:
    """A batch's outcome never gets better."""
    order = list(Outcome)
    return state._replace(outcome=max(state.outcome or outcome, outcome, key=order.index))
