"""The phases of a batch, and the commands that move it between them."""

import math

import numpy as np

from controller.logic.alarms import acknowledged
from controller.logic.commands import (
    Abort,
    Acknowledge,
    Command,
    Hold,
    Mode,
    Refused,
    Reset,
    Resume,
    SetManualFan,
    SetMode,
    Start,
)
from controller.logic.events import Event, EventKind, Refusal
from controller.logic.interlocks import open_interlocks
from controller.logic.process_image import Inputs
from controller.logic.state import Run, State, worsened
from controller.logic.status import Outcome, Phase

_DISCHARGE_SD = 2.5

TRANSITIONS = {
    Phase.IDLE: {Phase.COOLING},
    Phase.COOLING: {Phase.FAST_COOLING, Phase.HELD, Phase.ABORTED},
    Phase.FAST_COOLING: {Phase.COOLING, Phase.COMPLETE, Phase.HELD, Phase.ABORTED},
    Phase.HELD: {Phase.COOLING, Phase.FAST_COOLING, Phase.ABORTED},
    Phase.COMPLETE: {Phase.IDLE, Phase.COOLING},
    Phase.ABORTED: {Phase.IDLE},
}


class _RefusedError(Exception):
    def __init__(self, reason: str, refusal: Refusal = Refusal.WRONG_STATE) -> None:
        super().__init__(reason)
        self.refusal = refusal


def enter(state: State, phase: Phase, events: list[Event]) -> State:
    assert phase in TRANSITIONS[state.phase], f"{state.phase} cannot lead to {phase}"
    events.append(Event(EventKind.PHASE, phase, f"The chamber is in {phase}."))
    state = state._replace(phase=phase)
    if phase in (Phase.COMPLETE, Phase.ABORTED):
        state = worsened(state, Outcome.ABORTED if phase is Phase.ABORTED else Outcome.GOOD)
        assert state.batch is not None
        message = (
            f"Batch {state.batch.id} ended after {state.elapsed_s / 3600:.2f} h: {phase}, outcome {state.outcome}."
        )
        events.append(Event(EventKind.BATCH_ENDED, str(state.outcome), message))
        state = state._replace(run=None, mode=Mode.AUTO)
    return state


def advance(state: State, events: list[Event]) -> State:
    """The transitions that need no command."""
    if state.run is None or state.phase is Phase.HELD:
        return state
    if state.tripped:
        return enter(state, Phase.HELD, events)
    tracking = state.run.tracking
    if tracking is None:
        return state
    if (phase := _working_phase(state.run)) is not state.phase:
        return enter(state, phase, events)
    if state.phase is Phase.FAST_COOLING and state.run.blind_s == 0.0:
        estimate = tracking.estimate
        # An ingot nears the air however hot it really was, so an old doubt must not block the chamber for ever.
        excess_k = np.maximum(estimate.temperatures_c - tracking.air.inlet_c, 0.0)
        doubt_k = _DISCHARGE_SD * estimate.temperature_sd_k + tracking.probes.doubt_k
        likely_c = estimate.temperatures_c + np.minimum(doubt_k, excess_k)
        if likely_c.max() + state.chamber.probe_tolerance_k <= state.run.geometry.batch.recipe.discharge_temperature_c:
            return enter(state, Phase.COMPLETE, events)
    return state


def _working_phase(run: Run) -> Phase:
    return Phase.FAST_COOLING if run.tracking is not None and run.tracking.guarded.lead is None else Phase.COOLING


def obey(state: State, command: Command, inputs: Inputs, events: list[Event]) -> State:
    effects: list[Event] = []
    refusal = None
    try:
        state, message = _apply(state, command, inputs, effects)
    except _RefusedError as refused:
        message, refusal = str(refused), refused.refusal
    name = command.name if isinstance(command, Refused) else type(command).__name__
    events += [Event(EventKind.COMMAND, name, message, None, command.user, command.ticket, refusal), *effects]
    return state


