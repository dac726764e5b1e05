from dataclasses import replace

import pytest

from controller.logic.batch.state import Run
from controller.logic.interface.events import EventKind
from controller.logic.interface.process_image import Quality, Reading
from controller.logic.interface.status import Outcome, Phase, ProbeStatus
from tests.support.chambers import draw, run
from tests.support.early_faults import cool_with_an_early_fault
from tests.support.loop import FAN, FORCED_ONLY, RECIPE, Loop

NAMES = {
    "open": ProbeStatus.OPEN_CIRCUIT,
    "out-of-range": ProbeStatus.OUT_OF_RANGE,
    "nan": ProbeStatus.NOT_A_NUMBER,
    "spikes": ProbeStatus.SPIKES,
    "frozen": ProbeStatus.FROZEN,
    "loose": ProbeStatus.LOOSE,
    "reversed": ProbeStatus.REVERSED,
}


def unlinked(inputs):
    lost = Reading.bad(Quality.NO_LINK)
    ingots = (lost,) * len(inputs.ingots)
    return replace(inputs, ingots=ingots, air_inlet=lost, air_outlet=lost, fan_feedback=lost, links={"io": False})


@pytest.mark.parametrize(("kind", "name"), NAMES.items())
def test_a_faulty_probe_on_the_fastest_ingot_is_named_and_does_not_release_it(kind, name):
    loop = Loop(350.0, faults=[{"kind": kind, "probe": 3, "at_s": 900.0}]).run_to(1200)
    assert [ingot.probe for ingot in loop.status.ingots] == ["Good", "Good", name, "Good", "Good"]
    loop.run_until(lambda: loop.status.ingots[2].released)
    assert loop.true_c[-1][2] < 300.0
    assert loop.finish().score.promise_kept
    assert loop.raised == ["ProbeFault"]
    assert (loop.state.phase, loop.state.outcome) == (Phase.COMPLETE, Outcome.UNPROVEN)


@pytest.mark.parametrize("kind", NAMES)
def test_a_mended_probe_is_taken_back_only_once_it_has_proved_itself(kind):
    loop = Loop(400.0, faults=[{"kind": kind, "probe": 3, "at_s": 700.0, "for_s": 400.0}])
    assert loop.run_to(1150).status.ingots[2].probe is not ProbeStatus.GOOD
    assert loop.run_to(1800).status.ingots[2].probe is ProbeStatus.GOOD
    assert loop.active == set()


@pytest.mark.parametrize("time_constant_s", [3.0e4, 1.0e5])
def test_a_probe_that_works_loose_very_slowly_releases_nothing_early(time_constant_s):
    fault = {"kind": "loose", "probe": 1, "at_s": 900.0, "time_constant_s": time_constant_s}
    loop = Loop(400.0, faults=[fault]).finish()
    assert loop.score.promise_kept


@pytest.mark.parametrize("at_s", [0.0, 20.0, 60.0])
@pytest.mark.parametrize(("probe", "alarm"), [(3, "ProbeFault"), ("all", "AllProbesLost")])
def test_a_probe_that_freezes_before_anything_is_learnt_does_not_pass_for_a_slow_ingot(probe, alarm, at_s):
    fault = {"kind": "frozen", "probe": probe, "at_s": at_s}
    loop = Loop(480.0, diameters_m=(0.26, 0.26, 0.22, 0.26, 0.26), faults=[fault]).run_to(2000)
    assert loop.score.promise_kept
    assert alarm in loop.active


@pytest.mark.parametrize(("resolution_k", "most"), [(0.1, 1.17), (1.0, 1.25)])
def test_quiet_probes_that_stand_still_between_their_steps_are_not_taken_for_frozen(resolution_k, most):
    """Whole degrees can hide a swing of the cold junction, so they are learnt from more slowly."""
    loop = Loop(360.0, plant={"chamber": FORCED_ONLY, "probes": {"noise_k": 0.0, "resolution_k": resolution_k}})
    assert loop.finish().score.promise_kept
    assert (loop.raised, loop.time_ratio < most) == ([], True)


@pytest.mark.long
@pytest.mark.parametrize(("seed", "slowly"), [(2, False), (148, True)])
def test_a_probe_that_works_loose_while_the_chamber_is_learnt_misleads_neither_the_release_nor_the_fan(seed, slowly):
    assert cool_with_an_early_fault(seed, "loose", slowly).score.promise_kept


