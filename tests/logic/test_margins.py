"""The cap's margins, and the regulator under it."""

import math

import pytest

from controller.logic.interface.status import Margin
from controller.logic.regulation.trim import Trim, trimmed
from tests.support.loop import FORCED_ONLY, Loop

LOST_AIR = {"kind": "air-shift", "factor": 0.4, "at_s": 2400.0, "within_s": 10.0}


@pytest.fixture(scope="module")
def steady():
    return Loop(480.0, plant={"chamber": FORCED_ONLY}).run_to(2400)


@pytest.mark.parametrize(
    ("chamber", "largest"),
    [
        ({}, Margin.DOUBT),
        ({"faults": [LOST_AIR]}, Margin.LOST_AIR),
        ({"faults": [{"kind": "open", "probe": probe} for probe in ("air-inlet", "air-outlet")]}, Margin.COLDER_AIR),
    ],
)
def test_the_margins_fill_the_gap_between_the_rate_and_the_limit(chamber, largest):
    status = Loop(480.0, plant={"chamber": FORCED_ONLY}, **chamber).run_to(3300).status
    margins, limiting = dict(status.margins_c_per_h), status.ingots[status.limiting_position - 1]
    assert limiting.rate_c_per_h + sum(margins.values()) == pytest.approx(70.0, abs=1.0)
    assert max(margins, key=margins.get) is largest


def test_with_no_ingot_at_its_limit_there_are_no_margins():
    assert Loop(290.0).run_to(300).status.margins_c_per_h == ()


def test_the_trim_makes_up_for_a_chamber_that_is_weaker_than_its_model():
    loop = Loop(480.0, plant={"chamber": FORCED_ONLY | {"transfer_factor": 0.6}}).run_to(2400)
    control = loop.state.run.control
    assert (math.exp(control.trim.integral) > 2.0, loop.true_rates.max() > 67.0) == (True, True)
    assert loop.outputs.fan_percent == pytest.approx(control.trim.percent, rel=0.01)


def test_the_trim_brings_a_low_air_up_to_the_cap_and_never_winds_up_beyond_it(steady):
    control = steady.state.run.control
    estimate = control.tracking.estimate
    slow = estimate._replace(rates_c_per_h=0.9 * estimate.rates_c_per_h)
    trims = [Trim(integral=control.trim.integral - 1.0)]
    for _ in range(40):
        trims.append(trimmed(trims[-1], slow, control.stage, control.cap, 30.0))
    assert trims[1].percent < trims[2].percent < 0.9 * control.cap.percent
    assert trims[-1].percent == pytest.approx(control.cap.percent)
    fast = estimate._replace(rates_c_per_h=1.1 * estimate.rates_c_per_h)
    assert trimmed(trims[-1], fast, control.stage, control.cap, 30.0).percent < 0.9 * control.cap.percent


@pytest.mark.parametrize(("factor", "dt_s"), [(math.nan, 15.0), (-1.0, 15.0), (1.0, 0.0), (1.0, 1e6)])
def test_no_rate_and_no_length_of_a_turn_spoils_the_trim(steady, factor, dt_s):
    control = steady.state.run.control
    estimate = control.tracking.estimate
    odd = estimate._replace(rates_c_per_h=factor * estimate.rates_c_per_h)
    trim = trimmed(control.trim, odd, control.stage, control.cap, dt_s)
    after = trimmed(trim, estimate, control.stage, control.cap, 15.0)
    assert after.percent == pytest.approx(control.cap.percent, rel=0.02)
