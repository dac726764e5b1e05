"""The chamber as the memory or a calibration describes it: the full model, on this batch's load."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.curve import SEGMENTS, moves
from controller.logic.estimation.tuning import RECALL, SURVEY
from controller.logic.interface.constants import fan_of, physics_of
from controller.logic.interface.flow import Flow
from controller.logic.interface.recall import Constants, Recall
from controller.logic.interface.setup import Chamber, Ingot
from controller.logic.interface.shapes import rows_of
from model.arrays import Floats
from model.planning.physics import Rows

# The model is worked out as it is remembered, with more air, with more transfer, and with more loss in still air.
_CHANGES = np.exp(SURVEY.change_step * np.eye(4, 3, -1))


class Expectation(NamedTuple):
    rates_c_per_h: Floats  # (case, ingot)
    rise_k: Floats  # (case,): what the outlet probe would read over the inlet probe


@dataclass(frozen=True, eq=False)
class Remembered:
    constants: Constants
    recall: Recall | None  # None for a calibration, of which nobody knows how old it is
    rows: Rows
    changed_rows: Rows  # with a case for each of the changes
    doubts: Floats  # the survey's, for each ingot; infinite where it does not cover the place

    @classmethod
    def of(cls, chamber: Chamber, ingots: Sequence[Ingot], recall: Recall | None) -> "Remembered | None":
        """What the memory holds is newer than a calibration, and goes before it."""
        if (constants := recall.constants if recall else chamber.calibration) is None:
            return None
        survey = recall.survey if recall else None
        physics = physics_of(constants, survey)
        _, transfer, still_air = _CHANGES.T[..., None]
        changed = replace(
            physics,
            row_factors=physics.row_factors * transfer,
            natural_convection=physics.natural_convection * still_air,
            emissivity=physics.emissivity * still_air,
        )
        doubts = np.array([doubt or np.inf for doubt in survey.doubts] if survey else [np.inf] * len(ingots))
        rows = rows_of(ingots, chamber.channel_width_m, physics)
        return cls(constants, recall, rows, replace(rows, physics=changed), doubts)

    @property
    def throttle(self) -> Floats:
        return np.array(self.constants.throttle or [1.0] * SEGMENTS)

    @property
    def first_u(self) -> Floats:
        return np.maximum(self.throttle - 1.0, RECALL.least_u)

    def at_each(self, temperatures_c: Floats, percents: Floats, flow: Flow, air_c: float) -> Floats:
        """The rates (amount of air, ingot)."""
        return self.rows.at(temperatures_c, self._speeds_m_s(percents, flow)[:, None], air_c).rates_c_per_h

    def if_changed(self, temperatures_c: Floats, percent: float, flow: Flow, air_c: float) -> Expectation:
        speeds_m_s = self._speeds_m_s(np.array([percent]), flow) * _CHANGES[:, :1]
        now = self.changed_rows.at(temperatures_c, speeds_m_s, air_c)
        rise_k = (now.outlet_c[:, 0] - air_c) * self.constants.outlet_factor + self.constants.outlet_offset_k
        return Expectation(now.rates_c_per_h, rise_k)

    def _speeds_m_s(self, percents: Floats, flow: Flow) -> Floats:
        shares = flow.shares_for(percents)
        passed = np.exp(moves(0.0, np.log(shares)) @ self.throttle)
        speeds_m_s: Floats = fan_of(self.constants).air_speed_m_s(percents / shares) * passed
        return speeds_m_s
