import json
import zlib
from dataclasses import replace
from pathlib import Path

import pytest

from controller.logic.batch.checkpoint import CheckpointError, from_checkpoint, to_checkpoint
from controller.logic.batch.status_of import status_of
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Acknowledge, Hold, Mode, SetManualFan, SetMode
from controller.logic.interface.recall import Constants
from controller.logic.interface.status import Outcome, Phase, ProbeStatus
from tests.support.air import DAMPER, DRIVE
from tests.support.early_faults import cool_through_a_restart
from tests.support.loop import CHAMBER, FORCED_ONLY, Loop
from tests.support.stored import holds


@pytest.mark.parametrize("place", ["surface", "core"])
@pytest.mark.parametrize(("away_s", "outcome"), [(10, Outcome.GOOD), (1800, Outcome.UNPROVEN)])
def test_a_batch_resumes_with_its_time_away_counted(away_s, outcome, place):
    loop = Loop(
        370.0, diameters_m=(0.36,) * 3, plant={"probes": {"place": place}, "fan": {"max_air_speed_m_s": 12.0}}
    ).run_to(1200)
    (resumed,) = loop.restart(away_s)
    assert resumed.code == "b1"
    loop.scan()
    assert loop.state.elapsed_s == pytest.approx(loop.plant.time_s - loop.period_s)
    assert loop.finish().score.promise_kept
    assert (loop.state.phase, loop.state.outcome, loop.raised) == (Phase.COMPLETE, outcome, [])


@pytest.mark.parametrize("seed", [16, 18, 134, 143])
def test_core_probes_that_still_show_the_fan_from_before_a_restart_do_not_mislead(seed):
    loop = cool_through_a_restart(seed)
    assert (loop.score.promise_kept, set(loop.raised) - {"FanTooWeak"}) == (True, set())


def test_fresh_readings_win_over_a_checkpoint_that_says_the_load_is_below_critical():
    cooled = Loop(305.0)
    cooled.run_until(lambda: cooled.state.phase is Phase.FAST_COOLING)
    reloaded = Loop(480.0)
    reloaded.state, _ = from_checkpoint(CHAMBER, to_checkpoint(cooled.state), 600.0)
    assert reloaded.run_to(900).state.phase is Phase.COOLING
    assert reloaded.score.promise_kept


@pytest.mark.parametrize(
    ("kind", "at_s", "status"),
    [
        ("loose", 600.0, ProbeStatus.LOOSE),
        ("frozen", 600.0, ProbeStatus.FROZEN),
        ("frozen", 1300.0, ProbeStatus.FROZEN),
    ],
)
def test_a_probe_that_failed_before_a_restart_or_during_it_is_not_believed_after_it(kind, at_s, status):
    loop = Loop(370.0, faults=[{"kind": kind, "probe": 1, "at_s": at_s}]).run_to(1200)
    loop.restart(300)
    assert loop.run_to(2400).status.ingots[0].probe is status
    assert loop.finish().score.promise_kept


def test_what_operators_did_survives_a_restart():
    loop = Loop(400.0, faults=[{"kind": "open", "probe": 2}]).run_to(60)
    loop.scan(SetMode(Mode.MANUAL), SetManualFan(4.0), Hold(), Acknowledge(Alarm.PROBE_FAULT, "known", user="a"))
    before = loop.status
    loop.restart(5)
    after = loop.run_to(100).status
    assert (after.phase, after.mode, after.manual_percent) == (Phase.HELD, Mode.MANUAL, 4.0)
    assert (after.batch, after.alarms) == (before.batch, before.alarms)
    assert loop.raised == ["ProbeFault"]


def signed(body):
    return f"{zlib.crc32(body.encode()):08x} {body}"


