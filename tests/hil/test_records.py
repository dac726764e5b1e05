"""The record in the running service: a full disk, a database that hangs, the verdict, and backups."""

import asyncio
import json
import shutil
import threading
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest

from controller.hmi.client import Login, connected
from controller.logic.batch.checkpoint import to_checkpoint
from controller.logic.interface.commands import Hold
from controller.logic.interface.setup import Band
from controller.operators.accounts import Accounts, Role
from controller.records.reserve import Reserve
from controller.runtime.service import Service
from controller.settings.root import load_settings
from tests.support.commands import call
from tests.support.databases import stub_database
from tests.support.disks import small_disk
from tests.support.hil import SHORT_LOAD, SHORT_RECIPE, Rig
from tests.support.journals import cooled, snapshot_of, whole_batch, write
from tests.support.loop import RECIPE
from tests.support.operators import PASSWORD
from tests.support.rig import wait_for


async def abort(rig):
    async with connected(Login(rig.endpoint, "shift-b", PASSWORD, None, rig.folder)) as chamber:
        while await chamber.read(["State"]) != ["Held"]:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        return (await chamber.call("Abort", []))[0]


@pytest.mark.long
def test_on_a_full_disk_a_held_batch_is_resumed_held_and_an_abort_outlives_kill_9(tmp_path):
    real = {"clock": "real"}
    rig = Rig(tmp_path, {"station": real}, scan=real | {"period_s": 0.5}, opcua={"enabled": True})
    loop, entries = cooled("slow", until_s=30, recipe=replace(RECIPE, name="gentle", bands=(Band(300.0, 25.0),)))
    Accounts(tmp_path / "before").set("shift-b", Role.OPERATOR, PASSWORD)
    write(tmp_path / "before", [*entries, (snapshot_of(loop, loop.scan(Hold())), to_checkpoint(loop.state))])

    def logged(text, times=1):
        wait_for(lambda: rig.log.count(text) >= times, f"{text} in the log")

    with small_disk(rig.state_dir) as disk, rig.plant():
        shutil.copytree(tmp_path / "before", disk.files, dirs_exist_ok=True)
        with rig.service(program=disk.ingotcool):
            logged("OPC UA server is at")
        disk.fill()
        with rig.service("--start", program=disk.ingotcool) as service:
            logged("OPC UA server is at", 2)
            logged("Alarm JournalFault")
            assert asyncio.run(abort(rig)) == "Good"
            wait_for(
                lambda: (held := Reserve(disk.files).read()) and '"Aborted"' in held.checkpoint.text, "the checkpoint"
            )
            service.kill()
        with rig.service(program=disk.ingotcool):
            logged("its last scans are lost")
            disk.free()
            logged("Batch slow: outcome Aborted, verdict unproven")
        (listed,) = json.loads(disk.run("batches", "--state-dir", rig.state_dir, "--json").stdout)
        assert "Abort by shift-b" in next(disk.files.glob("reports/*.html")).read_text(encoding="utf-8")
    assert (listed["outcome"], rig.log.count("is resumed"), rig.log.count("slow is resumed in Held")) == (
        "Aborted",
        2,
        2,
    )
    assert ("has begun" in rig.log, "Traceback" in rig.log) == (False, False)


@pytest.mark.long
def test_the_verdict_and_the_report_do_not_wait_for_a_database_that_hangs_and_the_verdict_outlives_a_restart(tmp_path):
    async def verdicts(start):
        seen = []

        async def watch(snapshot):
            seen.append((snapshot.status.phase.running, snapshot.verdict))
            if snapshot.verdict:
                service.stop.set()
            elif not snapshot.status.phase.running:
                await asyncio.sleep(0.05)

        service = Service(load_settings(rig.config), rig.state_dir, start=start, on_scan=watch)
        await service.run()
        return list(dict.fromkeys(seen))

    released = threading.Event()
    with stub_database(lambda _: released.wait() and None) as stub:
        rig = Rig(tmp_path, {"ingots": SHORT_LOAD}, recipe=SHORT_RECIPE, influxdb=stub.settings)
        try:
            with rig.plant():
                assert asyncio.run(verdicts(start=True)) == [(True, ""), (False, ""), (False, "pass")]
                assert (len(list(rig.state_dir.glob("reports/*.html"))), stub.stored) == (1, [])
                released.set()
                assert asyncio.run(verdicts(start=False))[-1] == (False, "pass")
        finally:
            released.set()


@pytest.mark.long
def test_a_backup_of_the_running_service_and_a_raw_copy_are_read_on_read_only_media(tmp_path):
    rig, media = Rig(tmp_path), tmp_path / "media"
    Accounts(rig.state_dir).set("shift-b", Role.OPERATOR, PASSWORD)
    write(rig.state_dir, whole_batch())
    with small_disk(media) as disk:
        with rig.service() as service:
            wait_for(lambda: "verdict pass" in rig.log, "the verdict")
            assert disk.run("backup", media / "backup", "--state-dir", rig.state_dir).returncode == 0
            for process in (psutil.Process(service.pid), *psutil.Process(service.pid).children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    process.kill()  # which leaves the seal in the write-ahead log
        (disk.files / "raw").mkdir()
        for name in ("journal.sqlite", "journal.sqlite-wal"):
            shutil.copy(rig.state_dir / name, disk.files / "raw")
        assert (disk.files / "backup/users.json").stat().st_mode & 0o777 == 0o600
        assert len(list(disk.files.glob("backup/reports/*.html"))) == 1

        disk.fill()
        refused = disk.run("backup", media / "second", "--state-dir", rig.state_dir)
        assert (refused.returncode, "full" in refused.stderr, list(disk.files.glob("second/*"))) == (2, True, [])

        disk.make_read_only()
        exported = call("export", "b1", "--state-dir", rig.state_dir).out
        for copy in (media / "backup", media / "raw"):
            assert "1 intact" in disk.run("verify", "--state-dir", copy).stdout
            assert disk.run("export", "b1", "--state-dir", copy).stdout == exported
        assert (
            disk.run("report", "b1", "--state-dir", media / "backup", "--output", tmp_path / "b1.html").returncode == 0
        )


def test_a_backup_overwrites_nothing_and_does_not_go_into_the_state_folder(tmp_path):
    (tmp_path / "state").mkdir()
    write(tmp_path / "state", whole_batch()[:3])
    for target, cause in ((tmp_path, "overwrites nothing"), (tmp_path / "state/copy", "within the state folder")):
        ended = call("backup", target, "--state-dir", tmp_path / "state")
        assert (ended.status, cause in ended.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["state"]
