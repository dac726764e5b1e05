"""Batches that follow each other in one chamber, with the memory between them."""

import math
from dataclasses import replace
from functools import cache
from itertools import zip_longest

import numpy as np

from controller.errors import InputError
from controller.logic.estimation.habits import habits_of
from controller.logic.interface.setup import Batch, Ingot, Load
from controller.logic.interface.status import Phase
from controller.logic.sensing.plain import GOOD, NO_LINK, NO_PROBE
from controller.memory.contents import Lesson, Memory, Plant
from controller.memory.courses import Scans, course_of
from controller.memory.learning import learnt
from controller.memory.recalling import with_recall
from controller.memory.tuning import DAY_MS
from sim_plant.settings import PlantSettings
from tests.support.chambers import LIMITS, Case, draw
from tests.support.loop import CHAMBER, RECIPE, Loop

EMPTY = Memory()
_SURVEY_SCAN_S = 7.5  # to save time; a survey is not scored


class Watched(Loop):
    """A `Loop` that keeps what the journal would give the memory."""

    def scan(self, *commands):
        before = self.state.run and self.state.run.control.tracking
        events = super().scan(*commands)
        if self.state.run and (tracking := self.state.run.control.tracking) and tracking is not before:
            flow, codes = self.state.equipment.flow, tracking.probes.codes
            air = flow.mean_percent, flow.throttle, self.inputs.air_inlet.value, self.inputs.air_outlet.value
            probes = codes == GOOD, ~np.isin(codes, (GOOD, NO_LINK, NO_PROBE))
            row = self.state.elapsed_s, *air, self.state.phase is Phase.COOLING, tracking.estimate.temperatures_c
            vars(self).setdefault("turns", []).append((*row, *probes))
            if self.state.phase is Phase.COOLING and len(self.turns) % 10 == 0:
                self.habits = habits_of(tracking, self.state.run.control.geometry)
        return events

    def taught(self, memory=EMPTY, day=0):
        scans = Scans(*map(np.array, zip(*self.turns, strict=True)))
        lesson = Lesson(
            batch=self.batch.id,
            number=day + 1,
            started_ms=day * DAY_MS,
            alloy=self.batch.load.alloy,
            course=course_of(scans, self.batch.id),
            habits=vars(self).get("habits"),
        )
        return learnt(memory, plant_of(self.chamber), self.batch, lesson, self.chamber.fan.max_air_speed_m_s)


def plant_of(chamber):
    return Plant.of(chamber, simulated=True)


def recalling(case, memory, day=1):
    return replace(case, batch=with_recall(case.batch, memory, plant_of(case.chamber), day * DAY_MS))


def surveyed(case, memory=EMPTY, day=0, scan_s=_SURVEY_SCAN_S):
    """Cool it to critical, and return the memory."""
    loop = Watched.of(replace(recalling(case, memory, day), period_s=scan_s))
    while loop.state.phase is Phase.COOLING and loop.plant.chamber.mean_c.max() > LIMITS.critical_c:
        loop.scan()
    try:
        return loop.taught(memory, day)
    except InputError:
        return memory


def with_probes(case, positions):
    ingots = tuple(replace(ingot, probed=ingot.position in positions) for ingot in case.batch.load.ingots)
    return replace(case, batch=replace(case.batch, load=replace(case.batch.load, ingots=ingots)))


