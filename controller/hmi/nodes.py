"""The variables that operators see, and where each gets its value. Node ids are promised to stay."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

from asyncua import ua

from controller.logic.interface.alarm_catalogue import NEVER_SHELVED, Alarm
from controller.logic.interface.process_image import Quality, Reading
from controller.logic.interface.snapshot import Snapshot
from controller.logic.interface.status import AlarmStatus, IngotStatus
from controller.operators.accounts import Role
from controller.records.reader import Sample, Stored
from controller.settings.root import Settings

NAMESPACE = "urn:ingotcool"
INDEX = 2  # the first after the standard's and the server's own
TEXT, NUMBER, COUNT, FLAG = ua.VariantType.String, ua.VariantType.Double, ua.VariantType.Int32, ua.VariantType.Boolean
VERSION = version("ingotcool")

_CODES = ua.StatusCodes
_PLAIN_TYPES: dict[Any, Callable[[Any], Any]] = {TEXT: str, NUMBER: float, COUNT: int, FLAG: bool}
_BY_QUALITY = {
    Quality.NOT_WIRED: _CODES.BadNotConnected,
    Quality.NO_LINK: _CODES.BadNoCommunication,
    Quality.STALE: _CODES.BadNoCommunication,
    Quality.SENSOR_FAILED: _CODES.BadSensorFailure,
    Quality.NOT_A_NUMBER: _CODES.BadDeviceFailure,
}


class Unit(NamedTuple):
    symbol: str
    code: str  # UNECE's
    low: float
    high: float


CELSIUS, PERCENT = Unit("°C", "CEL", -60.0, 700.0), Unit("%", "P1", 0.0, 100.0)
RATE, SECONDS = Unit("°C/h", "H12", -100.0, 1000.0), Unit("s", "SEC", 0.0, 360_000.0)
HOURS = Unit("h", "HUR", 0.0, 200_000.0)


class Rated(NamedTuple):
    value: Any
    status: int


def rated(value: Any) -> Rated:
    """None and NaN are unknown."""
    if isinstance(value, Rated):
        return value
    unknown = value is None or (isinstance(value, float) and not math.isfinite(value))
    return Rated(None, _CODES.BadNoData) if unknown else Rated(value, _CODES.Good)


class Variable(NamedTuple):
    path: str  # after "Chamber."; its parts are the browse path
    kind: Any  # a variant type, or a `Unit` for an analog item
    description: str
    now: Callable[[Snapshot], Any]
    then: Callable[[Sample], Any] | None = None  # from the journal, if it has history
    writer: Role | None = None  # the least role that may write it

    @property
    def type(self) -> Any:
        return NUMBER if isinstance(self.kind, Unit) else self.kind

    def data_value(self, value: Rated, **timestamps: Any) -> Any:
        plain = _PLAIN_TYPES.get(self.type, lambda same: same)
        variant = ua.Variant() if value.value is None else ua.Variant(plain(value.value), self.type)
        return ua.DataValue(variant, ua.StatusCode(value.status), **timestamps)


def node_id(path: str) -> Any:
    return ua.NodeId(f"Chamber.{path}" if path else "Chamber", INDEX)


def _measured(reading: Reading | Stored, probe: str = "Good") -> Rated:
    if isinstance(reading, Reading):
        reading = reading.value if reading.good else reading.quality
    if not isinstance(reading, float | int):
        return Rated(None, _BY_QUALITY.get(Quality(reading or Quality.GOOD), _CODES.BadDeviceFailure))
    return Rated(reading, _CODES.Good if probe == "Good" else _CODES.UncertainSensorNotAccurate)


def _alarm_text(snapshot: Snapshot) -> str:
    def line(status: AlarmStatus) -> str:
        follows = status.first_cause and f"It follows from the alarm {status.first_cause}."
        unknown = status.unseen and f"It is not known whether this still holds. {status.unseen}"
        return " ".join(filter(None, (f"{status.alarm}:", status.message, status.effects, follows, unknown)))

    return "\n".join(line(each) for each in snapshot.status.alarms if each.standing.raised and not each.shelved_s)


def _reason(snapshot: Snapshot) -> str:
    return "Only watching. " * snapshot.status.watching + snapshot.status.reason


def _signal(path: str, unit: Unit, name: str) -> Variable:
    return Variable(
        path,
        unit,
        "Measured",
        lambda s: _measured(getattr(s.inputs, name)),
        lambda s: _measured(s.readings.get(name, Quality.NOT_WIRED)),
    )


CHAMBER = [
    Variable(
        "State",
        TEXT,
        "Idle, Cooling, FastCooling, Complete, Held or Aborted",
        lambda s: s.status.phase,
        lambda s: s.state,
    ),
    Variable("Mode", TEXT, "Auto or Manual", lambda s: s.status.mode, lambda s: s.mode),
    Variable(
        "Stage", COUNT, "From 1 while an ingot is guarded, otherwise 0", lambda s: s.status.stage, lambda s: s.stage
    ),
    Variable("LeadIngot", COUNT, "Its position, or 0", lambda s: s.status.lead_position or 0),
    Variable(
        "LimitingIngot",
        COUNT,
        "The position of the one that caps the fan, or 0",
        lambda s: s.status.limiting_position or 0,
    ),
    Variable("Batch", TEXT, "The batch's id", lambda s: s.status.batch.id if s.status.batch else ""),
    Variable("Recipe", TEXT, "The batch's recipe", lambda s: s.status.batch.recipe.name if s.status.batch else ""),
    Variable("Outcome", TEXT, "The batch's outcome so far", lambda s: s.status.outcome or ""),
    Variable("Verdict", TEXT, "pass, fail or unproven, once the batch has ended and been judged", lambda s: s.verdict),
    Variable("Heats", TEXT, "Its cast or heat numbers", lambda s: ", ".join(getattr(s.status.batch, "heats", ()))),
    Variable("Note", TEXT, "As given with Start", lambda s: s.status.batch.note if s.status.batch else ""),
    Variable("Reason", TEXT, "Why the fan is where it is", _reason),
    Variable("Elapsed", SECONDS, "Since the batch began", lambda s: s.status.elapsed_s),
    Variable("TimeToCritical", SECONDS, "Until the last ingot is at critical", lambda s: s.status.time_to_critical_s),
    Variable("TimeLeft", SECONDS, "Until discharge", lambda s: s.status.time_left_s),
    Variable("AlarmText", TEXT, "The active alarms that are not shelved, one a line", _alarm_text),
    Variable("Simulated", FLAG, "The clock is not the real one", lambda s: s.simulated),
    Variable(
        "Watching",
        FLAG,
        "Another control has the fans. The commands are what this one would write",
        lambda s: s.status.watching,
        lambda s: s.watching,
    ),
    _signal("Air.Inlet", CELSIUS, "air_inlet"),
    _signal("Air.Outlet", CELSIUS, "air_outlet"),
    Variable(
        "Air.Demand",
        PERCENT,
        "Of what all fans give at full speed with the damper open",
        lambda s: s.status.air_percent,
        lambda s: s.air_percent,
    ),
    Variable(
        "Air.Pulse",
        SECONDS._replace(high=60.0),
        "Of each minute, while the fan is pulsed; otherwise 0",
        lambda s: s.status.pulse_s,
        lambda s: s.readings.get("pulse_s", 0.0),
    ),
    Variable(
        "Fan.Command",
        PERCENT,
        "As written to each drive that runs; while watching, as it would be",
        lambda s: s.outputs.fan_percent,
        lambda s: s.fan_percent,
    ),
    _signal("Fan.Feedback", PERCENT, "fan_feedback"),
    Variable("Fan.Cap", PERCENT, "The most air that the guard allows", lambda s: s.status.fan_cap_percent),
    Variable("Fan.ManualSpeed", PERCENT, "The air, as the operator set it", lambda s: s.status.manual_percent),
    Variable("Diagnostics.ScanTime", SECONDS, "How long the last scan worked", lambda s: s.diagnostics.scan_time_s),
    Variable("Diagnostics.Lateness", SECONDS, "How late the last scan began", lambda s: s.diagnostics.lateness_s),
    Variable("Diagnostics.Overruns", COUNT, "Scans that began a period late", lambda s: s.diagnostics.overruns),
    Variable("Diagnostics.InfluxBacklog", COUNT, "Scans not yet in InfluxDB", lambda s: s.diagnostics.database_backlog),
    Variable("Diagnostics.Version", TEXT, "Of ingotcool", lambda _: VERSION),
]
LAST_REFUSAL = Variable("LastRefusal", TEXT, "Why a logged-in user's last refused command was refused", lambda _: None)


_DAMPER = [
    Variable(
        "Damper.Command",
        PERCENT,
        "0 is shut",
        lambda s: s.outputs.damper_percent,
        lambda s: s.readings.get("damper_command"),
    ),
    _signal("Damper.Feedback", PERCENT, "damper_feedback"),
]


def _fan_variables(number: int, *, counters_journaled: bool) -> list[Variable]:
    def part(fans: Sequence[Any], field: str, absent: Any = None) -> Any:
        return getattr(fans[number - 1], field) if number <= len(fans) else absent

    def now(field: str) -> Callable[[Snapshot], Any]:
        return lambda s: part(s.status.fans, field)

    def then(field: str) -> Callable[[Sample], Any]:
        return lambda s: part(s.fans, field)

    starts, run_h = (then(field) if counters_journaled else None for field in ("starts", "run_h"))
    path = f"Fans.{number}"
    return [
        Variable(f"{path}.Running", FLAG, "It is told to run", now("running"), then("running")),
        Variable(f"{path}.Failed", FLAG, "The others do its work, until Reset", now("failed"), then("failed")),
        Variable(
            f"{path}.Feedback",
            PERCENT,
            "Measured",
            lambda s: _measured(part(s.inputs.fans, "feedback", Quality.NOT_WIRED)),
            lambda s: _measured(part(s.fans, "feedback", Quality.NOT_WIRED)),
        ),
        Variable(f"{path}.RunHours", HOURS, "In all", lambda s: part(s.status.fans, "run_s", math.nan) / 3600.0, run_h),
        Variable(f"{path}.Starts", COUNT, "In all", now("starts"), starts),
        Variable(f"{path}.StartsLastHour", COUNT, "In the last 60 minutes", now("starts_last_hour")),
    ]


def ingot_variables(position: int) -> list[Variable]:
    def find(snapshot: Snapshot) -> IngotStatus | None:
        ingots = snapshot.status.ingots
        if position <= len(ingots) and ingots[position - 1].position == position:
            return ingots[position - 1]
        return next((ingot for ingot in ingots if ingot.position == position), None)

    def estimated(name: str, kind: Any, description: str, field: str) -> Variable:
        return Variable(
            f"Ingots.{position}.{name}",
            kind,
            description,
            lambda s: getattr(find(s), field, None),
            lambda s: getattr(s.estimates.get(position), field, None),
        )

    def measured_now(snapshot: Snapshot) -> Rated:
        return _measured(snapshot.inputs.ingots[position - 1], getattr(find(snapshot), "probe", "Good"))

    def measured_then(sample: Sample) -> Rated:
        reading = (sample.readings["ingots"][position - 1 :] or [Quality.NOT_WIRED])[0]
        return _measured(reading, getattr(sample.estimates.get(position), "probe", "Good"))

    def limit(snapshot: Snapshot) -> float | None:
        ingot, batch = find(snapshot), snapshot.status.batch
        running = snapshot.status.phase.running
        return batch.recipe.max_rate_at(ingot.temperature_c) if ingot and batch and running else None

    return [
        Variable(f"Ingots.{position}.Temperature", CELSIUS, "Measured", measured_now, measured_then),
        estimated("EstimatedTemperature", CELSIUS, "The ingot's mean", "temperature_c"),
        estimated("CoolingRate", RATE, "Estimated; positive while cooling", "rate_c_per_h"),
        Variable(f"Ingots.{position}.RateLimit", RATE, "The recipe's, while above critical", limit),
        estimated("ProbeStatus", TEXT, "Good, or what is wrong", "probe"),
        Variable(
            f"Ingots.{position}.Basis", TEXT, "measured, survey or model", lambda s: getattr(find(s), "basis", None)
        ),
        estimated("Released", FLAG, "It is surely below critical", "released"),
    ]


@cache
def at_rest(alarm: Alarm) -> AlarmStatus:
    return AlarmStatus(alarm, False, True, "")


def alarm_status(snapshot: Snapshot, alarm: Alarm) -> AlarmStatus:
    return next((each for each in snapshot.status.alarms if each.alarm is alarm), at_rest(alarm))


def alarm_quality(status: AlarmStatus) -> int:
    return int(_CODES.UncertainLastUsableValue if status.unseen else _CODES.Good)


def _alarm_variables(alarm: Alarm) -> list[Variable]:
    def active(snapshot: Snapshot) -> Rated:
        status = alarm_status(snapshot, alarm)
        return Rated(status.active, alarm_quality(status))

    return [
        Variable(f"Alarms.{alarm}.Active", FLAG, "Its cause is present, or was when it could last be seen", active),
        Variable(
            f"Alarms.{alarm}.Acknowledged", FLAG, "Nobody need act", lambda s: alarm_status(s, alarm).acknowledged
        ),
        Variable(
            f"Alarms.{alarm}.Shelved", FLAG, "Screens leave it out", lambda s: alarm_status(s, alarm).shelved_s > 0
        ),
    ]


def shelving_state(status: AlarmStatus) -> dict[str, Any]:
    """The members of Part 9's ShelvedStateMachineType, by browse path."""
    state = "TimedShelved" if status.shelved_s else "Unshelved"
    return {
        "CurrentState": ua.LocalizedText(state),
        "CurrentState/Id": ua.NodeId(getattr(ua.ObjectIds, f"ShelvedStateMachineType_{state}")),
        "UnshelveTime": 1000.0 * status.shelved_s,
    }


