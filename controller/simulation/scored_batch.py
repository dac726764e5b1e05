"""A whole batch in the closed loop, scored against the plant's truth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controller.errors import InputError
from controller.logic.batch.interlocks import open_interlocks
from controller.logic.batch.state import State
from controller.logic.batch.status_of import status_of
from controller.logic.interface.commands import Command, Reset, Resume
from controller.logic.interface.events import Event
from controller.logic.interface.process_image import Inputs
from controller.logic.interface.setup import Batch
from controller.logic.interface.status import Phase
from controller.settings.root import Settings
from controller.simulation.closed_loop import Scan, Wiring, limits_of, scans
from model.arrays import Floats
from sim_plant.faults import DamperFault
from sim_plant.ideal import Ideal, ideal
from sim_plant.plant import Plant
from sim_plant.score import Limits, Score, score
from sim_plant.section import Section
from sim_plant.settings import DamperPhysics, PlantIngot, PlantSettings

GIVE_UP_S = 72 * 3600.0
_SAMPLE_S = 5.0


@dataclass(frozen=True, eq=False)
class Simulation:
    limits: Limits
    positions: list[int]
    times_s: Floats
    true_c: Floats
    fan_percent: Floats  # of the fastest
    air_percent: Floats  # that the regulator asked for
    damper_percent: Floats | None  # of its blades
    pulse_s: Floats
    starts: list[int]  # of each fan
    events: list[tuple[float, Event]]
    state: State
    score: Score
    ideal: Ideal
    least_air: str  # that the ideal may use, in words


def plant_for(settings: Settings, scenario: PlantSettings) -> PlantSettings:
    """What the scenario does not say of the load and the equipment is as the controller was told."""
    ingots = settings.load.ingots
    if "ingots" not in scenario.model_fields_set:
        sizes = [ingot.model_dump(include=set(PlantIngot.model_fields), exclude_none=True) for ingot in ingots]
        scenario = scenario.model_copy(update={"ingots": [PlantIngot(**size) for size in sizes]})
    if len(scenario.ingots) != len(ingots):
        raise InputError(
            f"The plant has {len(scenario.ingots)} ingots and the load has {len(ingots)}. Make them agree."
        )
    told_of_fan = settings.fan.model_dump(include={"max_air_speed_m_s", "count", "skip_bands"})
    told_of_fan["min_percent"] = settings.logic.fan.min_percent  # which is 100 for a fan with no drive
    sections: dict[str, Section] = {
        "chamber": _filled(scenario.chamber, {"channel_width_m": settings.chamber.channel_width_m}),
        "fan": _filled(scenario.fan, told_of_fan),
    }
    if settings.damper:
        sections["damper"] = _filled(scenario.damper or DamperPhysics(), {"stroke_s": settings.damper.stroke_s})
    scenario = scenario.model_copy(update=sections)
    _check_equipment(settings, scenario)
    return scenario


def _filled(section: Section, told: dict[str, object]) -> Section:
    return section.model_copy(update={key: told[key] for key in told.keys() - section.model_fields_set})


def _check_equipment(settings: Settings, scenario: PlantSettings) -> None:
    if scenario.fan.count != settings.fan.count:
        raise InputError(
            f"The plant's fan.count is {scenario.fan.count} and the chamber's is {settings.fan.count}. Make them agree."
        )
    if scenario.damper and not settings.damper:
        raise InputError("The plant has a [damper] and the chamber has none. Add it to the chamber, or remove it.")
    if not scenario.damper and (kinds := [fault.kind for fault in scenario.faults if isinstance(fault, DamperFault)]):
        raise InputError(f"The plant's faults have {kinds[0]}, and the chamber has no damper. Remove the fault.")
    try:
        scenario.check_probes()
    except ValueError as error:
        raise InputError(f"The plant's {error}") from None


def simulate(
    settings: Settings, batch: Batch, scenario: PlantSettings, record: Callable[[Scan, float, bool], None] | None = None
) -> Simulation:
    """`record` gets each scan, with its time and whether it is the last."""
    plant, signals, fan = Plant(scenario), settings.signals, settings.logic.fan
    air_probes = signals.air_inlet_temperature, signals.air_outlet_temperature
    wiring = Wiring(*map(bool, (*air_probes, signals.fan_feedback, signals.damper_feedback)))
    times_s: list[float] = []
    true_c, air, events = [], [], []
    for scan in scans(settings.logic, batch, plant, settings.scan.period_s, wiring, _attentive_operator):
        events += [(plant.time_s, event) for event in scan.events]
        over = not scan.state.phase.running or plant.time_s >= GIVE_UP_S
        if record:
            record(scan, plant.time_s, over)
        if over or not times_s or plant.time_s - times_s[-1] > _SAMPLE_S - 1e-6:
            times_s.append(plant.time_s)
            true_c.append(plant.chamber.mean_c)
            status, damper_percent = status_of(scan.state), plant.damper.blades_percent if plant.damper else 0.0
            air.append((max(each.percent for each in plant.drives), status.air_percent, damper_percent, status.pulse_s))
        if over:
            break
    limits, history = limits_of(batch.recipe), (np.array(times_s), np.array(true_c))
    positions = [ingot.position for ingot in batch.load.ingots]
    fan_percent, air_percent, dampers_percent, pulse_s = np.array(air).T
    # A chamber that can take air away below its lowest speed is measured against air that can be set to any speed.
    any_air = not fan.must_keep_turning or fan.count > 1 or settings.damper is not None
    return Simulation(
        limits,
        positions,
        *history,
        fan_percent,
        air_percent,
        dampers_percent if plant.damper else None,
        pulse_s,
        [drive.starts for drive in plant.drives],
        events,
        scan.state,
        score(*history, limits),
        ideal(scenario, limits, 0.0 if any_air else fan.min_percent, fan.max_percent),
        "in still air" if any_air else "at minimum fan",
    )


def _attentive_operator(state: State, inputs: Inputs) -> list[Command]:
    """Goes on as soon as the cause of an interlock is gone."""
    if state.phase is Phase.HELD and not open_interlocks(state, inputs, unknown_counts=True):
        return [Reset(user="simulation"), Resume(user="simulation")]
    return []
