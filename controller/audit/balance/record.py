"""Fit the balance to a record, in pieces if it is long."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.audit.balance.checking import Balance, checked
from controller.audit.balance.fitting import Readings
from controller.audit.balance.heat import Load
from controller.audit.balance.steps import Channel
from controller.audit.balance.tuning import BALANCE
from controller.audit.balance.windows import Lengths
from controller.audit.evidence.curve import Curve
from controller.audit.evidence.noise import resolution_of
from model.arrays import Bools, Floats
from model.heat_transfer import CROSS_FLOW_EXPONENT
from model.properties import air_density_kg_m3

_ASSUMED_INLET_C = 25.0
_LEAST_AIR = 0.02  # stands in for the usual air where the fan mostly rested


class Air(NamedTuple):
    """For each scan. Only the temperatures may be unknown, which is NaN."""

    times_s: Floats
    percent: Floats  # of what all fans give at full speed with the damper open
    fed_back: Bools  # feedback confirms that
    inlet_c: Floats
    outlet_c: Floats
    told_percent: Floats  # by the commands alone


class Probed(NamedTuple):
    curves: Sequence[Curve]
    diameters_m: Sequence[float]
    share: float  # of the load
    tolerance_k: float  # a probe may read this low
    until_s: float = 0.0  # ingots with no probe may have been above critical until then


class Piece(NamedTuple):
    """The fit of a stretch of the record. Its own times count from `start_s`."""

    start_s: float
    own_s: tuple[float, float]  # the rest overlaps its neighbours
    fed_back: Floats  # for each step, the share of its scans
    fitted: list[int]  # the curves that had enough readings in it
    balance: Balance

    def speaks_for(self, times_s: Floats) -> Bools:
        return (times_s >= self.own_s[0]) & (times_s < self.own_s[1])


def pieces(probed: Probed, air: Air, end_s: float, lengths: Lengths) -> Iterator[Piece]:
    """A long record is fitted in pieces that overlap, since the cost of a fit grows with the cube of its length."""
    count = math.ceil(end_s / BALANCE.longest_s)
    edges_s = [BALANCE.step_s * math.ceil(end_s / BALANCE.step_s * index / count) for index in range(count + 1)]
    piece = None
    for from_s, to_s in pairwise(edges_s):
        start_s = max(from_s - BALANCE.overlap_s, 0.0)
        steps = int((min(to_s + BALANCE.overlap_s, end_s) - start_s) / BALANCE.step_s)
        times_s = np.arange(0.5, steps, dtype=float) * BALANCE.step_s
        found = _piece(probed, air, start_s, times_s, lengths, piece)
        if piece := found and Piece(start_s, (from_s, to_s), *found):
            yield piece


def _piece(
    probed: Probed, air: Air, start_s: float, times_s: Floats, lengths: Lengths, before: Piece | None
) -> tuple[Floats, list[int], Balance] | None:
    def channel(at_s: Floats, values: Floats) -> Channel | None:
        # The fit takes the air to begin with the piece, so in a later one the probes need time to catch up.
        return Channel.of(at_s - start_s, values, times_s, BALANCE.catch_up_s * bool(start_s))

    readings = [channel(curve.times_s, curve.values_c) for curve in probed.curves]
    cooling, fed_back = (
        channel(air.times_s, air.percent**CROSS_FLOW_EXPONENT),
        channel(air.times_s, air.fed_back.astype(float)),
    )
    if not (any(readings) and cooling and fed_back):
        return None
    inlet = channel(air.times_s, air.inlet_c)
    inlet_c = inlet.values if inlet else np.full(len(times_s), _ASSUMED_INLET_C)
    by_density = air_density_kg_m3(inlet_c) / air_density_kg_m3(_ASSUMED_INLET_C)
    shares = cooling.values ** (1.0 / CROSS_FLOW_EXPONENT) * by_density / 100.0
    known = {index: each for index, each in enumerate(readings) if each}
    metal_c = np.array([np.maximum.accumulate(each.values[::-1])[::-1] for each in known.values()])
    diameters_m = np.array([[probed.diameters_m[index]] for index in known])
    rise = channel(air.times_s, air.outlet_c - air.inlet_c)
    swapped = rise is not None and rise.values.max() <= 0.0
    recorded = not swapped and bool(np.isfinite(air.outlet_c - air.inlet_c).any())
    load = Load(shares, max(float(np.median(shares)), _LEAST_AIR), inlet_c, diameters_m, metal_c)
    if before and set(known) <= set(before.fitted):
        load = _carried_on(load, before, [*map(before.fitted.index, known)], start_s)
    lengths = {steps: [min(span, len(times_s)) for span in spans] for steps, spans in lengths.items()}
    balance = checked(
        load,
        Readings([*known.values()], None if swapped else rise, recorded, resolution_of(air.outlet_c), _swing_k(inlet)),
        lengths,
        probed.share * len(known) / len(readings),
    )
    return fed_back.values * (fed_back.shares > 0.0), [*known], balance


def _carried_on(load: Load, before: Piece, ingots: list[int], start_s: float) -> Load:
    """Late in a batch the fan hardly moves, so a piece cannot tell by itself how much the air takes off a probe."""
    fit, step = before.balance.fit, round((start_s - before.start_s) / BALANCE.step_s)
    doubts_k = [fit.constant("air cooling", each)[1] * fit.linear.heat.chill_k[each, step] for each in ingots]
    offsets_k = fit.metal_c[ingots, step] - load.metal_c[:, 0]
    return load._replace(metal_c=load.metal_c + offsets_k[:, None], start_sd_k=float(np.mean(doubts_k)))


def _swing_k(inlet: Channel | None) -> float:
    """What the swing is taken to be until the record shows it. A steady inlet probe rules out a large one."""
    if inlet is None:
        return BALANCE.swing_k
    unsteady_k = max(float(inlet.values.var()) - inlet.noise**2, 0.0) ** 0.5
    return float(np.clip(1.5 * unsteady_k, 0.1 * BALANCE.swing_k, BALANCE.swing_k))
