"""Teach the memory from the journal's batches."""

import math
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from controller.errors import InputError
from controller.logic.actuation import pulses
from controller.logic.actuation.damper import share_at
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.events import EventKind
from controller.logic.interface.recall import ProbeHabits
from controller.logic.interface.setup import Batch, Origin
from controller.logic.interface.status import Outcome, ProbeStatus
from controller.logic.sensing.tuning import AIR
from controller.memory.contents import Course, Lesson, Memory, Plant
from controller.memory.courses import Scans, course_of, recording_of
from controller.memory.file import only_writer, read_or_set_aside, set_aside, write_memory
from controller.memory.learning import learnt, with_mismatch
from controller.memory.tuning import LEARNING
from controller.records.batches import StoredBatch, list_batches
from controller.records.read_course import read_temperatures
from controller.records.reader import Sample, Stored, StoredEvent
from controller.records.runs import chamber_of, ran_in
from model.planning.checking import check

_MOST_SCANS = 2000
_MOST_TRIED = 12
_LEAST_THROTTLE = 1e-4
# With one of these, the air or the load may not have been what the journal says.
_SPOILING = (
    *(Alarm.FAN_NOT_FOLLOWING, Alarm.FAN_FAILED, Alarm.DAMPER_FAULT, Alarm.DRIVE_FAULT, Alarm.OUTPUT_FAULT),
    *(Alarm.FOREIGN_WRITER, Alarm.INTERLOCK, Alarm.LOAD_CHANGED, Alarm.CHECKPOINT_LOST, Alarm.AIR_PROBE_FAULT),
    Alarm.AIR_LOST,
)
_SOUND = (ProbeStatus.GOOD, ProbeStatus.NO_LINK, ProbeStatus.NO_PROBE)


def teach(db: sqlite3.Connection, stored: StoredBatch, state_dir: Path) -> tuple[str, str]:
    """Returns what became of the batch, and what was wrong with the memory if it had to be set aside."""
    with only_writer(state_dir):
        memory, damage = read_or_set_aside(state_dir)
        taught, told = _taught(memory, db, stored)
        if taught is not memory:
            write_memory(state_dir, taught)
    return told, damage


def teach_the_latest(db: sqlite3.Connection, imported: list[StoredBatch], state_dir: Path) -> list[str]:
    """Of many at once, since the memory would keep only those. Tells of each that was tried."""
    courses, causes = latest_courses(db, imported, LEARNING.batches_a_place)
    told = [f"{cause} Nothing is learnt from it." for cause in causes]
    return told + [each for stored, _ in courses for each in teach(db, stored, state_dir) if each]


def latest_courses(
    db: sqlite3.Connection, batches: list[StoredBatch], count: int
) -> tuple[list[tuple[StoredBatch, Course]], list[str]]:
    """Of the latest so many that will do, and why others among them would not. Both are in the order of time."""
    courses, causes = list[tuple[StoredBatch, Course]](), list[str]()
    for stored in reversed(batches[-_MOST_TRIED:]):
        try:
            if len(courses) < count:
                courses.insert(0, (stored, journaled_course(db, stored, None, unknown_air_c=AIR.assumed_c)))
        except InputError as error:
            causes.insert(0, str(error))
    return courses, causes


def rebuild(db: sqlite3.Connection, state_dir: Path, first: int) -> Iterator[str]:
    """From batch number `first` on, and tell of each. The old memory stays in use until the new one is whole."""
    memory, done = Memory(), first - 1
    while batches := [
        each for each in list_batches(db) if each.number > done and each.outcome
    ]:  # more may end meanwhile
        for stored in batches:
            memory, told = _taught(memory, db, stored)
            done = stored.number
            yield told
    with only_writer(state_dir):
        if aside := set_aside(state_dir, "replaced"):
            yield f"The old memory is kept as {aside}."
        write_memory(state_dir, memory)


def _taught(memory: Memory, db: sqlite3.Connection, stored: StoredBatch) -> tuple[Memory, str]:
    try:
        events, batch = stored.events(db), stored.batch
        ours = batch.origin is Origin.CONTROLLED  # under which a rate over the limit means that something broke
        if stored.outcome in (None, Outcome.ABORTED) or (ours and stored.outcome == Outcome.OVER_LIMIT) or not events:
            raise InputError(f"Batch {stored.name} has the outcome {stored.outcome or 'Not ended'}.")
        alarms = _alarms_during(db, events)
        mismatch = Alarm.SURVEY_MISMATCH in alarms
        if spoiling := [
            alarm for alarm in (*_SPOILING, *[Alarm.PROBE_FAULT, Alarm.LINK_DOWN] * mismatch) if alarm in alarms
        ]:
            raise InputError(f"Batch {stored.name} had the alarm {spoiling[0]}.")
        chamber = chamber_of(db, events[-1].run, positions=batch.load.ingots[-1].position, calibrated=False)
        plant = Plant.of(chamber, simulated=ran_in(db, stored.number).simulated)
        course = journaled_course(db, stored, None, unknown_air_c=AIR.assumed_c)
        lesson = Lesson(
            batch=stored.name,
            number=stored.number,
            started_ms=stored.started_ms,
            alloy=batch.load.alloy,
            course=course,
            habits=_habits(events),
        )
        if mismatch:
            told = f"Batch {stored.name} did not fit the survey. The memory notes only that."
            return with_mismatch(memory, plant, batch.load, lesson), told
        sheet_m_s, drifted = chamber.fan.max_air_speed_m_s, Alarm.CHAMBER_DRIFTED in alarms
        if not ours:
            _require_credible(memory, plant, batch, lesson, sheet_m_s)
        return learnt(memory, plant, batch, lesson, sheet_m_s, drift_told=drifted), f"Batch {stored.name} is learnt."
    except InputError as error:
        return memory, f"{error} Nothing is learnt from it."


