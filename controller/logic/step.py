"""One scan of the logic."""

from collections.abc import Iterable, Mapping

from controller.logic.actuation.equipment import Orders, observe_equipment
from controller.logic.actuation.orders import orders_for, safe_orders
from controller.logic.actuation.watched import watched_equipment
from controller.logic.batch.channels import placed
from controller.logic.batch.hand_over import eased, handed_over
from controller.logic.batch.interlocks import latch_interlocks
from controller.logic.batch.observation import observe_batch
from controller.logic.batch.sequence import advance, obey, take_over_new_load
from controller.logic.batch.state import State
from controller.logic.batch.supervision import supervise
from controller.logic.estimation.curve import UNKNOWN_CURVE
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Command, Mode
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.process_image import Inputs, Outputs
from controller.logic.interface.status import Phase
from controller.logic.regulation.demand import Demand, Situation, air_demand
from controller.logic.regulation.tuning import LEAST
from controller.wording import say

_RESTING = {
    Phase.IDLE: say("No batch is running"),
    Phase.COMPLETE: say("The batch is complete"),
    Phase.HELD: say("The batch is held"),
    Phase.ABORTED: say("The batch is aborted"),
}


def step(
    state: State,
    inputs: Inputs,
    commands: Iterable[Command],
    dt_s: float,
    faults: Mapping[Alarm, str] | None = None,
    stalled_s: float = 0.0,
) -> tuple[State, Outputs, tuple[Event, ...]]:
    """`dt_s` is the plant time since the last scan, and may be 0. `faults` are the service's own, for its alarms.

    `stalled_s` is time in which a lock-step plant stood still. Only the alarms' delays count it.
    """
    events: list[Event] = []
    dt_s = dt_s if 0.0 < dt_s < 1e9 else 0.0
    if state.watching or inputs.watching:
        equipment = watched_equipment(state.equipment, state.chamber, inputs, dt_s)
    else:
        equipment = observe_equipment(state.equipment, state.orders, state.chamber, inputs, dt_s)
    state = handed_over(state._replace(equipment=equipment), inputs.watching, dt_s, events)
    state = latch_interlocks(take_over_new_load(state, events), inputs, dt_s)
    inputs = placed(inputs, state.chamber, state.batch)
    state = observe_batch(state, inputs, dt_s, events)
    run = state.run
    for command in commands:
        state = obey(state, command, inputs, events)
        inputs = placed(inputs, state.chamber, state.batch)
    if state.run is not None and state.run is not run:  # a batch that has just begun
        state = observe_batch(latch_interlocks(state, inputs, 0.0), inputs, 0.0, events)
    state = advance(state, events)
    state = supervise(state, state.run or run, inputs, faults or {}, dt_s + stalled_s, events)
    state = commanded(state._replace(readings=inputs.ingots), _demand(state, inputs, dt_s))
    reset = any(event.kind is EventKind.COMMAND and event.code == "Reset" and not event.refusal for event in events)
    return state, state.orders.outputs(state.chamber, reset), tuple(events)


def commanded(state: State, demand: Demand) -> State:
    """The last stage: from the air that is asked for to the commands."""
    if demand.percent is None:
        orders = _safe_orders(state)
        percent = state.equipment.flow.steady_percent * bool(orders.running)
        return state._replace(orders=orders, air_percent=percent, reason=demand.reason)
    tracking = state.run.control.tracking if state.run else None
    curve = tracking.estimate.curve if tracking else UNKNOWN_CURVE
    orders = orders_for(state.equipment, state.chamber, demand.percent, curve)
    reason = demand.reason
    if demand.percent and not (orders.running or orders.pulse_s) and state.equipment.flow.ready:
        reason = say("Waiting until a fan may start")
    return state._replace(orders=orders, air_percent=demand.percent, reason=reason)


def safe_outputs(state: State) -> Outputs:
    """What to leave the fans and the damper at when nothing will guard the load."""
    return _safe_orders(state).outputs(state.chamber)


def _safe_orders(state: State) -> Orders:
    fan, loaded = state.chamber.fan, state.phase.running or state.phase is Phase.ABORTED
    borne = state.equipment.flow.steady_percent <= LEAST.grown * state.safe_percent or fan.must_keep_turning
    turning = loaded and not state.tripped and fan.safe_percent > 0.0 and borne
    return safe_orders(state.equipment, state.chamber, turning)


def _demand(state: State, inputs: Inputs, dt_s: float) -> Demand:
    if state.run is None or state.phase is Phase.HELD:
        return Demand(None, say("An interlock has stopped the fan") if state.tripped else _RESTING[state.phase])
    manual_percent = state.manual_percent if state.mode is Mode.MANUAL and not state.watching else None
    linked = [*inputs.links.values()].count(False) <= state.equipment.lost_fans
    situation = Situation(state.air_percent, manual_percent, state.equipment.drive_down, linked)
    demand = air_demand(state.run.control, situation, dt_s)
    if (state.run.watch.intruding or state.run.watch.spare_scans > 1) and demand.percent:
        return Demand(state.equipment.flow.least_percent, say("A probe has turned hot"))
    return eased(state, demand, dt_s)
