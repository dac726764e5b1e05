"""A batch's fixed facts, as the arrays that the estimator and the guard work on."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from controller.logic.estimation.chamber_model import ChamberModel
from controller.logic.estimation.curve import SEGMENTS
from controller.logic.estimation.hypotheses import Expected
from controller.logic.estimation.layout import Groups
from controller.logic.estimation.tuning import PRIOR, SURVEY
from controller.logic.interface.setup import Batch, Chamber, Ingot, Recipe
from model.arrays import Bools, Floats
from model.properties import ALUMINIUM_CONDUCTIVITY_W_M_K, ALUMINIUM_DENSITY_KG_M3, aluminium_heat_capacity_j_kg_k

_DIFFUSIVITY_M2_S = ALUMINIUM_CONDUCTIVITY_W_M_K / (ALUMINIUM_DENSITY_KG_M3 * aluminium_heat_capacity_j_kg_k(400.0))


@dataclass(frozen=True, eq=False)
class Geometry:
    chamber: Chamber
    recipe: Recipe
    ingots: tuple[Ingot, ...]
    strays: tuple[int, ...]  # positions that read hot and were not declared, so that their size is a guess
    positions: tuple[int, ...]
    probed: Bools
    model: ChamberModel
    inferred: Bools  # it has no probe, and follows from the probes and the survey
    conduction_s: Floats  # the surface is this x the rate below the mean, and the core as far above
    groups: Groups
    expected: Expected

    @classmethod
    def of(cls, chamber: Chamber, batch: Batch, strays: Collection[int] = ()) -> "Geometry":
        declared = batch.load.ingots
        guess_m = min(PRIOR.stray_diameter_m, *(ingot.diameter_m for ingot in declared)), declared[0].length_m
        found = (Ingot(each, *guess_m, layer=_layer_at(each, declared)) for each in strays)
        ingots = tuple(sorted((*declared, *found), key=lambda one: one.position))
        probed = np.array([ingot.probed for ingot in ingots])
        # Nothing that was learnt of the declared load holds for one with more in it.
        model = ChamberModel.of(chamber, ingots, None if strays else batch.recall)
        inferred = np.isin([ingot.position for ingot in ingots], () if strays else batch.surveyed_positions)
        return cls(
            chamber,
            batch.recipe,
            ingots,
            tuple(strays),
            tuple(ingot.position for ingot in ingots),
            probed,
            model,
            inferred,
            (model.rows.diameters_m / 2.0) ** 2 / (8.0 * _DIFFUSIVITY_M2_S),
            Groups.deal(probed, model.rows, SEGMENTS if chamber.damper or chamber.fan.pulses else 0),
            Expected.of(model.recall),
        )

    @property
    def stray(self) -> Bools:
        return np.isin(self.positions, self.strays)

    @property
    def unsurveyed(self) -> Bools:
        """Nothing speaks for it but the model, and the probes of other places."""
        return ~self.probed & ~self.inferred

    @property
    def delay_sds_s(self) -> Floats:
        """Of any probe on each ingot, about the usual delay."""
        return np.hypot(PRIOR.delay_sd_s, PRIOR.delay_conduction * self.conduction_s)

    @property
    def start_spread_k(self) -> float:
        """By which the ingots of a load differ as they come in."""
        return max(self.model.survey.start_spread_k if self.model.survey else 0.0, SURVEY.least_start_sd_k)

    @property
    def strictest_limit_c_per_h(self) -> float:
        return min(band.max_rate_c_per_h for band in self.recipe.bands)

    def cross_checked(self, probes: Bools) -> bool:
        """Whether these could show a change of the survey's pattern: two at its places, in a stack in two layers."""
        layers = self.model.rows.front_of[probes & np.isfinite(self.model.doubts)].tolist()
        return len(layers) > 1 and len({*layers}) >= min(len(self.model.rows.fronts), 2)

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
