"""The one model of the chamber, on this batch's load. The filter, the guard and the forecast all ask it.

Its constants come from the memory, or else from the data sheet.
"""

import json
import zlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.curve import moves
from controller.logic.estimation.tuning import RECALL, SURVEY
from controller.logic.interface.constants import fan_of, physics_of
from controller.logic.interface.flow import Flow
from controller.logic.interface.recall import Constants, ProbeHabits, Recall, Survey
from controller.logic.interface.setup import Chamber, Ingot
from controller.logic.interface.shapes import rows_of
from model.arrays import Floats
from model.planning.physics import DRAWN_M_S, Rows

_LEAST_EXCESS_K = 20.0  # keeps a coefficient finite for an ingot that is about as warm as the air
# The model is worked out as it is, with more air, with more transfer, and with more loss in still air.
_CHANGES = np.exp(SURVEY.change_step * np.eye(4, 3, -1))


class ModelView(NamedTuple):
    """The model at some amounts of air. A rate is `scale * coefficient`."""

    coefficients: Floats  # (air, ingot), W/(m² K), referred to the inlet air
    radiant: Floats  # (ingot,): the same for its radiation, if the liner were as cold as the inlet
    scale: Floats  # (ingot,), °C/h for each W/(m² K)
    excess_k: Floats  # (ingot,), over the inlet air
    rise_k: Floats  # (air,), of the air from inlet to outlet, where that of all layers has mixed


class Expectation(NamedTuple):
    rates_c_per_h: Floats  # (case, ingot)
    rise_k: Floats  # (case,): what the outlet probe would read over the inlet probe


@dataclass(frozen=True, eq=False)
class ChamberModel:
    constants: Constants
    fitted: bool  # to this chamber
    recall: Recall | None
    rows: Rows
    changed_rows: Rows  # as remembered, with a case for each of the changes
    doubts: Floats  # the survey's, for each ingot; infinite where it does not cover the place

    @classmethod
    def of(cls, chamber: Chamber, ingots: Sequence[Ingot], recall: Recall | None) -> "ChamberModel":
        """No fit knows of the cold liner. Where still air does much of the cooling, it takes the liner's heat for that
        of the least air, and has the fan add next to nothing. Behind a damper, or with pulses, every batch begins in
        nearly still air. Such chambers are learnt anew, and the fit serves only the survey.
        """
        published = Constants((1.0,), 0.0, 0.0, 0.0, chamber.fan.max_air_speed_m_s, 1.0)
        known = recall.constants if recall else published
        survey = recall.survey if recall else None
        physics, (_, transfer, still_air) = physics_of(known, survey), _CHANGES.T[..., None]
        changed = replace(
            physics,
            row_factors=physics.row_factors * transfer,
            natural_convection=physics.natural_convection * still_air,
            emissivity=physics.emissivity * still_air,
        )
        by_fan = recall is not None and recall.still_air_share < RECALL.most_still_air
        fitted = by_fan and not (chamber.damper or chamber.fan.pulses)
        rows = rows_of(ingots, chamber.channel_width_m, physics if fitted else physics_of(published, None))
        doubts = np.array([doubt or np.inf for doubt in (survey.doubts if survey else [None] * len(ingots))])
        return cls(known if fitted else published, fitted, recall, rows, replace(rows, physics=changed), doubts)

    @cached_property
    def name(self) -> str:
        """It differs if the constants do. The published model has none."""
        return f"{zlib.crc32(json.dumps(astuple(self.constants)).encode()):08x}" * self.fitted

    @property
    def survey(self) -> Survey | None:
        return self.recall.survey if self.recall else None

    @property
    def habits(self) -> ProbeHabits | None:
        return self.recall.habits if self.recall else None

    def view(self, temperatures_c: Floats, percents: Floats, flow: Flow, air_c: float) -> ModelView:
        speeds_m_s = np.maximum(_speeds_m_s(self.constants, percents, flow), DRAWN_M_S * self.fitted)
        now = self.rows.at(temperatures_c, speeds_m_s[:, None], air_c)
        excess_k = np.maximum(temperatures_c - air_c, _LEAST_EXCESS_K)
        scale = self.rows.rate_per_flux(temperatures_c) * excess_k
        radiant = self.rows.radiant(temperatures_c, air_c)
        return ModelView(now.rates_c_per_h / scale, radiant, scale, excess_k, now.outlet_c[:, 0] - air_c)

    def remembered_pulse_c_per_h(self, temperatures_c: Floats, flow: Flow, air_c: float) -> Floats | None:
        """What the shortest pulses add to still air. None unless such a load has had hardly more air than they give."""
        if self.survey is None or self.survey.air_percents[0] > RECALL.near_least * flow.least_percent:
            return None
        flows = (flow._replace(mean_percent=percent) for percent in (0.0, flow.least_percent))
        still, pulsed = (self.if_changed(temperatures_c, each, air_c).rates_c_per_h[0] for each in flows)
        return np.asarray(pulsed - still)

    def if_changed(self, temperatures_c: Floats, flow: Flow, air_c: float) -> Expectation:
        assert self.recall is not None
        constants = self.recall.constants
        speeds_m_s = _speeds_m_s(constants, np.array([flow.mean_percent]), flow) * _CHANGES[:, :1]
        now = self.changed_rows.at(temperatures_c, speeds_m_s, air_c)
        rise_k = (now.outlet_c[:, 0] - air_c) * constants.outlet_factor + constants.outlet_offset_k
        return Expectation(now.rates_c_per_h, rise_k)


def _speeds_m_s(constants: Constants, percents: Floats, flow: Flow) -> Floats:
    shares = flow.shares_for(percents)
    passed = np.exp(moves(0.0, np.log(shares)) @ constants.throttle) if constants.throttle else shares
    return np.asarray(fan_of(constants).air_speed_m_s(percents / shares) * passed)
