"""Control passes between this controller and another. While the other has it, this one only watches."""

from controller.logic.actuation.damper import Position
from controller.logic.actuation.equipment import Orders
from controller.logic.batch.state import Run, State
from controller.logic.interface.events import COMMANDING, WATCHING, Event, EventKind
from controller.logic.regulation.demand import Demand
from controller.logic.regulation.tuning import DEMAND
from controller.wording import say


def handed_over(state: State, watching: bool, dt_s: float, events: list[Event]) -> State:
    """A take-over goes on from the air that it finds. The guard may cut that at once, but it rises only slowly."""
    flow, state = state.equipment.flow, _with_air_checked(state, watching)
    if watching == state.watching:
        return state._replace(easing_s=max(state.easing_s - dt_s, 0.0)) if state.easing_s else state
    if watching:
        message = say("Another control has the fans. This one only watches.")
        events.append(Event(EventKind.CONTROL, WATCHING, message))
        return state._replace(watching=True, easing_s=0.0)
    if state.equipment.unseen_s and state.chamber.damper:  # it may be anywhere, so it is shut before a fan runs
        damper, flow = Position(), flow._replace(ready=False)
        state = state._replace(equipment=state.equipment._replace(damper=damper, flow=flow, orders=Orders()))
    message = say("This controller has taken over the fans, at {percent:.1f} % of air.", percent=flow.percent)
    events.append(Event(EventKind.CONTROL, COMMANDING, message))
    return state._replace(watching=False, air_percent=flow.percent, easing_s=DEMAND.take_over_s * bool(state.run))


def _with_air_checked(state: State, watching: bool) -> State:
    """What the filters learn from an air that is not known could be far too bold. So they begin again, at the least."""
    if (run := state.run) is None or not state.watching:
        return state
    unseen_s = state.equipment.unseen_s
    if watching and unseen_s:
        return state._replace(run=run._replace(misled=True)) if unseen_s > DEMAND.bridge_s else state
    doubted = run.misled or unseen_s or (not watching and _is_too_weak(run))
    return state._replace(run=run.learnt_anew()) if doubted else state


def _is_too_weak(run: Run) -> bool:
    """No chamber cools so little in the air that the feedback shows, so that has stuck."""
    if run.control.tracking is None:
        return False
    estimate = run.control.tracking.estimate
    return bool((estimate.mean.h < DEMAND.weakest_share * estimate.forcing.a).all())


def eased(state: State, demand: Demand, dt_s: float) -> Demand:
    if not (state.easing_s and demand.percent):
        return demand
    now_percent = max(state.air_percent, state.equipment.flow.least_percent)
    most_percent = now_percent * 2.0 ** min(dt_s / DEMAND.take_over_doubling_s, 1.0)
    return Demand(most_percent, say("Taking over from the other control")) if demand.percent > most_percent else demand
