"""A load's ingots as the model takes them."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from controller.logic.interface.setup import Ingot
from model.arrays import Floats, Ints
from model.planning.physics import PUBLISHED, Physics, Rows


class Shapes(TypedDict):
    """The fields of `model.ingots.Ingots`."""

    diameters_m: Floats
    lengths_m: Floats
    layers: Ints
    sections_m: Floats | None


def shapes_of(ingots: Sequence[Ingot]) -> Shapes:
    sections_m = np.array([(ingot.thickness_m or 0.0, ingot.width_m or 0.0) for ingot in ingots])
    return Shapes(
        diameters_m=np.array([ingot.diameter_m for ingot in ingots]),
        lengths_m=np.array([ingot.length_m for ingot in ingots]),
        layers=np.array([ingot.layer for ingot in ingots]),
        sections_m=sections_m if sections_m.any() else None,
    )


def rows_of(ingots: Sequence[Ingot], channel_width_m: float, physics: Physics = PUBLISHED) -> Rows:
    positions = np.array([ingot.position for ingot in ingots])
    return Rows(**shapes_of(ingots), positions=positions, channel_width_m=channel_width_m, physics=physics)
