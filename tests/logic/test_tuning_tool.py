"""The benchmark that tunes the controller."""

import subprocess
import sys

import pytest

from tests.benchmarks.tuning import MECHANISMS, parsed


def tuned(*arguments):
    command = [sys.executable, "-m", "tests.benchmarks.tune", "--seed=12", "--chambers=1", "--batches=1", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_every_mechanism_names_numbers_that_exist():
    assert all(parsed(setting) for settings in MECHANISMS.values() for setting in settings)


def test_a_number_that_does_not_exist_is_refused():
    refused = tuned("--set", "GUARD.nothing=1")
    assert (refused.returncode, "GUARD.nothing is in no tuning.py" in refused.stderr) == (2, True)


@pytest.mark.long
def test_a_changed_number_reaches_the_controller_and_a_breach_fails_the_run():
    no_margins = "GUARD.sds=(0.01,0.01,0.01,0.01)", "GUARD.reaction_s=0", "HELD_BACK.steepness=0"
    usual, reckless = tuned(), tuned(*(f"--set={each}" for each in no_margins))
    assert (usual.returncode, "| Batch 1 | 0 of 1 |" in usual.stdout) == (0, True)
    assert (reckless.returncode, "| Batch 1 | 1 of 1 |" in reckless.stdout) == (1, True)