def _require_credible(memory: Memory, plant: Plant, batch: Batch, lesson: Lesson, sheet_m_s: float) -> None:
    """Nobody has confirmed the load of such a batch, nor the columns of a log."""
    if batch.origin is Origin.IMPORTED and any(
        each.plant == plant and each.unlikeness(batch.load) <= LEARNING.same_size and each.last_ms > lesson.started_ms
        for each in memory.patterns
    ):
        raise InputError(f"Batch {lesson.batch} is older than those that are remembered.")
    if objection := check([recording_of(lesson.course, batch.load.ingots, plant.channel_width_m)], sheet_m_s).objection:
        raise InputError(
            f"Batch {lesson.batch} does not fit the model. {objection} Check the load and the fan's speed."
        )


def _habits(events: list[StoredEvent]) -> ProbeHabits | None:
    """Releases before 0.3 did not record them."""
    told = [event.code for event in events if event.kind == EventKind.LEARNT]
    try:
        return TypeAdapter(ProbeHabits).validate_json(told[-1]) if told else None
    except ValidationError:
        raise InputError("The record of the probes' habits is damaged.") from None


def _alarms_during(db: sqlite3.Connection, events: list[StoredEvent]) -> set[str]:
    """With those that were active already as the batch began."""
    begun = next((event.id for event in events if event.kind == EventKind.BATCH_STARTED), events[0].id)
    query = "SELECT code, kind, max(id) FROM events WHERE id < ? AND kind IN (?, ?) GROUP BY code"
    last = db.execute(query, (begun, EventKind.ALARM_RAISED, EventKind.ALARM_CLEARED))
    changes = (*(row[:2] for row in last), *((event.code, event.kind) for event in events))
    return {code for code, kind in changes if kind == EventKind.ALARM_RAISED}


def journaled_course(
    db: sqlite3.Connection, stored: StoredBatch, air_c: float | None, unknown_air_c: float | None = None
) -> Course:
    """`air_c` replaces the inlet probe's readings, and `unknown_air_c` stands in if there are none."""
    batch = stored.batch
    positions, critical_c = [ingot.position for ingot in batch.load.ingots], batch.recipe.critical_temperature_c
    samples = [each for each in stored.thinned(db, 0.0, math.inf, _MOST_SCANS) if not each.air_unknown]
    if not samples and batch.origin is not Origin.CONTROLLED:
        raise InputError(f"Batch {stored.name} has no reading of what its fans did.")
    if batch.origin is Origin.IMPORTED:
        rows = _read_rows(samples, batch)
    else:
        rows = [_row(each, positions, critical_c) for each in samples if each.estimates.keys() >= {*positions}]
    if not (rows := [row for row in rows if np.isfinite(row[-3]).all()]):
        raise InputError(f"Batch {stored.name} has no scan in which its ingots were known.")
    scans = Scans(*map(np.array, zip(*rows, strict=True)))
    measured = np.isfinite(scans.inlet_c)
    if air_c is None and measured.any():
        scans.inlet_c[:] = np.interp(scans.times_s, scans.times_s[measured], scans.inlet_c[measured])
    elif (given_c := unknown_air_c if air_c is None else air_c) is not None:
        scans.inlet_c[:], scans.outlet_c[~measured] = given_c, np.nan
    else:
        raise InputError(f"Batch {stored.name} has no reading of the inlet air. Give --air-temperature.")
    return course_of(scans, stored.name)


def _row(sample: Sample, positions: list[int], critical_c: float) -> tuple[Any, ...]:
    """In the order of `Scans`."""
    estimates = [sample.estimates[position] for position in positions]
    temperatures_c = np.array([each.temperature_c for each in estimates], dtype=float)
    return (
        *_of_air(sample),
        (temperatures_c >= critical_c).any(),
        temperatures_c,
        np.array([each.probe == ProbeStatus.GOOD for each in estimates]),
        np.array([each.probe not in _SOUND for each in estimates]),
    )


def _read_rows(samples: list[Sample], batch: Batch) -> list[tuple[Any, ...]]:
    """The same for a batch that has no estimates."""
    indices, critical_c = [ingot.position - 1 for ingot in batch.load.ingots], batch.recipe.critical_temperature_c
    readings_c = np.array([[_number(each.readings["ingots"][index]) for index in indices] for each in samples])
    read = read_temperatures(np.array([each.elapsed_s for each in samples]), readings_c, batch)
    return [(*_of_air(each), (own[0] >= critical_c).any(), *own) for each, *own in zip(samples, *read, strict=True)]


def _of_air(sample: Sample) -> tuple[float, ...]:
    return sample.elapsed_s, *_air(sample), *(_number(sample.readings[key]) for key in ("air_inlet", "air_outlet"))


def _air(sample: Sample) -> tuple[float, float]:
    """The air and the throttle's share, as the controller reckons them."""
    readings, throttle = sample.readings, 1.0
    if "damper_command" in readings:
        feedback = _number(readings.get("damper_feedback"))
        throttle = share_at(min(feedback, 100.0) if feedback >= 0.0 else readings["damper_command"])
    if "pulse_s" in readings and not sample.watching:
        return sample.air_percent, max(throttle * pulses.share_of(readings["pulse_s"]), _LEAST_THROTTLE)
    ours = not sample.watching
    speeds = [
        measured if (measured := _number(fan.feedback)) >= 0.0 else sample.fan_percent * fan.running * ours
        for fan in sample.fans
    ]
    return throttle * sum(speeds) / len(speeds), throttle


def _number(stored: Stored) -> float:
    return stored if isinstance(stored, float | int) else math.nan
