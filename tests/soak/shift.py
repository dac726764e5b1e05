"""The operator in a soak, who starts batches over OPC UA and keeps the panel open."""

import asyncio
import http.client
from contextlib import suppress

from controller.errors import InputError
from controller.hmi.client import Login, connected
from controller.logic.interface.setup import Load
from controller.memory.advice import advice_for
from controller.memory.file import read_memory
from controller.operators.accounts import Accounts, Role
from tests.soak.loads import EVERY_PLACE
from tests.support.operators import eventually
from tests.support.panel import PASSWORD, Client
from tests.support.rig import ingotcool

_ALLOY = "5083"
_LOOK_EVERY_S = 0.5
_TREND_EVERY = 20  # looks


class Operator:
    def __init__(self, rig, station):
        self.failed_pages, self.looking = [], asyncio.Lock()
        self._rig, self._station, self._panel = rig, station, Client(rig.panel_port)
        self._wants_hold = False
        Accounts(rig.state_dir).set("soak", Role.OPERATOR, PASSWORD)

    def probes_for(self, shape):
        """Where the memory advises, or everywhere if it has no whole survey of that load."""
        for pattern in read_memory(self._rig.state_dir).patterns:
            advice = advice_for(pattern, Load(_ALLOY, pattern.ingots), shape.probes, pattern.last_ms)
            if pattern.ingots[0].diameter_m == shape.diameter_m and not advice.survey:
                return advice.guard
        return EVERY_PLACE

    async def forget_the_chamber(self):
        done = await asyncio.to_thread(ingotcool, "memory", "--clear", "--state-dir", self._rig.state_dir)
        assert done.returncode == 0, done.stderr

    async def start(self, name, short_form):
        """Again and again while the server is away."""

        async def begun():
            with suppress(InputError):
                async with connected(Login(self._rig.endpoint, "soak", PASSWORD, None, self._rig.folder)) as chamber:
                    await chamber.call("StartBatch", [name, "load", _ALLOY, [], [], short_form, "", ""])
                    await asyncio.sleep(0.1)
            return self._station.plant.time_s > 0.0

        await eventually(begun)

    def hold(self):
        self._wants_hold = True

    async def mind_the_panel(self):
        while True:
            for look in range(_TREND_EVERY):
                async with self.looking:
                    with suppress(OSError, http.client.HTTPException):  # the panel is away
                        await asyncio.to_thread(self._look, look == 0)
                await asyncio.sleep(_LOOK_EVERY_S)

    def _look(self, at_the_trend):
        """A batch that is held goes on once nothing is tripped."""
        if not (status := self._page("/api/status")):
            return
        if not status["login"]:
            self._panel.log_in("soak")
        sensors = self._station.plant.sensors
        if status["state"] == "Held" and not (sensors.door_open or sensors.emergency_stop or sensors.drive_fault):
            self._wants_hold = False
            if status["tripped"]:
                self._give("Reset", status)
            self._give("Resume", status)
        elif self._wants_hold and status["state"] in ("Cooling", "FastCooling"):
            self._give("Hold", status)
        for newest in (self._page("/api/batches") if at_the_trend else {}).get("rows", [])[:1]:
            self._page(f"/api/batches/{newest['number']}/trend")

    def _page(self, path):
        answer = self._panel.get(path)
        if answer.status not in (200, 503):
            self.failed_pages.append(f"{path}: {answer.status}")
        return answer.json if answer.status == 200 else {}

    def _give(self, name, status):
        self._panel.post(f"/api/commands/{name}", {"stamp": status["stamp"]})