@pytest.mark.long
def test_doubt_from_a_loose_probe_does_not_keep_a_cold_load_from_completing():
    loop = Loop(290.0, recipe=replace(RECIPE, discharge_temperature_c=150.0)).run_to(60)
    run = loop.state.run
    probes = (tracking := run.control.tracking).probes
    probes = probes._replace(allowances=probes.allowances._replace(slip_k=probes.allowances.slip_k + 400.0))
    control = run.control._replace(observer=run.control.observer._replace(tracking=tracking._replace(probes=probes)))
    loop.state = loop.state._replace(run=run._replace(control=control))
    assert loop.finish().state.phase is Phase.COMPLETE
    assert loop.true_c[-1].max() < 100.0


def test_one_spike_is_passed_over_without_an_alarm():
    fault = {"kind": "spikes", "probe": 3, "at_s": 900.0, "for_s": 5.0, "share": 1.0, "size_k": 200.0}
    spiked, healthy = Loop(400.0, faults=[fault]).run_to(1150), Loop(400.0).run_to(1150)
    assert spiked.raised == []
    assert spiked.outputs.fan_percent == pytest.approx(healthy.outputs.fan_percent, rel=0.03)


@pytest.mark.parametrize("kind", ["open", "reversed"])
def test_a_probe_that_is_bad_from_the_start_leaves_its_ingot_guarded(kind):
    loop = Loop([340.0, 340.0, 370.0, 340.0, 340.0], faults=[{"kind": kind, "probe": 3}]).finish()
    assert loop.score.promise_kept
    assert loop.codes(EventKind.PROBE) == [NAMES[kind]]


def test_a_probe_left_on_the_floor_does_not_count_as_a_cold_ingot():
    loop = Loop([340.0, 340.0, 370.0, 340.0, 340.0], faults=[{"kind": "loose", "probe": 3, "time_constant_s": 1.0}])
    loop.state = loop.state._replace(run=Run.of(loop.chamber, loop.batch))  # begin from the second scan
    loop.tamper = lambda inputs: replace(inputs, ingots=(*inputs.ingots[:2], Reading(21.0), *inputs.ingots[3:]))
    assert not loop.run_to(60).status.ingots[2].released
    assert loop.finish().score.promise_kept


@pytest.mark.parametrize("kind", ["open", "frozen", "reversed"])
def test_with_all_probes_lost_the_fan_goes_to_its_safe_speed(kind):
    loop = Loop(400.0, faults=[{"kind": kind, "probe": "all", "at_s": 1500.0, "for_s": 600.0}])
    before = loop.run_to(1495).outputs.fan_percent
    assert loop.run_to(1600).outputs.fan_percent == FAN.safe_percent < before
    assert max(loop.fan[301:]) < 1.03 * before
    assert loop.raised == ["AllProbesLost"]
    assert loop.run_to(3000).true_rates.max() > 64.0
    assert loop.score.promise_kept


def test_a_blind_batch_never_completes():
    loop = Loop(290.0, faults=[{"kind": "open", "probe": "all", "at_s": 60.0}]).run_to(7500)
    assert loop.true_c[-1].max() < 260.0
    assert loop.state.phase.running


def test_a_short_outage_is_bridged_by_the_model_with_no_rise_of_the_fan():
    loop = Loop(400.0).run_to(900)
    before, loop.tamper = loop.outputs.fan_percent, unlinked
    loop.run_to(920)
    assert 0.6 * before < min(loop.fan[-4:]) <= max(loop.fan[-4:]) <= before
    loop.tamper = lambda inputs: inputs
    assert loop.run_to(1100).outputs.fan_percent > 0.95 * before
    assert (loop.raised, loop.state.outcome) == (["LinkDown"], Outcome.GOOD)


def test_a_short_outage_does_not_turn_one_faulty_probe_into_all():
    loop = Loop(400.0, faults=[{"kind": "open", "probe": 2, "at_s": 600.0}]).run_to(900)
    loop.tamper = unlinked
    loop.run_to(920).tamper = lambda inputs: inputs
    assert loop.run_to(1000).raised == ["ProbeFault", "LinkDown"]


