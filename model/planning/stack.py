"""How the places of a stack may depart from the model, as covariances between them.

Most of it goes by the layer, or by the place in the air's path. So a few probes speak for every place. What is left
is each place's own remainder, whose size is learnt from the places that were measured.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from model.arrays import Floats
from model.planning.physics import Rows


@dataclass(frozen=True)
class StackTuning:
    """Standard deviations."""

    air_share: float = 0.15  # of a layer, in ln
    layer_factor: float = 0.02  # on an ingot's loss, beyond what the air does: common to a layer,
    place_factor: float = 0.03  # common to a place in the air's path,
    remainder: float = 0.03  # and its own, until the stack shows otherwise
    remainder_weight: float = 8.0  # that counts for as much as so many measured places
    outlier: float = 2.0  # a remainder of over so many deviations is believed for itself, as of a gap
    outer_emissivity: float = 0.03  # the top and the bottom layer see more of the liner
    layer_emissivity: float = 0.003
    place_emissivity: float = 0.004
    own_emissivity: float = 0.002


STACK = StackTuning()


class StackPrior(NamedTuple):
    shared: Floats  # the covariance of the factors, less the remainders
    emissivities: Floats
    remainder: float
    variances: Floats  # of each place's remainder

    @classmethod
    def of(cls, rows: Rows) -> Self:
        layer, place = (np.equal.outer(each, each) for each in (rows.front_of, rows.places(rows.positions)))
        outer = np.isin(rows.front_of, rows.fronts[[0, -1]])
        return cls(
            STACK.layer_factor**2 * layer + STACK.place_factor**2 * place,
            STACK.outer_emissivity**2 * np.outer(outer, outer)
            + STACK.layer_emissivity**2 * layer
            + STACK.place_emissivity**2 * place
            + STACK.own_emissivity**2 * np.eye(len(outer)),
            STACK.remainder,
            np.full(len(outer), STACK.remainder**2),
        )

    @property
    def factors(self) -> Floats:
        return self.shared + np.diag(self.variances)

    def learnt(self, factors: Floats, covariance: Floats) -> Self:
        """From the fitted factors and their covariance. A remainder counts as far as the probes have determined it."""
        precision = np.linalg.inv(self.factors)
        remainders = self.variances * (precision @ factors)
        determined = self.variances @ np.diag(precision - precision @ covariance @ precision)
        weight = STACK.remainder_weight
        remainder = float(np.sqrt((weight * STACK.remainder**2 + remainders @ remainders) / (weight + determined)))
        return self._replace(remainder=remainder, variances=np.maximum(remainder, abs(remainders) / STACK.outlier) ** 2)
