"""Where each state stands in a filter's vector. docs/estimator.md has the equations, in these symbols.

Ingots share a fan and a chamber, so what one probe shows says much about the others. One filter for all of
them would cost N³. So those with a probe are dealt into groups. Each is a sample of the load, and has a filter.
"""

import math
from dataclasses import dataclass

import numpy as np

from controller.logic.estimation.tuning import GROUPS, STACK
from model.arrays import Bools, Floats, Ints
from model.ingots import Ingots


class Layout:
    """Indices. Those of an ingot's states are arrays, with an entry for each member of a group."""

    def __init__(self, members: int, segments: int) -> None:
        own = np.arange(7 * members).reshape(7, members)
        self.T: Ints = own[0]  # the mean temperature, °C
        self.h: Ints = own[1]  # the heat transfer coefficient, on the excess over the inlet air, W/(m² K)
        self.g: Ints = own[2]  # the gain: the change of h for a change of the model's coefficient
        self.f: Ints = own[3]  # the fade: the change of h as the ingot cools, W/(m² K) for 100 K
        self.e: Ints = own[4]  # a passing error of the probe, K
        self.phi: Ints = own[5]  # the share of its excess by which the air cools the probe, at 3 m/s
        self.D: Ints = own[6]  # the probe's delay behind the mean temperature, s
        common = own.size + np.arange(9)
        self.c: Ints = common[:2]  # the cold junction's error, as a quick swing and a slow one, K
        self.c_q: Ints = common[2:4]  # each a quarter of a period later
        self.w = int(common[4])  # the draught: how fast ln(air speed) is changing at a fixed command, 1/s
        self.o = int(common[5])  # ln(the air's rise from inlet to outlet / the model's)
        self.o_v = int(common[6])  # its slope against ln(air speed)
        self.o_t = int(common[7])  # its trend, 1/s
        self.L = int(common[8])  # the share of a change of the air cooling that shows before the assumed lag
        self.u: Ints = own.size + common.size + np.arange(segments)  # the throttle's curve, if there is a throttle
        self.size = own.size + common.size + segments
        self.probes = np.arange(members)  # the rows of the measurement, before the outlet's


@dataclass(frozen=True, eq=False)
class Groups:
    members: Ints  # (group, slot): an ingot's index
    home_group: Ints  # (ingot,): the filter that speaks for it
    home_slot: Ints
    alike: Floats  # (ingot, ingot): the correlation of what they have in common,
    correlation: Floats  # and the same by (group, slot, slot)
    layout: Layout

    @classmethod
    def deal(cls, probed: Bools, ingots: Ingots, segments: int) -> "Groups":
        """A group with a spare slot also takes in an ingot of another group.

        An ingot with no probe is in none. Its home is the first slot, and what the filters say there is not used.
        """
        dealt = np.flatnonzero(probed) if probed.any() else np.zeros(1, int)
        count = math.ceil(len(dealt) / GROUPS.size)
        members = np.append(dealt, np.full(-len(dealt) % count, dealt[0])).reshape(-1, count).T
        home_group, home_slot = np.zeros((2, len(probed)), int)
        home_slot[dealt], home_group[dealt] = np.divmod(np.arange(len(dealt)), count)
        alike = _correlation(ingots)
        correlation = alike[members[:, :, None], members[:, None, :]]
        return cls(members, home_group, home_slot, alike, correlation, Layout(members.shape[1], segments))

    def at_home(self, by_slot: Floats) -> Floats:
        """From (hypothesis, group, slot) to (hypothesis, ingot)."""
        return by_slot[:, self.home_group, self.home_slot]


def _correlation(ingots: Ingots) -> Floats:
    """Ingots are the more alike, the closer they are along the air's way and in size, and if they share a layer."""
    counts = (ingots.backs - ingots.fronts + 1).tolist()
    place = np.concatenate([np.linspace(0.0, 1.0, n) * min(n / GROUPS.place_span, GROUPS.most_spans) for n in counts])
    size = np.log(ingots.diameters_m) / GROUPS.size_span
    by_place, by_size = (-np.expm1(-0.5 * np.subtract.outer(each, each) ** 2) for each in (place, size))
    correlation: Floats = 1.0 - GROUPS.unlike_by_place * by_place - GROUPS.unlike_by_size * by_size
    correlation -= STACK.unlike_by_layer * np.not_equal.outer(ingots.front_of, ingots.front_of)
    correlation -= STACK.unlike_by_shape * np.not_equal.outer(ingots.flat, ingots.flat)
    return correlation
