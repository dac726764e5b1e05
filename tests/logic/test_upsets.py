"""Air that is lost and comes back, one ingot that cools faster, and readings that jump or rise."""

import numpy as np
import pytest

from controller.logic.interface.commands import Hold, Resume
from controller.logic.interface.status import Outcome, ProbeStatus
from controller.simulation.closed_loop import Wiring
from sim_plant.score import Limits, score
from tests.support.loop import Loop
from tests.support.series import cases_of, cooled, with_effect
from tests.support.surveys import recalling

NO_FEEDBACK, NOTHING = Wiring(fan_feedback=False), Wiring(True, False, False)
LOSS = {"kind": "air-shift", "factor": 0.4, "at_s": 2400.0, "for_s": 1800.0, "within_s": 10.0}
STALL = {"kind": "fan-fails", "at_s": 2400.0, "for_s": 1800.0}


@pytest.mark.parametrize(
    ("fault", "wiring"),
    [
        (LOSS, Wiring()),
        (LOSS | {"within_s": 900.0}, Wiring()),
        (LOSS | {"factor": 0.65}, Wiring()),
        (STALL, NO_FEEDBACK),
        (STALL, NOTHING),
        (STALL | {"at_s": 700.0}, NO_FEEDBACK),
    ],
    ids=["at once", "slowly", "a third", "a stall", "a stall with no outlet probe", "an early stall"],
)
def test_lost_air_is_an_alarm_and_its_return_is_safe(fault, wiring):
    loop = Loop(500.0, faults=[fault], wiring=wiring).run_to(fault["at_s"] + 1700.0)
    assert loop.active == {"AirLost"}
    loop.run_to(7000)
    assert (loop.score.promise_kept, loop.raised, loop.active) == (True, ["AirLost"], set())
    assert loop.true_rates.max() > 62.0


@pytest.mark.parametrize("pause", ["a restart", "a hold"])
def test_lost_air_is_not_forgotten(pause):
    loop = Loop(500.0, faults=[LOSS | {"for_s": 3600.0}]).run_to(3300)
    if pause == "a restart":
        loop.restart(20.0)
    else:
        loop.command(Hold())
        loop.run_to(3900).command(Resume())
    assert loop.run_to(5900).active == {"AirLost"}
    assert loop.run_to(6900).score.promise_kept


@pytest.mark.parametrize(
    ("fault", "wiring"), [(LOSS | {"at_s": 2500.0}, Wiring()), (STALL | {"at_s": 2410.0}, NO_FEEDBACK)]
)
def test_air_that_is_lost_around_a_restart_is_noticed(fault, wiring):
    loop = Loop(500.0, faults=[fault], wiring=wiring).run_to(2400)
    loop.restart(20.0)
    assert (loop.run_to(5000).score.promise_kept, loop.raised) == (True, ["AirLost"])


def test_a_liner_that_warms_for_hours_is_no_lost_air_even_if_the_rates_are_never_sure():
    loop = Loop.of(cases_of("built", 50588, 1)[0]).run_to(12000)
    assert (loop.raised, loop.true_rates.max() > 58.0) == ([], True)


def test_a_hold_in_a_healthy_chamber_is_no_lost_air():
    loop = Loop(500.0).run_to(2400)
    loop.command(Hold())
    loop.run_to(6000).command(Resume())
    assert loop.run_to(8000).raised == []


@pytest.mark.parametrize(("ingot", "factor"), [(1, 1.5), (3, 1.3), (3, 1.5), (5, 1.3)])
def test_one_ingot_that_suddenly_cools_faster_cuts_the_air_and_keeps_its_probe(ingot, factor):
    upset = {"kind": "ingot-shift", "ingot": ingot, "factor": factor, "at_s": 2400.0, "within_s": 5.0}
    loop = Loop(500.0, faults=[upset]).run_to(2700)
    assert (loop.raised, loop.status.ingots[ingot - 1].probe) == (["RateOverLimit"], ProbeStatus.GOOD)
    assert not loop.score.promise_kept
    after = len(loop.true_c)
    assert score(*loop.run_to(4200).history(after), Limits()).promise_kept
    assert (loop.state.outcome != Outcome.GOOD, loop.true_rates.max() > 55.0) == (True, True)


@pytest.mark.parametrize("size_k", [120.0, 200.0])
def test_a_reading_that_jumps_is_a_fault_of_its_probe_and_costs_no_air(size_k):
    loop = Loop(400.0, faults=[{"kind": "jump", "probe": 2, "size_k": size_k, "at_s": 1807.0}]).run_to(3600)
    assert (loop.raised, loop.status.ingots[1].probe) == (["ProbeFault"], ProbeStatus.JUMPED)
    assert loop.true_rates.max() > 64.0
    assert (loop.finish().score.promise_kept, loop.raised) == (True, ["ProbeFault"])


