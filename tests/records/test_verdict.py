import numpy as np
import pytest

from controller.logic.setup import Band
from controller.records.verdict import Series, judge

BANDS = (Band(300.0, 70.0),)
RECORDERS = [(1.0, 0.5, 0.1), (5.0, 0.15, 0.1), (5.0, 0.5, 0.1), (60.0, 0.0, 0.1), (60.0, 0.5, 0.1), (10.0, 0.0, 1.0)]


def cooling(rate, step_s=5.0, noise_k=0.15, resolution_k=0.1, seed=0, burst=None):
    """From 480 °C, and at 400 °C/h once it is below 298. A burst is (seconds, rate), from one hour on."""
    times_s = np.arange(0.0, 182 / rate * 3600 + 1200, step_s)
    true_c = 480.0 - rate * times_s / 3600
    if burst:
        true_c -= (burst[1] - rate) * np.clip(times_s - 3600, 0, burst[0]) / 3600
    true_c = np.where(true_c < 298, 298 - (298 - true_c) * 400 / rate, true_c)
    noisy_c = true_c + np.random.default_rng(seed).normal(0.0, noise_k, len(true_c))
    return Series("a", times_s, np.rint(noisy_c / resolution_k) * resolution_k, resolution_k)


@pytest.mark.parametrize("recorder", RECORDERS)
def test_noise_on_a_true_69_5_never_fails_and_a_true_75_never_passes(recorder):
    under, over = (
        [judge(cooling(rate, *recorder, seed), BANDS).verdict for seed in range(20)] for rate in (69.5, 75.0)
    )
    assert "fail" not in under
    assert under.count("pass") >= 18
    assert set(over) == {"fail"}


def test_the_peak_and_the_time_to_critical_are_measured():
    finding = judge(cooling(60.0, noise_k=0.0, resolution_k=0.01), BANDS)
    assert (finding.peak_rate_c_per_h, finding.time_to_critical_s) == (
        pytest.approx(60.0, abs=0.1),
        pytest.approx(10800, abs=5),
    )


@pytest.mark.parametrize("burst", [(300, 85.0), (60, 200.0), (10, 1500.0)])
def test_a_short_excursion_fails(burst):
    assert judge(cooling(55.0, burst=burst), BANDS).verdict == "fail"


@pytest.mark.parametrize(("start_s", "end_s"), [(3000, 3400), (0, 900), (8000, 1e9), (10500, 11100)])
def test_a_gap_above_critical_is_unproven(start_s, end_s):
    series = cooling(60.0)
    series.temperatures_c[(series.times_s >= start_s) & (series.times_s < end_s)] = np.nan
    assert judge(series, BANDS).verdict == "unproven"


def test_a_fall_across_a_gap_that_no_lawful_rate_explains_fails():
    series = cooling(60.0, burst=(600, 200.0))
    series.temperatures_c[(series.times_s > 3500) & (series.times_s < 4300)] = np.nan
    assert judge(series, BANDS).verdict == "fail"


def test_spikes_and_a_gap_below_critical_change_nothing():
    series = cooling(65.0)
    series.temperatures_c[[500, 900]] += [-80.0, 40.0]
    series.temperatures_c[-150:-20] = np.nan
    assert judge(series, BANDS).verdict == "pass"


def test_each_band_is_held_to_its_own_limit():
    series = cooling(55.0, burst=(900, 100.0))  # from 425 to 400 °C
    assert [judge(series, (Band(above_c, 110.0), *BANDS)).verdict for above_c in (390.0, 430.0)] == ["pass", "fail"]
