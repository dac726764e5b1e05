"""Notice hot metal that the batch does not know of: a new load, or an ingot at a position that was left out."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.logic.interface.process_image import Reading
from controller.logic.regulation.control import Control
from controller.logic.sensing.plain import FROZEN, JUMPED, SPIKES
from controller.logic.sensing.tuning import PLAIN
from model.arrays import Floats


@dataclass(frozen=True)
class LoadWatchTuning:
    rise_k: float = 10.0  # above what is expected of it, a reading means new metal, and the air is cut at once
    doubt_sd: float = 3.0  # of the estimate, on top
    new_load_k: float = 40.0  # above the coolest that an ingot has been, its probe is on another ingot
    turns: int = 2  # for which it must last before the batch is changed: a module's glitch is shorter
    spare_s: float = 30.0  # the same for a hot channel that the load does not use


WATCH = LoadWatchTuning()


class LoadWatch(NamedTuple):
    coolest_c: Floats  # that each ingot has been, as far as it was measured
    ceilings_c: tuple[float, ...] = ()  # by position
    above: int = 0  # how many readings of this scan were above their ceilings
    intruding: bool = False
    new_load_turns: int = 0
    reheated_turns: int = 0  # of some ingot, which may have been exchanged
    stray_turns: int = 0
    spare_scans: int = 0  # on end, in which a channel that is on no ingot of the load has read hot
    spare_s: float = 0.0

    @classmethod
    def of(cls, control: Control) -> "LoadWatch":
        count, known = len(control.geometry.positions), control.observer.known
        if known is None:
            return cls(np.full(count, np.nan))
        return cls(known.temperatures_c + WATCH.doubt_sd * known.sd_k)


def hot_positions(readings: Sequence[Reading], from_c: float, but: Collection[int] = ()) -> list[int]:
    return [
        position
        for position, reading in enumerate(readings, 1)
        if reading.good and from_c <= reading.value <= PLAIN.range_c[1] and position not in but
    ]


def watch_scan(watch: LoadWatch, readings: Sequence[Reading]) -> LoadWatch:
    """One reading alone must stay above its ceiling for two scans, so that a spike does not cut the air."""
    top_c = PLAIN.range_c[1]
    above = sum(
        [ceiling < reading.value <= top_c for reading, ceiling in zip(readings, watch.ceilings_c, strict=False)]
    )
    if not (above or watch.above):
        return watch
    return watch._replace(above=above, intruding=above > 1 or (above == 1 and watch.above > 0))


def watch_turn(watch: LoadWatch, control: Control, readings: Sequence[Reading]) -> LoadWatch:
    assert control.tracking is not None
    tracking, geometry = control.tracking, control.geometry
    estimate, critical_c = tracking.estimate, geometry.recipe.critical_temperature_c
    surely_c = estimate.temperatures_c + WATCH.doubt_sd * estimate.temperature_sd_k

    # An empty position's ceiling follows its reading up to critical, from where it is an ingot.
    ceilings_c = [min(critical_c, reading.value + WATCH.rise_k) for reading in readings]
    # A probe that was moved to a new ingot is not believed at first. Where the fan is free, it counts all the same.
    codes = tracking.probes.codes
    counts = control.stage.released & (codes != FROZEN) & (codes != JUMPED)
    doubted_c = np.where(counts, critical_c + WATCH.rise_k, math.inf)
    own_c = np.where(tracking.probes.believed, surely_c + WATCH.rise_k, doubted_c)
    for position, ceiling_c in zip(geometry.positions, own_c.tolist(), strict=True):
        ceilings_c[position - 1] = ceiling_c

    readings_c = tracking.readings_c
    reheated = (readings_c > watch.coolest_c + WATCH.new_load_k) & (readings_c >= critical_c)
    reheated &= (codes != SPIKES) & (codes != JUMPED)
    new_load = 2 * np.count_nonzero(reheated) > np.count_nonzero(geometry.probed)
    measured = tracking.probes.believed & control.settled
    return watch._replace(
        coolest_c=np.where(measured, np.fmin(watch.coolest_c, surely_c), watch.coolest_c),
        ceilings_c=tuple(ceilings_c),
        new_load_turns=(watch.new_load_turns + 1) * bool(new_load),
        reheated_turns=(watch.reheated_turns + 1) * bool((reheated & ~tracking.suspect).any()),
        stray_turns=(watch.stray_turns + 1) * bool(hot_positions(readings, critical_c, geometry.positions)),
    )
