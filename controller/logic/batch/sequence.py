"""The phases of a batch, and the commands that move it between them."""

import math
from dataclasses import replace

import numpy as np

from controller.logic.alarms.causes import BATCH_ALARMS
from controller.logic.alarms.handling import handled
from controller.logic.alarms.states import ended, is_active
from controller.logic.batch.channels import hot_spares, placed
from controller.logic.batch.interlocks import open_interlocks
from controller.logic.batch.load_watch import hot_positions
from controller.logic.batch.state import Run, State, worsened
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import (
    Abort,
    AlarmCommand,
    Command,
    Finish,
    Hold,
    Mode,
    Refused,
    RefusedError,
    Reset,
    Resume,
    SetManualFan,
    SetMode,
    Start,
)
from controller.logic.interface.events import Event, EventKind, Refusal
from controller.logic.interface.positions import listed
from controller.logic.interface.process_image import Inputs
from controller.logic.interface.setup import Batch, Origin
from controller.logic.interface.status import Outcome, Phase
from controller.logic.regulation.control import Control
from controller.wording import say

_DISCHARGE_SD = 2.5  # by which the estimate must be under the discharge temperature

TRANSITIONS = {
    Phase.IDLE: {Phase.COOLING},
    Phase.COOLING: {Phase.FAST_COOLING, Phase.HELD, Phase.ABORTED},
    Phase.FAST_COOLING: {Phase.COOLING, Phase.COMPLETE, Phase.HELD, Phase.ABORTED},
    Phase.HELD: {Phase.COOLING, Phase.FAST_COOLING, Phase.ABORTED},
    Phase.COMPLETE: {Phase.IDLE, Phase.COOLING},
    Phase.ABORTED: {Phase.IDLE},
}


def enter(state: State, phase: Phase, events: list[Event]) -> State:
    assert phase in TRANSITIONS[state.phase], f"{state.phase} cannot lead to {phase}"
    events.append(Event(EventKind.PHASE, phase, say("The chamber is in {phase}.", phase=phase)))
    state = state._replace(phase=phase)
    if phase in (Phase.COMPLETE, Phase.ABORTED):
        state = worsened(state, Outcome.ABORTED if phase is Phase.ABORTED else Outcome.GOOD)
        assert state.batch is not None
        message = say(
            "Batch {batch!s} ended after {hours:.2f} h: {phase}, outcome {outcome}.",
            batch=state.batch.id,
            hours=state.elapsed_s / 3600,
            phase=phase,
            outcome=state.outcome,
        )
        message += _without_probes(state.batch)
        events.append(Event(EventKind.BATCH_ENDED, str(state.outcome), message))
        state = state._replace(run=None, mode=Mode.AUTO)
    return state


def _without_probes(batch: Batch) -> str:
    """What the ingots that have no probe rest on."""
    surveyed, told = batch.surveyed_positions, ""
    if surveyed:
        told += " " + say("With no probe, by the survey: {positions}.", positions=listed(surveyed))
    if others := [each.position for each in batch.load.ingots if not (each.probed or each.position in surveyed)]:
        told += " " + say("With no probe and no survey: {positions}.", positions=listed(others))
    return told


def advance(state: State, events: list[Event]) -> State:
    """The transitions that need no command."""
    if (run := state.run) is None:
        return state
    if state.successor is not None:
        return enter(state, Phase.ABORTED, events)
    control = run.control
    if state.phase is Phase.HELD and state.watching:
        return enter(state._replace(run=run._replace(hold_pending=True)), _working_phase(control), events)
    if state.phase is Phase.HELD:
        return state
    if (state.tripped or run.hold_pending) and not state.watching:
        return enter(state._replace(run=run._replace(hold_pending=False)), Phase.HELD, events)
    if not control.settled and not control.geometry.strays:
        return state
    if (phase := _working_phase(control)) is not state.phase:
        return enter(state, phase, events)
    if state.phase is Phase.FAST_COOLING and not control.window.seconds and _cool_enough(control):
        return enter(state, Phase.COMPLETE, events)
    return state


def _working_phase(control: Control) -> Phase:
    return Phase.FAST_COOLING if control.stage.lead is None else Phase.COOLING


def _cool_enough(control: Control) -> bool:
    if control.observer.blind_s or control.tracking is None:
        return False
    estimate = control.tracking.estimate
    # An ingot nears the air however hot it really was, so an old doubt must not block the chamber for ever.
    excess_k = np.maximum(estimate.temperatures_c - control.observer.air.inlet_c, 0.0)
    at_critical_k = max(control.geometry.recipe.critical_temperature_c - control.observer.air.inlet_c, 1.0)
    slip_k = control.tracking.probes.allowances.slip_k * np.minimum(excess_k / at_critical_k, 1.0)
    likely_c = estimate.temperatures_c + np.minimum(_DISCHARGE_SD * estimate.temperature_sd_k + slip_k, excess_k)
    tolerance_k = control.geometry.chamber.probe_tolerance_k
    return bool(likely_c.max() + tolerance_k <= control.geometry.recipe.discharge_temperature_c)


