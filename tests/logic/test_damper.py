from dataclasses import replace

import numpy as np
import pytest

from controller.logic.interface.commands import Abort, Hold, Reset
from controller.logic.interface.process_image import Reading
from controller.logic.interface.status import Outcome, Phase
from controller.logic.step import safe_outputs
from controller.simulation.closed_loop import Wiring
from tests.support.air import BRISK, DAMPER, DRIVE
from tests.support.chambers import draw
from tests.support.loop import Loop

BLIND = Wiring(damper_feedback=False)


def damped(start_c=450.0, physics=None, damper=DAMPER, **more):
    return Loop(
        start_c, diameters_m=(0.3,) * 6, plant=BRISK | {"damper": physics or {}}, fan=DRIVE, damper=damper, **more
    )


@pytest.mark.parametrize(
    "physics",
    [
        {"curve_exponent": 0.7, "authority": 0.2, "leak": 0.02, "backlash_percent": 2.0},
        {"curve_exponent": 2.5, "authority": 1.0, "leak": 0.1, "backlash_percent": 0.0},
    ],
    ids=["opens-early", "opens-late"],
)
def test_the_damper_opens_at_the_lowest_speed_and_then_hands_over_to_the_fan_without_hunting(physics):
    loop = damped(physics=physics, wiring=BLIND).finish()
    told = [each for each in loop.history_of_outputs if each.fan_run]
    faster = np.array([each.fan_percent > DRIVE.min_percent for each in told])
    assert (loop.score.promise_kept, loop.raised, loop.state.outcome) == (True, [], Outcome.GOOD)
    assert (told[0].damper_percent, loop.outputs.damper_percent) == (0.0, 0.0)
    assert {each.damper_percent for each, fast in zip(told, faster, strict=True) if fast} == {100.0}
    assert np.count_nonzero(np.diff(faster)) <= 3  # up, and for a rebound check down and up
    assert loop.time_ratio < 1.15


def test_its_curve_is_learnt():
    def late_over_early(physics):
        slopes = damped(physics=physics).run_to(5400).state.run.control.tracking.estimate.curve.slopes
        return slopes[-3:].mean() / slopes[:3].mean()

    assert late_over_early({"curve_exponent": 1.0, "authority": 0.1}) < 0.7
    assert late_over_early({"curve_exponent": 2.5, "authority": 1.0}) > 1.5


def test_the_fan_waits_for_a_damper_that_was_left_open():
    loop = damped(520.0, {"start_percent": 100.0}, wiring=BLIND)
    loop.run_until(lambda: loop.outputs.fan_run)
    assert loop.plant.damper.blades_percent <= 1.0
    assert loop.run_to(900).score.promise_kept


def test_backlash_does_not_hide_a_cut_for_colder_air():
    colder = {"kind": "air-fall", "at_s": 2400.0, "within_s": 5.0}
    physics = {"curve_exponent": 1.0, "authority": 0.15, "backlash_percent": 2.0, "stroke_s": 150.0}
    loop = damped(520.0, physics, replace(DAMPER, stroke_s=150.0), faults=[colder])
    assert loop.run_to(2390).true_rates.max() > 64.0
    assert loop.run_to(3300).score.promise_kept


def test_a_stuck_damper_is_an_alarm_and_the_fan_takes_over_until_it_is_mended():
    stuck = {"kind": "damper-stuck", "at_s": 420.0, "for_s": 2400.0}
    loop = damped(faults=[stuck]).run_to(2700)
    assert (loop.raised, loop.outputs.fan_percent > 1.2 * DRIVE.min_percent) == (["DamperFault"], True)
    assert loop.true_rates.max() > 60.0
    assert not loop.command(Reset()).refusal
    loop.finish()
    assert (loop.score.promise_kept, loop.state.phase, loop.active) == (True, Phase.COMPLETE, set())


@pytest.mark.parametrize("noise_percent", [0.0, 1.5])
def test_no_fan_is_started_into_a_damper_that_is_stuck_open(noise_percent):
    loop, rng = damped(520.0, {"start_percent": 100.0}, faults=[{"kind": "damper-stuck"}]), np.random.default_rng(1)
    loop.tamper = lambda inputs: replace(inputs, damper_feedback=Reading(97.0 + rng.normal(0.0, noise_percent)))
    assert set(loop.run_to(900).raised) == {"DamperFault", "LeastAirTooFast"}
    assert (loop.plant.drive.starts, loop.state.outcome) == (0, Outcome.GOOD)


def test_an_aborted_batch_stops_the_fan_if_the_damper_will_not_stay_shut():
    loop = damped(520.0, faults=[{"kind": "damper-stuck", "percent": 100.0, "at_s": 1000.0}]).run_to(900)
    loop.scan(Abort())
    assert (loop.outputs.fan_run, loop.run_to(1030).outputs.fan_run) == (True, False)


def test_a_broken_linkage_is_found_by_what_the_damper_fails_to_do_and_is_learnt_anew_once_mended():
    loop = damped(faults=[{"kind": "damper-linkage", "percent": 10.0, "for_s": 2400.0}]).run_to(2390)
    assert (loop.raised[0], loop.outputs.damper_percent) == ("DamperFault", 0.0)
    assert loop.outputs.fan_percent > 2.0 * DRIVE.min_percent
    loop.run_to(2700).scan(Reset())
    assert (loop.run_to(4800).score.promise_kept, loop.active) == (True, set())
    assert loop.true_rates.max() > 60.0


@pytest.mark.parametrize("command", [Hold(), Abort()])
def test_it_is_shut_in_every_safe_state(command):
    loop = damped().run_to(900)
    assert (loop.outputs.damper_percent > 20.0, safe_outputs(loop.state).damper_percent) == (True, 0.0)
    loop.scan(command)
    assert (loop.outputs.damper_percent, loop.outputs.fan_percent) == (0.0, DRIVE.min_percent)


def test_the_settings_can_forbid_that():
    loop = damped(damper=replace(DAMPER, min_percent=10.0, shut_when_safe=False)).run_to(900)
    before = loop.outputs.damper_percent
    loop.scan(Hold())
    assert loop.outputs.damper_percent == pytest.approx(before, abs=3.0)
    held = loop.outputs
    loop.restart(5.0)
    assert loop.run_to(1000).outputs == held
    assert min(each.damper_percent for each in loop.history_of_outputs) == 10.0


@pytest.mark.long
def test_a_learnt_curve_that_drifts_long_after_the_damper_has_opened_is_no_fault():
    loop = Loop.of(draw("damper", 4022)).run_to(12_000)
    assert ("DamperFault" in loop.raised, loop.outputs.damper_percent) == (False, 100.0)
