"""Gather a scan's alarm causes, move the alarms on, and let them spoil the outcome."""

from collections.abc import Mapping

from controller.logic.alarms import probes
from controller.logic.alarms.causes import (
    WHILE_RUNNING,
    equipment_causes,
    interlock_cause,
    scan_causes,
    service_causes,
    surely_over_limit,
)
from controller.logic.alarms.findings import Cause, Finding, single
from controller.logic.alarms.sight import View
from controller.logic.alarms.states import ended, is_active, update_alarms
from controller.logic.alarms.watching import OF_THE_FANS, while_watching
from controller.logic.batch.channels import hot_spares
from controller.logic.batch.load_watch import hot_positions
from controller.logic.batch.recipes import DEFAULT_RECIPE
from controller.logic.batch.state import Run, State, worsened
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.events import Event
from controller.logic.interface.process_image import Inputs
from controller.logic.interface.status import Outcome, Phase
from controller.logic.regulation.tuning import DEMAND
from controller.wording import say

_NOT_OURS = say("Alarm {alarm} has ended, since another control has the fans.")


def supervise(
    state: State, run: Run | None, inputs: Inputs, faults: Mapping[Alarm, str], dt_s: float, events: list[Event]
) -> State:
    """`run` is the state's, or the one that has ended in this scan: its record must not show its faults as mended."""
    causes = scan_causes(state.chamber, inputs) | equipment_causes(state.equipment) | service_causes(faults)
    if state.tripped:
        causes[Alarm.INTERLOCK] = interlock_cause(state.tripped, inputs, state.alarms)
    link_down = Alarm.LINK_DOWN in causes or is_active(state.alarms, Alarm.LINK_DOWN)
    may_be_unguarded = run is None and state.phase in (Phase.IDLE, Phase.COMPLETE)
    if run is not None:
        causes |= _of_run(state, run, inputs, link_down)
    elif state.alarms:
        causes |= probes.after_batch(state.alarms, inputs)
    if may_be_unguarded and (hot := _unguarded(state, inputs)):
        causes[Alarm.UNGUARDED_LOAD] = hot
    if state.watching:
        causes = while_watching(causes, run.control if run else None)
    if not causes and not state.alarms:
        return state

    alarms = state.alarms if run else ended(state.alarms, WHILE_RUNNING, events)
    if state.watching:
        alarms = ended(alarms, {*OF_THE_FANS} - causes.keys(), events, _NOT_OURS)
    control, helper_down = run.control if run else None, Alarm.HELPER_DOWN in faults
    view = View(inputs, state.equipment, control, alarms, link_down, helper_down, may_be_unguarded)
    alarms = update_alarms(alarms, causes, view.unseen, dt_s, events)
    state = state._replace(alarms=alarms)
    if state.run is not None:
        if Alarm.RATE_OVER_LIMIT in causes and is_active(alarms, Alarm.RATE_OVER_LIMIT):
            state = worsened(state, Outcome.OVER_LIMIT if surely_over_limit(state.run.control) else Outcome.UNPROVEN)
        if Alarm.RATE_UNDER_MINIMUM in causes and is_active(alarms, Alarm.RATE_UNDER_MINIMUM):
            state = worsened(state, Outcome.UNDER_MINIMUM)
    return state


def _of_run(state: State, run: Run, inputs: Inputs, link_down: bool) -> dict[Alarm, Cause]:
    causes, strays = dict(run.causes), run.control.geometry.strays
    lost, faulty = causes.get(Alarm.ALL_PROBES_LOST, {}), causes.get(Alarm.PROBE_FAULT, {})
    if run.control.tracking is None and run.unmeasured_s > DEMAND.bridge_s and not link_down:
        lost = probes.never_read(run.control)
    if lost or faulty:
        causes |= probes.during_batch(lost, faulty, state.alarms, inputs, link_down)
    if run.load_change or strays:
        words = say("Position {listed} reads hot, and is not in the load. It is guarded with the rest.")
        changed = single(run.load_change) if run.load_change else {}
        causes[Alarm.LOAD_CHANGED] = {**changed, **{str(at): Finding(words, str(at)) for at in sorted(strays)}}
    return causes


def _unguarded(state: State, inputs: Inputs) -> Cause | None:
    critical_c = min(recipe.critical_temperature_c for recipe in (DEFAULT_RECIPE, *state.chamber.recipes.values()))
    if not (positions := hot_positions(inputs.ingots, critical_c)):
        spares = hot_spares(inputs, critical_c)
        return single(say("Channel {channels} reads hot, and no batch runs.", channels=spares)) if spares else None
    hottest = max(positions, key=lambda position: inputs.ingots[position - 1].value)
    words = say("The probe at position {position:d} reads {reading:.0f} °C, and no batch runs.")
    return single(words.format(position=hottest, reading=inputs.ingots[hottest - 1].value), position=hottest)