def _apply(state: State, command: Command, inputs: Inputs, events: list[Event]) -> tuple[State, str]:
    match command:
        case Start():
            return _start(state, command, inputs, events), f"Batch {command.batch.id} is started."
        case Hold():
            _require(state, Phase.COOLING, Phase.FAST_COOLING)
            return enter(state, Phase.HELD, events), "The fan is held at its safe speed."
        case Resume():
            _require(state, Phase.HELD)
            if state.tripped:
                raise _RefusedError(f"An interlock is latched: {', '.join(state.tripped)}. Give Reset first.")
            assert state.run is not None
            return enter(state, _working_phase(state.run), events), "Cooling goes on."
        case Abort():
            _require(state, Phase.COOLING, Phase.FAST_COOLING, Phase.HELD)
            return enter(state, Phase.ABORTED, events), "The batch is aborted."
        case Reset():
            return _reset(state, inputs, events)
        case SetMode():
            _require(state, Phase.COOLING, Phase.FAST_COOLING, Phase.HELD)
            manual_percent = state.manual_percent if command.mode is state.mode else state.fan_percent
            return state._replace(mode=command.mode, manual_percent=manual_percent), f"The mode is {command.mode}."
        case SetManualFan():
            if not (math.isfinite(command.percent) and 0.0 <= command.percent <= 100.0):
                raise _RefusedError(f"The speed is {command.percent}. Give 0 to 100 %.", Refusal.BAD_ARGUMENT)
            if state.mode is not Mode.MANUAL:
                raise _RefusedError("The mode is Auto. Give SetMode Manual first.")
            message = f"The manual speed is {command.percent:g} %, as far as the guard allows."
            return state._replace(manual_percent=command.percent), message
        case Refused():
            raise _RefusedError(command.reason, command.refusal)
        case Acknowledge():
            if (alarms := acknowledged(state.alarms, command)) is None:
                raise _RefusedError(f"Alarm {command.alarm} is not waiting to be acknowledged.")
            return state._replace(alarms=alarms), f"Alarm {command.alarm} is acknowledged. {command.comment}".strip()
    raise _RefusedError("There is no such command.", Refusal.BAD_ARGUMENT)


def _require(state: State, *phases: Phase) -> None:
    if state.phase not in phases:
        raise _RefusedError(f"The chamber is in {state.phase}, and this needs {' or '.join(phases)}.")


def _require_closed(state: State, inputs: Inputs) -> None:
    if found := open_interlocks(state, inputs, unknown_counts=True):
        raise _RefusedError(f"An interlock is tripped or cannot be read: {', '.join(found)}.")


def _start(state: State, command: Start, inputs: Inputs, events: list[Event]) -> State:
    _require(state, Phase.IDLE, Phase.COMPLETE)
    batch, chamber = command.batch, state.chamber
    positions = [ingot.position for ingot in batch.load.ingots]
    if not positions or positions != sorted(set(positions)) or positions[0] < 1 or positions[-1] > chamber.positions:
        raise _RefusedError(f"The load's positions must rise, within 1 to {chamber.positions}.", Refusal.BAD_ARGUMENT)
    if not command.history_lost:  # such a load is cooling already: it is taken over, and held if need be
        _require_closed(state, inputs)
    readings = [inputs.ingots[ingot.position - 1] for ingot in batch.load.ingots if ingot.probed]
    values_c = [reading.value for reading in readings if reading.good]
    if values_c and max(values_c) <= batch.recipe.discharge_temperature_c:
        raise _RefusedError(
            f"The hottest probe reads {max(values_c):.1f} °C, which is no hot load. "
            "If it is hot, check the scale and word order with `ingotcool check --live`."
        )
    message = f"Batch {batch.id} has begun: {len(positions)} ingots, recipe {batch.recipe.name}."
    events.append(Event(EventKind.BATCH_STARTED, batch.id, message))
    outcome = Outcome.UNPROVEN if command.history_lost else Outcome.GOOD
    state = state._replace(batch=batch, outcome=outcome, elapsed_s=0.0, run=Run.of(chamber, batch), unreadable_s=0.0)
    return enter(state, Phase.COOLING, events)


def _reset(state: State, inputs: Inputs, events: list[Event]) -> tuple[State, str]:
    if state.phase in (Phase.COMPLETE, Phase.ABORTED):
        state = state._replace(batch=None, outcome=None, elapsed_s=0.0, tripped=())
        return enter(state, Phase.IDLE, events), "The chamber is ready for the next batch."
    if not state.tripped:
        raise _RefusedError("There is nothing to reset: no interlock is latched, and no batch has ended.")
    _require_closed(state, inputs)
    return state._replace(tripped=()), "The interlocks are reset. Give Resume to go on."
