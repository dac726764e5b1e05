"""Add what one batch has taught to the memory."""

import math
from dataclasses import replace

import numpy as np

from controller.errors import InputError
from controller.logic.interface.constants import constants_of
from controller.logic.interface.setup import Batch, Load
from controller.memory.contents import Lesson, Memory, Pattern, Place, Plant, Strength
from controller.memory.courses import recording_of
from controller.memory.covering import covers
from controller.memory.tuning import LEARNING, YEAR_MS
from model.arrays import Floats
from model.planning.fit import Fit, Fitted, fit
from model.planning.recording import Recording, errors_k, replay


def with_mismatch(memory: Memory, plant: Plant, load: Load, lesson: Lesson) -> Memory:
    """After a batch whose probes did not fit the survey. One may be a probe's fault, so it teaches nothing else.

    It counts against every survey that could have covered that load.
    """

    def doubted(old: Pattern) -> Pattern:
        near = old.plant == plant and covers(old, load)
        if not near or lesson.title in old.mismatches or _is_past(lesson, old):
            return old
        changes: dict[str, object] = {"mismatches": [*old.mismatches, lesson.title][-LEARNING.mismatches :]}
        if len(old.mismatches) + 1 >= LEARNING.mismatches:
            changes["places"] = [place.model_copy(update={"doubt": None}) for place in old.places]
        return old.model_copy(update=changes)

    return Memory(patterns=[*map(doubted, memory.patterns)])


def learnt(
    memory: Memory, plant: Plant, batch: Batch, lesson: Lesson, data_sheet_m_s: float, *, drift_told: bool = False
) -> Memory:
    """Raises `InputError` if the model cannot follow the batch. One that is no newer than the last changes nothing.

    Once an alarm has told of a drift, the chamber as it is now counts as usual.
    """
    same = (each for each in memory.patterns if each.plant == plant)
    old = next((each for each in same if each.unlikeness(batch.load) <= LEARNING.same_size), None)
    if old and _is_past(lesson, old):
        return memory
    bare = (replace(ingot, probed=True, start_temperature_c=None, channel=None) for ingot in batch.load.ingots)
    ingots = old.ingots if old else tuple(bare)

    def fitted_to(lessons: list[Lesson]) -> tuple[list[Recording], Fitted]:
        recordings = [recording_of(each.course, ingots, plant.channel_width_m) for each in lessons]
        return recordings, fit(recordings, data_sheet_m_s, survey=True)

    lessons = _worth_keeping([*(old.lessons if old else ()), lesson])
    if batch.load.stacked:
        lessons = _without_the_replaced(lessons)
    recordings, fitted = fitted_to(lessons)
    strength = 1.0
    if old:  # against the batch before, since the fits of other days had other lessons
        before, now = (_pace(recordings[-1], chamber) for chamber in fitted.chambers[-2:])
        strength = round(old.strengths[-1].ratio * now / before, 4)
    if old and _is_void(old, fitted.misfits[-1]):
        lessons = [lesson]
        recordings, fitted = fitted_to(lessons)
    recording, chamber = recordings[-1], fitted.chambers[-1]
    require_followed(recording, chamber, f"Batch {lesson.batch}")

    strengths = [
        *(old.strengths if old else ()),
        Strength(batch=lesson.title, started_ms=lesson.started_ms, ratio=strength),
    ]
    measured = np.any([each.measured for each in recordings], axis=0)
    doubts = np.where(measured | (measured.sum() >= LEARNING.stack_survey), fitted.doubts, np.inf)
    airs = np.concatenate([_guarded_air(each) for each in lessons])
    pattern = Pattern(
        plant=plant,
        ingots=ingots,
        lessons=lessons,
        constants=constants_of(chamber, throttled=plant.throttled_from_percent is not None),
        places=_places(recording, chamber, doubts),
        start_spread_k=round(_start_spread_k(recordings), 1),
        air_percents=(airs.min(), airs.max()),
        still_air_share=round(_still_air_share(recording, chamber), 2),
        strengths=strengths[-LEARNING.strengths :],
        usual_strength=old.usual_strength if old and not drift_told else strength,
    )
    # A batch that fits clears the doubt that one other had cast on the surveys of loads like it.
    others = [_cleared(each, batch) for each in memory.patterns if each is not old]
    return Memory(patterns=[*others, pattern][-LEARNING.patterns :])


def _cleared(other: Pattern, batch: Batch) -> Pattern:
    relied_on = other.lessons[-1].title in batch.survey_batches and covers(other, batch.load)
    return other.model_copy(update={"mismatches": []}) if relied_on else other


def _is_past(lesson: Lesson, old: Pattern) -> bool:
    """A clock may be put back, and a new journal counts from 1 again. So it must be no newer by both."""
    return lesson.started_ms <= old.last_ms and lesson.number <= old.lessons[-1].number


