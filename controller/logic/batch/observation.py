"""Let the control loop see a scan, and draw from each of its turns what concerns the batch."""

import json
import math
from dataclasses import asdict, replace

import numpy as np

from controller.logic.actuation.linkage import watch_linkage
from controller.logic.alarms.causes import turn_causes
from controller.logic.batch.channels import hot_spares
from controller.logic.batch.load_watch import WATCH, LoadWatch, hot_positions, watch_scan, watch_turn
from controller.logic.batch.state import Run, State, worsened
from controller.logic.estimation.geometry import Geometry
from controller.logic.estimation.habits import habits_of
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.process_image import Inputs
from controller.logic.interface.setup import Batch, Origin
from controller.logic.interface.status import Outcome, Phase
from controller.logic.regulation.control import Control, observe
from controller.logic.regulation.least_air import LeastAir
from controller.logic.regulation.trim import Trim
from controller.logic.sensing.plain import GOOD, NO_LINK, NO_PROBE, STATUSES
from controller.logic.sensing.tuning import WINDOW
from controller.wording import say
from model.arrays import Bools

UNPROVEN_GAP_S = 60.0  # the promise's shorter window: a longer gap could hide a breach
_SURVEY_SD = 2.0
_SUCCESSOR_MARK, _LONGEST_ID = "-next", 64


def observe_batch(state: State, inputs: Inputs, dt_s: float, events: list[Event]) -> State:
    if (run := state.run) is None:
        return state
    before, elapsed_s = run.control, state.elapsed_s + dt_s
    control = observe(before, inputs, state.equipment.flow, dt_s, elapsed_s)
    if state.watching:  # the trim would wind up against the other control
        control = control._replace(trim=Trim())
    run = run._replace(control=control, watch=watch_scan(run.watch, inputs.ingots))
    if inputs.spare:
        state, run = _with_spares(state, run, inputs, dt_s)
    if control.tracking is None:
        run = run._replace(unmeasured_s=run.unmeasured_s + dt_s)
    state = state._replace(run=run, elapsed_s=elapsed_s, safe_percent=control.least.safe_percent)
    if control.tracking is before.tracking:
        return state
    events += _probe_events(before, control) + _stage_events(before, control) + _lesson(before, control)
    turn_s = before.window.seconds * bool(before.tracking) + dt_s
    if not run.unmeasured_s:  # probes that fail bring the turn forward, so most of a long one was measured
        turn_s = max(min(turn_s, WINDOW.steady_turn_s), dt_s)
    return _after_turn(state, run, before, inputs, turn_s)


def _after_turn(state: State, run: Run, before: Control, inputs: Inputs, seconds: float) -> State:
    control = run.control
    assert control.tracking is not None
    gap_s = run.unmeasured_s + seconds
    if control.least.doubtful or (gap_s > UNPROVEN_GAP_S and _was_guarded(before)):
        state = worsened(state, Outcome.UNPROVEN)
    spoken_for = control.tracking.probes.believed | control.stage.released | _vouched_for(control)
    measured = spoken_for.all() or not _was_guarded(control)
    if state.chamber.damper and not state.watching:
        damper = watch_linkage(state.equipment.damper, state.chamber.damper, control)
        state = state._replace(equipment=state.equipment._replace(damper=damper))
    run = run._replace(
        watch=watch_turn(run.watch, control, inputs.ingots),
        causes=turn_causes(control, state.equipment, state.phase is Phase.COOLING, bool(state.tripped)),
        unmeasured_s=0.0 if measured else gap_s,
    )
    if run.watch.new_load_turns >= WATCH.turns:
        assert state.batch is not None
        state = state._replace(successor=_successor(state.batch, state.watching))
    elif run.watch.stray_turns >= WATCH.turns:
        state, run = worsened(state, Outcome.UNPROVEN), _with_strays(state, run, inputs)
    elif run.watch.reheated_turns > WATCH.turns and not run.load_change:
        notice = say("An ingot reads far hotter than it was, as if it had been exchanged. It is guarded again.")
        state, run = worsened(state, Outcome.UNPROVEN), run._replace(load_change=notice)
    return state._replace(run=run)


def _vouched_for(control: Control) -> Bools:
    """The ingots that the survey speaks for. Probes must check it, and its margin must keep their limits."""
    assert control.tracking is not None
    tracking, geometry = control.tracking, control.geometry
    if not (geometry.inferred.any() and tracking.inference.comparison.holds):
        return np.zeros_like(geometry.inferred)
    most_c_per_h = tracking.estimate.rates_c_per_h + _SURVEY_SD * tracking.inference.doubt_c_per_h
    witnessed = geometry.cross_checked(tracking.probes.believed)
    vouched: Bools = geometry.inferred & witnessed & (most_c_per_h <= control.stage.limits_c_per_h)
    return vouched


