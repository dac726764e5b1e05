"""One scan: read the inputs, step the logic, write the outputs, publish."""

import asyncio
import time
from dataclasses import replace
from pathlib import Path

from controller.fieldbus.field import Field
from controller.logic.batch.channels import placed
from controller.logic.batch.checkpoint import to_checkpoint
from controller.logic.batch.status_of import status_of
from controller.logic.interface.commands import Command
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.process_image import Inputs, Outputs
from controller.logic.interface.snapshot import Diagnostics, Snapshot
from controller.logic.interface.status import Outcome, Phase
from controller.logic.step import safe_outputs, step
from controller.memory.contents import Plant
from controller.records.recorder import Recorder
from controller.runtime.clocks import Clock, LockstepClock, RealClock
from controller.runtime.event_log import log_events
from controller.runtime.recollection import Recollection
from controller.runtime.startup import Startup
from controller.runtime.supervisor import Helpers
from controller.runtime.watching import Watching
from controller.settings.root import Settings
from controller.wording import say

CHECKPOINT_EVERY_S = 10.0  # of plant time, and with every event


class Scanner:
    def __init__(self, settings: Settings, state_dir: Path, start: bool, shadow: bool = False) -> None:
        self._recorder = Recorder(settings, state_dir)
        recovered = self._recorder.open()
        period_s = settings.scan.period_s
        lockstep = settings.scan.clock == "lockstep"
        self._clock: Clock = LockstepClock(period_s, recovered.last_time_ms) if lockstep else RealClock(period_s)
        self._startup = Startup(settings, self._recorder, recovered, self._clock, start)
        self._state = self._startup.state
        self._recollection = Recollection(state_dir, Plant.of(settings.logic, simulated=lockstep))
        self._field = Field(settings, shadow=shadow)
        self._watching = Watching(settings, self._clock, self._state)
        self._helpers = Helpers(settings, state_dir)
        self._last: Snapshot | None = None
        self._scans = 0
        self._since_checkpoint_s = 0.0
        self._ended = False
        self._ended_ms = self._startup.ended_ms

    async def scan(self) -> tuple[Snapshot, bool]:
        """Also says whether the scan was completed by its heartbeat."""
        began = time.monotonic()
        inputs = await self._field.read()
        dt_s, time_ms = self._clock.tick(), self._clock.now_ms()
        commands = self._own_commands(inputs, dt_s) + self._helpers.take_commands()
        commands = [self._recollection.informed(command, time_ms) for command in commands]
        faults = self._field.faults | self._helpers.faults | self._recorder.faults | self._startup.faults
        faults |= self._recollection.faults
        self._state, outputs, events = step(self._state, inputs, commands, dt_s, faults, self._clock.stalled_s)
        completed = await self._field.write(outputs)
        inputs = placed(inputs, self._state.chamber, self._state.batch)
        self._since_checkpoint_s += dt_s
        events = self._startup.take_events() + events
        return self._publish(self._snapshot(time_ms, inputs, outputs, events, time.monotonic() - began)), completed

    def _own_commands(self, inputs: Inputs, dt_s: float) -> list[Command]:
        if self._field.awaits_bit:
            return []
        return self._startup.commands(inputs) or self._watching.commands(self._state, inputs, dt_s)

    async def wait(self, completed: bool, stop: asyncio.Event) -> None:
        if self._clock.simulated:
            await self._recorder.keep_up()
        await self._clock.next_scan(completed, stop)

    @property
    def batch_over(self) -> bool:
        """Whether a batch has ended in this run, or the one asked for at start-up was refused."""
        return self._ended or self._startup.refused

    @property
    def batch_succeeded(self) -> bool:
        status = status_of(self._state)
        return self._ended and status.phase is Phase.COMPLETE and status.outcome in (Outcome.GOOD, Outcome.UNPROVEN)

    async def close(self, stop: asyncio.Event, *, done: bool) -> None:
        """Leave the fan safe first, whatever else has gone wrong."""
        outputs = safe_outputs(self._state)
        try:
            if self._field.watching:
                message = say("The service stopped. It was only watching.")
            elif await self._field.write_safe(outputs):
                message = _stopped_with(outputs)
            else:
                what = say("the fan") if outputs.damper_percent is None else say("the fan or the damper")
                message = say(
                    "The service stopped, and could not reach {what}: the drive's watchdog must act.", what=what
                )
            if self._last is not None:
                stopped = (Event(EventKind.SERVICE, "Stopped", message),)
                time_ms = max(self._clock.now_ms(), self._last.time_ms + 1)
                self._publish(replace(self._last, time_ms=time_ms, outputs=outputs, events=stopped))
        finally:
            self._recollection.close()
            await self._field.close()
            await asyncio.to_thread(self._recorder.close)
            await self._helpers.finish(stop, done=done)

    def _snapshot(
        self, time_ms: int, inputs: Inputs, outputs: Outputs, events: tuple[Event, ...], scan_time_s: float
    ) -> Snapshot:
        self._scans += 1
        clock = self._clock
        diagnostics = Diagnostics(
            self._scans, scan_time_s, clock.lateness_s, clock.overruns, self._helpers.database_backlog
        )
        status, judged = status_of(self._state), self._helpers.judged
        if any(event.kind is EventKind.BATCH_ENDED for event in events):
            self._ended, self._ended_ms = self._state.successor is None, time_ms  # a new load is cooled first
        over = status.batch is not None and not status.phase.running
        verdict = judged.verdict if over and judged and judged.ended_ms == self._ended_ms else ""
        return Snapshot(time_ms, clock.simulated, status, inputs, outputs, events, diagnostics, verdict)

    def _publish(self, snapshot: Snapshot) -> Snapshot:
        checkpoint = None
        if snapshot.events or self._since_checkpoint_s >= CHECKPOINT_EVERY_S:
            checkpoint, self._since_checkpoint_s = to_checkpoint(self._state), 0.0
        self._recorder.record(snapshot, checkpoint)
        self._helpers.publish(snapshot)
        log_events(snapshot.events)
        self._startup.notice(snapshot.events)
        self._last = snapshot
        return snapshot


def _stopped_with(outputs: Outputs) -> str:
    fan, damper = outputs.fan_percent, outputs.damper_percent
    if damper is None:
        return say("The service stopped, with the fan at {fan:g} %.", fan=fan)
    return say("The service stopped, with the fan at {fan:g} % and the damper at {damper:g} %.", fan=fan, damper=damper)
