"""The memory in plain words, and the same as JSON."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

from controller.logic.interface.positions import listed
from controller.logic.interface.setup import Ingot, Load
from controller.memory.advice import Advice, advice_for
from controller.memory.contents import Pattern
from controller.memory.recalling import doubts_of
from controller.memory.tuning import LEARNING, RECALLING

_NOTABLE = 0.05  # of the chamber's strength
_LISTED_BATCHES = 6


def load_in_words(ingots: tuple[Ingot, ...]) -> str:
    def size(ingot: Ingot) -> str:
        if ingot.width_m:
            return f"slabs of {ingot.thickness_m:g} x {ingot.width_m:g} x {ingot.length_m:g} m"
        return f"logs of {ingot.diameter_m:g} x {ingot.length_m:g} m"

    layers = [[*map(size, layer)] for _, layer in groupby(ingots, lambda ingot: ingot.layer)]
    if len(layers) > 1 and all(layer == layers[0] for layer in layers) and len({*layers[0]}) == 1:
        return f"{len(layers)} layers of {len(layers[0])} {layers[0][0]}"
    sizes = {*map(size, ingots)}
    what = sizes.pop() if len(sizes) == 1 else "ingots of mixed sizes"
    return f"{len(ingots)} {what}{f' in {len(layers)} layers' if len(layers) > 1 else ''}"


def pattern_as_json(pattern: Pattern, probes: int, now_ms: int) -> dict[str, Any]:
    load = _load_of(pattern)
    places = zip(pattern.ingots, pattern.places, doubts_of(pattern, load, now_ms), strict=True)
    return {
        "load": load_in_words(pattern.ingots),
        "simulated": pattern.plant.simulated,
        "batches": [
            {"id": each.batch, "number": each.number, "started_ms": each.started_ms} for each in pattern.lessons
        ],
        "strength": pattern.strengths[-1].ratio,
        "places": [
            {"position": ingot.position, "surveyed": doubt is not None, "doubt": doubt, "fall": doubt and place.fall}
            for ingot, place, doubt in places
        ],
        "probes": advice_as_json(advice_for(pattern, load, probes, now_ms)),
    }


def advice_as_json(advice: Advice) -> dict[str, list[int]]:
    return {"to_guard": advice.guard, "to_survey": advice.survey}


def pattern_in_words(pattern: Pattern, probes: int, now_ms: int) -> Iterator[str]:
    """A heading, and then a sentence or two for each line."""
    load, titles = _load_of(pattern), [lesson.title for lesson in pattern.lessons]
    yield load_in_words(pattern.ingots) + " (simulated, so a real run does not use it)" * pattern.plant.simulated
    earlier = f"{len(titles) - _LISTED_BATCHES} earlier ones, " * (len(titles) > _LISTED_BATCHES)
    named = earlier + ", ".join(titles[-_LISTED_BATCHES:])
    yield f"Learnt from: {named}. The last began on {_day(pattern.last_ms)}."
    yield (
        f"Above critical the air was {pattern.air_percents[0]:.1f} to {pattern.air_percents[1]:.1f} %. "
        f"Radiation and natural convection did roughly {pattern.still_air_share:.0%} of the cooling."
    )
    if pattern.constants.throttle:
        yield f"The curve of the {'damper' if pattern.plant.damper else 'pulses'} is remembered."
    yield _drift(pattern)
    if len(pattern.mismatches) >= LEARNING.mismatches:
        yield f"The survey is dropped, since the batches {', '.join(pattern.mismatches)} did not fit it."
    elif pattern.mismatches:
        yield f"Batch {pattern.mismatches[-1]} did not fit the survey. If the next does not either, it is dropped."
    yield from _places(pattern, doubts_of(pattern, load, now_ms))
    yield from advice_in_words(advice_for(pattern, load, probes, now_ms))


def advice_in_words(advice: Advice) -> Iterator[str]:
    if advice.guard:
        roles = " The first is the fastest place, and the second the slowest." * (len(advice.guard) > 1)
        yield f"To guard this load, put the probes at {', '.join(map(str, advice.guard))}.{roles}"
    if advice.survey:
        yield f"To go on with the survey, put them at {', '.join(map(str, advice.survey))}."


def _load_of(pattern: Pattern) -> Load:
    return Load(pattern.lessons[-1].alloy, pattern.ingots)


def _day(time_ms: int) -> str:
    return f"{datetime.fromtimestamp(time_ms / 1000, UTC):%Y-%m-%d}"


def _drift(pattern: Pattern) -> str:
    first, last = pattern.strengths[0], pattern.strengths[-1]
    if first is last:
        return "One batch cannot show whether the chamber drifts."
    since, change = f"batch {first.batch} of {_day(first.started_ms)}", last.ratio / first.ratio - 1.0
    if abs(math.log1p(change)) < _NOTABLE:
        return f"At the same air, the chamber cools as it did in {since}."
    hint = "Was it serviced, or does a door or damper leak?" if change > 0.0 else "Check the filters, belts and fans."
    way = "faster" if change > 0.0 else "slower"
    return f"The chamber has drifted: at the same air it cools {abs(change):.0%} {way} than in {since}. {hint}"


def _places(pattern: Pattern, doubts: tuple[float | None, ...]) -> Iterator[str]:
    known = [each for each in zip(pattern.ingots, pattern.places, doubts, strict=True) if each[2] is not None]
    if uncovered := [ingot.position for ingot, doubt in zip(pattern.ingots, doubts, strict=True) if doubt is None]:
        yield (
            f"The survey covers {len(known)} of {len(doubts)} places. It lacks {listed(uncovered)}: never measured, "
            f"not for {RECALLING.lasts_days:g} days, or not alike from batch to batch."
        )
    else:
        yield f"The survey covers all {len(doubts)} places."
    if len(known) > 1:
        (slow, least, _), (fast, most, _) = (pick(known, key=lambda each: each[1].fall) for pick in (min, max))
        yield (
            f"Position {fast.position} cools the most, and position {slow.position} cools "
            f"{1.0 - least.fall / most.fall:.0%} less. Each place is known against the others to within "
            f"{2.0 * max(doubt or 0.0 for *_, doubt in known):.0%}."
        )