def _is_void(old: Pattern, misfits: Floats) -> bool:
    """Whether the older lessons must go. `misfits` are the newest batch's, and NaN where it had no probe."""
    seen = misfits[np.isfinite(misfits)]
    surveys = len(seen) >= min(len(misfits), LEARNING.stack_survey if old.stacked else math.inf)
    disagrees = bool(old.mismatches) or np.mean(np.abs(seen) > LEARNING.disagrees) > LEARNING.disagreeing_share
    return len(old.mismatches) >= LEARNING.mismatches or bool(surveys and disagrees)


def _worth_keeping(lessons: list[Lesson]) -> list[Lesson]:
    """Those that are among the latest to have measured some place. If they are too many, fewer for each place.

    The last two always stay, since a change of strength is measured between them.
    """
    for wanted in range(LEARNING.batches_a_place, 0, -1):
        kept: list[Lesson] = []
        counts = np.zeros(len(lessons[0].course.start_c), int)
        for lesson in reversed(lessons):
            if (counts[measured := [*lesson.course.readings_c]] < wanted).any() or len(kept) < 2:
                kept.append(lesson)
                counts[measured] += 1
        if len(kept) <= LEARNING.batches:
            break
    return kept[: LEARNING.batches][::-1]


def _without_the_replaced(lessons: list[Lesson]) -> list[Lesson]:
    """A stack's places that were never measured are as old as its oldest lesson. So last year's survey has to go."""
    recent = [each for each in lessons if each.started_ms > lessons[-1].started_ms - YEAR_MS or each in lessons[-2:]]
    measured = {index for each in recent for index in each.course.readings_c}
    return recent if len(measured) >= LEARNING.stack_survey else lessons


def _pace(recording: Recording, chamber: Fit) -> float:
    """How fast that chamber would cool this load above critical, at the air that it had."""
    course_c = replay(recording, chamber.physics, speeds_m_s := recording.speeds_m_s(chamber.fan, chamber.throttle))
    at_c = np.where(recording.measured, recording.readings_c, course_c)[:-1]
    rates = replace(recording.rows, physics=chamber.physics).at(at_c, speeds_m_s, recording.inlet_c[:, None])
    return float(
        rates.rates_c_per_h[:, recording.measured].sum(axis=1) @ (np.diff(recording.times_h) * recording.guarded)
    )


def require_followed(recording: Recording, chamber: Fit, title: str) -> None:
    errors = errors_k(recording, chamber.physics, recording.speeds_m_s(chamber.fan, chamber.throttle))
    rms_k = math.sqrt(np.square(errors[1:][recording.guarded]).mean())
    if not rms_k <= LEARNING.most_rms_k:
        raise InputError(f"{title} cooled as no such load can: the best fit is {rms_k:.0f} K off.")
    rows, physics = recording.rows, chamber.physics
    places = rows.places(rows.positions)
    factors = physics.row_factors[np.minimum(places, len(physics.row_factors)) - 1] * physics.own_factors
    if len(behind := factors[recording.measured & (places > 1)]) and behind.max() > LEARNING.most_uneven * behind.min():
        raise InputError(f"{title} cooled as no such load can: some ingots seem to be of another size.")


def _still_air_share(recording: Recording, chamber: Fit) -> float:
    forced = replace(chamber.physics, natural_convection=0.0, emissivity=0.0, own_emissivities=None)
    return max(1.0 - _pace(recording, chamber._replace(physics=forced)) / _pace(recording, chamber), 0.0)


def _guarded_air(lesson: Lesson) -> Floats:
    course = lesson.course
    airs: Floats = np.multiply(course.fan_percent, course.throttle)[course.guarded].clip(0.01).round(3)
    return airs


def _start_spread_k(recordings: list[Recording]) -> float:
    """Pooled over the batches. One that was far less even than the rest is not averaged away."""
    starts = [each.start_c[each.measured] for each in recordings if each.measured.sum() > 1]
    squares, counts = [np.var(each) * len(each) for each in starts], [len(each) - 1 for each in starts]
    widest = max((square / (count + 2) for square, count in zip(squares, counts, strict=True)), default=0.0)
    return math.sqrt(max(sum(squares) / max(sum(counts), 1), widest))


def _places(recording: Recording, chamber: Fit, doubts: Floats) -> list[Place]:
    """Each fall is that of a load that comes in evenly hot."""
    physics, speeds_m_s = chamber.physics, recording.speeds_m_s(chamber.fan, chamber.throttle)
    even = recording._replace(start_c=np.full_like(recording.start_c, recording.start_c.mean()))
    course_c = replay(even, physics, speeds_m_s)
    falls_k = course_c[0] - course_c[np.count_nonzero(recording.guarded)]
    assert physics.own_emissivities is not None
    shares = np.ones(len(doubts)) if physics.air_shares is None else physics.air_shares
    table = np.column_stack((physics.own_factors, physics.own_emissivities, doubts, falls_k / falls_k.max(), shares))
    return [
        Place(factor=factor, emissivity=emissivity, doubt=doubt if doubt < math.inf else None, fall=fall, air_share=air)
        for factor, emissivity, doubt, fall, air in table.round(4).tolist()
    ]