@pytest.mark.parametrize("time_constant_s", [900.0, 1800.0])
def test_a_slip_that_passes_for_an_upset_neither_releases_early_nor_blocks_the_chamber(time_constant_s):
    slip = {"kind": "loose", "probe": 5, "at_s": 1500.0, "lost_share": time_constant_s / 33_000.0}
    loop = Loop(380.0, faults=[slip | {"time_constant_s": time_constant_s}])
    loop.run_until(lambda: loop.state.phase == "FastCooling", within_s=8000)
    assert loop.finish().score.promise_kept


def test_hotter_metal_at_a_probe_is_no_jump():
    loop = Loop(340.0).run_to(1500)
    loop.plant.chamber.mean_c, changed = loop.plant.chamber.mean_c + 170.0 * np.eye(5)[0], len(loop.true_c)
    assert "LoadChanged" in loop.run_to(7000).raised
    assert score(*loop.history(changed + 12), Limits()).promise_kept


def test_a_probe_that_had_read_low_from_the_start_is_no_jump():
    low = {"kind": "jump", "probe": 1, "size_k": -50.0, "for_s": 1500.0}
    loop = Loop([400.0] + [350.0] * 4, faults=[low])
    assert loop.run_until(lambda: loop.state.phase == "FastCooling").true_c[-1].max() < 300.0


def test_a_reading_that_jumps_back_is_believed_again():
    jump = {"kind": "jump", "probe": 2, "size_k": 200.0, "at_s": 1807.0, "for_s": 600.0}
    assert Loop(450.0, faults=[jump]).run_to(2700).status.ingots[1].probe is ProbeStatus.GOOD


@pytest.mark.parametrize(("rise_k", "at_s", "time_constant_s"), [(2.0, 200.0, 120.0), (2.0, 600.0, 300.0)])
def test_readings_that_rise_early_in_the_batch_keep_the_promise(rise_k, at_s, time_constant_s):
    probes = {"rise_k": rise_k, "rise_at_s": at_s, "rise_time_constant_s": time_constant_s}
    assert Loop(500.0, plant={"probes": probes}).run_to(2700).score.promise_kept


@pytest.mark.parametrize("seed", [33, 167, 237, 240])
def test_so_do_those_of_a_tidy_chamber_in_which_no_swing_widens_the_margin(seed):
    case = with_effect(cases_of("tidy", seed, 1)[0], "rise")
    assert 0.85 < Loop.of(case).run_to(2400).score.usage <= 1.0


def test_a_quick_restart_does_not_make_the_guard_forget_that_readings_may_be_rising():
    loop = Loop.of(with_effect(cases_of("tidy", 237, 1)[0], "rise")).run_to(640)
    loop.restart(10.0)
    assert 0.8 < loop.run_to(1900).score.usage <= 1.0


@pytest.mark.parametrize(("percents", "leak"), [([15.0, 20.0], 0.3), ([20.0, 30.0], 0.2), ([22.0, 27.0], 0.4)])
def test_louvres_that_lift_as_the_fan_speeds_up_keep_the_promise(percents, leak):
    loop = Loop(500.0, plant={"fan": {"louvres_percent": percents, "louvres_leak": leak}}).run_to(5400)
    assert (0.9 < loop.score.usage <= 1.0, loop.fan[-1] > percents[0], loop.raised) == (True, True, [])


def test_louvres_keep_the_promise_with_no_outlet_probe():
    plant = {"fan": {"louvres_percent": [20.0, 30.0], "louvres_leak": 0.2}}
    assert 0.9 < Loop(500.0, plant=plant, wiring=Wiring(air_outlet=False)).run_to(5400).score.usage <= 1.0


@pytest.mark.long
@pytest.mark.parametrize(("kind", "seed"), [("tidy", 181), ("louvres", 0), ("louvres", 36018), ("louvres", 66012)])
def test_louvres_keep_the_promise_at_first_after_a_cut_and_after_a_release(kind, seed):
    _, scored = cooled(with_effect(cases_of(kind, seed, 1)[0], "louvres"), 1)
    assert (scored.usage <= 1.0, scored.time_ratio < 1.5) == (True, True)


@pytest.mark.long
@pytest.mark.parametrize("seed", [2, 11])
def test_a_memory_does_not_make_air_seem_held_back(seed):
    first, second = cases_of("built", seed, 2)
    memory = cooled(first, 1)[0].taught()
    loops = [Loop.of(case).run_to(4000) for case in (second, recalling(second, memory))]
    new, remembered = (loop.state.run.control.observer.tracking.held_back.share for loop in loops)
    assert remembered == pytest.approx(new, rel=0.2)


@pytest.mark.parametrize("seed", [127, 148])
def test_an_outlet_that_only_strays_is_not_taken_for_louvres(seed):
    loop = Loop.of(cases_of("built", seed, 1)[0]).run_to(6000)
    last_half_hour_k = loop.true_c[-361] - loop.true_c[-1]
    assert (loop.raised, 2.0 * last_half_hour_k.max() > 55.0) == ([], True)
