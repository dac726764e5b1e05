"""The logic's state as operators and records see it. A number that is not known is NaN."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Mode
from controller.logic.interface.setup import Batch


class Phase(StrEnum):
    IDLE = "Idle"
    COOLING = "Cooling"
    FAST_COOLING = "FastCooling"
    COMPLETE = "Complete"
    HELD = "Held"
    ABORTED = "Aborted"

    @property
    def running(self) -> bool:
        """Whether a batch has begun and not yet ended."""
        return self in (Phase.COOLING, Phase.FAST_COOLING, Phase.HELD)


class Outcome(StrEnum):
    """The controller's own account of a batch so far, from best to worst."""

    GOOD = "Good"
    UNPROVEN = "Unproven"  # for a while above critical, neither a probe nor the survey spoke for an ingot
    UNDER_MINIMUM = "UnderMinimum"
    OVER_LIMIT = "OverLimit"
    ABORTED = "Aborted"


class ProbeStatus(StrEnum):
    GOOD = "Good"
    NO_PROBE = "NoProbe"
    NO_LINK = "NoLink"
    OPEN_CIRCUIT = "OpenCircuit"
    NOT_A_NUMBER = "NotANumber"
    OUT_OF_RANGE = "OutOfRange"
    REVERSED = "Reversed"
    SPIKES = "Spikes"
    FROZEN = "Frozen"
    LOOSE = "Loose"
    DRIFTING = "Drifting"  # reads ever higher than the ingot can be
    JUMPED = "Jumped"  # leapt far up in the middle of cooling, with no break in its readings


class Basis(StrEnum):
    """What is known of an ingot rests on one of these."""

    MEASURED = "measured"  # its own probe
    SURVEY = "survey"  # the other probes, and how its place stood to theirs in earlier batches
    MODEL = "model"  # neither, so it has a wide margin and proves nothing


class Margin(StrEnum):
    """Why the guard holds an ingot below its limit."""

    DOUBT = "doubt"  # of its rate
    DRAUGHT = "draught"  # that is growing, or that may come back
    UNTRIED_AIR = "untried_air"
    COLDER_AIR = "colder_air"
    EARLIER_RATE = "earlier_rate"  # the same air surely did more, not long ago
    NO_PROBE = "no_probe"
    LOST_AIR = "lost_air"
    PROBE_FAULT = "probe_fault"  # its probe may have slipped or drifted


Margins = tuple[tuple[Margin, float], ...]


class IngotStatus(NamedTuple):
    position: int
    temperature_c: float  # the estimate of the ingot's mean temperature
    temperature_sd_k: float
    rate_c_per_h: float  # positive while cooling
    rate_sd_c_per_h: float
    probe: ProbeStatus  # unless it is Good, the ingot goes by model
    released: bool
    surveyed: bool = False

    @property
    def basis(self) -> Basis:
        return Basis.MEASURED if self.probe is ProbeStatus.GOOD else Basis.SURVEY if self.surveyed else Basis.MODEL


class Standing(StrEnum):
    """What is known of an alarm's cause, from the most urgent down."""

    ACTIVE = "Active"
    UNKNOWN = "Unknown"  # it was there when it could last be seen
    UNWATCHED = "Unwatched"  # it was there when its batch ended
    CLEARED = "Cleared"

    @property
    def raised(self) -> bool:
        return self in (Standing.ACTIVE, Standing.UNKNOWN)


class SourceStatus(NamedTuple):
    """One probe, fan, interlock or device of an alarm."""

    source: str
    message: str
    standing: Standing
    acknowledged: bool
    shelved_s: float


class AlarmStatus(NamedTuple):
    """While some of its sources are shelved, all but `active` and `sources` tell of the others."""

    alarm: Alarm
    active: bool  # also while it is unknown
    acknowledged: bool
    message: str  # names the cause
    comment: str = ""  # the latest since it was raised
    user: str = ""  # who acknowledged or commented
    shelved_s: float = 0.0  # for how much longer it is shelved
    sources: tuple[SourceStatus, ...] = ()
    unseen: str = ""  # why it is unknown
    first_cause: Alarm | None = None  # the alarm that this one follows from
    effects: str = ""  # what follows from this one, and has no alarm of its own

    @property
    def standing(self) -> Standing:
        told = {each.standing for each in self.sources if self.shelved_s or not each.shelved_s}
        return next((each for each in Standing if each in told), Standing.ACTIVE if self.active else Standing.CLEARED)


class FanStatus(NamedTuple):
    running: bool  # by its command
    failed: bool  # so the others do its work
    run_s: float  # this and the next count on from batch to batch, and over restarts
    starts: int
    starts_last_hour: int


@dataclass(frozen=True, slots=True)
class Status:
    phase: Phase
    mode: Mode
    batch: Batch | None  # stays after the batch has ended, until Reset or the next Start
    outcome: Outcome | None
    elapsed_s: float  # since the batch began, by the monotonic clock, with time away counted
    stage: int  # 1 to the number of ingots while one is guarded, otherwise 0
    lead_position: int | None
    limiting_position: int | None  # the ingot that caps the fan
    fan_cap_percent: float
    manual_percent: float
    time_to_critical_s: float
    time_left_s: float  # to discharge
    ingots: tuple[IngotStatus, ...]  # the running batch's; with none, each probe's plain reading
    tripped: tuple[str, ...]  # the latched interlocks
    alarms: tuple[AlarmStatus, ...]  # those that are active, shelved or not yet acknowledged
    reason: str = ""  # why the fan is where it is, in one plain sentence
    # Air is in % of what all fans give at full speed with the damper open. So are the cap and the manual setting.
    air_percent: float = 0.0  # that the regulator asks for
    fans: tuple[FanStatus, ...] = ()
    pulse_s: float = 0.0  # of each minute, while the fan is pulsed
    margins_c_per_h: Margins = ()  # of the limiting ingot
    watching: bool = False  # another control has the fans, so the air and the outputs are only what this one would give
