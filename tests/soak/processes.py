"""The service's processes in a soak: starting, killing and measuring them."""

import asyncio
import os
import resource
import signal
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from controller.files import write_whole
from tests.support.memory import family, joint_megabytes, megabytes
from tests.support.operators import eventually
from tests.support.rig import INGOTCOOL, started

HELPERS = {
    "server": "controller.hmi.worker",
    "records": "controller.records.worker",
    "panel": "controller.panel.worker",
}
GAUGES = ("MB", "files", "threads", "tasks")
_ORPHAN_S = 5.0
_SPARE_BYTES = 64 * 1024  # on a full disk: for the log, and as much as the checkpoint's reserve takes


def alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Processes(ExitStack):
    def __init__(self, rig, database_url):
        super().__init__()
        self.orphans = 0
        self.peak_scan_mb = self.peak_sum_mb = self.peak_joint_mb = 0.0
        self._rig, self._clock_offset_s = rig, 0
        self._database_port = urlsplit(database_url).port
        (rig.folder / "clock").write_text("0")

    def start(self, plant_s=0.0):
        rig = self._rig
        spied = os.environ | {"PYTHONPATH": str(Path(__file__).with_name("spy")), "SOAK_FOLDER": str(rig.folder)}
        spied["SOAK_PLANT_S"] = str(plant_s)
        command = (INGOTCOOL, "run", rig.config, "--state-dir", rig.state_dir)
        self._service = self.enter_context(started(*command, log=rig.folder / "run.log", env=spied))
        self._scan = psutil.Process(self._service.pid)

    async def find(self, name):
        async def look():
            with suppress(psutil.Error):
                return [child for child in self._scan.children() if HELPERS[name] in child.cmdline()]

        return self._scan if name == "scan" else (await eventually(look))[0]

    async def end(self, name, number=signal.SIGKILL):
        """Counts what outlives it."""
        process = await self.find(name)
        doomed = [process, *process.children(recursive=True)]
        process.send_signal(number)
        deadline = time.monotonic() + _ORPHAN_S + (10.0 if number == signal.SIGTERM else 0.0)
        while any(map(alive, doomed)) and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        for left in filter(alive, doomed):
            self.orphans += 1
            left.kill()
        self._service.poll()  # or each killed service stays in the list of processes, and slows every look at that

    def step_clock(self, seconds):
        """The scan's at once, and each other process's when it next starts."""
        self._clock_offset_s += seconds
        write_whole(self._rig.folder / "clock", str(self._clock_offset_s).encode())
        self._scan.send_signal(signal.SIGUSR2)

    @contextmanager
    def disk_full(self, *processes):
        """The system refuses their writes beyond the start of any file, so the journal soon takes no more."""
        most_bytes = (self._rig.folder / "run.log").stat().st_size + _SPARE_BYTES
        for process in processes:
            process.rlimit(resource.RLIMIT_FSIZE, (most_bytes, resource.RLIM_INFINITY))
        yield
        for process in family(self._scan):  # children that began meanwhile have the limit too
            with suppress(psutil.Error):
                process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)

    async def watch_memory(self):
        while True:
            with suppress(psutil.Error):
                sizes = list(map(megabytes, processes := family(self._scan)))
                self.peak_scan_mb, self.peak_sum_mb = (
                    max(self.peak_scan_mb, sizes[0]),
                    max(self.peak_sum_mb, sum(sizes)),
                )
                if sum(sizes) > 0.98 * self.peak_sum_mb:  # it is dear
                    self.peak_joint_mb = max(self.peak_joint_mb, joint_megabytes(processes))
            await asyncio.sleep(0.1)

    async def gauges(self):
        """`GAUGES` for the scan and each helper."""
        return [await self._gauges(await self.find(name)) for name in ("scan", *HELPERS)]

    async def _gauges(self, process):
        answer = self._rig.folder / f"tasks-{process.pid}"
        answer.write_text("")
        process.send_signal(signal.SIGUSR1)
        tasks = await eventually(lambda: asyncio.to_thread(answer.read_text))
        # One connection to the database is there only while that is up, which is no growth. A second would be.
        linked = any(each.raddr and each.raddr.port == self._database_port for each in process.net_connections())
        return megabytes(process), process.num_fds() - linked, process.num_threads(), int(tasks)
