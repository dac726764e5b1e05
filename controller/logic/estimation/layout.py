"""Where each state stands in a filter's vector. docs/estimator.md has the equations, in these symbols.

Ingots share a fan and a chamber, so what one probe shows says much about the others. One filter for all of
them would cost N³. So they are dealt into groups, each a sample of the whole row, and each group has a filter.
In a stack each is a sample of one layer, and also hears probes of the others.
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
    correlation: Floats  # (group, slot, slot): of what two ingots have in common
    layout: Layout

    @classmethod
    def deal(cls, probed: Bools, inferred: Bools, ingots: Ingots, segments: int) -> "Groups":
        """A group with a spare slot, or with too few probes, also takes in probed ingots of other groups.

        An inferred ingot is in none. Its home is the first slot, and what the filters say there is not used.
        """
        order, layers = np.argsort(~probed, kind="stable"), ingots.front_of
        order = order[~inferred[order]]
        if inferred.any() and len(order) <= GROUPS.size:  # one filter holds the probes of all layers
            layers = np.zeros_like(layers)
        homes: list[list[int]] = []
        for front in np.unique(layers):
            layer = order[layers[order] == front]
            count = math.ceil(len(layer) / GROUPS.size)
            homes += [layer[first::count].tolist() for first in range(count)]
        wanted = min(GROUPS.least_probes, int(probed.sum()))
        size = max(len(home) + max(wanted - int(probed[home].sum()), 0) for home in homes)
        if not layers.any():
            members = np.array([[*home, *(index for index in order if index not in home)][:size] for home in homes])
        else:
            size = min(max(size + STACK.guests, GROUPS.size), len(order))
            members = np.array([[*home, *_guests(home, np.sort(order), probed, layers)][:size] for home in homes])
        home_group, home_slot = np.zeros((2, len(probed)), int)
        for group, home in enumerate(homes):
            home_group[home], home_slot[home] = group, range(len(home))
        correlation = _correlation(ingots)[members[:, :, None], members[:, None, :]]
        return cls(members, home_group, home_slot, correlation, Layout(size, segments))

    def at_home(self, by_slot: Floats) -> Floats:
        """From (hypothesis, group, slot) to (hypothesis, ingot)."""
        return by_slot[:, self.home_group, self.home_slot]


def _guests(home: list[int], dealt: Ints, probed: Bools, layers: Ints) -> list[int]:
    """The other ingots of a stack, by how much they tell a group.

    First come the probes that it lacks, from its own layer. Then comes one from each other layer, the nearest
    first, and so on. An ingot at the front tells the least of its layer.
    """
    own, turns = layers[home[0]], np.zeros(len(probed))
    others = np.setdiff1d(dealt, home)
    for front in np.unique(layers):
        heard = others[probed[others] & (layers[others] == front)][::-1]
        turns[heard] = np.arange(len(heard))
        if front == own:
            turns[heard] += np.where(turns[heard] < GROUPS.least_probes - probed[home].sum(), -len(probed), 1)
    return others[np.lexsort((np.abs(layers[others] - own), turns[others], ~probed[others]))].tolist()  # type: ignore[no-any-return]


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
