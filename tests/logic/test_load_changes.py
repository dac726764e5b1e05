"""Hot metal that nobody has declared."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.logic.batch.state import idle_state
from controller.logic.batch.status_of import status_of
from controller.logic.interface.commands import Start
from controller.logic.interface.events import EventKind, Refusal
from controller.logic.interface.process_image import NOT_WIRED, Inputs, Quality, Reading
from controller.logic.interface.setup import Ingot, Load
from controller.logic.interface.status import Outcome, Phase
from controller.logic.step import step
from sim_plant.score import Limits, score
from sim_plant.settings import PlantIngot
from tests.support.loop import CHAMBER, FAN, RECIPE, Loop


def test_start_is_refused_while_a_position_that_was_left_out_reads_hot():
    load = Load("5083", tuple(Ingot(position, 0.3, 12.0) for position in (1, 2, 4)))
    readings = tuple(map(Reading, (520.0, 520.0, 515.0, 520.0, 480.0)))
    state, outputs, (answer,) = step(
        idle_state(CHAMBER), Inputs(readings), [Start(replace(Loop().batch, load=load))], 1.0
    )
    assert (state.phase, outputs.fan_percent, answer.refusal) == (Phase.IDLE, 0.0, Refusal.BAD_ARGUMENT)
    assert "position 3 (515 °C), position 5 (480 °C)" in answer.message


def test_an_ingot_that_turns_hot_at_an_empty_position_is_guarded_and_alarmed():
    loop = Loop([380.0] * 4 + [20.0], diameters_m=(0.3,) * 4 + (0.2,), declared=4).run_to(1500)
    assert loop.outputs.fan_percent > 20.0
    loop.plant.chamber.mean_c = loop.plant.chamber.mean_c + np.array([0.0, 0.0, 0.0, 0.0, 350.0])
    assert loop.run_to(1515).outputs.fan_percent == FAN.min_percent
    assert loop.run_to(1700).raised == ["LoadChanged"]
    assert "Position 5" in loop.status.alarms[0].message
    assert loop.run_to(3300).status.limiting_position == 5
    loop.restart(20)
    assert loop.finish().score.promise_kept
    assert (loop.state.phase, loop.state.outcome) == (Phase.COMPLETE, Outcome.UNPROVEN)


@pytest.mark.parametrize("period_s", [1.0, 5.0])
@pytest.mark.parametrize("probes", [{}, {"start_low_k": 280.0, "lag_s": 60.0}], ids=["at once", "warming"])
def test_a_new_load_in_fast_cooling_gets_the_least_air_an_alarm_and_a_batch_of_its_own(probes, period_s):
    loop = Loop(310.0, recipe=replace(RECIPE, discharge_temperature_c=60.0), period_s=period_s).run_to(2400)
    assert (loop.state.phase, loop.outputs.fan_percent) == (Phase.FAST_COOLING, 100.0)
    settings = loop.plant.settings
    loop.plant.settings = settings.model_copy(update={"probes": settings.probes.model_copy(update=probes)})
    loop.plant.load([PlantIngot(start_temperature_c=520.0)] * 5)
    assert loop.run_to(2420).outputs.fan_percent == FAN.min_percent
    changed = len(loop.true_c)  # until its probes showed it, the new load had the full fan
    loop.run_to(4500)
    assert loop.codes(EventKind.BATCH_STARTED) == ["b1", "b1-next"]
    assert loop.codes(EventKind.BATCH_ENDED) == ["Aborted"]
    assert (loop.state.phase, loop.state.outcome, loop.active) == (Phase.COOLING, Outcome.UNPROVEN, {"LoadChanged"})
    assert loop.true_rates.max() > 62.0
    assert score(*loop.history(changed), Limits()).promise_kept


def test_one_glitch_of_all_channels_does_not_end_the_batch():
    loop = Loop(400.0).run_to(900)
    loop.tamper = lambda inputs: replace(inputs, ingots=(Reading(650.0),) * 5)
    loop.scan()
    loop.tamper = lambda inputs: inputs
    assert loop.run_to(1200).codes(EventKind.BATCH_STARTED) == ["b1"]


def test_a_hot_load_with_no_batch_shows_its_temperatures_and_raises_an_alarm():
    state, readings = (
        idle_state(CHAMBER),
        (Reading(510.0), Reading(25.0), Reading.bad(Quality.SENSOR_FAILED), *[NOT_WIRED] * 2),
    )
    for _ in range(20):
        state, _, _ = step(state, Inputs(readings), [], 1.0)
    hot, cold, failed = (status := status_of(state)).ingots
    assert (hot.temperature_c, cold.temperature_c, failed.probe) == (510.0, 25.0, "OpenCircuit")
    assert math.isnan(hot.rate_c_per_h)
    assert [(alarm.alarm, alarm.active) for alarm in status.alarms] == [("UnguardedLoad", True)]


def test_a_hot_load_after_a_complete_batch_raises_the_alarm_too():
    loop = Loop(290.0).finish()
    assert loop.run_to(loop.plant.time_s + 60).raised == []
    loop.plant.load([PlantIngot()] * 5)
    assert loop.run_to(loop.plant.time_s + 30).raised == ["UnguardedLoad"]
    assert loop.status.ingots[0].temperature_c == pytest.approx(500.0, abs=3.0)


def test_one_ingot_that_is_exchanged_in_fast_cooling_cuts_the_air_and_spoils_the_outcome():
    replugged = {"kind": "open", "probe": 2, "at_s": 2340.0, "for_s": 65.0}
    loop = Loop(310.0, recipe=replace(RECIPE, discharge_temperature_c=60.0), faults=[replugged]).run_to(2400)
    loop.plant.chamber.mean_c = np.where(np.arange(5) == 1, 500.0, loop.plant.chamber.mean_c)
    assert FAN.min_percent in loop.run_to(2425).fan[-4:]
    changed = len(loop.true_c)
    assert "LoadChanged" in loop.run_to(3600).raised
    assert (loop.state.phase, loop.state.outcome) == (Phase.COOLING, Outcome.UNPROVEN)
    assert score(*loop.history(changed), Limits()).promise_kept
