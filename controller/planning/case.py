"""A settings file as the planning model takes it."""

import math
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.logic.batch.recipes import UnknownRecipeError
from controller.logic.interface.constants import fan_of, physics_of
from controller.logic.interface.setup import Batch
from controller.logic.interface.shapes import rows_of
from controller.memory.contents import Memory, Plant
from controller.memory.recalling import with_recall
from controller.planning.models import Model
from controller.settings.root import Settings, load_settings
from model.arrays import Floats
from model.planning.cooling import Limits
from model.planning.physics import PUBLISHED, TYPICAL, FanCurve, Rows

_USUAL_START_C = 500.0
_NO_MEMORY = Memory()


class Case(NamedTuple):
    settings: Settings
    batch: Batch
    model: Model
    calibrated: bool  # by a file, or by the memory
    rows: Rows
    fan: FanCurve
    limits: Limits
    start_c: Floats
    warnings: list[str]

    @property
    def title(self) -> str:
        state = "from the memory" if self.remembered else "calibrated" if self.calibrated else "not calibrated"
        return f"{self.settings.name}, {self.model} model{'' if self.model is Model.PUBLISHED else f', {state}'}"

    @property
    def remembered(self) -> bool:
        return self.model is Model.FULL and self.batch.recall is not None


def load_case(
    config: Path, model: Model | None, start_temperature_c: float | None, recipe: str = "", memory: Memory = _NO_MEMORY
) -> Case:
    return case_of(load_settings(config, commands=False), model, start_temperature_c, recipe, memory)


def case_of(
    settings: Settings,
    model: Model | None,
    start_temperature_c: float | None,
    recipe: str = "",
    memory: Memory = _NO_MEMORY,
) -> Case:
    try:
        batch = settings.batch("", recipe)
    except UnknownRecipeError as error:
        raise InputError(f"--recipe: {error}") from None
    batch = with_recall(batch, memory, plant_to_plan(settings), time.time_ns() // 1_000_000)
    stated = (i.start_temperature_c if start_temperature_c is None else start_temperature_c for i in batch.load.ingots)
    start_c = np.array([_USUAL_START_C if value is None else value for value in stated])
    learnt = batch.recall or settings.calibration
    return _case(settings, batch, model or (Model.FULL if learnt else Model.PUBLISHED), start_c)


def plant_to_plan(settings: Settings) -> Plant:
    """As the service would be with these settings."""
    return Plant.of(settings.logic, simulated=settings.scan.clock == "lockstep")


def with_model(case: Case, model: Model) -> Case:
    return case if model is case.model else _case(case.settings, case.batch, model, case.start_c)


def _case(settings: Settings, batch: Batch, model: Model, start_c: Floats) -> Case:
    physics, fan = TYPICAL if model is Model.FULL else PUBLISHED, FanCurve(settings.fan.max_air_speed_m_s)
    width_m, warnings = settings.chamber.channel_width_m, []
    recall = batch.recall if model is Model.FULL else None
    fitted = settings.calibration.fitted if settings.calibration and model is Model.FULL else None
    if recall:
        physics, fan = physics_of(recall.constants, recall.survey), fan_of(recall.constants)
        if recall.survey is None:
            warnings.append("The memory holds no load like this one, so the plan rests on what other loads showed.")
    elif fitted:
        physics, fan = physics_of(fitted.constants), fan_of(fitted.constants)
        if fitted.chamber != settings.name or not math.isclose(fitted.channel_width_m, width_m, rel_tol=1e-3):
            warnings.append(
                f"The calibration was made for {fitted.chamber!r} with a channel of {fitted.channel_width_m:g} m, "
                "which is not this chamber. Calibrate again."
            )
    if recall and recall.survey and recall.survey.air_shares and not all(recall.survey.doubts):
        warnings.append("The survey lacks some places. A layer that had no probe may cool faster than this.")
    elif batch.load.stacked and not (recall and recall.survey and all(recall.survey.doubts)):
        warnings.append("The layers are taken to share the air evenly. One that gets more cools faster than this.")
    bands = [(band.above_c, band.max_rate_c_per_h, band.min_rate_c_per_h or 0.0) for band in batch.recipe.bands]
    limits = Limits(*np.array(bands[::-1]).T)
    rows = rows_of(batch.load.ingots, width_m, physics)
    return Case(settings, batch, model, bool(recall or fitted), rows, fan, limits, start_c, warnings)
