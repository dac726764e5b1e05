"""A Kalman filter over many ingots whose cost grows in proportion to their number.

Ingots share a fan and a chamber, so what one probe shows says much about the others. A full covariance
would use that at a cost of N³. Here the ingots are dealt into groups of at most `GROUP_SIZE`, each a
sample of the whole row with its share of the probes, and only ingots in one group are correlated.

Arguments and results have one row for each ingot.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.arrays import Bools, Floats, Ints

GROUP_SIZE = 8


@dataclass(frozen=True, eq=False)
class Groups:
    members: Ints  # (group, slot): an ingot's index; spare slots repeat ingot 0 and are never measured
    real: Bools  # (group, slot): false for a spare slot
    slots: Ints  # (ingot,): its place in `members`, flattened
    kinship: Floats  # (group, slot, slot): the correlation of what two ingots have in common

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
        return cls(members, dealt >= 0, slots, kinship[members[:, :, None], members[:, None, :]])

    def by_ingot(self, grouped: Floats) -> Floats:
        return grouped.reshape(-1, *grouped.shape[2:])[self.slots]


@dataclass(frozen=True, eq=False)
class Belief:
    groups: Groups
    mean: Floats  # (ingot, state)
    covariance: Floats  # (group, slot, state, slot, state)

    @classmethod
    def prior(cls, groups: Groups, mean: Floats, common_sd: Floats, own_sd: Floats) -> "Belief":
        count, size = groups.members.shape
        states = mean.shape[1]
        return cls(groups, mean, np.zeros((count, size, states, size, states))).widened(common_sd, own_sd)

    @cached_property
    def marginals(self) -> Floats:
        """(ingot, state, state): each ingot's own covariance."""
        return self.groups.by_ingot(np.einsum("gmsmt->gmst", self.covariance))

    def sd(self, state: int) -> Floats:
        return np.sqrt(np.maximum(self.marginals[:, state, state], 0.0))

    def variance_of(self, weights: Floats) -> Floats:
        """The variance of each ingot's weighted sum of its states."""
        variance: Floats = np.einsum("ns,nst,nt->n", weights, self.marginals, weights)
        return np.maximum(variance, 0.0)

    def moved(self, mean: Floats, jacobians: Floats) -> "Belief":
        """Each ingot moves on to its new mean, by its own (state, state) Jacobian."""
        transition = np.zeros_like(self.covariance)
        np.einsum("gmsmt->gmst", transition)[...] = jacobians[self.groups.members]
        matrix = _square(transition)
        covariance = matrix @ _square(self.covariance) @ matrix.swapaxes(1, 2)
        return Belief(self.groups, mean, covariance.reshape(self.covariance.shape))

    def widened(self, common_sd: Floats, own_sd: Floats) -> "Belief":
        """Add noise to the states: one part that the ingots have in common, and one that is each one's own."""
        members, covariance = self.groups.members, self.covariance.copy()
        common = common_sd[members].swapaxes(1, 2)
        shared = common[..., :, None] * common[..., None, :] * self.groups.kinship[:, None]
        np.einsum("gmsns->gsmn", covariance)[...] += shared
        np.einsum("gmsms->gms", covariance)[...] += own_sd[members] ** 2
        return Belief(self.groups, self.mean, covariance)

    def updated(self, weights: Floats, residuals: Floats, noise_variances: Floats, used: Bools) -> "Belief":
        """Take in, for each ingot that is used, one measurement of a weighted sum of its states."""
        members = self.groups.members
        count, size = members.shape
        measured = used[members] & self.groups.real
        observation = np.zeros((count, size, size, weights.shape[1]))
        np.einsum("gmms->gms", observation)[...] = weights[members] * measured[..., None]
        matrix, covariance = observation.reshape(count, size, -1), _square(self.covariance)
        cross = matrix @ covariance
        innovation = cross @ matrix.swapaxes(1, 2)
        np.einsum("gmm->gm", innovation)[...] += noise_variances[members]
        gain = (np.linalg.inv(innovation) @ cross).swapaxes(1, 2)
        step = gain @ np.where(measured, residuals[members], 0.0)[..., None]
        covariance = covariance - gain @ cross
        covariance = 0.5 * (covariance + covariance.swapaxes(1, 2))
        mean = self.mean + self.groups.by_ingot(step.reshape(count, size, -1))
        return Belief(self.groups, mean, covariance.reshape(self.covariance.shape))


def _square(covariance: Floats) -> Floats:
    count, size, states = covariance.shape[:3]
    return covariance.reshape(count, size * states, size * states)
