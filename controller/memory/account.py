"""The memory in plain words, and the same as JSON."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

from controller.logic.interface.positions import listed
from controller.logic.interface.setup import Ingot, Load
from controller.memory.advice import Advice, advice_for
from controller.memory.contents import Memory, Pattern, Place
from controller.memory.covering import places_for
from controller.memory.recalling import nearest
from controller.memory.tuning import DAY_MS, LEARNING, RECALLING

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


def pattern_as_json(memory: Memory, pattern: Pattern, probes: int, now_ms: int) -> dict[str, Any]:
    load, used = _load_of(pattern), _used_for(memory, pattern, now_ms)
    places, measured = places_for(used, load, now_ms), used.measured_ms()
    batches = [{"id": each.batch, "number": each.number, "started_ms": each.started_ms} for each in used.lessons]
    return {
        "load": load_in_words(pattern.ingots),
        "simulated": pattern.plant.simulated,
        "batches": batches,
        "strength": pattern.strengths[-1].ratio,
        "places": [
            {
                "position": ingot.position,
                "surveyed": place.doubt is not None,
                "measured": index in measured,
                "doubt": place.doubt,
                "fall": place.doubt and place.fall,
            }
            for index, (ingot, place) in enumerate(zip(pattern.ingots, places, strict=True))
        ],
        "probes": advice_as_json(advice_for(used, load, probes, now_ms)),
    }


def advice_as_json(advice: Advice) -> dict[str, list[int]]:
    return {"to_guard": advice.guard, "to_survey": advice.survey}


def pattern_in_words(memory: Memory, pattern: Pattern, probes: int, now_ms: int) -> Iterator[str]:
    """A heading, and then a sentence or two for each line."""
    load, titles = _load_of(pattern), [lesson.title for lesson in pattern.lessons]
    yield load_in_words(pattern.ingots) + " (simulated, so a real run does not use it)" * pattern.plant.simulated
    earlier = f"{len(titles) - _LISTED_BATCHES} earlier batches, " * (len(titles) > _LISTED_BATCHES)
    yield f"Learnt from: {earlier}{', '.join(titles[-_LISTED_BATCHES:])}. The last began on {_day(pattern.last_ms)}."
    yield (
        f"Above critical the air was {pattern.air_percents[0]:.1f} to {pattern.air_percents[1]:.1f} %. "
        f"Radiation and natural convection did roughly {_percent(pattern.still_air_share)} of the cooling."
    )
    if pattern.constants.throttle:
        yield f"The curve of the {'damper' if pattern.plant.damper else 'pulses'} is remembered."
    if len(pattern.mismatches) >= LEARNING.mismatches:
        yield f"The survey is dropped: the chamber had changed in the batches {', '.join(pattern.mismatches)}."
    elif pattern.mismatches:
        yield (
            f"Batch {pattern.mismatches[-1]} did not fit the survey: the chamber has drifted, or a probe was at fault. "
            "If the next does not fit either, the survey is dropped."
        )
    else:
        yield _drift(pattern)
    if (used := _used_for(memory, pattern, now_ms)) is not pattern:
        yield f"Start uses the survey of {load_in_words(used.ingots)}, which says more of this load."
    yield from _places(used, places_for(used, load, now_ms), now_ms)
    yield from advice_in_words(advice_for(used, load, probes, now_ms))


def advice_in_words(advice: Advice) -> Iterator[str]:
    if advice.covered:
        roles = " The first is the fastest place, and the second the slowest." * (len(advice.guard) > 1)
        yield f"To guard this load, put the probes at {', '.join(map(str, advice.guard))}.{roles}"
        if len(advice.guard) == 1:
            yield "With one probe nothing checks the survey, so the batch is Unproven. Use at least two."
    if advice.survey:
        goal = "go on with the survey" if advice.guard else "begin a survey of this load"
        goal = "make the survey surer, and later batches faster" if advice.covered else goal
        yield f"To {goal}, put the probes at {', '.join(map(str, advice.survey))}."


def _used_for(memory: Memory, pattern: Pattern, now_ms: int) -> Pattern:
    return nearest(memory, pattern.plant, _load_of(pattern), now_ms) or pattern


def _percent(share: float) -> str:
    return f"{100.0 * share:.0f} %"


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
    return f"The chamber has drifted: at the same air it cools {_percent(abs(change))} {way} than in {since}. {hint}"


def _places(pattern: Pattern, places: list[Place], now_ms: int) -> Iterator[str]:
    """`places` are those of a load that the pattern covers."""
    known = {index: place for index, place in enumerate(places) if place.doubt}
    lacking, measured_ms = defaultdict(list), pattern.measured_ms()
    told = f"The survey covers {'all' if len(known) == len(places) else f'{len(known)} of'} {len(places)} places."
    if inferred := len(known.keys() - measured_ms.keys()):
        told += f" {inferred} of them were not measured, and go by their layer and their place in the air's path."
    yield told
    for index in (index for index in range(len(places)) if index not in known):
        if index not in measured_ms or pattern.places[index].doubt is None:
            cause = "Not measured yet"
        elif abs(now_ms - measured_ms[index]) > RECALLING.lasts_days * DAY_MS:
            cause = f"Last measured over {RECALLING.lasts_days:g} days ago"
        else:
            cause = "Measured, but too unsure against the other places"
        lacking[cause].append(pattern.ingots[index].position)
    yield from (f"{cause}: {listed(positions)}." for cause, positions in lacking.items())
    if len(known) > 1:
        slow, fast = (pick(known, key=lambda index: known[index].fall) for pick in (min, max))
        yield (
            f"Position {pattern.ingots[fast].position} cools the most, and position {pattern.ingots[slow].position} "
            f"cools {_percent(1.0 - known[slow].fall / known[fast].fall)} less. Each place is known against the others "
            f"to within {_percent(2.0 * max(each.doubt or 0.0 for each in known.values()))} (two standard deviations)."
        )
