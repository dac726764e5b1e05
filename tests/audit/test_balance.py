"""The verdict by the heat balance, against the simulator's truth."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from controller.audit.balance import proof
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Hold, Resume
from controller.logic.interface.events import Event, EventKind
from controller.logic.interface.setup import Damper
from controller.records.batches import find_batch
from controller.records.reader import opened
from controller.records.report.batch import batch_report
from controller.simulation.closed_loop import Wiring
from tests.support.breaches import Breach, ForcedPlant, batches_of, unanswered, under_fan
from tests.support.journals import snapshot_of, write
from tests.support.loop import FAN, RECIPE, Loop

WARMING = {"lag_s": 90.0, "start_low_k": 30.0}
SAMPLE = (200000, 200002, 200003, 200006, 200008, 200009, 200010, 200012)  # random chambers that bear their least air
HARD = {
    "just above critical": 200_080,
    "smoothed by the lag": 200_099,
    "a gust": 200_198,
    "like a draught": 200_392,
    "at the start, and late in a long record": 200_189,
    "at the start, in whole degrees": 200_271,
}
AWKWARD = {
    "the first reading stands out": 200_221,
    "many noisy probes, and air that turns cold": 200_445,
    "steady air in whole degrees": 200_459,
    "a second piece, in which the fan hardly moves": 400_122,
}
NO_FEEDBACK = Wiring(fan_feedback=False)


def report_of(folder, loop, during=lambda loop: ()):
    """`during` gives each scan's commands."""
    entries = [(snapshot_of(loop, tuple(loop.events)), None)]
    while loop.state.phase.running:
        entries.append((snapshot_of(loop, loop.scan(*during(loop))), None))
    write(folder, entries)
    with opened(folder) as db:
        return batch_report(db, find_batch(db, "b1"))


def forced(loop, breach):
    loop.plant.__class__, loop.plant.breach = ForcedPlant, breach
    return loop


def assert_passes_truly(report, loop):
    assert (loop.score.promise_kept, report.verdict) == (True, "pass"), report.as_text()
    for finding, true_c_per_h in zip(report.findings, loop.score.peak_rates_c_per_h, strict=True):
        assert true_c_per_h < finding.proven_rate_c_per_h <= 77.0
        assert finding.peak_rate_c_per_h == pytest.approx(true_c_per_h, abs=3.0)


@pytest.mark.parametrize(
    "probes",
    [
        {"cold_junction_swing_k": 0.5, "cold_junction_period_s": 600.0},
        {"resolution_k": 1.0},
        {"air_cooling": 0.04},
        WARMING,
        pytest.param(
            {"cold_junction_swing_k": 0.5, "resolution_k": 1.0, "air_cooling": 0.03, **WARMING}, marks=pytest.mark.long
        ),
    ],
    ids=lambda probes: " and ".join(probes),
)
def test_a_lawful_batch_passes_with_ordinary_probes(tmp_path, probes):
    loop = Loop(400.0, plant={"probes": probes})
    assert_passes_truly(report_of(tmp_path, loop), loop)


@pytest.mark.long
@pytest.mark.parametrize(
    "equipment",
    [
        {"wiring": Wiring(False, False, False)},
        {"fan": replace(FAN, min_percent=30.0), "damper": Damper(60.0), "plant": {"damper": {}}},
        {"fan": replace(FAN, min_percent=30.0, shortest_pulse_s=10.0), "period_s": 2.0},
    ],
    ids=["nothing wired", "a damper", "pulses"],
)
def test_a_lawful_batch_passes_with_other_equipment(tmp_path, equipment):
    loop = Loop(400.0, **equipment)
    assert_passes_truly(report_of(tmp_path, loop), loop)


