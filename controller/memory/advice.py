"""Where the probes should go next."""

from typing import NamedTuple

from controller.logic.interface.setup import Load
from controller.memory.contents import Pattern
from controller.memory.recalling import doubts_of

_AS_FAST = 0.03  # places whose peak is within this share of the fastest's may each be the one that sets the fan


class Advice(NamedTuple):
    """By position."""

    guard: list[int]  # for the quickest safe batch: the fastest place, the slowest, and then others that are fast
    survey: list[int]  # to complete the survey; none once it is complete
    uncovered: list[int]


def advice_for(pattern: Pattern | None, load: Load, probes: int, now_ms: int) -> Advice:
    positions, layers = [ingot.position for ingot in load.ingots], [ingot.layer for ingot in load.ingots]
    doubts = doubts_of(pattern, load, now_ms) if pattern else [None] * len(positions)
    covered = [index for index, doubt in enumerate(doubts) if doubt is not None]
    guard = _to_guard(pattern, covered, layers) if pattern and covered else []
    uncovered = [index for index, doubt in enumerate(doubts) if doubt is None]
    # One probe stays on a surveyed place, which ties the new places to the old.
    survey = [*guard[: probes > 1], *_spread_out(uncovered, layers)] if uncovered else []
    return Advice(*([positions[index] for index in each] for each in (guard[:probes], survey[:probes], uncovered)))


def _to_guard(pattern: Pattern, covered: list[int], layers: list[int]) -> list[int]:
    places = pattern.places
    top = max(places[index].peak for index in covered)
    fast = sorted(covered, key=lambda index: (places[index].peak < top - _AS_FAST, -places[index].fall))
    slowest = min(covered, key=lambda index: places[index].fall)
    return [*dict.fromkeys([fast[0], slowest, *_in_turn(fast, layers, used={layers[fast[0]], layers[slowest]})])]


def _spread_out(indices: list[int], layers: list[int]) -> list[int]:
    """The rear comes first. A front ingot is the least like the others."""
    return _in_turn(indices[::-1], layers, used=set())


def _in_turn(indices: list[int], layers: list[int], used: set[int]) -> list[int]:
    """One from each layer, then another from each, and otherwise in the given order."""
    counts, turns = dict.fromkeys(layers, 0) | dict.fromkeys(used, 1), {}
    for index in indices:
        turns[index] = counts[layers[index]]
        counts[layers[index]] += 1
    return sorted(indices, key=turns.__getitem__)
