"""What one pattern's survey says of each place in a load, which may be a part of it, or of another size or alloy."""

import math

from controller.logic.interface.setup import Load
from controller.memory.contents import Pattern, Place, spots_of
from controller.memory.tuning import DAY_MS, RECALLING, YEAR_MS


def covers(pattern: Pattern, load: Load) -> bool:
    """Whether its survey says anything of that load."""
    part = load.stacked and len(load.ingots) >= RECALLING.least_part * len(pattern.ingots)
    return pattern.unlikeness(load, part=part) <= RECALLING.near_size


def places_for(pattern: Pattern, load: Load, now_ms: int) -> list[Place]:
    """For each ingot of a load that it `covers`. The doubt is None where the survey no longer holds."""
    measured_ms = pattern.measured_ms()
    other_alloy = all(lesson.alloy != load.alloy for lesson in pattern.lessons)
    by_load = RECALLING.by_size * pattern.unlikeness(load, part=True), RECALLING.by_alloy * other_alloy

    def carried_over(index: int, emissivity: float, by_part: float) -> Place:
        place, doubt = pattern.places[index], None
        age_ms = abs(now_ms - measured_ms.get(index, min(measured_ms.values())))
        if place.doubt is not None and age_ms <= RECALLING.lasts_days * DAY_MS:
            total = math.hypot(place.doubt, RECALLING.by_year * math.sqrt(age_ms / YEAR_MS), by_part, *by_load)
            doubt = round(total, 4) if total <= RECALLING.most_doubt else None
        return place.model_copy(update={"doubt": doubt, "emissivity": emissivity})

    parts = zip(_emissivities(pattern, load), _part_doubts(pattern, load), strict=True)
    return [carried_over(index, *each) for index, each in enumerate(parts)]


def _emissivities(pattern: Pattern, load: Load) -> list[float]:
    """The top layer of a lower stack sees the liner as the top of the whole one did."""
    surveyed = dict(zip(spots_of(pattern.ingots), (place.emissivity for place in pattern.places), strict=True))
    top, old_top = load.ingots[-1].layer, pattern.ingots[-1].layer
    return [
        surveyed.get((old_top, place), surveyed[layer, place]) if layer == top else surveyed[layer, place]
        for layer, place in spots_of(load.ingots)
    ]


def _part_doubts(pattern: Pattern, load: Load) -> list[float]:
    """The air finds other ways through a part load, above all near its top. A short layer bares the one below."""
    if len(load.ingots) == len(pattern.ingots):
        return [0.0] * len(load.ingots)
    top = load.ingots[-1].layer
    short = sum(each.layer == top for each in load.ingots) < sum(each.layer == top for each in pattern.ingots)
    return [RECALLING.by_new_top if each.layer >= top - short else RECALLING.by_part for each in load.ingots]
