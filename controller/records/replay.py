"""Run this release's logic on a journaled batch, and compare the air that it asks for with the recorded.

The readings answer the recorded air. So in every scan the fans and the damper are given the recorded air, and only
what the logic asks for next is compared: a difference never carries over.
"""

import math
import re
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from controller.errors import InputError
from controller.logic.batch.checkpoint import from_checkpoint, to_checkpoint
from controller.logic.batch.state import State, idle_state
from controller.logic.interface.commands import Abort, Command, Finish, Hold, Mode, Resume, SetManualFan, SetMode, Start
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.process_image import FanInputs, Inputs, Quality, Reading
from controller.logic.interface.setup import Batch, Chamber
from controller.logic.interface.status import Phase
from controller.logic.regulation.demand import Demand
from controller.logic.step import commanded, step
from controller.records.batches import StoredBatch
from controller.records.reader import Sample, Stored, StoredEvent
from controller.records.runs import chamber_of

# Commands differ if they are further apart than both of these. The journal rounds readings, which moves them a little.
SAME_PERCENT, SAME_SHARE = 0.2, 0.02
_ROUNDING = 1e-4
_MANUAL_SPEED = re.compile(r"The manual speed is (\S+) %")


class Scan(NamedTuple):
    elapsed_s: float
    recorded_percent: float
    replayed_percent: float
    reason: str  # for the replayed command

    @property
    def gap_percent(self) -> float:
        return self.replayed_percent - self.recorded_percent

    @property
    def side(self) -> int:
        """1 for more air than was recorded, -1 for less, and 0 for the same."""
        differs = abs(self.gap_percent) > max(SAME_PERCENT, SAME_SHARE * self.recorded_percent)
        return (1 if self.gap_percent > 0.0 else -1) * differs


class Difference(NamedTuple):
    from_s: float
    to_s: float
    widest: Scan


class Replay(NamedTuple):
    scans: list[Scan]
    alarms: list[tuple[float, Event]]  # that the replay raised, and when
    outcome: str

    @property
    def differences(self) -> list[Difference]:
        spans = (list(scans) for side, scans in groupby(self.scans, lambda scan: scan.side) if side)
        return [
            Difference(span[0].elapsed_s, span[-1].elapsed_s, max(span, key=lambda scan: abs(scan.gap_percent)))
            for span in spans
        ]


def replay(db: sqlite3.Connection, stored: StoredBatch) -> Replay:
    scans, alarms, outcome = [], [], ""
    for sample, state, events in _stepped(db, stored):
        # Interlocks' inputs are not journaled, so while the batch was held there is nothing to compare.
        percent = sample.air_percent if sample.state == Phase.HELD else state.air_percent
        scans.append(Scan(sample.elapsed_s, sample.air_percent, percent, state.reason))
        alarms += [(sample.elapsed_s, event) for event in events if event.kind is EventKind.ALARM_RAISED]
        outcome = str(state.outcome)
    if not scans:
        raise InputError(f"Batch @{stored.number} has no scans that can be read, so there is nothing to replay.")
    return Replay(scans, alarms, outcome)


def _stepped(db: sqlite3.Connection, stored: StoredBatch) -> Iterator[tuple[Sample, State, tuple[Event, ...]]]:
    given: dict[tuple[int, float], list[StoredEvent]] = defaultdict(list)
    for event in stored.events(db):
        if event.kind == EventKind.COMMAND and not event.refusal:
            given[event.run, event.elapsed_s].append(event)
    before: Sample | None = None
    for sample in stored.samples(db):
        first: list[Command] = []
        dt_s = sample.elapsed_s - before.elapsed_s if before else 0.0
        if before is None:
            state, first = idle_state(_chamber(db, sample)), [Start(_as_journaled(stored.batch))]
        elif sample.run != before.run:
            state, dt_s = from_checkpoint(_chamber(db, sample), to_checkpoint(state), max(dt_s, 0.0))[0], 0.0
        elif not math.isclose(state.air_percent, before.air_percent, rel_tol=_ROUNDING):
            state = commanded(state, Demand(before.air_percent, state.reason))
        commands = first + _commands(state, sample, given.pop((sample.run, sample.elapsed_s), []))
        state, _, events = step(state, _inputs(sample), commands, dt_s)
        if state.batch is None:
            raise InputError(f"This release would refuse to start batch @{stored.number}. {events[0].message}")
        yield sample, state, events
        before = sample


def _as_journaled(batch: Batch) -> Batch:
    """The journal has each reading at its ingot's position already."""
    ingots = tuple(replace(ingot, channel=None) for ingot in batch.load.ingots)
    return replace(batch, load=replace(batch.load, ingots=ingots))


def _chamber(db: sqlite3.Connection, sample: Sample) -> Chamber:
    return chamber_of(db, sample.run, len(sample.readings["ingots"]))


def _commands(state: State, sample: Sample, given: list[StoredEvent]) -> list[Command]:
    """A hold is followed by the recorded state, since an interlock gives one with no command."""
    commands: list[Command] = []
    if (sample.state == Phase.HELD) != (state.phase is Phase.HELD) and sample.state != Phase.ABORTED:
        commands.append(Hold() if sample.state == Phase.HELD else Resume())
    if sample.mode != state.mode and Phase(sample.state).running:
        commands.append(SetMode(Mode(sample.mode)))
    for event in given:
        if speed := _MANUAL_SPEED.match(event.message):
            commands.append(SetManualFan(float(speed[1])))
        elif event.code == "Abort":
            commands.append(Abort())
        elif event.code == "Finish":
            commands.append(Finish())
    return commands


def _inputs(sample: Sample) -> Inputs:
    stored = sample.readings["ingots"]
    others = [sample.readings[name] for name in ("air_inlet", "air_outlet", "fan_feedback")]
    air_inlet, air_outlet, feedback = map(_reading, others)
    links = {"a device": Quality.NO_LINK not in (*stored, *others)}
    return Inputs(
        tuple(map(_reading, stored)),
        air_inlet,
        air_outlet,
        feedback,
        links=links,
        more_fans=tuple(FanInputs(_reading(each)) for each in sample.fans_feedback[1:]),
        damper_feedback=_reading(sample.readings.get("damper_feedback", Quality.NOT_WIRED)),
        watching=sample.watching,
    )


def _reading(stored: Stored) -> Reading:
    if isinstance(stored, int | float):
        return Reading(float(stored))
    return Reading.bad(Quality(stored) if stored else Quality.NOT_A_NUMBER)
