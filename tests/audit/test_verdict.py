import numpy as np
import pytest

from controller.audit.evidence.curve import Series
from controller.audit.evidence.noise import resolution_of
from controller.audit.verdict import judge
from controller.logic.interface.setup import Band
from tests.support.coolings import BANDS, cooling, random_cooling, recorded, verdict

FINE = [(1.0, 0.15, 0.1), (1.0, 0.5, 0.1), (5.0, 0.15, 0.1), (30.0, 0.05, 0.1), (60.0, 0.0, 0.1)]
COARSE = [(5.0, 0.5, 0.1), (60.0, 0.5, 0.1), (60.0, 0.0, 1.0)]


def test_a_tenth_over_the_limit_for_five_minutes_never_passes():
    coolings = (random_cooling(seed, breach=True) for seed in range(300))
    assert [series.name for series in coolings if verdict(series) == "pass"] == []


def test_a_true_65_never_fails_and_often_passes():
    verdicts = {series.name: verdict(series) for series in (random_cooling(seed, breach=False) for seed in range(300))}
    assert [name for name, found in verdicts.items() if found == "fail"] == []
    assert list(verdicts.values()).count("pass") > 90


@pytest.mark.parametrize("recorder", FINE + COARSE)
def test_a_true_69_5_passes_if_the_recorder_can_show_it_and_a_true_75_fails(recorder):
    under, over = ({verdict(cooling(rate, *recorder, seed)) for seed in range(10)} for rate in (69.5, 75.0))
    assert (under, over) == ({"pass" if recorder in FINE else "unproven"}, {"fail"})


@pytest.mark.parametrize("period_s", [600, 1000, 1500, 2400])
def test_a_swing_of_the_probe_near_the_limit_is_unproven_and_hides_no_fast_cooling(period_s):
    def swing(times_s):
        return 0.5 * np.sin(2 * np.pi * times_s / period_s)

    assert [verdict(cooling(rate, error=swing)) for rate in (30.0, 69.5, 77.0)] == ["pass", "unproven", "fail"]


@pytest.mark.parametrize("size_k", [2.0, 450.0])
def test_a_probe_that_warms_up_passes(size_k):
    assert verdict(cooling(69.0, error=lambda times_s: -size_k * np.exp(-times_s / 40))) == "pass"


@pytest.mark.parametrize(("rate", "expected"), [(65.0, "unproven"), (80.0, "fail")])
def test_a_probe_that_rebounds_in_a_lull_and_dips_again_neither_fails_nor_hides_a_fail(rate, expected):
    def rebound(times_s):
        return np.interp(times_s, [4000, 4060, 4120, 4200], [0.0, 8.0, 8.0, 0.0])

    assert verdict(cooling(rate, error=rebound)) == expected


@pytest.mark.parametrize("hold_s", [600.0, 3600.0])
@pytest.mark.parametrize(("later", "expected"), [(60.0, "unproven"), (150.0, "fail")])
def test_a_probe_that_dips_again_after_a_long_hold_does_not_fail_nor_excuse_a_later_burst(hold_s, later, expected):
    times_s = np.arange(0.0, 16_000.0, 5.0)
    held_s, burst_s = np.clip(times_s - 3000.0, 0.0, hold_s), np.clip(times_s - 9000.0, 0.0, 180.0)
    true_c = 480.0 - (60.0 * times_s - 55.0 * held_s + (later - 60.0) * burst_s) / 3600.0
    rebound_k = np.interp(times_s, [3000, 3100, 3000 + hold_s, 3100 + hold_s], [0.0, 6.0, 6.0, 0.0])
    assert verdict(recorded(times_s, true_c + rebound_k, 0.15, 0.1, np.random.default_rng(0))) == expected


def after_a_lull(lull_s, gain_k, burst_c_per_h, *, recorded_meanwhile):
    """The load cools at 20 °C/h in the lull, and at `burst_c_per_h` for the 10 minutes after it."""
    times_s, back_s = np.arange(0.0, 16_000.0, 5.0), 3000.0 + lull_s
    still_s, burst_s = np.clip(times_s - 3000.0, 0.0, lull_s), np.clip(times_s - back_s, 0.0, 600.0)
    true_c = 480.0 - (65.0 * times_s - 45.0 * still_s + (burst_c_per_h - 65.0) * burst_s) / 3600.0
    read_c = true_c + np.interp(times_s, [3000.0, 3150.0, back_s + 20.0, back_s + 120.0], [0.0, gain_k, gain_k, 0.0])
    kept = recorded_meanwhile | (times_s < 3000.0) | (times_s >= back_s)
    return recorded(times_s[kept], read_c[kept], 0.3, 0.1, np.random.default_rng(0))