def _shelving_variable(alarm: Alarm, path: str, kind: Any) -> Variable:
    name = f"Alarms.{alarm}.ShelvingState.{path.replace('/', '.')}"
    return Variable(name, kind, "", lambda s: shelving_state(alarm_status(s, alarm))[path])


SHELVING = [
    _shelving_variable(alarm, path, ua.Variant(value).VariantType)
    for alarm in Alarm
    if alarm not in NEVER_SHELVED
    for path, value in shelving_state(at_rest(alarm)).items()
]


def variables(settings: Settings) -> list[Variable]:
    def interlock(name: str) -> Variable:
        def tripped(snapshot: Snapshot) -> Rated | bool:
            return name in snapshot.status.tripped or _measured(snapshot.inputs.interlocks[name])

        return Variable(f"Interlocks.{name}", FLAG, "Tripped, or latched", tripped)

    def link(name: str) -> Variable:
        return Variable(f"Links.{name}", FLAG, "The device answers", lambda s: s.inputs.links.get(name))

    fan = settings.fan
    journaled = fan.count > 1 or settings.damper is not None or fan.shortest_pulse_s is not None
    return [
        *CHAMBER,
        *(_DAMPER if settings.damper else ()),
        *(each for number in range(1, fan.count + 1) for each in _fan_variables(number, counters_journaled=journaled)),
        *(variable for position in range(1, settings.logic.positions + 1) for variable in ingot_variables(position)),
        *map(interlock, settings.logic.interlocks),
        *map(link, settings.devices),
        *(variable for alarm in Alarm for variable in _alarm_variables(alarm)),
    ]
