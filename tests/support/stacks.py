"""Closed loops on a load in the short form."""

from dataclasses import replace
from types import SimpleNamespace

from controller.logic.interface.setup import Batch
from controller.settings.load import LoadSettings
from controller.settings.short_load import expand
from controller.simulation.closed_loop import ALL_WIRED
from sim_plant.settings import PlantIngot, PlantSettings
from tests.support.loop import CHAMBER, RECIPE, Loop


def load_of(text, channels):
    return LoadSettings(alloy="5083", ingots=expand(text, range(1, channels + 1))).to_logic()


def stack_loop(text, channels, start_c=345.0, positions=None, seed=1, **physics):
    load = load_of(text, channels)
    shapes = ({key: getattr(ingot, key) for key in PlantIngot.model_fields} for ingot in load.ingots)
    ingots = [{**shape, "start_temperature_c": start_c} for shape in shapes]
    plant = PlantSettings.model_validate({"seed": seed, "ingots": ingots, "chamber": physics})
    chamber = replace(CHAMBER, positions=positions or len(ingots), probe_positions=tuple(range(1, channels + 1)))
    batch = Batch("b1", load, RECIPE)
    return Loop.of(SimpleNamespace(plant=plant, chamber=chamber, batch=batch, period_s=5.0, wiring=ALL_WIRED))