@pytest.mark.parametrize("recorded_meanwhile", [True, False])
@pytest.mark.parametrize("lull_s", [200.0, 600.0, 1800.0])
@pytest.mark.parametrize("gain_k", [2.0, 2.5, 3.0, 4.0, 8.0])
def test_a_probe_that_dips_after_a_lull_does_not_fail_though_its_rise_was_slight_or_fell_in_a_gap(
    gain_k, lull_s, recorded_meanwhile
):
    lawful, quenched = (after_a_lull(lull_s, gain_k, rate, recorded_meanwhile=recorded_meanwhile) for rate in (65, 200))
    assert (verdict(lawful), verdict(quenched)) == ("unproven", "fail")


def test_a_probe_that_dips_twice_as_the_air_returns_in_steps_does_not_fail():
    times_s = np.arange(0.0, 16_000.0, 5.0)
    true_c = 480.0 - (60.0 * times_s - 57.0 * np.clip(times_s - 3000.0, 0.0, 1500.0)) / 3600.0
    gains_k = np.interp(times_s, [3000, 3100, 4000, 4060, 4500, 4560], [0.0, 10.0, 10.0, 5.5, 5.5, 0.0])
    kept = (times_s < 3000.0) | (times_s > 3900.0)
    assert verdict(recorded(times_s[kept], (true_c + gains_k)[kept], 0.15, 0.1, np.random.default_rng(0))) == "unproven"


@pytest.mark.parametrize(
    ("airs_percent", "later_c_per_h", "dip_k", "expected"),
    [
        ((1.0, 5.0, 5.0), 30.0, 7.0, "unproven"),
        ((1.0, 5.0, 5.0), 30.0, 25.0, "fail"),
        ((1.0, 5.0, 5.0), 90.0, 7.0, "fail"),
        ((1.0, 6.0, 4.0), 30.0, 7.0, "fail"),
        ((5.0, 5.0, 5.0), 30.0, 7.0, "fail"),
    ],
    ids=["a dip", "too deep", "it goes on", "it ends with the air", "no more air"],
)
def test_a_dip_is_the_probes_if_it_came_with_more_air_and_ended_though_the_air_stayed(
    airs_percent, later_c_per_h, dip_k, expected
):
    times_s = np.arange(0.0, 16_000.0, 5.0)
    hours = np.clip(times_s - 200.0, 0.0, 600.0) / 3600.0, np.maximum(times_s - 800.0, 0.0) / 3600.0
    read_c = 480.0 - later_c_per_h * hours[0] - 60.0 * hours[1] - np.interp(times_s, [200, 290], [0.0, dip_k])
    series = recorded(times_s, read_c, 0.15, 0.1, np.random.default_rng(0))
    air_percent = np.take(airs_percent, np.searchsorted([200.0, 290.0], times_s))
    assert (verdict(series._replace(air_percent=air_percent)), verdict(series)) == (expected, "fail")


def test_a_burst_at_a_late_first_reading_fails_if_the_air_did_not_rise():
    series = cooling(50.0, burst=(180.0, 250.0))
    late_c = np.where(series.times_s < 3600.0, np.nan, series.temperatures_c)
    assert verdict(series._replace(temperatures_c=late_c, air_percent=np.full(len(late_c), 10.0))) == "fail"


def test_the_steps_of_a_slow_log_excuse_no_burst():
    assert verdict(cooling(30.0, step_s=600.0, burst=(900.0, 120.0))) == "fail"


def test_a_rebound_in_a_slow_cooling_does_not_excuse_a_burst_hours_later():
    def error(times_s):
        return np.interp(times_s, [3000, 3100, 4800, 14_000, 14_180], [0.0, 4.0, 0.0, 0.0, -6.0])

    assert verdict(cooling(30.0, error=error)) == "fail"


def test_the_peak_and_the_time_to_critical_are_measured():
    (finding,) = judge([cooling(60.0, noise_k=0.0, resolution_k=0.01)], BANDS)
    assert (finding.peak_rate_c_per_h, finding.time_to_critical_s) == (
        pytest.approx(60.0, abs=0.1),
        pytest.approx(10800, abs=5),
    )


@pytest.mark.parametrize("burst", [(300, 85.0), (60, 200.0), (10, 1500.0)])
def test_a_short_excursion_fails(burst):
    assert verdict(cooling(55.0, burst=burst)) == "fail"


@pytest.mark.parametrize(("start_s", "end_s"), [(3000, 3400), (0, 900), (8000, 1e9), (10500, 11100)])
def test_a_gap_above_critical_is_unproven(start_s, end_s):
    series = cooling(60.0)
    series.temperatures_c[(series.times_s >= start_s) & (series.times_s < end_s)] = np.nan
    assert verdict(series) == "unproven"


