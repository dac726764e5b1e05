"""A batch's fixed facts, as the arrays that the estimator and the guard work on."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.logic.estimation.curve import SEGMENTS
from controller.logic.estimation.layout import Groups
from controller.logic.estimation.remembered import Remembered
from controller.logic.estimation.tuning import PRIOR, SURVEY
from controller.logic.interface.recall import Recall, Survey
from controller.logic.interface.setup import Batch, Chamber, Ingot, Recipe
from controller.logic.interface.shapes import shapes_of
from model.arrays import Bools, Floats, Values
from model.properties import (
    ALUMINIUM_CONDUCTIVITY_W_M_K,
    ALUMINIUM_DENSITY_KG_M3,
    SECONDS_PER_HOUR,
    aluminium_heat_capacity_j_kg_k,
)
from model.row import Row, balance

_LEAST_EXCESS_K = 20.0  # keeps a coefficient finite for an ingot that is about as warm as the air
_DIFFUSIVITY_M2_S = ALUMINIUM_CONDUCTIVITY_W_M_K / (ALUMINIUM_DENSITY_KG_M3 * aluminium_heat_capacity_j_kg_k(400.0))


class ModelView(NamedTuple):
    """The published model at some fan speeds. A rate is `scale * coefficient`."""

    coefficients: Floats  # (speed, ingot), W/(m² K), referred to the inlet air
    scale: Floats  # (ingot,), °C/h for each W/(m² K)
    excess_k: Floats  # (ingot,), over the inlet air
    rise_k: Floats  # (speed,), of the air from inlet to outlet, where that of all layers has mixed


@dataclass(frozen=True, eq=False)
class Geometry:
    chamber: Chamber
    recipe: Recipe
    ingots: tuple[Ingot, ...]
    strays: tuple[int, ...]  # positions that read hot and were not declared, so that their size is a guess
    row: Row
    positions: tuple[int, ...]
    probed: Bools
    remembered: Remembered | None
    inferred: Bools  # it has no probe, and follows from the probes and the survey
    conduction_s: Floats  # the surface is this x the rate below the mean, and the core as far above
    groups: Groups

    @classmethod
    def of(cls, chamber: Chamber, batch: Batch, strays: Collection[int] = ()) -> "Geometry":
        declared = batch.load.ingots
        guess_m = min(PRIOR.stray_diameter_m, *(ingot.diameter_m for ingot in declared)), declared[0].length_m
        found = (Ingot(each, *guess_m, layer=_layer_at(each, declared)) for each in strays)
        ingots = tuple(sorted((*declared, *found), key=lambda one: one.position))
        row = Row(**shapes_of(ingots), channel_width_m=chamber.channel_width_m)
        probed = np.array([ingot.probed for ingot in ingots])
        # Nothing that was learnt of the declared load holds for one with more in it.
        remembered = None if strays else Remembered.of(chamber, ingots, batch.recall)
        inferred = np.isin([ingot.position for ingot in ingots], () if strays else batch.surveyed_positions)
        return cls(
            chamber,
            batch.recipe,
            ingots,
            tuple(strays),
            row,
            tuple(ingot.position for ingot in ingots),
            probed,
            remembered,
            inferred,
            (row.diameters_m / 2.0) ** 2 / (8.0 * _DIFFUSIVITY_M2_S),
            Groups.deal(probed, inferred, row, SEGMENTS if chamber.damper or chamber.fan.pulses else 0),
        )

    @property
    def recall(self) -> Recall | None:
        return self.remembered.recall if self.remembered else None

    @property
    def survey(self) -> Survey | None:
        return self.recall.survey if self.recall else None

    @property
    def start_spread_k(self) -> float:
        """By which the ingots of a load differ as they come in."""
        return max(self.survey.start_spread_k if self.survey else 0.0, SURVEY.least_start_sd_k)

    @property
    def strictest_limit_c_per_h(self) -> float:
        return min(band.max_rate_c_per_h for band in self.recipe.bands)

    def cross_checked(self, probes: Bools) -> bool:
        """Whether these could show a change of the survey's pattern: two at its places, in a stack in two layers."""
        if self.remembered is None:
            return False
        layers = self.row.front_of[probes & np.isfinite(self.remembered.doubts)].tolist()
        return len(layers) > 1 and len({*layers}) >= min(len(self.row.fronts), 2)

    def air_speed_m_s(self, fan_percent: Values) -> Values:
        """By the data sheet."""
        return fan_percent * (self.chamber.fan.max_air_speed_m_s / 100.0)

    def view(self, temperatures_c: Floats, fan_percent: Values, air_c: float) -> ModelView:
        # One pass will do: what the warm air's properties would add is learnt with all the rest.
        now = balance(self.row, temperatures_c, self.air_speed_m_s(fan_percent), air_c, passes=1)
        excess_k = np.maximum(temperatures_c - air_c, _LEAST_EXCESS_K)
        scale = SECONDS_PER_HOUR * self.row.areas_m2 * excess_k / now.capacities_j_k
        return ModelView(now.rates_c_per_h / scale, scale, excess_k, self.row.mixed(now.air_after_c)[..., 0] - air_c)

    def max_rates(self, coolest_c: Floats, hottest_c: Floats) -> Floats:
        """The strictest limit of the bands that each ingot may be in. It is infinite below critical."""
        hottest, *cooler = bands = self.recipe.bands
        limits = np.where(hottest_c >= hottest.above_c, hottest.max_rate_c_per_h, np.inf)
        for above, band in zip(bands, cooler, strict=False):
            inside = (hottest_c >= band.above_c) & (coolest_c < above.above_c)
            limits = np.where(inside, np.minimum(limits, band.max_rate_c_per_h), limits)
        return limits


def _layer_at(position: int, declared: tuple[Ingot, ...]) -> int:
    """A position that was left out is taken to be in the layer of the ingot before it."""
    return max((ingot.layer for ingot in declared if ingot.position < position), default=declared[0].layer)
