"""One scan of the logic."""

from collections.abc import Iterable, Mapping

import numpy as np

from controller.logic.alarm_catalogue import Alarm
from controller.logic.alarms import Cause, is_active, update_alarms
from controller.logic.commands import Command, Mode
from controller.logic.events import Event, EventKind
from controller.logic.interlocks import latch_interlocks
from controller.logic.probes import GOOD, NO_LINK, STATUSES
from controller.logic.process_image import Inputs, Outputs, Quality
from controller.logic.sequence import advance, obey
from controller.logic.state import Run, State, worsened
from controller.logic.status import Outcome, Phase
from controller.logic.supervision import all_probes_lost, scan_causes, surely_over_limit, turn_causes
from controller.logic.tracking import Tracking, begin, turn
from controller.logic.window import INLET, TURN_S

UNPROVEN_GAP_S = 60.0  # the promise's shorter window: a longer gap could hide a breach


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
    state = latch_interlocks(state, inputs, dt_s)
    state = _observe(state, inputs, dt_s, events)
    for command in commands:
        state = obey(state, command, inputs, events)
    if state.run is not None and state.run.tracking is None:  # a batch that has just begun
        state = _observe(latch_interlocks(state, inputs, 0.0), inputs, 0.0, events)
    state = advance(state, events)
    state = _supervise(state, inputs, faults or {}, dt_s + stalled_s, events)
    percent = _fan_percent(state, inputs, dt_s)
    return state._replace(fan_percent=percent), Outputs(percent, percent > 0.0), tuple(events)


def safe_outputs(state: State) -> Outputs:
    """What to leave the fan at when nothing will guard the load."""
    loaded = state.phase.running or state.phase is Phase.ABORTED
    percent = state.chamber.fan.safe_percent if loaded and not state.tripped else 0.0
    return Outputs(percent, percent > 0.0)


def _observe(state: State, inputs: Inputs, dt_s: float, events: list[Event]) -> State:
    if (run := state.run) is None:
        return state
    state = state._replace(elapsed_s=state.elapsed_s + dt_s)
    window = run.window.added(inputs, run.geometry.positions, dt_s)
    run = run._replace(window=window, percent_seconds=run.percent_seconds + state.fan_percent * dt_s)
    if run.tracking is None:
        if all(quality in (Quality.NO_LINK, Quality.STALE, Quality.NOT_WIRED) for quality in window.qualities[:INLET]):
            run = run._replace(window=window.restarted(), percent_seconds=0.0, unmeasured_s=run.unmeasured_s + dt_s)
            return state._replace(run=run)
        tracking = begin(run.geometry, window, run.memory, state.elapsed_s)
    elif window.due:
        mean_percent = run.percent_seconds / window.seconds
        tracking = turn(run.tracking, run.geometry, window, mean_percent, state.fan_percent, state.elapsed_s)
    else:
        return state._replace(run=run)
    _report_changes(run, tracking, events)
    return _after_turn(state, run, tracking)


def _after_turn(state: State, run: Run, tracking: Tracking) -> State:
    seconds, believed = max(run.window.seconds, 1e-3), tracking.probes.codes == GOOD
    measured = np.count_nonzero(believed | tracking.guarded.released) == len(believed)
    gap_s = run.unmeasured_s + seconds
    if gap_s > UNPROVEN_GAP_S and _was_guarded(run):
        state = worsened(state, Outcome.UNPROVEN)
    fan, cap = state.chamber.fan, tracking.cap
    run = Run(
        run.geometry,
        run.window.restarted(),
        tracking=tracking,
        blind_s=0.0 if np.count_nonzero(believed) else run.blind_s + seconds,
        unmeasured_s=0.0 if measured else gap_s,
        at_minimum=cap.percent < fan.min_percent and tracking.fan.lagged_percent < 1.02 * fan.min_percent,
    )
    return state._replace(run=run._replace(causes=turn_causes(state, run, tracking)))


