import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from controller.errors import InputError
from controller.logic.alarm_catalogue import Alarm
from controller.logic.checkpoint import from_checkpoint
from controller.records.batches import list_batches
from controller.records.reader import opened
from controller.records.recorder import Recorder
from controller.records.retention import prune
from controller.records.schema import FILE_NAME
from controller.records.worker import Keeper
from tests.support.journals import START_MS, journal_batch, snapshot_of
from tests.support.loop import CHAMBER, Loop
from tests.support.rig import chamber_settings, free_port, wait_for


def count(state_dir):
    with opened(state_dir) as db:
        return db.execute("SELECT count(*) FROM samples").fetchone()[0]


def test_a_stored_journal_of_version_1_opens_whole_and_takes_more(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.executescript(Path(__file__).with_name("journal-v1.sql").read_text(encoding="utf-8"))
    recorder = Recorder(chamber_settings(), tmp_path)
    state, _ = from_checkpoint(CHAMBER, recorder.open().checkpoint, 0.0)
    recorder.record(snapshot_of(Loop()), None)
    recorder.close()
    with opened(tmp_path) as db:
        stored = list_batches(db)[0]
        samples = list(stored.samples(db))
        assert (stored.batch, len(samples), count(tmp_path)) == (state.batch, 11, 12)
        assert (samples[-1].readings["ingots"][1], samples[-1].estimates[2].probe) == ("SensorFailed", "OpenCircuit")
        assert stored.events(db)[0].user == "shift-a"


def test_a_journal_from_a_later_release_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.execute("PRAGMA user_version = 99")
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match="later release"):
        Recorder(chamber_settings(), tmp_path).open()
    assert (tmp_path / FILE_NAME).read_bytes() == before


async def test_a_full_disk_raises_its_alarm_holds_nothing_up_and_loses_nothing_once_there_is_room(tmp_path):
    recorder, loop = Recorder(chamber_settings(), tmp_path), Loop()
    recorder.open()
    recorder._journal._db.execute("PRAGMA max_page_count = 1")  # SQLite then says that the disk is full
    for scans in range(1, 501):
        recorder.record(snapshot_of(loop, scans=scans), None)
        await recorder.keep_up()
    assert "full" in recorder.faults[Alarm.JOURNAL_FAULT]
    recorder._journal._db.execute("PRAGMA max_page_count = 100000")
    wait_for(lambda: not recorder.faults, "the alarm to clear")
    recorder.close()
    assert count(tmp_path) == 500


def test_retention_prunes_what_is_old_and_not_what_a_leaping_clock_calls_old(tmp_path):
    journal_batch(tmp_path, until_s=500)
    with opened(tmp_path, writable=True) as db:
        assert prune(db, START_MS + 10**12, 600.0, 5.0) is None
        assert prune(db, START_MS, 100.0, 5.0) is None
        prune(db, START_MS + 500_000, 100.0, 5.0)
        assert db.execute("SELECT min(time_ms) FROM samples").fetchone() == (START_MS + 400_000,)
        assert len(list_batches(db)[0].events(db)) == 4


def test_pruning_what_is_unsent_raises_an_alarm(tmp_path):
    journal_batch(tmp_path, until_s=500)
    influxdb = {"url": f"http://127.0.0.1:{free_port()}", "database": "away"}
    keeper = Keeper(chamber_settings(journal={"retention_days": 0.001}, influxdb=influxdb), tmp_path)
    keeper.work()
    assert Alarm.RECORDS_PRUNED in keeper.health.faults
