"""The alarms of probes. A running batch raises them, and they last for as long as the probe is faulty.

A probe is known by its signal, since a load may put it at any position.
"""

import numpy as np

from controller.logic.alarms.findings import WHOLE, Cause, Finding
from controller.logic.alarms.states import AT_REST, Alarms
from controller.logic.estimation.tracking import Tracking
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.positions import listed
from controller.logic.interface.process_image import NOT_WIRED, Inputs, Quality, Reading
from controller.logic.interface.status import ProbeStatus
from controller.logic.regulation.control import Control
from controller.logic.regulation.demand import all_probes_lost
from controller.logic.regulation.tuning import DEMAND
from controller.logic.sensing.plain import FAILURES, GOOD, NO_LINK, NO_PROBE, STATUSES
from controller.logic.sensing.tuning import AIR, PLAIN
from controller.wording import say

# No single reading shows that one of these has gone. A reversed probe reads right while it is cold.
SUBTLE = (
    ProbeStatus.REVERSED,
    ProbeStatus.SPIKES,
    ProbeStatus.FROZEN,
    ProbeStatus.LOOSE,
    ProbeStatus.DRIFTING,
    ProbeStatus.JUMPED,
)
_NO_FAULT = (ProbeStatus.GOOD, ProbeStatus.NO_PROBE, ProbeStatus.NO_LINK)
_INLET, _OUTLET = "inlet", "outlet"


def probe_causes(control: Control, tracking: Tracking) -> dict[Alarm, Cause]:
    """As a turn finds them."""
    air = {_INLET: control.observer.air.inlet.status, _OUTLET: control.observer.air.outlet.status}
    return {
        Alarm.ALL_PROBES_LOST if all_probes_lost(control) else Alarm.PROBE_FAULT: _ingot_probes(control, tracking),
        Alarm.AIR_PROBE_FAULT: {name: _of_air(name, status) for name, status in air.items() if status not in _NO_FAULT},
    }


def never_read(control: Control) -> Cause:
    finding = Finding(say("No probe of the load has given a reading yet."), kind=ProbeStatus.NO_LINK)
    probed = control.geometry.probed.nonzero()[0].tolist()
    sources = {
        _source(control, index): finding._replace(position=control.geometry.positions[index]) for index in probed
    }
    return sources or {WHOLE: finding}


def during_batch(lost: Cause, faulty: Cause, alarms: Alarms, inputs: Inputs, link_down: bool) -> dict[Alarm, Cause]:
    """A probe behind a dead link is not at fault."""
    found = {**lost, **faulty}
    if link_down:
        found = {name: each for name, each in found.items() if not _is_cut_off(each, reading_of(name, inputs))}
    return _shared_out(found, alarms, all_lost=bool(lost) and found.keys() == lost.keys())


def after_batch(alarms: Alarms, inputs: Inputs) -> dict[Alarm, Cause]:
    """Only those that were faulty are looked at, since probes are unplugged between batches."""
    lost, faulty, air = (
        alarms.get(alarm, AT_REST).sources
        for alarm in (Alarm.ALL_PROBES_LOST, Alarm.PROBE_FAULT, Alarm.AIR_PROBE_FAULT)
    )
    found, of_air = {}, {}
    for name, source in (*lost.items(), *faulty.items(), *air.items()):
        just_found = not (source.waiting or source.shelved_s)  # nothing else gives it an entry
        if source.standing.raised or source.pending_s or just_found:
            status = _plain_status(name, inputs)
            if status not in _NO_FAULT and name in air:
                of_air[name] = _of_air(name, status)
            elif status not in _NO_FAULT:
                found[name] = _of_ingot(source.finding.position, status)
    all_lost = bool(alarms.get(Alarm.ALL_PROBES_LOST, AT_REST).raised) and not one_is_mended(alarms, inputs)
    return _shared_out(found, alarms, all_lost) | {Alarm.AIR_PROBE_FAULT: of_air}


def one_is_mended(alarms: Alarms, inputs: Inputs) -> bool:
    """Of all that were lost, with no batch running."""
    return any(
        source.finding.kind not in SUBTLE and _plain_status(name, inputs) is ProbeStatus.GOOD
        for name, source in alarms.get(Alarm.ALL_PROBES_LOST, AT_REST).raised.items()
    )


def reading_of(source: str, inputs: Inputs) -> Reading:
    wired = inputs.as_wired or inputs.ingots
    if source.isdigit() and int(source) <= len(wired):
        return wired[int(source) - 1]
    return {_INLET: inputs.air_inlet, _OUTLET: inputs.air_outlet}.get(source, NOT_WIRED)


def effects_of_lost_link(control: Control | None, readings: tuple[Reading, ...]) -> str:
    if not (cut_off := [at for at, reading in enumerate(readings, 1) if reading.quality is Quality.NO_LINK]):
        return ""
    if control is None:
        return say("These probes cannot be read: {positions}.", positions=listed(cut_off))
    if control.tracking is None or GOOD not in control.tracking.probes.codes:
        return say("The load cannot be measured, so its cooling is not regulated.")
    estimated = listed(position for position in cut_off if position in control.geometry.positions)
    return estimated and say("These ingots cannot be measured, and are estimated: {positions}.", positions=estimated)


def _shared_out(found: Cause, alarms: Alarms, all_lost: bool) -> dict[Alarm, Cause]:
    """The loss of all raises no alarm for each, and clears none that was raised before."""
    if not all_lost:
        return {Alarm.ALL_PROBES_LOST: {}, Alarm.PROBE_FAULT: found}
    raised = alarms.get(Alarm.PROBE_FAULT, AT_REST).raised
    return {Alarm.ALL_PROBES_LOST: found, Alarm.PROBE_FAULT: {name: found[name] for name in found if name in raised}}


def _is_cut_off(finding: Finding, reading: Reading) -> bool:
    return reading.quality is Quality.NO_LINK or (finding.kind == ProbeStatus.NO_LINK and reading.good)


def _ingot_probes(control: Control, tracking: Tracking) -> Cause:
    codes = tracking.probes.codes
    if not np.count_nonzero(codes != GOOD):
        return {}
    faulty = (codes != GOOD) & (codes != NO_PROBE)
    if control.observer.blind_s <= DEMAND.bridge_s:
        faulty &= codes != NO_LINK
    return {
        _source(control, index): _of_ingot(control.geometry.positions[index], STATUSES[codes[index]])
        for index in faulty.nonzero()[0]
    }


def _source(control: Control, index: int) -> str:
    return str(control.geometry.chamber.signal_position(control.geometry.ingots[index]))


def _of_ingot(position: int | None, status: ProbeStatus) -> Finding:
    subject = say("{position:d} ({fault})", position=position or 0, fault=status)
    return Finding(say("Not believed: the probe at position {listed}."), subject, status, position)


def _of_air(name: str, status: ProbeStatus) -> Finding:
    subject = say("air inlet ({fault})") if name == _INLET else say("air outlet ({fault})")
    return Finding(say("Not believed: {listed}."), subject.format(fault=status), status)


def _plain_status(source: str, inputs: Inputs) -> ProbeStatus:
    reading, (low_c, high_c) = reading_of(source, inputs), AIR.inlet_range_c if source == _INLET else PLAIN.range_c
    if not reading.good:
        return FAILURES[reading.quality]
    if low_c <= reading.value <= high_c:
        return ProbeStatus.GOOD
    return ProbeStatus.REVERSED if source.isdigit() and -high_c < reading.value < 0.0 else ProbeStatus.OUT_OF_RANGE