def test_a_torn_or_foreign_checkpoint_is_refused_with_the_cause():
    text = to_checkpoint(Loop().state)
    saved = json.loads(text.partition(" ")[2])
    for bad, cause in [
        (text[: len(text) // 2], "checksum"),
        (text.replace("0.24", "0.42"), "checksum"),
        ("", "checksum"),
        (signed("[]"), "malformed"),
        (signed(json.dumps({**saved, "version": 99})), "later release"),
    ]:
        with pytest.raises(CheckpointError, match=cause):
            from_checkpoint(CHAMBER, bad, 0.0)
    with pytest.raises(CheckpointError, match="position 5"):
        from_checkpoint(replace(CHAMBER, positions=4), text, 0.0)


def test_a_stored_checkpoint_of_version_1_opens_whole():
    text = Path(__file__).with_name("checkpoint-v1.txt").read_text().strip()
    state, _ = from_checkpoint(CHAMBER, text, 0.0)
    status = status_of(state)
    assert (status.phase, status.mode, status.outcome) == (Phase.HELD, Mode.MANUAL, Outcome.UNPROVEN)
    assert (status.batch.id, status.elapsed_s, status.alarms[0].comment) == ("b1", 605.0, "known")
    stored, written = (json.loads(each.partition(" ")[2]) for each in (text, to_checkpoint(state)))
    del stored["version"]
    assert holds([each._asdict() for each in status.alarms], stored.pop("alarms"))
    assert holds(written, stored)


def test_a_stored_checkpoint_of_version_2_opens_whole():
    text = Path(__file__).with_name("checkpoint-v2.txt").read_text().strip()
    state, _ = from_checkpoint(replace(CHAMBER, fan=replace(DRIVE, count=2), damper=DAMPER), text, 0.0)
    stored, written = (json.loads(each.partition(" ")[2]) for each in (text, to_checkpoint(state)))
    assert (state.phase, [fan.starts for fan in status_of(state).fans]) == (Phase.HELD, [1, 0])
    assert status_of(state).fans[0].run_s == stored["air"]["fans"][0]["run_s"] > 800
    assert holds(written["air"]["least"], stored["air"]["least"])
    del stored["version"], stored["air"]  # a fan counts as stopped after a restart
    assert holds(written, stored)


@pytest.mark.parametrize("name", ["checkpoint-v2-shelved.txt", "checkpoint-v3.txt"])
def test_a_stored_alarm_stays_shelved_and_acknowledged_for_its_own_probe_alone(name):
    faults = [{"kind": "open", "probe": 2}, {"kind": "open", "probe": 4, "at_s": 150.0}]
    loop = Loop(400.0, faults=faults).run_to(65)
    loop.state, _ = from_checkpoint(loop.chamber, Path(__file__).with_name(name).read_text().strip(), 5.0)
    (alarm,) = loop.run_to(140).status.alarms
    assert (alarm.standing, alarm.acknowledged, alarm.user, alarm.comment) == ("Active", True, "ann", "known")
    assert alarm.shelved_s > 3400.0
    (alarm,) = loop.run_to(200).status.alarms
    assert (alarm.shelved_s, alarm.acknowledged) == (0.0, False)


@pytest.mark.parametrize(("restart_s", "seed"), [(800, 1), (1000, 2), (1300, 3)])
def test_probes_in_a_thick_core_that_still_show_the_old_fan_after_a_restart_cause_no_breach(restart_s, seed):
    chamber = FORCED_ONLY | {"transfer_factor": 1.35, "transfer_exponent": 0.68}
    plant = {"seed": seed, "chamber": chamber, "probes": {"place": "core", "lag_s": 58.0, "noise_k": 0.33}}
    loop = Loop(560.0, diameters_m=(0.59,) * 5, plant=plant | {"fan": {"curve_exponent": 1.23}}).run_to(restart_s)
    loop.restart(5.0)
    assert loop.run_to(restart_s + 300).true_rates.max() < 50.0
    assert loop.run_to(restart_s + 2100).score.promise_kept
    assert loop.true_rates.max() > 58.0


@pytest.mark.parametrize(("factor", "added"), [(0.4, True), (1.7, False)], ids=["added", "taken away"])
def test_a_calibration_that_changes_over_a_restart_causes_no_breach(factor, added):
    fitted = Constants((0.7 * factor, 0.9 * factor, factor), 0.0, 0.0, 0.0, 6.0, 1.1)
    plant = {"chamber": FORCED_ONLY | {"transfer_factor": factor}}
    loop = Loop(500.0, plant=plant, calibration=None if added else fitted).run_to(2400)
    loop.chamber = replace(loop.chamber, calibration=fitted if added else None)
    loop.restart(40.0)
    assert (loop.run_to(4200).score.promise_kept, loop.true_rates.max() > 60.0) == (True, True)
