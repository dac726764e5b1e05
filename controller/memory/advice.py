"""Where the probes should go next."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from controller.logic.interface.setup import Load
from controller.memory.contents import Pattern, spots_of
from controller.memory.covering import covers, places_for
from controller.memory.tuning import LEARNING


class Advice(NamedTuple):
    """By position."""

    guard: list[int]  # the fastest place, the slowest, and then the same in other layers; none with no survey
    survey: list[int]  # to complete the survey, or to make a stack's surer; none once that is done
    covered: bool  # the survey speaks for every place


def advice_for(pattern: Pattern | None, load: Load, probes: int, now_ms: int) -> Advice:
    positions, layers = [ingot.position for ingot in load.ingots], [ingot.layer for ingot in load.ingots]
    places, measured = [], set()
    if pattern and covers(pattern, load):
        places, measured = places_for(pattern, load, now_ms), set(pattern.measured_ms())
    falls = {index: place.fall for index, place in enumerate(places) if place.doubt}
    # A probe says the most about the others at a place that was itself measured.
    known, inferred = ({index: falls[index] for index in falls if (index in measured) == was} for was in (True, False))
    guard = _to_guard(known, layers) + _to_guard(inferred, layers)
    # The rear comes first, since a front ingot is the least like the others.
    lacking = [index for index in reversed(range(len(positions))) if index not in known]
    if load.stacked:
        enough = len(falls) == len(positions) and len(measured) >= LEARNING.advised_places
        lacking = [] if enough else _spread(lacking, [*known], spots_of(load.ingots), probes)
    # One probe stays on a surveyed place, which ties the new places to the old. Spare ones guard.
    survey = [*dict.fromkeys([*guard[: probes > 1], *lacking, *guard])] if lacking else []
    to_guard, to_survey = ([positions[index] for index in each[:probes]] for each in (guard, survey))
    return Advice(to_guard, to_survey, len(falls) == len(positions))


def _spread(lacking: list[int], known: list[int], spots: list[tuple[int, int]], count: int) -> list[int]:
    """Each goes to the layer, and the place in the air's path, that have had the fewest, and far from the others."""
    taken, left = [spots[index] for index in known], [*lacking]

    def crowding(index: int) -> tuple[int, ...]:
        layer, place = spots[index]
        apart = min((abs(place - other) for its_layer, other in taken if its_layer == layer), default=0)
        return by_layer[layer], by_place[place], -apart, -min((abs(place - other) for _, other in taken), default=0)

    chosen = []
    for _ in range(min(count, len(left))):
        by_layer, by_place = (Counter(spot[which] for spot in taken) for which in (0, 1))
        left.remove(best := min(left, key=crowding))
        chosen.append(best)
        taken.append(spots[best])
    return chosen


def _to_guard(falls: dict[int, float], layers: list[int]) -> list[int]:
    """The fast places set the fan, and the slow ones say when it may go free."""
    fast = sorted(falls, key=lambda index: -falls[index])
    from_both_ends = [*dict.fromkeys(chain(*zip(fast, fast[::-1], strict=True)))]
    extremes, others = from_both_ends[:2], from_both_ends[2:]
    return extremes + _in_turn(others, layers, [layers[index] for index in extremes])


def _in_turn(indices: list[int], layers: list[int], used: Sequence[int] = ()) -> list[int]:
    """One from each layer, then another from each, and otherwise in the given order. `used` layers have had one."""
    counts, turns = dict.fromkeys(layers, 0) | dict.fromkeys(used, 1), {}
    for index in indices:
        turns[index] = counts[layers[index]]
        counts[layers[index]] += 1
    return sorted(indices, key=turns.__getitem__)
