"""What the service does with the load that it finds: resume its batch, begin one, or wait."""

from datetime import UTC, datetime

from controller.logic.alarm_catalogue import Alarm
from controller.logic.checkpoint import CheckpointError, from_checkpoint
from controller.logic.commands import Command, Start
from controller.logic.events import Event, EventKind
from controller.logic.process_image import Inputs, Quality
from controller.logic.state import idle_state
from controller.records.recorder import Recorder, Recovered
from controller.runtime.clocks import Clock
from controller.settings.root import Settings

SERVICE_USER = "service"
_START_TICKET = -1  # the operators' server uses positive tickets


class Startup:
    def __init__(self, settings: Settings, recorder: Recorder, recovered: Recovered, clock: Clock, start: bool) -> None:
        self.state = idle_state(settings.logic)
        self.refused = False
        self._settings = settings
        self._clock = clock
        self._lost = recovered.lost
        mode = "The clock is lock-step: this run is simulated." if clock.simulated else "The clock is real."
        self._events: tuple[Event, ...] = (Event(EventKind.SERVICE, "Started", f"The service started. {mode}"),)
        if recovered.checkpoint is not None:
            away_s = clock.seconds_since(recovered.checkpoint_time_ms)
            try:
                self.state, resumed = from_checkpoint(settings.logic, recovered.checkpoint, away_s)
                self._events += resumed
            except CheckpointError as error:
                self._lost = f"The checkpoint cannot be used, and was set aside: {error}"
                recorder.set_aside_checkpoint(str(error))
        # With the checkpoint lost, a hot load may be in the chamber. A cold one makes the logic refuse.
        self._start_wanted = start
        self._start_due = (start or bool(self._lost)) and not self.state.phase.running

    def take_events(self) -> tuple[Event, ...]:
        events, self._events = self._events, ()
        return events

    def commands(self, inputs: Inputs) -> list[Command]:
        """The start waits for the probes' device, so that their first readings can be checked."""
        if not self._start_due or all(probe.quality in (Quality.NO_LINK, Quality.NOT_WIRED) for probe in inputs.ingots):
            return []
        if not all(reading.good for reading in inputs.interlocks.values()):
            return []
        self._start_due = False
        name = datetime.fromtimestamp(self._clock.now_ms() / 1000, UTC).strftime("%Y%m%d-%H%M%S")
        batch = self._settings.batch(name)
        return [Start(batch, history_lost=bool(self._lost), user=SERVICE_USER, ticket=_START_TICKET)]

    def notice(self, events: tuple[Event, ...]) -> None:
        for event in events:
            if event.ticket == _START_TICKET and event.refusal:
                self.refused = self._start_wanted
                self._lost = ""
            elif event.kind is EventKind.BATCH_ENDED:
                self._lost = ""

    @property
    def faults(self) -> dict[Alarm, str]:
        return {Alarm.CHECKPOINT_LOST: self._lost} if self._lost else {}
