"""An ingot with no probe is judged by how the survey has it stand to the probed ones, and by their heat balance."""

from dataclasses import replace

import numpy as np
import pytest

from controller.audit.evidence.rates import Spans
from controller.audit.verdict import Finding, Trace, Verdict
from controller.logic.interface.setup import Band
from controller.records.report.surveyed import Estimates, with_survey
from tests.support.surveys import PAPER, recalling, remembered, small_case, with_probes

TIMES_S, STARTS_S = np.arange(0.0, 7200.0, 5.0), np.arange(0.0, 6900.0, 30.0)


def third_ingot(said=62.0, doubt=0.04, probed=40.0, probed_sd=0.4, starts_s=STARTS_S, bands=None, hot_s=5400.0):
    """The controller said that the probed ingots, 1 and 6, cooled at 40 °C/h. `probed` is what the balance found,
    and it has them above critical until `hot_s`."""
    batch = recalling(with_probes(small_case(*PAPER), (1, 6)), remembered(PAPER)).batch
    batch = replace(batch, recipe=replace(batch.recipe, bands=bands or batch.recipe.bands))
    rates = np.outer([40.0, 40.0, said, 40.0, 40.0, 40.0], np.ones(len(TIMES_S)))
    sds = 0.01 * rates
    sds[2] = doubt * said
    estimates = Estimates(360.0 - rates * TIMES_S / 3600.0, 0.0 * rates + 2.0, rates, sds)
    course = Spans(*np.broadcast_arrays(probed, probed_sd, starts_s, 300.0))
    judged = Trace(np.array([hot_s - 150.0]), np.array([40.0]))
    findings = {k: Finding(str(k), Verdict.UNPROVEN, "") for k in range(1, 7)}
    findings |= {k: Finding(str(k), Verdict.PASS, "", rates_c_per_h=judged, course=course) for k in (1, 6)}
    return with_survey(findings, TIMES_S, batch, "Good", estimates)[2]


def test_what_the_guard_allows_is_proven():
    found = third_ingot()
    assert (found.verdict, found.peak_rate_c_per_h) == ("pass", pytest.approx(62.0))
    assert found.proven_rate_c_per_h == pytest.approx(62.0 * (1.0 + 3.5 * np.hypot(0.04, 0.01)))
    assert found.time_to_critical_s == pytest.approx(3600.0 * 60.0 / 62.0, abs=10.0)


@pytest.mark.parametrize(
    "case",
    [
        {"doubt": 0.075},
        {"doubt": np.where(np.abs(TIMES_S - 1800.0) < 200.0, 0.15, 0.03)},
        {"doubt": np.where(TIMES_S < 800.0, 0.3, 0.03)},
        {"doubt": np.where(np.abs(TIMES_S - 1800.0) < 200.0, np.nan, 0.03)},
        {"probed": np.where(STARTS_S == 3900.0, 47.0, 40.0), "hot_s": 6300.0},  # the probes read 10 K low
        {"probed_sd": 2.5},
        {"probed_sd": np.where(STARTS_S == 0.0, np.inf, 0.4)},
        {"said": 71.0, "doubt": 0.005},
        {"probed": np.where(STARTS_S == 1800.0, 47.0, 40.0)},  # lawful for them, and not for a faster place
        {"starts_s": STARTS_S[STARTS_S < 3000.0]},
        {"starts_s": STARTS_S[np.abs(STARTS_S - 1800.0) > 100.0]},
        {"starts_s": STARTS_S[10:]},
        {"bands": (Band(330.0, 70.0), Band(300.0, 60.0))},
        {"bands": (Band(300.0, 70.0, min_rate_c_per_h=61.0),)},
    ],
)
def test_what_the_record_does_not_rule_out_is_unproven(case):
    assert third_ingot(**case).verdict == "unproven"


def test_a_minimum_that_is_kept_and_a_burst_well_below_critical_pass():
    assert third_ingot(bands=(Band(300.0, 70.0, min_rate_c_per_h=45.0),)).verdict == "pass"
    assert third_ingot(probed=np.where(STARTS_S == 3900.0, 47.0, 40.0)).verdict == "pass"
