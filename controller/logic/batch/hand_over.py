"""Control passes between this controller and another. While the other has it, this one only watches."""

import math

from controller.logic.batch.state import State
from controller.logic.interface.commands import Mode
from controller.logic.interface.events import COMMANDING, WATCHING, Event, EventKind
from controller.logic.regulation.tuning import DEMAND
from controller.wording import say


def handed_over(state: State, watching: bool, dt_s: float, events: list[Event]) -> State:
    """A take-over goes on from the air that it finds. The guard may cut that at once, but it rises only slowly."""
    flow = state.equipment.flow
    if watching == state.watching:
        if math.isinf(state.eased_percent):
            return state
        eased_percent = state.eased_percent * 2.0 ** min(dt_s / DEMAND.take_over_doubling_s, 1.0)
        return state._replace(eased_percent=eased_percent if eased_percent < 100.0 else math.inf)
    if watching:
        message = say("Another control has the fans. This one only watches.")
        events.append(Event(EventKind.CONTROL, WATCHING, message))
        return state._replace(watching=True, mode=Mode.AUTO, eased_percent=math.inf)
    message = say("This controller has taken over the fans, at {percent:.1f} % of air.", percent=flow.percent)
    events.append(Event(EventKind.CONTROL, COMMANDING, message))
    eased_percent = max(flow.percent, flow.least_percent) if state.run else math.inf
    return state._replace(watching=False, air_percent=flow.percent, eased_percent=eased_percent)
