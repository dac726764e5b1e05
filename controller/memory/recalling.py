"""What the memory says of a load that is about to be cooled. It is quick, and needs no numpy."""

import math
from dataclasses import fields, replace
from statistics import fmean, pstdev

from controller.logic.interface.recall import ProbeHabits, Recall, Survey
from controller.logic.interface.setup import Batch, Load
from controller.memory.contents import Memory, Pattern, Plant
from controller.memory.covering import covers, places_for
from controller.memory.tuning import RECALLING, YEAR_MS

_LEAST_FALL = 0.01


def with_recall(batch: Batch, memory: Memory, plant: Plant, now_ms: int) -> Batch:
    return replace(batch, recall=recall(memory, plant, batch.load, now_ms))


def recall(memory: Memory, plant: Plant, load: Load, now_ms: int) -> Recall | None:
    if (pattern := nearest(memory, plant, load, now_ms)) is None:
        return None
    unlike = pattern.unlikeness(load)
    by_load = RECALLING.other_pattern * math.isinf(unlike), RECALLING.strength_by_size * _by_size(pattern, load)
    doubt = math.hypot(RECALLING.strength_by_year * math.sqrt(abs(now_ms - pattern.last_ms) / YEAR_MS), *by_load)
    habits = habits_in(memory, pattern.plant)
    if not covers(pattern, load):
        return Recall(pattern.constants, doubt, habits=habits, still_air_share=pattern.still_air_share)
    places = places_for(pattern, load, now_ms)
    survey = Survey(
        tuple(place.factor if place.doubt else 1.0 for place in places),
        tuple(place.emissivity if place.doubt else 0.0 for place in places),
        tuple(place.doubt for place in places),
        tuple(max(place.fall, _LEAST_FALL) for place in places),
        max(lesson.course.mean_start_c for lesson in pattern.lessons),
        pattern.start_spread_k,
        pattern.air_percents,
        tuple(lesson.title for lesson in pattern.lessons),
        tuple(place.air_share for place in places) if load.stacked and any(each.doubt for each in places) else (),
        whole=unlike <= RECALLING.like_size,
    )
    past_strength = pattern.usual_strength / pattern.strengths[-1].ratio
    return Recall(pattern.constants, doubt, past_strength, survey, habits, pattern.still_air_share)


def habits_in(memory: Memory, plant: Plant) -> ProbeHabits | None:
    """The probes are the chamber's, whatever the load. Each doubt takes in how much the last batches differed."""
    lessons = (lesson for pattern in memory.patterns if pattern.plant == plant for lesson in pattern.lessons)
    seen = [each.habits for each in sorted(lessons, key=lambda each: each.started_ms) if each.habits]
    if not (seen := seen[-RECALLING.habit_batches :]):
        return None
    figures = {each.name: [getattr(habits, each.name) for habits in seen] for each in fields(ProbeHabits)}
    joined = {name: fmean(values) for name, values in figures.items()}
    for name in ("air_cooling", "delay", "lag_share"):
        joined[f"{name}_sd"] = math.hypot(joined[f"{name}_sd"], pstdev(figures[name]))
    joined |= {name: max(figures[name]) for name in ("quick_swing_k", "slow_swing_k")}
    return ProbeHabits(**{name: round(value, 4) for name, value in joined.items()})


def nearest(memory: Memory, plant: Plant, load: Load, now_ms: int) -> Pattern | None:
    """The one that covers the most of this load, and that best. Or else the most like it. A real chamber is never
    cooled by what a simulated one taught."""

    def distance(pattern: Pattern) -> tuple[float, ...]:
        near = covers(pattern, load)
        doubts = [place.doubt for place in places_for(pattern, load, now_ms) if place.doubt] if near else []
        return not near, -len(doubts), sum(doubts), pattern.unlikeness(load), _by_size(pattern, load), -pattern.last_ms

    alike = (plant, plant.model_copy(update={"simulated": False}))
    return min((pattern for pattern in memory.patterns if pattern.plant in alike), key=distance, default=None)


def _by_size(pattern: Pattern, load: Load) -> float:
    """How unlike two loads of any pattern are, in ln(diameter) and in ln(ingots that the air meets in turn)."""
    (ours_m, ours), (theirs_m, theirs) = (
        (sum(ingot.diameter_m for ingot in ingots) / len(ingots), len(ingots) / ingots[-1].layer)
        for ingots in (pattern.ingots, load.ingots)
    )
    return math.hypot(math.log(ours_m / theirs_m), math.log(ours / theirs))
