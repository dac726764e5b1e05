"""The heat balance on odd records, with physics of their own that owe nothing to the simulator."""

import numpy as np
import pytest

from controller.audit.balance.record import Air
from controller.audit.evidence.curve import Series
from controller.audit.verdict import judge
from controller.logic.interface.setup import Band
from tests.support.coolings import BANDS


def record(by_fan, unseen=(0.0, 0.0, 0.0), *, top_c=400.0, lag_s=20.0, low_k=0.0, air_cooling=0.0, probes=2):
    """`by_fan` is pairs of a time and the rate from then on. `unseen` is a start, a length and a further rate."""
    rng, seconds = np.random.default_rng(0), np.arange(60_000.0)
    starts_s, rates = np.transpose(by_fan)
    fanned = rates[np.searchsorted(starts_s, seconds, "right") - 1]
    rates = fanned + unseen[2] * ((seconds >= unseen[0]) & (seconds < unseen[0] + unseen[1]))
    metal_c = top_c - np.cumsum(rates) / 3600.0
    fanned, rates, seconds, metal_c = (each[metal_c > 280.0] for each in (fanned, rates, seconds, metal_c))
    percent = 30.0 * (fanned / (metal_c - 25.0) / 0.18) ** (1 / 0.6)
    tip_c = metal_c - air_cooling * np.sqrt(percent / 100.0) * (metal_c - 25.0)
    lag = np.exp(-np.arange(10 * lag_s) / lag_s)
    read_c = top_c + np.convolve(tip_c - top_c, lag / lag.sum())[: len(tip_c)] - low_k * np.exp(-seconds / lag_s)

    def scanned(values):
        return (values[::5] + rng.normal(0.0, 0.05, len(values[::5]))).round(1)

    times_s, inlet_c = seconds[::5], np.full(len(seconds), 25.0)
    outlet_c = inlet_c + 20.0 * rates / (percent + 3.0)
    air = Air(times_s, percent[::5], np.ones(len(times_s), bool), scanned(inlet_c), scanned(outlet_c), percent[::5])
    return [Series("a", times_s, scanned(read_c), 0.1, 0.24) for _ in range(probes)], air


def judged(load_and_air, bands=BANDS):
    return judge(load_and_air[0], bands, load_and_air[1])


@pytest.mark.parametrize(("seconds", "rate"), [(0.0, 45.0), (60.0, 130.0), (120.0, 105.0)])
def test_a_minute_or_two_far_over_the_limit_do_not_pass_though_the_five_minutes_are_under_it(seconds, rate):
    assert (judged(record([(0, 45.0)], (2000.0, seconds, rate - 45.0)))[0].verdict == "pass") == (not seconds)


@pytest.mark.parametrize("outlet_until_s", [np.inf, 2500.0], ids=["a sound outlet", "it falls out later"])
@pytest.mark.parametrize(
    ("seconds", "more"), [(0.0, 0.0), (45.0, 110.0), (60.0, 100.0), (100.0, 60.0), (120.0, 100.0), (300.0, 20.0)]
)
def test_heat_that_the_outlet_shows_counts_while_the_probes_are_still_warming(seconds, more, outlet_until_s):
    load, air = record([(0, 63.0)], (0.0, seconds, more), lag_s=90.0, low_k=30.0)
    air = air._replace(outlet_c=np.where(air.times_s < outlet_until_s, air.outlet_c, air.inlet_c))
    assert (judge(load, BANDS, air)[0].verdict == "pass") == (not more)


def test_heat_that_the_outlet_shows_just_before_it_dies_does_not_pass():
    load, air = record([(0, 63.0)], (0.0, 60.0, 200.0), lag_s=90.0, low_k=30.0, top_c=360.0)
    dead = air._replace(outlet_c=np.where(air.times_s < 120.0, air.outlet_c, np.nan))
    assert judge(load, BANDS, dead)[0].verdict == "unproven"


@pytest.mark.parametrize("more", [0.0, 69.0])
def test_a_fast_first_minute_on_warm_probes_does_not_pass_though_no_air_probe_shows_it(more):
    load, air = record([(0, 66.0), (1500, 30.0), (2500, 60.0)], (0.0, 60.0, more), lag_s=60.0)
    assert (judge(load, BANDS, air._replace(outlet_c=np.nan * air.outlet_c))[0].verdict == "pass") == (not more)