@pytest.mark.parametrize(
    "wiring", [Wiring(), NO_FEEDBACK, Wiring(True, False, False)], ids=["fed back", "outlet", "none"]
)
@pytest.mark.parametrize("percent", [60.0, pytest.param(30.0, marks=pytest.mark.long)])
def test_a_fan_that_runs_away_while_the_probes_warm_is_never_good_and_never_passes(tmp_path, wiring, percent):
    stuck = {"kind": "fan-stuck", "percent": percent, "for_s": 210.0 if percent == 60.0 else 330.0}
    loop = Loop(500.0, plant={"probes": WARMING}, faults=[stuck], wiring=wiring)
    report = report_of(tmp_path, loop)
    assert max(loop.score.peak_rates_c_per_h) > 77.0
    assert (loop.state.outcome != "Good", report.findings[2].verdict != "pass") == (True, True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("cause", "at_s"),
    [
        *((cause, 2400.0) for cause in ("gust", "fan", "transfer", "one ingot", "past the air")),
        *((cause, 0.0) for cause in ("gust", "fan", "past the air")),
    ],
)
def test_a_tenth_over_the_limit_for_five_minutes_does_not_pass(tmp_path, cause, at_s):
    plant = {"probes": {"cold_junction_swing_k": 0.5, "air_cooling": 0.02, "start_low_k": 10.0}}
    loop = forced(Loop(380.0, plant=plant), Breach(cause, at_s + 5.0, 2))
    findings = report_of(tmp_path, loop).findings
    assert (loop.score.peak_rates_c_per_h[2] > 77.0, findings[2].verdict != "pass") == (True, True)


@pytest.mark.parametrize(
    ("cause", "at_s", "for_s", "c_per_h"),
    [("gust", 0.0, 60.0, 360.0), ("gust", 0.0, 180.0, 130.0), ("gust", 60.0, 60.0, 360.0)],
)
def test_a_brief_breach_that_the_outlet_shows_while_the_probes_warm_does_not_pass(
    tmp_path, cause, at_s, for_s, c_per_h
):
    loop = forced(Loop(380.0, plant={"probes": WARMING}), Breach(cause, at_s + 5.0, 2, True, for_s, c_per_h))
    findings = report_of(tmp_path, loop).findings
    assert (loop.score.peak_rates_c_per_h[2] > 77.0, findings[2].verdict != "pass") == (True, True)


@pytest.mark.long
@pytest.mark.parametrize("cause", ["gust", "one ingot", "past the air"])
def test_five_minutes_at_75_do_not_pass_with_clean_probes(tmp_path, cause):
    loop = forced(Loop(380.0), Breach(cause, 2400.0, 2, c_per_h=75.0))
    finding = report_of(tmp_path, loop).findings[2]
    error = max(2.5, 3.0 * finding.peak_sd_c_per_h)  # the highest of many windows errs upward
    assert (finding.verdict != "pass", finding.peak_rate_c_per_h) == (True, pytest.approx(75.0, abs=error))
    assert 2100.0 < finding.peak_at_s < 2550.0 < finding.peak_at_s + finding.peak_for_s < 3000.0  # about its middle


def test_a_batch_that_raised_rate_over_limit_does_not_pass_however_it_reads(tmp_path):
    loop = Loop(320.0)
    loop.events.append(Event(EventKind.ALARM_RAISED, Alarm.RATE_OVER_LIMIT, "Ingot 3 may be over its limit."))
    report = report_of(tmp_path, loop)
    assert ({each.verdict for each in report.findings}, report.verdict) == ({"pass"}, "unproven")


@pytest.mark.long
@pytest.mark.parametrize("hold_s", [120.0, 1200.0])
def test_probes_that_rebound_in_a_hold_and_dip_after_it_pass(tmp_path, hold_s):
    loop = Loop(400.0, plant={"probes": {"air_cooling": 0.05}})
    commands = {2400.0: [Hold()], 2400.0 + hold_s: [Resume()]}
    assert_passes_truly(report_of(tmp_path, loop, lambda loop: commands.get(loop.plant.time_s, ())), loop)


@pytest.mark.long
def test_a_lawful_gust_does_not_fail_though_it_cools_the_probes(tmp_path):
    loop = forced(Loop(380.0, plant={"probes": {"air_cooling": 0.05}}), Breach("gust", 300.0, 2, c_per_h=60.0))
    report = report_of(tmp_path, loop)
    assert (loop.score.promise_kept, report.verdict != "fail") == (True, True)


@pytest.mark.long
def test_a_quench_fails_though_the_air_cools_the_probes(tmp_path):
    stuck = {"kind": "fan-stuck", "percent": 100.0, "at_s": 2400.0, "for_s": 900.0}
    loop = Loop(420.0, plant={"probes": {"air_cooling": 0.03}}, faults=[stuck])
    assert report_of(tmp_path, loop).findings[2].verdict == "fail"


