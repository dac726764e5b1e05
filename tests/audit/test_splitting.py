"""A long log's batches."""

import numpy as np
import pytest

from controller.audit.evidence.curve import Series
from controller.audit.readers.splitting import spans_of
from tests.support.commands import call
from tests.support.rig import ROOT

TIMES_S = np.arange(0.0, 30 * 3600.0, 60.0)
TWO = ((0, 20), (1, 20), (1.02, 500), (9, 50), (12, 20), (13, 20), (13.02, 480), (21, 50), (30, 20))


def spans_h(corners, spoil=lambda table: None, discharge_c=60.0):
    """`corners` are hours and °C."""
    table = np.interp(TIMES_S / 3600.0, *np.transpose(corners)) + np.random.default_rng(1).normal(0, 0.3, (3, 1800))
    spoil(table)
    return np.array(spans_of([Series("", TIMES_S, each, 0.1) for each in table], 300.0, discharge_c)) / 3600.0


def test_each_batch_runs_from_its_arrival_to_discharge():
    assert spans_h(TWO) == pytest.approx(np.array([[1.02, 8.83], [13.02, 20.82]]), abs=0.04)


@pytest.mark.parametrize(
    ("where", "value"),
    [(np.s_[:, 200:205], 20.0), (np.s_[0, 200:], np.nan), (np.s_[1, 620], 500.0), (np.s_[:, 200:300], np.nan)],
    ids=["all dip", "one fails", "one reads hot", "a gap"],
)
def test_a_fault_of_the_probes_makes_no_further_batch(where, value):
    assert spans_h(TWO, lambda table: table.__setitem__(where, value)) == pytest.approx(spans_h(TWO), abs=0.04)


def test_a_load_that_is_exchanged_while_warm_ends_there():
    found = spans_h(((0, 500), (5, 220), (5.02, 510), (30, 20)))
    assert found[:, 0] == pytest.approx([0.0, 5.02], abs=0.04)
    assert found[0, 1] == pytest.approx(5.0, abs=0.1)


def test_a_load_with_few_of_the_probes_is_found_too():
    def only_one(table):
        table[1:, 750:] = 20.0

    assert spans_h(TWO, only_one) == pytest.approx(spans_h(TWO), abs=0.04)


def test_the_furnace_is_no_part_of_the_batch():
    ((from_h, _),) = spans_h(((0, 20), (4, 560), (10, 560), (19, 20), (30, 20)))
    assert 9.7 < from_h < 10.0


def test_a_load_that_is_never_above_critical_is_no_batch():
    assert len(spans_h(((0, 280), (10, 20), (30, 20)))) == 0


def test_audit_gives_each_batch_its_dates_and_its_verdict():
    batches = call("audit", ROOT / "config/log.csv", "--json").json["batches"]
    assert [each["verdict"] for each in batches] == ["pass", "pass", "fail"]
    assert (batches[0]["started_ms"], batches[0]["from_s"]) == (1_780_293_600_000, 0.0)
    assert "Batch 2: 2026-06-02 07:52 to 2026-06-02 " in call("audit", ROOT / "config/log.csv").out


@pytest.mark.parametrize(
    ("header", "shown"),
    [
        ("Time", lambda s: f"{1_780_293_600 + s}"),
        ("Time", lambda s: f"{46_174.25 + s / 86_400:.7f}"),
        ("Time", lambda s: f"{3_863_138_400 + s}"),
    ],
    ids=["Unix", "spreadsheet", "LabVIEW"],
)
def test_a_date_may_be_a_number(tmp_path, header, shown):
    rows = (f"{shown(s)},{400 - s / 72 + 0.1 * (s % 7):.1f}" for s in range(0, 10_000, 60))
    (tmp_path / "log.csv").write_text("\n".join([f"{header},Ingot 1", *rows]))
    (batch,) = call("audit", tmp_path / "log.csv", "--json").json["batches"]
    assert batch["started_ms"] == pytest.approx(1_780_293_600_000, abs=100)
