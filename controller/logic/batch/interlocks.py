"""Digital inputs that stop the fan, and stay latched until Reset."""

from controller.logic.batch.state import State
from controller.logic.interface.process_image import NOT_WIRED, Inputs
from controller.logic.interface.status import Phase

UNREADABLE_S = 30.0  # an input that cannot be read counts as tripped after this long


def open_interlocks(state: State, inputs: Inputs, *, unknown_counts: bool) -> tuple[str, ...]:
    readings = ((name, inputs.interlocks.get(name, NOT_WIRED)) for name in state.chamber.interlocks)
    return tuple(name for name, reading in readings if (reading.value != 0.0 if reading.good else unknown_counts))


def latch_interlocks(state: State, inputs: Inputs, dt_s: float) -> State:
    """With no batch the door is meant to be opened, so only a running or aborted batch, whose fan turns, latches."""
    if not state.chamber.interlocks or state.watching or not (state.phase.running or state.phase is Phase.ABORTED):
        return state
    unreadable = not all(inputs.interlocks.get(name, NOT_WIRED).good for name in state.chamber.interlocks)
    unreadable_s = state.unreadable_s + dt_s if unreadable else 0.0
    found = open_interlocks(state, inputs, unknown_counts=unreadable_s > UNREADABLE_S)
    return state._replace(tripped=tuple(dict.fromkeys(state.tripped + found)), unreadable_s=unreadable_s)