def take_over_new_load(state: State, events: list[Event]) -> State:
    """In the scan after the one that ended the old batch, since a scan is recorded under one batch."""
    if (batch := state.successor) is None:
        return state
    state = state._replace(successor=None)
    if state.phase is Phase.ABORTED:
        state = enter(state, Phase.IDLE, events)
    notice = say("A new hot load came in during the last batch. It is cooled as if it were like the last.")
    run = Run.of(state.chamber, batch)._replace(load_change=notice)
    return _begin(state, batch, run, Outcome.UNPROVEN, events)


def obey(state: State, command: Command, inputs: Inputs, events: list[Event]) -> State:
    effects: list[Event] = []
    refusal = None
    try:
        state, message = _apply(state, command, inputs, effects)
    except RefusedError as refused:
        message, refusal = str(refused), refused.refusal
    name = command.name if isinstance(command, Refused) else type(command).__name__
    events += [Event(EventKind.COMMAND, name, message, None, command.user, command.ticket, refusal), *effects]
    return state


def _apply(state: State, command: Command, inputs: Inputs, events: list[Event]) -> tuple[State, str]:
    if state.watching and isinstance(command, Hold | SetMode | SetManualFan):
        raise RefusedError(say("Another control has the fans. This one only watches."))
    match command:
        case Start():
            return _start(state, command, inputs, events), say("Batch {batch!s} is started.", batch=command.batch.id)
        case Hold():
            _require(state, Phase.COOLING, Phase.FAST_COOLING)
            return enter(state, Phase.HELD, events), say("The fan is held at its safe speed.")
        case Resume():
            _require(state, Phase.HELD)
            if state.tripped:
                raise RefusedError(
                    say("An interlock is latched: {names!s}. Give Reset first.", names=_in_words(state.tripped))
                )
            assert state.run is not None
            return enter(state, _working_phase(state.run.control), events), say("Cooling goes on.")
        case Abort():
            _require(state, Phase.COOLING, Phase.FAST_COOLING, Phase.HELD)
            return enter(state, Phase.ABORTED, events), say("The batch is aborted.")
        case Finish():
            _require(state, Phase.FAST_COOLING)
            return enter(state, Phase.COMPLETE, events), say("The load has been taken out.")
        case Reset():
            return _reset(state, inputs, events)
        case SetMode():
            _require(state, Phase.COOLING, Phase.FAST_COOLING, Phase.HELD)
            manual_percent = state.manual_percent if command.mode is state.mode else state.air_percent
            message = say("The mode is {mode}.", mode=command.mode)
            return state._replace(mode=command.mode, manual_percent=manual_percent), message
        case SetManualFan():
            if not (math.isfinite(command.percent) and 0.0 <= command.percent <= 100.0):
                reason = say("The speed is {percent}. Give 0 to 100 %.", percent=command.percent)
                raise RefusedError(reason, Refusal.BAD_ARGUMENT)
            if state.mode is not Mode.MANUAL:
                raise RefusedError(say("The mode is Auto. Set it to Manual first."))
            message = say("The manual speed is {percent:g} %, as far as the guard allows.", percent=command.percent)
            return state._replace(manual_percent=command.percent), message
        case Refused():
            raise RefusedError(command.reason, command.refusal)
        case AlarmCommand():
            alarms, message = handled(state.alarms, command, events)
            return state._replace(alarms=alarms), message
    raise RefusedError(say("There is no such command."), Refusal.BAD_ARGUMENT)


def _require(state: State, *phases: Phase) -> None:
    if state.phase not in phases:
        *others, last = phases
        needed = say("{others} or {last}", others=", ".join(others), last=last) if others else last
        raise RefusedError(say("The chamber is in {phase}, and this needs {needed}.", phase=state.phase, needed=needed))


def _open(state: State, inputs: Inputs) -> tuple[str, ...]:
    return open_interlocks(state, inputs, unknown_counts=True)


def _in_words(interlocks: tuple[str, ...]) -> str:
    return ", ".join(interlocks).replace("_", " ")


def _require_closed(state: State, inputs: Inputs) -> None:
    if found := _open(state, inputs):
        raise RefusedError(say("An interlock is tripped or cannot be read: {names!s}.", names=_in_words(found)))