def _was_guarded(run: Run) -> bool:
    if run.tracking is not None:
        return run.tracking.guarded.lead is not None
    return run.memory is None or run.memory.temperatures_c.max() >= run.geometry.batch.recipe.critical_temperature_c


def _report_changes(run: Run, tracking: Tracking, events: list[Event]) -> None:
    before, positions, codes = run.tracking, run.geometry.positions, tracking.probes.codes
    old_codes = before.probes.codes if before else np.full_like(codes, GOOD)
    if codes is not old_codes:
        # A link's comings and goings have their own alarm, and would otherwise give an event for each probe.
        for index in np.flatnonzero((codes != old_codes) & (codes + old_codes != GOOD + NO_LINK)):
            status, position = STATUSES[codes[index]], positions[index]
            events.append(Event(EventKind.PROBE, status, f"The probe at position {position} is {status}.", position))
    was_released = before.guarded.released if before else np.zeros_like(tracking.guarded.released)
    changed = (tracking.guarded.released != was_released).nonzero()[0]
    for index in changed:
        code = "Released" if tracking.guarded.released[index] else "Guarded"
        message = f"Ingot {positions[index]} is {code.lower()} at {tracking.estimate.temperatures_c[index]:.0f} °C."
        events.append(Event(EventKind.RELEASE, code, message, positions[index]))
    if (
        (before is None or len(changed))
        and (lead := tracking.guarded.lead) is not None
        and (not before or lead != before.guarded.lead)
    ):
        message = f"Stage {lead + 1} of {len(positions)}: ingot {positions[lead]} leads."
        events.append(Event(EventKind.STAGE, str(lead + 1), message, positions[lead]))


def _supervise(state: State, inputs: Inputs, faults: Mapping[Alarm, str], dt_s: float, events: list[Event]) -> State:
    run = state.run
    causes = scan_causes(state, inputs) | {alarm: Cause(message) for alarm, message in faults.items()}
    if run is not None:
        causes |= run.causes
    if not causes and not state.alarms:
        return state
    link_down = Alarm.LINK_DOWN in causes or is_active(state.alarms, Alarm.LINK_DOWN)
    if link_down and run and run.tracking and (run.tracking.probes.codes == NO_LINK).all():
        causes.pop(Alarm.ALL_PROBES_LOST, None)
    state = state._replace(alarms=update_alarms(state.alarms, causes, dt_s, events))
    if run is not None and run.tracking is not None:
        if Alarm.RATE_OVER_LIMIT in causes and is_active(state.alarms, Alarm.RATE_OVER_LIMIT):
            surely = surely_over_limit(run, run.tracking)
            state = worsened(state, Outcome.OVER_LIMIT if surely else Outcome.UNPROVEN)
        if Alarm.RATE_UNDER_MINIMUM in causes and is_active(state.alarms, Alarm.RATE_UNDER_MINIMUM):
            state = worsened(state, Outcome.UNDER_MINIMUM)
    return state


def _fan_percent(state: State, inputs: Inputs, dt_s: float) -> float:
    run, fan = state.run, state.chamber.fan
    if run is None or run.tracking is None or state.phase is Phase.HELD:
        return safe_outputs(state).fan_percent
    tracking = run.tracking
    if all_probes_lost(run, tracking):
        return fan.safe_percent
    wanted = state.manual_percent if state.mode is Mode.MANUAL else tracking.wanted_percent
    # The fan rises only on fresh evidence, and never while a device is away.
    may_rise = all(inputs.links.values()) and tracking.informed and Quality.GOOD in run.window.qualities[:INLET]
    ceiling = state.fan_percent + fan.slew_percent_per_s * min(dt_s, 6.0 * TURN_S) * may_rise
    percent = min(wanted, tracking.cap.percent, ceiling, fan.max_percent)
    return percent if percent >= fan.min_percent else fan.min_percent  # NaN ends up at the minimum too
