"""The unknowns of all terms in one table."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from controller.audit.balance.terms import OF_OUTLET, SWING, Term
from controller.audit.balance.tuning import CONSTANTS
from model.arrays import Floats


class Split(NamedTuple):
    """A figure for each unknown. An ingot's value is the sum of the two parts."""

    shared: Floats
    own: Floats  # (ingot, unknown)

    def less(self, other: "Split") -> "Split":
        return Split(self.shared - other.shared, self.own - other.own)


class Unknowns:
    """First come those that act on each ingot's reading in its own way, then the swing, and then the outlet's."""

    def __init__(self, terms: Mapping[str, Term], ingots: int, steps: int) -> None:
        def group(name: str) -> int:
            return (terms[name].quantity == SWING) + 2 * (terms[name].quantity in OF_OUTLET)

        self.terms = {name: terms[name] for name in sorted(terms, key=group)}
        sizes = [len(term.shapes) for term in self.terms.values()]
        ends = np.cumsum(sizes).tolist()
        self.places = {name: slice(end - size, end) for name, size, end in zip(self.terms, sizes, ends, strict=True)}
        first, last = np.searchsorted(np.repeat([*map(group, self.terms)], sizes), (1, 2)).tolist()
        self.of_ingots, self.of_swing = slice(first), slice(first, last)
        self.sd = Split(np.zeros(ends[-1]), np.zeros((ingots, ends[-1])))
        self.shapes = np.zeros((ends[-1], steps))
        for name, term in self.terms.items():
            place = self.places[name]
            self.sd.shared[place], self.sd.own[:, place], self.shapes[place] = term.sd, term.own_sd, term.shapes
        self.own = np.flatnonzero(self.sd.own.any(axis=0))

    def zeros(self) -> Split:
        return Split(np.zeros_like(self.sd.shared), np.zeros_like(self.sd.own))

    def taken_from(self, other: "Unknowns", values: Split) -> Split:
        """The values of another table. A term that has other shapes here gets the course nearest to its last."""
        found = self.zeros()
        for name, place in other.places.items():
            here, shapes = self.places[name], self.terms[name].shapes
            if len(shapes) == len(other.terms[name].shapes):
                found.shared[here], found.own[:, here] = values.shared[place], values.own[:, place]
            elif len(other.terms[name].shapes):
                found.shared[here] = np.linalg.solve(
                    shapes @ shapes.T + 1e-6 * np.eye(len(shapes)), shapes @ other.course(values, name)[0]
                )
        return found

    def course(self, values: Split, name: str) -> Floats:
        """What one term adds to its quantity."""
        term, place = self.terms[name], self.places[name]
        own = values.own[:, place] if np.any(term.own_sd) else 0.0
        return np.asarray((values.shared[None, place] + own) @ term.shapes)

    def added(self, values: Split) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for name, term in self.terms.items():
            found[term.quantity] = found.get(term.quantity, 0.0) + self.course(values, name)
        return found

    def given(self, values: Split) -> dict[str, Floats]:
        usual = {name: prior.usual for name, prior in CONSTANTS.items()}
        return {name: each + usual.get(name, 0.0) for name, each in self.added(values).items()}
