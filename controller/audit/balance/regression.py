"""Least squares with a prior on every unknown, for all ingots at once. The record may tell how wide a prior is.

An ingot's own unknowns touch only its own readings. So they are solved ingot by ingot, in terms of the shared ones.
"""

from typing import NamedTuple

import numpy as np

from controller.audit.balance.linear import Linear
from controller.audit.balance.unknowns import Split
from model.arrays import Floats

_WEIGHT = 0.03  # of a prior's given width against the record's evidence, in well-measured unknowns
_OWN_WEIGHT = 0.5  # the same for the ingots' departures, of which there may be only one


class Errors(NamedTuple):
    """Of some figures, as multiples of independent errors of size 1: (figure, error)."""

    own: Floats  # those of one ingot's unknowns
    shared: Floats

    @property
    def variances(self) -> Floats:
        return np.asarray(np.vecdot(self.own, self.own) + np.vecdot(self.shared, self.shared))


class Regression:
    def __init__(self, linear: Linear, misses_k: Floats, weights: Floats) -> None:
        """`misses_k` and `weights` are (channel, step): the ingots, and then the air's warming if it was measured."""
        self._unknowns, self._values = unknowns, values = linear.unknowns, linear.values
        own, each_own_way, swing = unknowns.own, unknowns.of_ingots, unknowns.of_swing
        count, size = values.own.shape
        self._normal, self._pull = normal, pull = np.zeros((size, size)), np.zeros(size)
        self._cross, self._own_pull = np.zeros((count, len(own), size)), np.zeros((count, len(own)))
        waves, weighed_sum = unknowns.shapes[swing], np.zeros_like(unknowns.shapes[each_own_way])
        swung_k = values.shared[swing] @ waves
        for ingot in range(count):
            effects, roots = linear.on_readings(ingot), np.sqrt(weights[ingot])
            moved_k = misses_k[ingot] + (values.shared + values.own[ingot])[each_own_way] @ effects + swung_k
            effects *= roots
            squares, pulled = effects @ effects.T, effects @ (roots * moved_k)
            normal[each_own_way, each_own_way] += squares
            pull[each_own_way] += pulled
            pull[swing] += waves @ (weights[ingot] * moved_k)
            effects *= roots
            weighed_sum += effects
            self._cross[ingot, :, each_own_way], self._cross[ingot, :, swing] = squares[own], effects[own] @ waves.T
            self._own_pull[ingot] = pulled[own]
        normal[swing, swing] = (waves * weights[:count].sum(axis=0)) @ waves.T
        normal[each_own_way, swing] = weighed_sum @ waves.T
        normal[swing, each_own_way] = normal[each_own_way, swing].T
        if len(weights) > count:
            roots = np.sqrt(weights[count])
            effects = linear.on_rise() * roots
            normal += effects @ effects.T
            pull += effects @ (roots * misses_k[count] + values.shared @ effects)

    def solve(self, sd: Split, damping: Split | None = None) -> Split:
        """`damping` is 1 / variance of a second prior, about the present values (Levenberg)."""
        own, values, now = self._unknowns.own, self._unknowns.zeros(), self._values
        damping = damping or self._unknowns.zeros()
        own_normal = self._cross[:, :, own] + damping.own[:, own, None] * np.eye(len(own))
        self._own_root = _root(own_normal, sd.own[:, own])
        self._taken = self._own_root @ self._cross  # of the shared unknowns' evidence, by the own ones
        own_pull = (self._own_root @ (self._own_pull + (damping.own * now.own)[:, own])[..., None])[..., 0]
        taken = self._taken.reshape(-1, len(sd.shared))
        self._root = _root(self._normal - taken.T @ taken + np.diag(damping.shared), sd.shared)
        pull = self._pull + damping.shared * now.shared - own_pull.ravel() @ taken
        values.shared[:] = self._root.T @ (self._root @ pull)
        values.own[:, own] = ((own_pull - self._taken @ values.shared)[:, None] @ self._own_root)[:, 0]
        return values

    def errors(self, ingot: int | None, effects: Floats) -> Errors:
        """By the last solution. `effects` is (unknown, figure), and may leave out the last unknowns."""
        shared = effects.T @ self._root[:, : len(effects)].T
        if ingot is None:
            return Errors(shared[:, :0], shared)
        own = effects[self._unknowns.own].T @ self._own_root[ingot].T
        return Errors(own, shared - own @ (self._taken[ingot] @ self._root.T))

    def learnt(self, sd: Split) -> Split:
        """MacKay's update: a variance is the mean square of the fitted values, counting only well-measured ones."""
        unknowns, values, variances = self._unknowns, self.solve(sd), self._unknowns.zeros()
        variances.shared[:] = np.square(self._root).sum(axis=0)
        by_shared = (self._own_root.transpose(0, 2, 1) @ self._taken).reshape(-1, len(self._root)) @ self._root.T
        variances.own[:, unknowns.own] = np.square(self._own_root).sum(axis=1)
        variances.own[:, unknowns.own] += np.square(by_shared).sum(axis=1).reshape(len(sd.own), -1)
        found = Split(sd.shared.copy(), sd.own.copy())
        for name, term in unknowns.terms.items():
            place, count = unknowns.places[name], len(term.shapes)
            if term.reach and term.shapes.shape[1] > 1 and count:
                near = np.exp(-np.square(np.subtract.outer(*[np.arange(count)] * 2) / term.reach))
                squares = near @ np.square(values.shared[place] / term.sd)
                measured = near @ (1.0 - variances.shared[place] / sd.shared[place] ** 2)
                found.shared[place] = term.sd * np.sqrt((squares + _WEIGHT) / (measured + _WEIGHT))
            if term.reach and np.any(term.own_sd):
                squares = np.square(values.own[:, place] / term.own_sd).sum()
                measured = (1.0 - variances.own[:, place] / sd.own[:, place] ** 2).sum()
                found.own[:, place] = term.own_sd * np.sqrt((squares + _OWN_WEIGHT) / (measured + _OWN_WEIGHT))
        return found


def _root(normal: Floats, sd: Floats) -> Floats:
    """Its transpose times itself is the covariance."""
    scaled = normal * sd[..., None, :] * sd[..., None] + np.eye(sd.shape[-1])
    return _inverse(np.asarray(np.linalg.cholesky(scaled), float)) * sd[..., None, :]


def _inverse(lower: Floats) -> Floats:
    """Of a triangle, by halves. numpy's own takes six times as long."""
    half = lower.shape[-1] // 2
    if half < 32 or lower.ndim > 2:
        return np.asarray(np.linalg.inv(lower))
    inverse = np.zeros_like(lower)
    inverse[:half, :half], inverse[half:, half:] = _inverse(lower[:half, :half]), _inverse(lower[half:, half:])
    inverse[half:, :half] = -inverse[half:, half:] @ (lower[half:, :half] @ inverse[:half, :half])
    return inverse