def _with_spares(state: State, run: Run, inputs: Inputs, dt_s: float) -> tuple[State, Run]:
    """Nothing says where such a probe is, so its metal cannot be guarded. It gets the least air while it is hot."""
    hot = hot_spares(inputs, run.control.geometry.recipe.critical_temperature_c)
    scans, seconds = (run.watch.spare_scans + 1, run.watch.spare_s + dt_s) if hot else (0, 0.0)
    run = run._replace(watch=run.watch._replace(spare_scans=scans, spare_s=seconds))
    if scans < 2 or seconds < WATCH.spare_s:
        return state, run
    notice = say(
        "Channel {channels} reads hot, and is on no ingot of the load. The air is at its least while it does.",
        channels=hot,
    )
    return worsened(state, Outcome.UNPROVEN), run._replace(load_change=run.load_change or notice)


def _was_guarded(control: Control) -> bool:
    if control.settled:
        return control.stage.lead is not None
    critical_c = control.geometry.recipe.critical_temperature_c
    return control.observer.known is None or not (control.observer.known.temperatures_c < critical_c).all()


def _successor(batch: Batch, watching: bool) -> Batch:
    """The new load is taken to be like the old one, since nobody has said otherwise."""
    ingots = tuple(replace(ingot, start_temperature_c=None) for ingot in batch.load.ingots)
    name = batch.id[: _LONGEST_ID - len(_SUCCESSOR_MARK)] + _SUCCESSOR_MARK
    origin = Origin.WATCHED if watching else Origin.CONTROLLED
    return Batch(name, replace(batch.load, ingots=ingots), batch.recipe, origin=origin, found_cooling=watching)


def _with_strays(state: State, run: Run, inputs: Inputs) -> Run:
    """Begin again as after a restart, with an ingot of unknown size at each hot position that was left out."""
    assert state.batch is not None
    old, known = run.control.geometry, run.control.worth_keeping()
    found = hot_positions(inputs.ingots, old.recipe.critical_temperature_c, but=old.positions)
    geometry = Geometry.of(state.chamber, state.batch, strays=(*old.strays, *found))
    kept = np.isin(geometry.positions, old.positions)
    control = Control.of(geometry, known and known.spread_to(kept), LeastAir())
    return run._replace(control=control, watch=LoadWatch.of(control))


def _probe_events(before: Control, control: Control) -> list[Event]:
    assert control.tracking is not None
    codes = control.tracking.probes.codes
    old_codes = before.tracking.probes.codes if before.tracking else np.full_like(codes, GOOD)
    events = []
    for index in (codes != old_codes).nonzero()[0]:
        # A link's comings and goings have their own alarm, and would otherwise give an event for each probe.
        # Those that have no probe are listed as the batch begins.
        if {codes[index], old_codes[index]} != {GOOD, NO_LINK} and codes[index] != NO_PROBE:
            status, position = STATUSES[codes[index]], control.geometry.positions[index]
            message = say("The probe at position {position:d} is {status}.", position=position, status=status)
            events.append(Event(EventKind.PROBE, status, message, position))
    return events


def _lesson(before: Control, control: Control) -> list[Event]:
    """As the last ingot is released."""
    assert control.tracking is not None
    if control.stage.lead is not None or before.stage.lead is None:
        return []
    if (habits := habits_of(control.tracking, control.geometry)) is None:
        return []
    message = say(
        "The probes had a common swing of {swing:.2f} K. Air of 3 m/s made them read {share:.1f} % low.",
        swing=math.hypot(habits.quick_swing_k, habits.slow_swing_k),
        share=100.0 * max(habits.air_cooling, 0.0),
    )
    return [Event(EventKind.LEARNT, json.dumps(asdict(habits)), message)]


def _stage_events(before: Control, control: Control) -> list[Event]:
    assert control.tracking is not None
    stage, positions, events = control.stage, control.geometry.positions, []
    for index in (stage.released != before.stage.released).nonzero()[0]:
        if stage.released[index]:
            code, words = "Released", say("Ingot {position:d} is released at {temperature:.0f} °C.")
        else:
            code, words = "Guarded", say("Ingot {position:d} is guarded at {temperature:.0f} °C.")
        message = words.format(position=positions[index], temperature=control.tracking.estimate.temperatures_c[index])
        events.append(Event(EventKind.RELEASE, code, message, positions[index]))
    if (lead := stage.lead) is not None and (before.tracking is None or lead != before.stage.lead):
        words = say("Stage {stage:d} of {count:d}: ingot {position:d} leads.")
        if len(control.geometry.model.rows.fronts) > 1:  # in a stack, the first by position leads nothing
            words = say("Stage {stage:d} of {count:d}. Ingots still guarded: {guarded:d}.")
        guarded = int(np.count_nonzero(~stage.released))
        message = words.format(stage=lead + 1, count=len(positions), position=positions[lead], guarded=guarded)
        events.append(Event(EventKind.STAGE, str(lead + 1), message, positions[lead]))
    return events
