"""The signals and links of a scan, each with its place in the settings and what is wrong with it."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

from controller.logic.interface.alarm_catalogue import PROBE_ALARMS
from controller.logic.interface.process_image import NOT_WIRED, Inputs, Quality, Reading
from controller.logic.interface.snapshot import Snapshot
from controller.logic.interface.status import ProbeStatus, Standing
from controller.logic.sensing.tuning import AIR, PLAIN
from controller.panel.status import number
from controller.settings.root import Settings
from controller.settings.signals import Place
from controller.wording import say

FAN_FEEDBACK_RANGE, DAMPER_FEEDBACK_RANGE = (-5.0, 150.0), (-10.0, 110.0)  # %, as far as the logic believes them
_GOOD, _UNKNOWN, _BAD = "Good", "Unknown", "Bad"
_CAUSES = {
    Quality.NOT_WIRED: say("It has not been read."),
    Quality.NO_LINK: say("The device gives no value for it."),
    Quality.STALE: say("The device's value is too old."),
    Quality.SENSOR_FAILED: say("The device reports a failed sensor, such as an open circuit."),
    Quality.NOT_A_NUMBER: say("The device gives no number. Check the signal's type and word order."),
}
_DOUBTS = {
    ProbeStatus.REVERSED: say("It reads as if its wires were swapped."),
    ProbeStatus.SPIKES: say("Its reading jumps. Check its wires and terminals."),
    ProbeStatus.FROZEN: say("Its reading has stopped changing."),
    ProbeStatus.LOOSE: say("It reads too low, as if it had come off its ingot."),
    ProbeStatus.DRIFTING: say("It reads ever higher than its ingot can be."),
    ProbeStatus.JUMPED: say("Its reading has leapt far above its ingot. Check its wires and its channel."),
}
_ON_PROBATION = say("It has been faulty, and is not yet believed again.")


class _Row(NamedTuple):
    key: str  # in the settings
    title: str
    reading: Reading
    unit: str  # or, for a bit, what it means
    possible: tuple[float, float] = (-math.inf, math.inf)
    source: str = ""  # as a probe's alarm knows it
    probe: ProbeStatus = ProbeStatus.GOOD  # as the running batch judges it


def signals_of_scan(snapshot: Snapshot, settings: Settings) -> dict[str, Any]:
    """The bad ones first."""
    inputs, places = snapshot.inputs, {**settings.signals.inputs, **settings.signals.outputs}
    rows = (*_of_air(snapshot, settings), *_of_probes(snapshot, settings))
    signals = [_signal(row, places[row.key], snapshot) for row in rows if row.key in places]
    links = [
        {"device": name, "protocol": device.protocol, "up": inputs.links.get(name), "cause": _link_fault(name, inputs)}
        for name, device in settings.devices.items()
    ]
    return {
        "signals": sorted(signals, key=lambda signal: (signal["quality"] != _BAD, signal["quality"] != _UNKNOWN)),
        "links": sorted(links, key=lambda link: link["up"] is not False),
        "scan": {"period_s": settings.scan.period_s, **asdict(snapshot.diagnostics)},
    }


def _of_air(snapshot: Snapshot, settings: Settings) -> Iterator[_Row]:
    inputs, outputs = snapshot.inputs, snapshot.outputs
    for index, (prefix, seen) in enumerate(zip(settings.signals.fans, inputs.fans, strict=False)):
        fan = say("Fan {number}", number=index + 1) if settings.signals.more_fans else say("Fan")
        told = outputs.of_fan(index)
        running, fault = (inputs.scaled.get(f"{prefix}drive_{key}", NOT_WIRED) for key in ("running", "fault"))
        for row in (
            _Row("fan_command", say("command"), Reading(told.fan_percent), "%"),
            _Row("fan_run", say("order to run"), Reading(float(told.fan_run)), "run"),
            _Row("fan_feedback", say("feedback"), seen.feedback, "%", FAN_FEEDBACK_RANGE),
            _Row("drive_running", say("drive running"), running, "running"),
            _Row("drive_fault", say("drive tripped"), fault, "trip"),
        ):
            yield row._replace(key=prefix + row.key, title=f"{fan}, {row.title}")
    damper = NOT_WIRED if outputs.damper_percent is None else Reading(outputs.damper_percent)
    yield _Row("damper_command", say("Damper command"), damper, "%")
    yield _Row("damper_feedback", say("Damper feedback"), inputs.damper_feedback, "%", DAMPER_FEEDBACK_RANGE)
    yield _Row("air_inlet_temperature", say("Air inlet"), inputs.air_inlet, "°C", AIR.inlet_range_c, "inlet")
    yield _Row("air_outlet_temperature", say("Air outlet"), inputs.air_outlet, "°C", PLAIN.range_c, "outlet")
    yield _Row("hand_over", say("Hand-over"), inputs.scaled.get("hand_over", NOT_WIRED), "ours")
    for name, reading in inputs.interlocks.items():
        yield _Row(f"interlocks.{name}", say("Interlock “{name!s}”", name=name.replace("_", " ")), reading, "trip")


def _of_probes(snapshot: Snapshot, settings: Settings) -> Iterator[_Row]:
    inputs, status = snapshot.inputs, snapshot.status
    ingots = status.batch.load.ingots if status.batch else ()
    on = {settings.logic.signal_position(ingot): ingot.position for ingot in ingots}
    judged = {ingot.position: ingot.probe for ingot in status.ingots if status.phase.running}
    for index, at in enumerate(settings.signals.probe_positions):
        if not inputs.as_wired:
            title = say("Ingot {position:d}", position=at)
        elif at in on:
            title = say("Channel {channel:d}, on ingot {position:d}", channel=index + 1, position=on[at])
        else:
            title = say("Channel {channel:d}, on no ingot", channel=index + 1)
        reading, probe = (inputs.as_wired or inputs.ingots)[at - 1], judged.get(on.get(at, 0), ProbeStatus.GOOD)
        yield _Row(f"ingot_temperatures[{index}]", title, reading, "°C", PLAIN.range_c, str(at), probe)


def _signal(row: _Row, place: Place, snapshot: Snapshot) -> dict[str, Any]:
    inputs = snapshot.inputs
    raw = inputs.raws.get(row.key)
    quality, cause = _of_output(place, inputs) if place.written else _of_input(row, place, snapshot)
    return {
        "title": row.title,
        "device": place.device,
        "place": (place.node or f"{place.table} {place.address}") + ("" if place.index is None else f"[{place.index}]"),
        "raw": None if raw is None or isinstance(raw, Quality) else str(int(raw)) if raw % 1 == 0 else f"{raw:.7g}",
        "value": number(row.reading.value),
        "unit": row.unit,
        "quality": quality,
        "cause": cause,
        "age_s": None if place.written else number(row.reading.age_s),
    }


def _of_output(place: Place, inputs: Inputs) -> tuple[str | None, str]:
    return (_BAD, _link_fault(place.device, inputs)) if inputs.links.get(place.device) is False else (None, "")


def _of_input(row: _Row, place: Place, snapshot: Snapshot) -> tuple[str, str]:
    """Its quality, and the cause of that."""
    reading, (low, high) = row.reading, row.possible
    if reading.quality is Quality.NO_LINK:
        return _BAD, _link_fault(place.device, snapshot.inputs) or _CAUSES[Quality.NO_LINK]
    if not reading.good:
        return _BAD, _CAUSES.get(reading.quality, _CAUSES[Quality.NOT_A_NUMBER])
    if row.unit == "°C" and -high < reading.value < low:
        return _BAD, say("Nothing in the chamber is so cold. Its wires may be swapped, or its scale wrong.")
    if not low <= reading.value <= high:
        return _BAD, say("The value is not possible. Check the signal's scale, type and word order.")
    if row.probe not in (ProbeStatus.GOOD, ProbeStatus.NO_PROBE):
        return _BAD, _DOUBTS.get(row.probe, _ON_PROBATION)
    for source in (each for alarm in snapshot.status.alarms if alarm.alarm in PROBE_ALARMS for each in alarm.sources):
        if source.source == row.source and source.standing.raised:
            return _BAD if source.standing is Standing.ACTIVE else _UNKNOWN, source.message
    return _GOOD, ""


def _link_fault(device: str, inputs: Inputs) -> str:
    if inputs.links.get(device) is not False:
        return ""
    fault = inputs.link_faults.get(device)
    return say("The link is down: {fault}.", fault=fault) if fault else say("The link is down.")
