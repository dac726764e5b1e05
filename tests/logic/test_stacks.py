"""Stacks, slabs and moved probes in the closed loop, scored against the plant's truth."""

from dataclasses import replace

import numpy as np
import pytest

from controller.logic.batch.channels import placed
from controller.logic.batch.checkpoint import CheckpointError, from_checkpoint, to_checkpoint
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Abort, Reset, Start
from controller.logic.interface.process_image import Reading
from controller.logic.interface.status import Outcome, Phase
from tests.support.loop import FAN, Loop
from tests.support.stacks import load_of, stack_loop

STACK = "4 layers of 6 logs of 0.2 x 6 m"
PAIRS = "2 layers of 3 logs of 0.24 x 6 m"
UNEVEN = [0.8, 0.9, 1.1, 1.2]


def released(loop):
    loop.run_until(lambda: loop.state.phase is not Phase.COOLING)
    peak, ideal_s = max(loop.score.peak_rates_c_per_h), loop.ideal.time_to_critical_s
    print(
        f"\n{peak:.1f} °C/h, critical at {loop.time_ratio:.2f}, full fan at {loop.plant.time_s / ideal_s:.2f} x ideal"
    )
    assert loop.score.promise_kept
    assert loop.true_c[-1].max() < 300.0
    assert loop.raised == []
    return loop


def reading_hot(position):
    def tamper(inputs):
        return replace(inputs, ingots=(*inputs.ingots[: position - 1], Reading(480.0), *inputs.ingots[position:]))

    return tamper


def test_a_stack_with_uneven_shares_and_every_probe_rides_its_fastest_layer():
    loop = released(stack_loop(STACK, 24, layer_shares=UNEVEN))
    assert loop.time_ratio < 1.2
    assert np.argmax(loop.score.peak_rates_c_per_h) >= 18
    assert loop.state.outcome is Outcome.GOOD


@pytest.mark.long
def test_four_probes_on_24_ingots_guard_a_fastest_layer_that_has_none():
    loop = released(stack_loop(f"{STACK}, probes at 1, 6, 9, 16", 4, layer_shares=UNEVEN))
    assert np.argmax(loop.score.peak_rates_c_per_h) >= 18
    assert loop.time_ratio < 1.7
    assert loop.state.outcome is Outcome.UNPROVEN


def test_probes_on_only_the_slowest_ingots_of_a_strong_chamber_still_guard_the_rest():
    text, shares = "4 layers of 6 logs of 0.5 x 6 m, probes at 7, 13", [1.2, 0.8, 0.8, 1.2]
    loop = stack_loop(text, 4, 480.0, layer_shares=shares, transfer_factor=1.7, emissivity=0.35).run_to(3600.0)
    assert 0.8 < loop.score.usage <= 1.0


def test_neighbours_with_no_probe_are_estimated_as_evenly_as_they_cool():
    loop = stack_loop("2 layers of 12 logs of 0.2 x 6 m, probes at 1, 12, 18", 3, 500.0).run_to(7200.0)
    estimate = loop.state.run.control.tracking.estimate
    assert np.abs(np.diff(estimate.temperatures_c.reshape(2, 12)[:, 2:], 2)).max() < 4.0
    assert (np.abs(estimate.temperatures_c - loop.true_c[-1]) < estimate.temperature_sd_k + 2.0).all()


def test_a_rested_fan_runs_again_though_some_ingots_have_no_probe():
    fan = replace(FAN, min_percent=40.0, safe_percent=40.0)
    loop = Loop(340.0, diameters_m=(0.2,) * 8, unprobed=(2, 3, 5, 6, 7), fan=fan, period_s=30.0).run_to(3600.0)
    assert (loop.fan[-1], "LeastAirTooFast" in loop.active) == (0.0, True)
    loop.run_until(lambda: loop.fan[-1] > 0.0, within_s=15 * 3600)
    assert 240.0 < loop.true_c[-1].max() < 300.0


def test_slabs_keep_the_promise():
    assert released(stack_loop("2 layers of 2 slabs of 0.2 x 1.2 x 4 m", 4)).time_ratio < 1.3


def test_a_stack_with_moved_probes_goes_on_after_a_restart():
    loop = stack_loop("2 layers of 3 slabs of 0.2 x 1 x 4 m, probes at 6, 1", 2).run_to(600.0)
    loop.restart(20.0)
    assert loop.state.batch == loop.batch
    loop.run_to(900.0)
    assert [ingot.position for ingot in loop.status.ingots if ingot.probe == "Good"] == [1, 6]
    with pytest.raises(CheckpointError, match="channel 2"):
        from_checkpoint(replace(loop.chamber, probe_positions=(1,)), to_checkpoint(loop.state), 5.0)


def test_the_next_batch_may_have_the_channels_on_other_ingots():
    loop = stack_loop(f"{PAIRS}, probes at 6, 1", 2)
    loop.tamper = lambda inputs: replace(inputs, ingots=(Reading(410.0), Reading(420.0), *inputs.ingots[2:]))

    def shown():
        return {position: each.value for position, each in enumerate(loop.state.readings, 1) if each.good}

    loop.scan()
    assert shown() == {6: 410.0, 1: 420.0}
    loop.scan(Abort(), Reset())
    assert shown() == {1: 410.0, 2: 420.0}
    loop.scan(Start(replace(loop.batch, load=load_of(f"{PAIRS}, probes at 3, 4", 2))))
    assert shown() == {3: 410.0, 4: 420.0}
    assert [round(ingot.temperature_c, -1) for ingot in loop.status.ingots[2:4]] == [410.0, 420.0]


def test_inputs_that_were_placed_for_one_load_can_be_placed_for_another():
    loop = stack_loop(f"{PAIRS}, probes at 6, 1", 2)
    other = replace(loop.batch, load=load_of(f"{PAIRS}, probes at 3", 2))
    once = placed(loop.inputs, loop.chamber, loop.batch)
    assert placed(once, loop.chamber, other) == placed(loop.inputs, loop.chamber, other)
    assert placed(once, loop.chamber, None) == loop.inputs


@pytest.mark.parametrize(("channel", "reason"), [(3, "Channel 3 (480 °C) reads hot"), (7, "position 7 (480 °C)")])
def test_start_is_refused_while_a_channel_that_the_load_leaves_out_reads_hot(channel, reason):
    loop = stack_loop(f"{PAIRS}, probes at 6, 1", 7, positions=7)
    loop.scan(Abort(), Reset())
    loop.batch = replace(loop.batch, load=load_of(f"{PAIRS}, probes at 6, 1", 2))
    loop.tamper = reading_hot(channel)
    answer = loop.command(Start(loop.batch))
    assert answer.refusal
    assert reason in answer.message


def test_a_spare_channel_that_turns_hot_gets_the_least_air_and_is_shown_on_no_ingot():
    loop = stack_loop(f"{PAIRS}, probes at 6, 1", 3).run_to(1200.0)
    assert loop.fan[-1] > 4.0
    loop.tamper = reading_hot(3)
    loop.run_to(1300.0)
    assert loop.fan[-1] == 2.0
    assert Alarm.LOAD_CHANGED in loop.active
    assert not loop.state.readings[2].good
    loop.tamper = lambda inputs: inputs
    assert loop.run_to(1600.0).fan[-1] > 4.0


def test_the_largest_stack_is_guarded():
    loop = stack_loop("8 layers of 32 logs of 0.3 x 6 m, probes at 3, 100, 256", 4).run_to(240.0)
    assert len(loop.status.ingots) == 256
    assert loop.score.promise_kept
    assert loop.fan[-1] > 2.0