def test_a_long_outage_gives_the_safe_speed_and_one_alarm():
    loop = Loop(400.0).run_to(900)
    loop.tamper = unlinked
    assert loop.run_to(1500).outputs.fan_percent == FAN.safe_percent
    loop.tamper = lambda inputs: inputs
    assert loop.run_to(2400).true_rates.max() > 64.0
    assert (loop.raised, loop.state.outcome) == (["LinkDown"], Outcome.UNPROVEN)
    assert loop.score.promise_kept


@pytest.mark.parametrize("kind", ["open", "nan", "out-of-range", "frozen"])
def test_the_air_may_fall_unseen_behind_a_failed_inlet_probe(kind):
    faults = [{"kind": kind, "probe": "air-inlet", "at_s": 900.0}, {"kind": "air-fall", "at_s": 1800.0}]
    loop = Loop(370.0, faults=faults).run_to(2700)
    assert loop.raised == ["AirProbeFault"]
    assert loop.score.promise_kept


def test_a_failed_outlet_probe_raises_its_alarm_and_costs_no_time():
    faulty = Loop(400.0, faults=[{"kind": "open", "probe": "air-outlet", "at_s": 300.0}]).run_to(600)
    assert faulty.raised == ["AirProbeFault"]
    assert faulty.fan == pytest.approx(Loop(400.0).run_to(600).fan, rel=0.05)


def test_a_doubted_probe_that_reads_above_critical_puts_its_ingot_back_under_guard():
    loop = Loop(305.0, recipe=replace(RECIPE, discharge_temperature_c=100.0)).run_to(1200)
    assert loop.state.phase is Phase.FAST_COOLING
    loop.tamper = lambda inputs: replace(inputs, ingots=(Reading(inputs.ingots[0].value + 80.0), *inputs.ingots[1:]))
    assert loop.run_to(1300).status.ingots[0].probe is ProbeStatus.DRIFTING
    assert (loop.state.phase, loop.status.stage) == (Phase.COOLING, 1)
    assert loop.true_rates[0] < 70.0


def test_a_link_that_returns_late_in_a_turn_is_no_probe_fault():
    loop = Loop(400.0, period_s=1.0).run_to(600)
    loop.tamper = unlinked
    loop.run_to(604).tamper = lambda inputs: inputs
    assert loop.run_to(620).codes(EventKind.PROBE) == []


def test_probes_that_were_all_faulty_at_a_restart_are_taken_back_once_mended():
    loop = Loop(400.0, faults=[{"kind": "open", "probe": "all", "at_s": 600.0, "for_s": 300.0}]).run_to(700)
    loop.restart(30)
    assert {ingot.probe for ingot in loop.run_to(1500).status.ingots} == {ProbeStatus.GOOD}


def test_a_probe_that_hangs_in_the_hot_air_does_not_count_as_a_cool_ingot():
    loop = Loop(520.0)
    loop.state = loop.state._replace(run=Run.of(loop.chamber, loop.batch))
    loop.tamper = lambda inputs: replace(inputs, ingots=(*inputs.ingots[:2], Reading(180.0), *inputs.ingots[3:]))
    third = loop.run_to(300).status.ingots[2]
    assert (third.released, third.probe is ProbeStatus.GOOD, loop.raised) == (False, False, ["ProbeFault"])


def test_lost_scans_do_not_hide_a_frozen_module():
    loop = Loop(450.0, faults=[{"kind": "frozen", "probe": "all", "at_s": 1500.0}]).run_to(1500)
    loop.tamper = lambda inputs: unlinked(inputs) if len(loop.fan) % 5 == 0 else inputs
    assert loop.run_to(1800).outputs.fan_percent == FAN.safe_percent
    assert loop.score.promise_kept


def test_one_bad_first_reading_does_not_lock_the_inlet_probe_out():
    loop = Loop(400.0)
    loop.state = loop.state._replace(run=Run.of(loop.chamber, loop.batch))
    loop.tamper = lambda inputs: replace(inputs, air_inlet=Reading(120.0))
    loop.scan()
    loop.tamper = lambda inputs: inputs
    assert loop.run_to(300).state.run.control.observer.air.inlet_c == pytest.approx(20.0, abs=2.0)


@pytest.mark.long
def test_a_slipped_probe_that_is_taken_back_does_not_hide_how_fast_its_ingot_cools():
    """The slip leaks into the estimate, which then runs down to meet a reading that is a tenth too low."""
    assert run(draw("early", 2004)).usage <= 1.0
