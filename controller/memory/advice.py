"""Where the probes should go next."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from controller.logic.interface.setup import Load
from controller.memory.contents import Pattern
from controller.memory.recalling import doubts_of


class Advice(NamedTuple):
    """By position."""

    guard: list[int]  # the fastest place, the slowest, and then the same in other layers; none with no survey
    survey: list[int]  # to complete the survey; none once it is complete


def advice_for(pattern: Pattern | None, load: Load, probes: int, now_ms: int) -> Advice:
    positions, layers = [ingot.position for ingot in load.ingots], [ingot.layer for ingot in load.ingots]
    doubts = doubts_of(pattern, load, now_ms) if pattern else [None] * len(positions)
    covered = [index for index, doubt in enumerate(doubts) if doubt is not None]
    guard = _to_guard(pattern, covered, layers) if pattern and covered else []
    # The rear comes first, since a front ingot is the least like the others.
    lacking = _in_turn([index for index, doubt in enumerate(doubts) if doubt is None][::-1], layers)
    # One probe stays on a surveyed place, which ties the new places to the old. Spare ones guard.
    survey = [*dict.fromkeys([*guard[: probes > 1], *lacking, *guard])] if lacking else []
    return Advice(*([positions[index] for index in each[:probes]] for each in (guard, survey)))


def _to_guard(pattern: Pattern, covered: list[int], layers: list[int]) -> list[int]:
    """The fast places set the fan, and the slow ones say when it may go free."""
    fast = sorted(covered, key=lambda index: -pattern.places[index].fall)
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