def draw_chamber(shape, seed, *, built):
    """A chamber of the control benchmark. A "row" has 6 to 12 like logs and a "stack" 24 to 96, from one furnace."""
    case = draw("built" if built else ("forced", "harsh")[seed % 2], seed)
    if shape == "any":
        return case
    rng = np.random.default_rng([20, seed])
    layers, count = 1, int(rng.integers(6, 13))
    while shape == "stack" and not 24 <= layers * count <= 96:
        layers, count = int(rng.integers(2, 11)), int(rng.integers(6, 17))
    first, plant = case.plant.ingots[0], case.plant.model_dump(exclude_defaults=True)
    places = [(first.diameter_m, first.length_m, 1 + index // count) for index in range(layers * count)]
    starts_c = rng.uniform(455, 575) + rng.uniform(-5, 5, len(places))
    plant["ingots"] = [
        {"diameter_m": diameter_m, "length_m": length_m, "layer": layer, "start_temperature_c": float(start_c)}
        for (diameter_m, length_m, layer), start_c in zip(places, starts_c, strict=True)
    ]
    plant["chamber"] |= {
        "row_factors": [*case.plant.chamber.row_factors[:2], *rng.uniform(0.95, 1.05, count).tolist()],
        "layer_shares": rng.uniform(0.8, 1.2, layers).tolist(),
        "ingot_factors": rng.uniform(0.97, 1.03, len(places)).tolist() if layers > 1 else [1.0],
    }
    ingots = tuple(Ingot(k, *place[:2], layer=place[2]) for k, place in enumerate(places, 1))
    return replace(
        case,
        plant=PlantSettings.model_validate(plant),
        chamber=replace(case.chamber, positions=len(ingots)),
        batch=replace(case.batch, load=replace(case.batch.load, ingots=ingots)),
    )


def later(case, turn=1, *, stronger=1.0, by_air=0.0, starts_c=(455.0, 575.0)):
    """Another load in that chamber: at another temperature, in other air, and with each transfer up to 3 % off.

    The chamber has become `stronger`. The share `by_air` of that comes from more air, and the rest from its transfer.
    """
    rng, plant = np.random.default_rng([21, case.seed, turn]), case.plant.model_dump(exclude_defaults=True)
    chamber, count = case.plant.chamber, len(case.plant.ingots)
    even = np.ptp([ingot.start_temperature_c for ingot in case.plant.ingots]) <= 10.0
    starts_c = rng.uniform(*starts_c) + rng.uniform(-5, 5, count) if even else rng.uniform(450, 580, count)
    for ingot, start_c in zip(plant["ingots"], starts_c.tolist(), strict=True):
        ingot["start_temperature_c"] = start_c
    falls = any(fault.kind == "air-fall" for fault in case.plant.faults)
    factors = (chamber.ingot_factors + chamber.ingot_factors[-1:] * count)[:count] * rng.uniform(0.97, 1.03, count)
    plant["seed"] = case.seed + 100_000 * turn
    plant["chamber"] = plant.get("chamber", {}) | {
        "air_temperature_c": float(rng.uniform(5 if falls else -20, 40)),
        "ingot_factors": factors.tolist(),
        "transfer_factor": chamber.transfer_factor * stronger ** (1.0 - by_air),
    }
    if by_air:
        top_m_s = case.plant.fan.max_air_speed_m_s * math.pow(stronger, by_air / chamber.transfer_exponent)
        plant["fan"] = plant.get("fan", {}) | {"max_air_speed_m_s": top_m_s}
    return replace(case, plant=PlantSettings.model_validate(plant), batch=replace(case.batch, id=f"later-{turn}"))


def small_case(layers, count, start_c=370.0):
    """Logs of the paper's size in the default plant, hot enough to teach the memory and cool enough for a test."""
    places = [1 + index // count for index in range(layers * count)]
    ingots = [{"layer": layer, "start_temperature_c": start_c} for layer in places]
    load = Load("5083", tuple(Ingot(k, 0.24, 12.0, layer=layer) for k, layer in enumerate(places, 1)))
    plant = PlantSettings.model_validate({"ingots": ingots})
    return Case("small", 1, plant, replace(CHAMBER, positions=len(places)), Batch("first", load, RECIPE), 5.0)


PAPER, STACK = (1, 6), (3, 6)
NINE = (1, 4, 6, 7, 9, 11, 14, 15, 18)  # of the stack's places


@cache
def remembered(shape, probes=None):
    case = small_case(*shape)
    return surveyed(with_probes(case, probes) if probes else case)


def second_batch(
    shape, probes=None, *, memory=True, stronger=1.0, by_air=False, faults=(), starts_c=(), stated_c=(), **physics
):
    """A started `Watched`. By default the memory holds one survey of that shape."""
    case = later(small_case(*shape), stronger=stronger, by_air=by_air, starts_c=(360.0, 375.0))
    plant = case.plant.model_dump(exclude_defaults=True)
    plant |= {"faults": list(faults), "chamber": plant["chamber"] | physics}
    for ingot, start_c in zip(plant["ingots"], starts_c, strict=False):
        ingot["start_temperature_c"] = start_c
    pairs = zip_longest(case.batch.load.ingots, stated_c)
    ingots = tuple(replace(ingot, start_temperature_c=start_c) for ingot, start_c in pairs)
    batch = replace(case.batch, load=replace(case.batch.load, ingots=ingots))
    case = replace(
        with_probes(replace(case, batch=batch), probes or range(257)), plant=PlantSettings.model_validate(plant)
    )
    return Watched.of(recalling(case, remembered(shape) if memory is True else memory or EMPTY))
