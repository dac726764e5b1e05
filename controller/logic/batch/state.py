"""All that the logic remembers from scan to scan. Nothing in it is ever changed in place."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from controller.logic.actuation.equipment import Equipment, Orders
from controller.logic.alarms.findings import Cause
from controller.logic.alarms.states import Alarms
from controller.logic.batch.load_watch import LoadWatch
from controller.logic.estimation.first_readings import Known
from controller.logic.estimation.geometry import Geometry
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Mode
from controller.logic.interface.process_image import Reading
from controller.logic.interface.setup import Batch, Chamber
from controller.logic.interface.status import Outcome, Phase
from controller.logic.regulation.control import Control
from controller.logic.regulation.least_air import LeastAir


class Run(NamedTuple):
    """What exists only while a batch is running."""

    control: Control
    watch: LoadWatch
    causes: Mapping[Alarm, Cause] = MappingProxyType({})  # as the last turn found them
    unmeasured_s: float = 0.0  # since every guarded ingot was last measured
    load_change: str = ""  # what has come into the chamber undeclared
    hold_pending: bool = False  # it was held as control passed away, and is held again when that comes back
    misled: bool = False  # the filters have gone by an air that was not known

    @classmethod
    def of(cls, chamber: Chamber, batch: Batch, known: Known | None = None) -> "Run":
        control = Control.of(Geometry.of(chamber, batch), known, LeastAir())
        return cls(control, LoadWatch.of(control))

    def learnt_anew(self) -> "Run":
        """As after a restart that has lost all but the temperatures. The limiter remembers."""
        known = self.control.worth_keeping()
        control = Control.of(self.control.geometry, known and known._replace(learnt=None), LeastAir())
        return self._replace(control=control._replace(limiter=self.control.limiter), misled=False)


class State(NamedTuple):
    chamber: Chamber
    equipment: Equipment  # as the last scan found it,
    orders: Orders  # and what that scan then commanded
    phase: Phase = Phase.IDLE
    mode: Mode = Mode.AUTO
    manual_percent: float = 0.0
    air_percent: float = 0.0  # that the last scan asked for
    reason: str = ""  # for it
    safe_percent: float = 0.0  # the air that the load can be left with
    batch: Batch | None = None
    outcome: Outcome | None = None
    elapsed_s: float = 0.0
    run: Run | None = None
    successor: Batch | None = None  # a new load has ended the batch, and begins as this one in the next scan
    readings: tuple[Reading, ...] = ()  # of the last scan, by position
    tripped: tuple[str, ...] = ()
    unreadable_s: float = 0.0  # for how long an interlock's input has been unknown
    alarms: Alarms = MappingProxyType({})
    watching: bool = False  # another control has the fans, and `orders` are only what this one would command
    easing_s: float = 0.0  # for how much longer the air rises slowly, after a take-over


def idle_state(chamber: Chamber) -> State:
    equipment = Equipment.of(chamber)
    return State(chamber, equipment, equipment.orders)


def worsened(state: State, outcome: Outcome) -> State:
    """A batch's outcome never gets better."""
    order = list(Outcome)
    return state._replace(outcome=max(state.outcome or outcome, outcome, key=order.index))
