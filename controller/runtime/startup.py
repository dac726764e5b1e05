"""What the service does with the load that it finds: resume its batch, begin one, or wait."""

from controller.logic.batch.checkpoint import CheckpointError, from_checkpoint
from controller.logic.batch.state import idle_state
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Command, Hold, Start
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.process_image import Inputs, Quality
from controller.records.batches import stamp
from controller.records.recorder import Recorder
from controller.records.recovery import Recovered
from controller.runtime.clocks import Clock
from controller.runtime.unknown_batch import batch_for_unknown_load, unended
from controller.settings.root import Settings
from controller.wording import say

SERVICE_USER = "service"
_START_TICKET = -1  # the operators' server uses positive tickets
_HOLD_TICKET = -2
_SCANS_LOST = say("The journal could not be written when the service last stopped, so its last scans are lost.")


class Startup:
    def __init__(self, settings: Settings, recorder: Recorder, recovered: Recovered, clock: Clock, start: bool) -> None:
        self.state = idle_state(settings.logic)
        self.refused = False
        self._settings = settings
        self._clock = clock
        self._lost = recovered.lost
        self._last_batch = recovered.last_batch
        mode = say("The clock is lock-step: this run is simulated.") if clock.simulated else say("The clock is real.")
        self._events: tuple[Event, ...] = (
            Event(EventKind.SERVICE, "Started", say("The service started. {clock}", clock=mode)),
        )
        if recovered.from_reserve:
            self._events += (Event(EventKind.SERVICE, "ScansLost", _SCANS_LOST),)
        if (checkpoint := recovered.checkpoint) is not None:
            away_s = clock.seconds_since(checkpoint.time_ms)
            try:
                self.state, resumed = from_checkpoint(settings.logic, checkpoint.text, away_s)
                self._events += resumed
            except CheckpointError as error:
                self._lost = say("The checkpoint cannot be used, and was set aside: {cause}", cause=error)
                recorder.set_aside_checkpoint(checkpoint, str(error))
        elif not self._lost and unended(settings, recovered.last_batch):
            self._lost = say("The journal holds a batch that was running, and no checkpoint.")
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
        if not inputs.watching and not all(reading.good for reading in inputs.interlocks.values()):
            return []
        self._start_due = False
        name = stamp(self._clock.now_ms())
        if not self._lost:
            return [Start(self._settings.batch(name), user=SERVICE_USER, ticket=_START_TICKET)]
        batch = batch_for_unknown_load(self._settings, name, self._last_batch)
        start = Start(batch, history_lost=True, user=SERVICE_USER, ticket=_START_TICKET)
        running = unended(self._settings, self._last_batch)
        return [start, Hold(user=SERVICE_USER, ticket=_HOLD_TICKET)] if running and running.held else [start]

    @property
    def ended_ms(self) -> int | None:
        """When the batch that the service found had ended, if it had and the record says so."""
        batch, last = self.state.batch, self._last_batch
        return last.ended_ms if batch and last and last.batch == batch else None

    def notice(self, events: tuple[Event, ...]) -> None:
        for event in events:
            if event.ticket == _START_TICKET and event.refusal:
                self.refused = self._start_wanted
                self._lost = ""
            elif event.kind is EventKind.BATCH_STARTED:  # an operator may have been first
                self._start_due = False
            elif event.kind is EventKind.BATCH_ENDED:
                self._lost = ""

    @property
    def faults(self) -> dict[Alarm, str]:
        return {Alarm.CHECKPOINT_LOST: self._lost} if self._lost else {}