@pytest.mark.parametrize(("tolerance_k", "verdict"), [(0.0, "pass"), (2.0, "pass"), (15.0, "unproven")])
def test_windows_count_as_far_below_critical_as_the_plant_says_that_a_probe_may_read_low(tolerance_k, verdict):
    load, air = record([(0, 60.0), (3300, 90.0)], top_c=350.0)
    assert judge(load, BANDS, air, tolerance_k)[0].verdict == verdict


def test_feedback_that_is_stuck_at_zero_does_not_make_the_airs_cooling_of_a_probe_a_fail():
    load, air = record([(0, 20.0), (1500, 62.0)], air_cooling=0.05)
    assert judge(load, BANDS, air._replace(percent=0.0 * air.percent))[0].verdict != "fail"


def test_a_slight_excess_lasts_as_long_as_it_did():
    finding, _ = judged(record([(0, 60.0), (1500, 72.0), (3900, 60.0)]))
    assert finding.verdict != "pass"
    assert (finding.peak_at_s, finding.peak_for_s) == pytest.approx((1500.0, 2400.0), abs=120.0)


def test_a_probe_that_the_air_cools_does_not_fail_for_entering_a_stricter_band_before_its_ingot():
    finding, _ = judged(record([(0, 120.0), (1450, 45.0)], air_cooling=0.02), (Band(350.0, 140.0), Band(300.0, 50.0)))
    assert (finding.verdict, "Where the limit is 50 °C/h, none was above 4" in finding.reason) == ("pass", True)


@pytest.mark.parametrize(
    "fault",
    [
        lambda air: {"outlet_c": air.outlet_c + 5.0 * (air.times_s > 1500.0)},
        lambda air: {"outlet_c": np.where(air.times_s > 1500.0, air.inlet_c, air.outlet_c)},
        lambda air: {"outlet_c": air.inlet_c, "inlet_c": air.outlet_c},
    ],
    ids=["it shifts", "it falls out of the duct", "it is swapped with the inlet"],
)
def test_a_lawful_load_passes_by_its_readings_if_the_outlet_makes_no_sense(fault):
    load, air = record([(0, 60.0)], top_c=350.0, air_cooling=0.05)
    finding, _ = judge(load, BANDS, air._replace(**fault(air)))
    assert (finding.verdict, finding.peak_rate_c_per_h) == ("pass", pytest.approx(60.0, abs=1.0))


@pytest.mark.parametrize("air_cooling", [0.0, 0.05])
@pytest.mark.parametrize("rate", [48.0, 90.0])
def test_an_upset_is_stated_at_its_true_size_whatever_the_outlet_makes_of_it(rate, air_cooling):
    finding, _ = judged(record([(0, 40.0)], (1200.0, 300.0, rate - 40.0), top_c=350.0, air_cooling=air_cooling))
    assert (finding.verdict == "pass", finding.peak_rate_c_per_h) == (rate < 70.0, pytest.approx(rate, rel=0.05))


@pytest.mark.parametrize("air_cooling", [0.0, 0.1])
def test_a_breach_that_ends_at_critical_does_not_pass_however_low_the_probe_reads(air_cooling):
    by_fan = [(0, 60.0), (2590, 78.0)]
    assert judged(record(by_fan, top_c=350.0, air_cooling=air_cooling))[0].verdict != "pass"


def test_five_minutes_far_over_the_limit_do_not_pass_with_a_long_window():
    long_window = (Band(300.0, 70.0, None, 1200.0),)
    assert judged(record([(0, 40.0)], (1200.0, 300.0, 45.0), top_c=350.0), long_window)[0].verdict != "pass"


def test_a_probe_that_rebounds_does_not_fail_the_minimum():
    assert judged(record([(0, 66.0), (2900, 52.0)], air_cooling=0.06), (Band(300.0, 70.0, 50.0),))[0].verdict != "fail"


def test_a_minimum_holds_in_a_short_cooling_too():
    assert judged(record([(0, 40.0)], top_c=314.0), (Band(300.0, 70.0, 50.0),))[0].verdict == "unproven"


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_probes_that_never_read_together_are_unproven(share):
    (first, second), air = record([(0, 60.0)])
    cut = int(share * len(air.times_s))
    first.temperatures_c[cut:], second.temperatures_c[: cut + 20] = np.nan, np.nan
    assert [each.verdict for each in judge([first, second], BANDS, air)] == ["unproven"] * 2
