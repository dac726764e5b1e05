"""Each probe test alone, on made-up evidence: three probes, on ingots that cool at 70 °C/h."""

import numpy as np
import pytest

from controller.logic.interface.process_image import Quality
from controller.logic.sensing.creep import creep_test, explain
from controller.logic.sensing.evidence import Evidence
from controller.logic.sensing.frozen import frozen_test
from controller.logic.sensing.plain import GOOD, LOOSE, STATUSES, plain_test
from controller.logic.sensing.probation import probation_test
from controller.logic.sensing.probes import Probes
from controller.logic.sensing.settling import Settling, settling_test
from controller.logic.sensing.spikes import spike_test

ALL, ONES = np.ones(3, dtype=bool), np.ones(3)
FRESH = Probes.first(np.full(3, GOOD), ALL, 0.0 * ONES)


def evidence(innovations_k=(0.0, 0.0, 0.0), **changes):
    usual = Evidence(
        15.0,
        450 * ONES,
        ALL,
        0.4 * ONES,
        0.1 * ONES,
        np.array(innovations_k),
        0.2 * ONES,
        0.15 * ONES,
        ONES,
        70 * ONES,
        ONES,
        70.0,
        60.0,
        300.0,
        0.2 * ONES,
    )
    return usual._replace(**{key: np.array(value) for key, value in changes.items()})


@pytest.mark.parametrize(
    ("reading_c", "quality", "status"),
    [
        (450.0, Quality.GOOD, "Good"),
        (np.nan, Quality.SENSOR_FAILED, "OpenCircuit"),
        (np.nan, Quality.GOOD, "NotANumber"),
        (np.nan, Quality.STALE, "NoLink"),
        (1372.0, Quality.GOOD, "OutOfRange"),
        (-400.0, Quality.GOOD, "Reversed"),
    ],
)
def test_plain(reading_c, quality, status):
    assert STATUSES[plain_test(np.array([reading_c]), (quality,), ALL[:1])[0]] == status


def test_frozen_waits_longer_for_a_coarser_probe():
    still = FRESH.still
    for _ in range(4):
        still, ratios = frozen_test(still, evidence(moved=[True, False, False], steps_k=[0.1, 0.1, 1.0]))
    assert (ratios > 1.0).tolist() == [False, True, False]


def test_spikes_count_separate_outliers_and_scattered_turns_but_not_one_long_jump():
    outliers = FRESH.outliers
    for turn in range(6):
        spike = turn % 2
        seen = evidence([30.0 * spike, 30.0, 0.0], spread_k=[0.4, 0.4, 0.4 + 30.0 * spike])
        outliers, ratios = spike_test(outliers, seen, ALL)
    assert (ratios > 1.0).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("c_per_h", "status", "by_chamber"),
    [
        ((-60, 0, 0), "Loose", False),
        ((60, 0, 0), "Drifting", False),
        ((-10, 0, 0), "Good", False),
        ((-60, -50, -40), "Good", True),
        ((-2000, -2000, -2000), "Loose", False),
    ],
)
def test_creep_tells_the_probe_from_the_chamber(c_per_h, status, by_chamber):
    creep = FRESH.creep
    for turn in range(1, 100):
        seen = evidence(np.array(c_per_h) * turn / 240.0)
        creep, ratios = creep_test(creep, seen, ALL)
        if ratios[0] > 1.0:
            break
    why = explain(0, creep, seen, ALL, 0.0)
    assert (ratios[0] > 1.0, STATUSES[why.code], why.by_chamber) == (True, status, by_chamber)


def test_creep_passes_noise():
    creep, rng = FRESH.creep, np.random.default_rng(1)
    for _ in range(1000):
        creep, ratios = creep_test(creep, evidence(rng.normal(0.0, 0.2, 3)), ALL)
        assert ratios.max() < 1.0


def test_probation_takes_back_only_a_probe_that_agrees_and_keeps_pace():
    probation, back = FRESH.probation, ~ALL
    for turn in range(60):
        seen = evidence([0.1, -10.0, 0.1 * turn])
        probation, passed = probation_test(probation, seen, np.full(3, LOOSE), ALL, ALL)
        back |= passed
    assert back.tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("low_k", "least_s", "most_s"), [((0, 0, 0), 30, 30), ((9, 9, 9), 180, 300), ((0, 0, 30), 120, 300)]
)
def test_settling_waits_for_a_rise_to_die_down(low_k, least_s, most_s):
    settling = Settling()
    while not settling.settled:
        time_s = settling.seconds + 15.0
        settling = settling_test(settling, 500.0 - time_s / 120.0 - np.array(low_k) * np.exp(-time_s / 60.0), 15.0)
    assert least_s <= settling.seconds <= most_s