@pytest.mark.long
def test_a_long_record_is_fitted_in_pieces_that_leave_no_window_out(tmp_path, monkeypatch):
    monkeypatch.setattr("controller.audit.balance.record.BALANCE", replace(proof.BALANCE, longest_s=5000.0))
    loop = Loop(480.0, plant={"probes": {"air_cooling": 0.02}})
    report = report_of(tmp_path, loop)
    assert_passes_truly(report, loop)
    assert set(np.diff(report.findings[2].rates_c_per_h.times_s).round(3)) == {30.0}


def test_a_record_that_no_balance_fits_is_unproven(tmp_path, monkeypatch):
    monkeypatch.setattr("controller.audit.balance.heat.aluminium_heat_capacity_j_kg_k", lambda _: 0.0)
    findings = report_of(tmp_path, Loop(320.0)).findings
    assert {(each.verdict, each.reason) for each in findings} == {
        ("unproven", "No heat balance could be fitted to its record.")
    }


def with_window(minutes):
    return replace(RECIPE, bands=(replace(RECIPE.bands[0], window_s=60.0 * minutes),))


@pytest.mark.long
def test_the_verdict_follows_the_recipes_window(tmp_path):
    loop = Loop(400.0, recipe=with_window(20))
    report = report_of(tmp_path, loop)
    assert_passes_truly(report, loop)
    assert ("no 20 minutes above" in report.findings[0].reason, report.findings[0].window_s) == (True, 1200.0)


@pytest.mark.long
def test_with_a_short_window_the_controller_keeps_more_room_for_air_that_turns_cold():
    cold = {"kind": "air-fall", "at_s": 3000.0, "within_s": 5.0}
    usual, short = (Loop(400.0, recipe=with_window(each), faults=[cold]).run_to(3600.0) for each in (5, 1))
    assert (short.score.promise_kept, short.true_c[600][2] > usual.true_c[600][2] + 0.3) == (True, True)


@pytest.mark.long
@pytest.mark.parametrize("seed", HARD.values(), ids=HARD)
def test_a_breach_on_probes_that_the_air_cools_strongly_does_not_pass(seed):
    assert [each.verdict != "pass" for each in batches_of(seed, breaches=2)[1:]] == [True, True]


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "cause", "at_s"),
    [
        *((seed, "past the air", 0.0) for seed in (500_047, 500_132, 500_142, 500_181, 500_301, 500_323)),
        (500_134, "past the air", 190.0),
        (500_129, "fan", 0.0),
    ],
)
def test_an_early_breach_is_not_taken_for_the_airs_cooling_of_the_probes(seed, cause, at_s):
    batch = unanswered(seed, cause, at_s)
    assert (max(batch.score.peak_rates_c_per_h) > 77.0, batch.verdict != "pass") == (True, True)


@pytest.mark.long
def test_a_brief_breach_that_the_fit_explains_by_a_wild_draught_does_not_pass():
    assert batches_of(400_522)[3].verdict != "pass"


@pytest.mark.long
@pytest.mark.parametrize("seed", AWKWARD.values(), ids=AWKWARD)
def test_a_lawful_batch_passes_though_its_record_is_awkward(seed):
    assert batches_of(seed, breaches=0)[0].verdict == "pass"


@pytest.mark.long
def test_so_does_one_whose_balance_misses_the_fast_cooling_after_it():
    """That takes these very commands of the fan, so they are recorded."""
    batch = under_fan(300_027, np.load(Path(__file__).with_name("fan-300027.npz"))["percent"])
    assert (batch.score.promise_kept, batch.verdict) == (True, "pass")


@pytest.mark.long
@pytest.mark.parametrize("seed", SAMPLE)
def test_in_a_random_chamber_as_built_the_lawful_batch_passes_and_no_breach_does(seed):
    lawful, *breaches = batches_of(seed)
    passed = [str(each.breach) for each in breaches if not each.breach.traceless and each.verdict == "pass"]
    assert (lawful.verdict, len(breaches), passed) == ("pass", 3, [])
