"""The OPC UA server and the logic in the test's own process, scanned when the test or a command says so."""

import asyncio
import itertools
from contextlib import asynccontextmanager
from dataclasses import replace

from controller.hmi.server import OperatorServer
from controller.logic.batch.state import idle_state
from controller.logic.batch.status_of import status_of
from controller.logic.interface.process_image import Inputs, Reading
from controller.logic.interface.snapshot import Diagnostics, Snapshot
from controller.logic.step import step
from controller.operators.accounts import Accounts, Role
from controller.operators.desk import Desk
from tests.support.journals import START_MS
from tests.support.operators import LOADS, PASSWORD
from tests.support.rig import chamber_settings, free_port

HOT = Reading(500.0)


class Bench:
    def __init__(self, state_dir):
        self.state_dir, self.endpoint = state_dir, f"opc.tcp://127.0.0.1:{free_port()}"
        self.settings = chamber_settings(opcua={"endpoint": self.endpoint}, loads=LOADS)
        self._desk = Desk(self.settings.scan.period_s, Accounts(state_dir), self._take)
        self.server = OperatorServer(self.settings, state_dir, self._desk)
        self._scans, self._count = set(), itertools.count(1)
        self.clear()

    def clear(self):
        self.others = [HOT] * 4
        self.state, self.faults, self.events, self.wait_s = idle_state(self.settings.logic), {}, [], 0.0

    async def scan(self, *commands, first_probe=HOT, dt_s=0.0, **changes):
        closed = dict.fromkeys(self.settings.logic.interlocks, Reading(0.0))
        inputs = Inputs((first_probe, *self.others), Reading(20.0), Reading(40.0), Reading(2.0), closed)
        self.state, outputs, events = step(self.state, inputs, commands, dt_s, self.faults)
        self.events += events
        diagnostics = Diagnostics(next(self._count), 0.0, 0.0, 0, None)
        snapshot = Snapshot(START_MS, False, status_of(self.state), inputs, outputs, events, diagnostics)
        await self.server.show([replace(snapshot, **changes)])
        self._desk.answer(events)
        return snapshot

    def _take(self, command):
        async def next_scan():
            await asyncio.sleep(self.wait_s)
            await self.scan(command)

        self._scans.add(task := asyncio.create_task(next_scan()))
        task.add_done_callback(self._scans.discard)


@asynccontextmanager
async def bench_in(state_dir):
    bench = Bench(state_dir)
    for role in Role:
        Accounts(state_dir).set(role, role, PASSWORD)
    await bench.server.build()
    await bench.server.start()
    try:
        yield bench
    finally:
        await bench.server.stop()