def _start(state: State, command: Start, inputs: Inputs, events: list[Event]) -> State:
    _require(state, Phase.IDLE, Phase.COMPLETE)
    batch, chamber = command.batch, state.chamber
    if state.watching:
        batch = replace(batch, origin=Origin.WATCHED)
    positions = [ingot.position for ingot in batch.load.ingots]
    if not positions or positions != sorted(set(positions)) or positions[0] < 1 or positions[-1] > chamber.positions:
        reason = say("The load's positions must rise, within 1 to {last:d}.", last=chamber.positions)
        raise RefusedError(reason, Refusal.BAD_ARGUMENT)
    if (last := batch.load.last_channel) > len(chamber.channel_positions):
        reason = say(
            "The load has a probe on channel {channel:d}, and the chamber has {count:d}.",
            channel=last,
            count=len(chamber.channel_positions),
        )
        raise RefusedError(reason, Refusal.BAD_ARGUMENT)
    inputs = placed(inputs, chamber, batch)
    if not (
        command.history_lost or state.watching
    ):  # such a load is cooling already: it is taken over, and held if need be
        _require_closed(state, inputs)
        _require_declared(batch, inputs)
    readings = [inputs.ingots[ingot.position - 1] for ingot in batch.load.ingots if ingot.probed]
    values_c = [reading.value for reading in readings if reading.good]
    if values_c and max(values_c) <= batch.recipe.discharge_temperature_c:
        reason = say("The hottest probe reads {reading:.1f} °C, which is no hot load.", reading=max(values_c))
        advice = say("If it is hot, check the scale and word order with `ingotcool check --live`.")
        raise RefusedError(f"{reason} {advice}")
    outcome = Outcome.UNPROVEN if command.history_lost or batch.found_cooling else Outcome.GOOD
    return _begin(state, batch, Run.of(chamber, batch), outcome, events)


def _require_declared(batch: Batch, inputs: Inputs) -> None:
    declared = [ingot.position for ingot in batch.load.ingots]
    if hot := hot_positions(inputs.ingots, batch.recipe.critical_temperature_c, but=declared):
        place = say("position {position:d} ({reading:.0f} °C)")
        places = ", ".join(place.format(position=at, reading=inputs.ingots[at - 1].value) for at in hot)
        reason = say(
            "A probe reads hot, and the load has no ingot there: {places}. Add each to the load.", places=places
        )
        raise RefusedError(reason, Refusal.BAD_ARGUMENT)
    if spares := hot_spares(inputs, batch.recipe.critical_temperature_c):
        reason = say(
            "Channel {channels} reads hot, and the load does not say which ingot it is on. Add it to the probes.",
            channels=spares,
        )
        raise RefusedError(reason, Refusal.BAD_ARGUMENT)


def _begin(state: State, batch: Batch, run: Run, outcome: Outcome, events: list[Event]) -> State:
    # The last batch's alarms end with it, also if the service stopped before they could. This one raises its own.
    state = state._replace(alarms=ended(state.alarms, BATCH_ALARMS, events))
    message = say(
        "Batch {batch!s} has begun: {count:d} ingots, recipe {recipe!s}.",
        batch=batch.id,
        count=len(batch.load.ingots),
        recipe=batch.recipe.name,
    )
    if batch.recall is not None:
        message += " " + say("It starts from the memory.")
    message += _without_probes(batch)
    events.append(Event(EventKind.BATCH_STARTED, batch.id, message))
    state = state._replace(batch=batch, outcome=outcome, elapsed_s=0.0, run=run, successor=None, unreadable_s=0.0)
    return enter(state._replace(equipment=state.equipment.retried(), safe_percent=0.0), Phase.COOLING, events)


def _retried(state: State) -> State:
    """What was learnt of a damper that did nothing is wrong once it is mended, so the load is learnt anew."""
    if state.run is not None and state.equipment.damper.useless:
        state = state._replace(run=state.run.learnt_anew())
    return state._replace(equipment=state.equipment.retried())


def _reset(state: State, inputs: Inputs, events: list[Event]) -> tuple[State, str]:
    faulty, state = state.equipment.faulty, _retried(state)
    if state.phase in (Phase.COMPLETE, Phase.ABORTED):
        state = state._replace(batch=None, outcome=None, elapsed_s=0.0, tripped=state.tripped * state.watching)
        return enter(state, Phase.IDLE, events), say("The chamber is ready for the next batch.")
    drive_down = any(fan.stopped for fan in inputs.fans) or is_active(state.alarms, Alarm.DRIVE_FAULT)
    if drive_down and (not state.tripped or _open(state, inputs)):
        # The drive's own fault may be what holds an interlock open, so it is reset first.
        again = " " + say("Give Reset again for the interlocks.")
        return state, say("The drive is reset.") + again * bool(state.tripped)
    if faulty and not state.tripped:
        return state, say("The fans and the damper are tried again.")
    if not state.tripped:
        raise RefusedError(say("There is nothing to reset: no interlock or drive has tripped, and no batch has ended."))
    _require_closed(state, inputs)
    return state._replace(tripped=()), say("The interlocks are reset. Give Resume to go on.")
