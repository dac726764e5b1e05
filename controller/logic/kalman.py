"""A bank of Kalman filters over many ingots, whose cost grows in proportion to their number.

Ingots share a fan and a chamber, so what one probe shows says much about the others. A full covariance
would use that at a cost of N³. Here the ingots are dealt into groups of at most `GROUP_SIZE`, each a
sample of the whole row with its share of the probes, and only ingots in one group are correlated.

Each filter of the bank holds one hypothesis. Arguments and results are indexed (hypothesis, ingot, ...).
"""

import math
from typing import NamedTuple

import numpy as np

from model.arrays import Bools, Floats, Ints

GROUP_SIZE = 8


class Groups(NamedTuple):
    members: Ints  # (group, slot): an ingot's index; spare slots repeat ingot 0 and are never measured
    real: Bools  # (group, slot): false for a spare slot
    slots: Ints  # (ingot,): its place in `members`, flattened
    kinship: Floats  # (group, 1, slot, slot): the correlation of what two ingots have in common

    @classmethod
    def deal(cls, probed: Bools, kinship: Floats) -> "Groups":
        count = len(probed)
        groups = math.ceil(count / GROUP_SIZE)
        size = math.ceil(count / groups)
        order = np.full(groups * size, -1)
        order[:count] = np.argsort(~probed, kind="stable")
        dealt = order.reshape(size, groups).T
        members = np.maximum(dealt, 0)
        slots = np.argsort(dealt, axis=None)[-count:]
        return cls(members, dealt >= 0, slots, kinship[members[:, None, :, None], members[:, None, None, :]])

    def gather(self, by_ingot: Floats) -> Floats:
        return by_ingot.take(self.members, axis=1)

    def scatter(self, grouped: Floats) -> Floats:
        return grouped.reshape(len(grouped), -1, *grouped.shape[3:]).take(self.slots, axis=1)


class Belief(NamedTuple):
    groups: Groups
    mean: Floats  # (hypothesis, ingot, state)
    covariance: Floats  # (hypothesis, group, slot, state, slot, state)

    @classmethod
    def certain(cls, groups: Groups, mean: Floats) -> "Belief":
        (hypotheses, _, states), (count, size) = mean.shape, groups.members.shape
        return cls(groups, mean, np.zeros((hypotheses, count, size, states, size, states)))

    def marginals(self) -> Floats:
        """(hypothesis, ingot, state, state): each ingot's own covariance."""
        return self.groups.scatter(np.einsum("hgmsmt->hgmst", self.covariance))

    def moved(self, mean: Floats, jacobians: Floats, spreads: Floats) -> "Belief":
        """Each ingot moves on to its new mean by its own (state, state) Jacobian, and gains noise."""
        shape, blocks = self.covariance.shape, self.groups.gather(jacobians)
        rows = (*shape[:4], -1)
        half = (blocks @ self.covariance.reshape(rows)).reshape(_square(shape))
        covariance = (blocks @ half.swapaxes(2, 3).reshape(rows)).reshape(shape)
        return Belief(self.groups, mean, self._add_noise(covariance, spreads))

    def widened(self, spreads: Floats) -> "Belief":
        return Belief(self.groups, self.mean, self._add_noise(self.covariance.copy(), spreads))

    def _add_noise(self, covariance: Floats, spreads: Floats) -> Floats:
        """`spreads` is (2, hypothesis, ingot, state): the noise that ingots have in common, and each one's own."""
        common, own = spreads.take(self.groups.members, axis=2)
        common = common.swapaxes(2, 3)
        np.einsum("hgmsns->hgsmn", covariance)[...] += common[..., None] * common[..., None, :] * self.groups.kinship
        np.einsum("hgmsms->hgms", covariance)[...] += own * own
        return covariance

    def shifted(self, states: slice, shifts: Floats, sds: Floats) -> "Belief":
        """Move some states of each ingot together, and add to the doubt about where they are."""
        mean, covariance = self.mean.copy(), self.covariance.copy()
        mean[..., states] += shifts[..., None]
        np.einsum("hgmsmt->hgmst", covariance)[..., states, states] += (sds**2)[self.groups.members][..., None, None]
        return Belief(self.groups, mean, covariance)

    def updated(
        self, weights: Floats, residuals: Floats, noise_variances: Floats, used: Bools
    ) -> tuple["Belief", Floats]:
        """Take in, for each ingot that is used, one measurement of a weighted sum of its states.

        Also returns each hypothesis's log-likelihood, less a constant.
        """
        groups, shape = self.groups, self.covariance.shape
        measured = used[groups.members] & groups.real
        rows = groups.gather(weights) * measured[..., None]
        cross = rows[..., None, :] @ self.covariance.reshape(*shape[:4], -1)  # (h, g, m, 1, slot * state)
        innovation = np.einsum("hgmns,hgns->hgmn", cross.reshape(*shape[:3], *shape[4:]), rows)
        np.einsum("hgmm->hgm", innovation)[...] += noise_variances[groups.members]
        # With the Cholesky factor, the covariance loses a product that is symmetric by construction.
        whiten = np.linalg.inv(np.linalg.cholesky(innovation))
        cross = whiten @ cross[..., 0, :]
        surprises = whiten @ np.where(measured, groups.gather(residuals), 0.0)[..., None]
        transposed = cross.swapaxes(2, 3).copy()
        covariance = self.covariance - (transposed @ cross).reshape(shape)
        mean = self.mean + groups.scatter((transposed @ surprises).reshape(shape[:4]))
        fits = np.log(np.einsum("hgmm->hgm", whiten)) - 0.5 * surprises[..., 0] ** 2
        return Belief(groups, mean, covariance), fits.sum(axis=(1, 2))


def _square(shape: tuple[int, ...]) -> tuple[int, ...]:
    return (*shape[:2], shape[2] * shape[3], shape[2] * shape[3])
