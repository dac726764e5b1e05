import pytest

from tests.soak.run import KILLS, OUTAGES, allowed_s, soak

DAYS = 0.5


@pytest.mark.timeout(allowed_s(DAYS) + 60)  # after the soak's own, which shows where it was waiting
def test_half_a_day_of_faults_and_kills_breaks_no_promise_and_loses_nothing(tmp_path):
    findings = soak(tmp_path, days=DAYS, seed=2)
    assert set(findings.troubles) == {*OUTAGES, *KILLS}
    assert [text for text, held in findings.checks().items() if not held] == []
