"""The estimator's stated doubt, against the simulator's truth.

NEES is the mean square of a rate's error over its stated standard deviation, and NIS the same of the innovations.
Both are 1 for a filter whose doubt is exactly right. Above that it is too sure, which is the dangerous side.
"""

import numpy as np
import pytest

from controller.logic.estimation import tracking
from tests.support.loop import FORCED_ONLY, Loop

CHAMBERS = [
    {},
    {"chamber": FORCED_ONLY, "probes": {"place": "core", "noise_k": 0.4, "lag_s": 50.0}},
    {"probes": {"cold_junction_swing_k": 0.4, "air_cooling": 0.02, "start_low_k": 15.0}},
    {"chamber": {"draught_share": 0.03, "air_swing_k": 3.0}, "probes": {"update_s": 10.0, "noise_k": 0.3}},
]


def nees_and_nis(plant, seed, told_share=1.0):
    loop, errors, innovations = Loop(520.0, diameters_m=(0.3,) * 4, plant={**plant, "seed": seed}), [], []
    while loop.plant.time_s < 4500:
        before, true_rates = loop.state.run.control.tracking, loop.true_rates
        loop.scan()
        now = loop.state.run.control.tracking
        if now is not before and now.estimate.forcing.age_s:
            errors.append((told_share * now.estimate.rates_c_per_h - true_rates) / now.estimate.rate_sd_c_per_h)
            innovations.append(now.innovations_sd)
    return np.mean(np.square(errors)), np.nanmean(np.square(innovations))


def honest(nees, nis):
    """A rate's errors last for many turns, so a batch has few samples of them, and NEES has the wider bounds."""
    return 0.2 < nees < 1.6 and 0.4 < nis < 0.9


@pytest.mark.parametrize("index", range(len(CHAMBERS)))
def test_the_stated_doubt_is_honest(index):
    assert honest(*(found := nees_and_nis(CHAMBERS[index], index))), found


def test_an_estimator_that_is_three_percent_off_fails_that_test():
    assert nees_and_nis(CHAMBERS[0], 0, told_share=0.97)[0] > 3.0


def test_so_does_one_that_takes_its_probes_for_quieter_than_they_are(monkeypatch):
    variances = tracking.Noise.measurement_variances
    monkeypatch.setattr(tracking.Noise, "measurement_variances", lambda *arguments: 0.5 * variances(*arguments))
    assert nees_and_nis(CHAMBERS[1], 1)[1] > 1.3