def test_a_fall_across_a_gap_that_no_lawful_rate_explains_fails():
    series = cooling(60.0, burst=(600, 200.0))
    series.temperatures_c[(series.times_s > 3500) & (series.times_s < 4300)] = np.nan
    assert verdict(series) == "fail"


def test_spikes_zeros_and_a_gap_below_critical_change_nothing():
    series = cooling(65.0)
    series.temperatures_c[[500, 700, 900]] += [-80.0, 2.0, 40.0]
    series.temperatures_c[1000:1004] = 0.0
    series.temperatures_c[1200:1210] = 25.0
    series.temperatures_c[-150:-20] = np.nan
    assert verdict(series) == "pass"


def test_each_band_is_held_to_its_own_limit():
    series = cooling(55.0, burst=(900, 100.0))  # from 425 to 400 °C
    assert [verdict(series, (Band(above_c, 110.0), *BANDS)) for above_c in (390.0, 430.0)] == ["pass", "fail"]


def collapsing(step_s, at_s, time_constant_s, to_c=30.0):
    series = cooling(60.0, step_s, noise_k=0.05)
    left = np.exp(-np.maximum(series.times_s - at_s, 0.0) / time_constant_s)
    return series._replace(temperatures_c=to_c + (series.temperatures_c - to_c) * left)


@pytest.mark.parametrize("step_s", [1.0, 10.0, 60.0])
@pytest.mark.parametrize("at_s", [3600, 10200])
def test_a_fall_through_critical_is_a_quench_unless_metal_could_not_do_it_or_the_rest_of_the_load_goes_on(step_s, at_s):
    quenched, other = collapsing(step_s, at_s, 90.0), cooling(50.0, step_s, noise_k=0.05)
    assert [finding.verdict for finding in judge([quenched, quenched], BANDS)] == ["fail", "fail"]
    assert [finding.verdict for finding in judge([quenched, other], BANDS)] == ["unproven", "pass"]
    assert {verdict(collapsing(step_s, at_s, seconds)) for seconds in (0.01, 15.0)} == {"unproven"}


def test_a_breach_before_a_probe_is_pulled_out_still_fails():
    series = cooling(80.0)
    series.temperatures_c[1000:] = 25.0
    assert verdict(series) == "fail"


@pytest.mark.parametrize("until_s", [4800, 12000, 1e9])
@pytest.mark.parametrize("flicker_k", [0.0, 0.1])
def test_a_probe_that_sticks_is_unproven(until_s, flicker_k):
    series = cooling(60.0)
    stuck = (series.times_s >= 3600) & (series.times_s < until_s)
    series.temperatures_c[stuck] = 420.0 + flicker_k * (np.arange(stuck.sum()) % 2)
    assert verdict(series) == "unproven"


@pytest.mark.parametrize("band_k", [0.5, 1.0, 2.0])
def test_a_deadband_passes(band_k):
    series = cooling(60.0, 10.0, noise_k=0.02)
    for k in range(1, len(values_c := series.temperatures_c)):
        if abs(values_c[k] - values_c[k - 1]) < band_k:
            values_c[k] = values_c[k - 1]
    assert verdict(series) == "pass"


def test_a_probe_that_is_fitted_late_is_unproven():
    late = cooling(60.0)
    late.temperatures_c[:700] = 25.0
    assert [finding.verdict for finding in judge([late, cooling(60.0)], BANDS)] == ["unproven", "pass"]


@pytest.mark.parametrize(
    ("step_s", "rate", "decimals", "expected"),
    [
        (300, 60.0, 1, "pass"),
        (300, 65.0, 1, "pass"),
        (300, 60.0, 0, "unproven"),
        (600, 60.0, 1, "unproven"),
        (600, 80.0, 1, "fail"),
    ],
)
def test_a_slow_log_with_jitter_passes_only_if_it_excludes_a_breach(step_s, rate, decimals, expected):
    times_s = np.arange(0.0, 14400, step_s)
    times_s[1:] += np.random.default_rng(0).integers(-2, 3, len(times_s) - 1)
    values_c = np.round(500.0 - rate * times_s / 3600, decimals)
    assert verdict(Series("a", times_s, values_c, resolution_of(values_c, 10.0**-decimals))) == expected


def test_a_minimum_holds_once_the_cooling_has_begun():
    bands = (Band(300.0, 70.0, 50.0),)
    soaked = cooling(60.0, error=lambda times_s: -np.maximum(60.0 - times_s / 60, 0.0))
    assert [verdict(each, bands) for each in (soaked, cooling(45.0), cooling(60.0, burst=(900, 20.0)))] == [
        "pass",
        "fail",
        "fail",
    ]
