"""The example chamber and the simulated plant, over loopback sockets."""

import asyncio
import secrets
import socket
import sys
import tempfile
import time
from contextlib import AsyncExitStack
from importlib.resources import as_file, files
from pathlib import Path

import numpy as np
from rich.console import Console

from controller.hmi.nodes import rated, variables
from controller.logic.interface.events import EventKind
from controller.logic.interface.snapshot import Snapshot
from controller.logic.interface.status import Phase, Status
from controller.operators.accounts import Accounts, Role
from controller.runtime.service import Service
from controller.settings.loader import read_toml, validate
from controller.settings.root import Settings
from controller.simulation.closed_loop import limits_of
from controller.terminal.live_view import chamber_view, duration, paths
from model.arrays import Floats
from sim_plant.ideal import ideal
from sim_plant.plant import Plant
from sim_plant.score import score
from sim_plant.settings import PlantSettings
from sim_plant.station.server import serve
from sim_plant.station.terminals import HOST

_OPCUA_PORT, _PANEL_PORT = 4840, 8080
# Plant seconds for each real one. The guarded stages are the ones worth watching.
_GUARDED_SPEED, _FREE_SPEED = 300.0, 900.0
_WAITING_SPEED = 3.0  # while it is the user's turn: slow, but a command is still answered within two seconds
_REHEATED_AFTER_S = 120.0  # of plant time, so that a load that waits for Start stays hot


class _Batches:
    """Scores each batch against the plant's truth, and has a hot load ready for the next."""

    def __init__(self, plant: Plant, min_fan_percent: float) -> None:
        self.all_well = False  # the last batch is Complete, and kept the limit
        self._plant, self._min_fan_percent = plant, min_fan_percent
        self._truth: list[tuple[float, Floats]] = []
        self._status: Status | None = None
        self._loaded_s = 0.0

    def follow(self, snapshot: Snapshot) -> bool:
        """Whether a batch has ended in this scan."""
        self._status = status = snapshot.status
        if status.phase.running:
            self.all_well = False
            self._truth.append((self._plant.time_s, self._plant.chamber.mean_c))
        ended = any(event.kind is EventKind.BATCH_ENDED for event in snapshot.events)
        if ended:
            self.summarise()
        if not status.phase.running and self._plant.time_s - self._loaded_s > _REHEATED_AFTER_S:
            self._plant.load()
            self._loaded_s = self._plant.time_s
        return ended

    def summarise(self) -> None:
        """The batch that has run since the last summary, if any."""
        truth, self._truth, status = self._truth, [], self._status
        if len(truth) < 2 or status is None or status.batch is None:
            return
        limits, times_s = limits_of(status.batch.recipe), np.array([time_s for time_s, _ in truth])
        result = score(times_s - times_s[0], np.array([true_c for _, true_c in truth]), limits)
        ending = f"Stopped in {status.phase}" if status.phase.running else status.phase
        print(f"\n{ending} after {duration(status.elapsed_s)} of plant time.")
        verdict = "within" if result.promise_kept else "OVER"
        print(f"True peak rate above 300 °C: {max(result.peak_rates_c_per_h):.1f} °C/h, {verdict} the limit of 70.")
        if np.isfinite(result.time_to_critical_s):
            ideal_s = ideal(self._plant.settings, limits, self._min_fan_percent).time_to_critical_s
            ratio = result.time_to_critical_s / ideal_s
            print(f"All were below 300 °C after {duration(result.time_to_critical_s)}, {ratio:.3f} x the ideal time.")
        self.all_well = result.promise_kept and status.phase is Phase.COMPLETE


async def demonstrate(fast: bool) -> int:
    """Returns the exit status. On a terminal it stays up after the batch, unless it is to be `fast`."""
    stays = sys.stdout.isatty() and not fast
    plant, state_dir = Plant(PlantSettings()), Path(tempfile.mkdtemp(prefix="ingotcool-demo-"))
    async with serve(plant, 0) as port, AsyncExitStack() as claims:
        settings = _settings(port, _claim_port(_OPCUA_PORT, claims), _claim_port(_PANEL_PORT, claims))
        _introduce(settings, state_dir)
        wanted = set(paths(settings.logic.positions))
        shown = [variable for variable in variables(settings) if variable.path in wanted]
        batches, due = _Batches(plant, settings.fan.min_percent), time.monotonic()

        async def on_scan(snapshot: Snapshot) -> None:
            nonlocal due
            show({variable.path: rated(variable.now(snapshot)).value for variable in shown})
            if batches.follow(snapshot) and stays:
                print("Read the report under Batches in the panel, or press Start there: a new hot load is in,")
                print("and raises UnguardedLoad while it waits. Ctrl-C ends the demo.", flush=True)
            due = max(due + settings.scan.period_s / _speed(snapshot.status), time.monotonic())
            if not fast:
                await asyncio.sleep(due - time.monotonic())

        with chamber_view(Console()) as show:
            status = await Service(settings, state_dir, start=True, exit_when_done=not stays, on_scan=on_scan).run()
    batches.summarise()
    _point_to_records(state_dir)
    return status or int(not batches.all_well)


def _point_to_records(state_dir: Path) -> None:
    print(f"The records are in {state_dir}.")
    for report in sorted(state_dir.glob("reports/*.html")):
        print(f"The batch's report is {report}")


def _speed(status: Status) -> float:
    if status.phase not in (Phase.COOLING, Phase.FAST_COOLING):
        return _WAITING_SPEED
    return _GUARDED_SPEED if status.stage else _FREE_SPEED


def _introduce(settings: Settings, state_dir: Path) -> None:
    assert settings.panel is not None
    password, endpoint = secrets.token_hex(6), settings.opcua.endpoint
    Accounts(state_dir).set("demo", Role.ENGINEER, password)
    print(f"Open the panel in a browser: {settings.panel.url}")
    print(f"For commands, log in as demo, with the password {password}.")
    print("Five simulated ingots cool from 500 °C, at up to 70 °C/h above 300 °C.")
    print(f"Any OPC UA client can connect to {endpoint}. From another terminal, try:")
    print(f"  {sys.argv[0]} send {endpoint} hold --user demo\n", flush=True)


def _settings(modbus_port: int, opcua_port: int, panel_port: int) -> Settings:
    with as_file(files("config") / "chamber.toml") as path:
        document = read_toml(path)
    document["devices"]["io"]["port"] = modbus_port
    document["opcua"]["endpoint"] = f"opc.tcp://{HOST}:{opcua_port}"
    document["panel"] = {"address": f"{HOST}:{panel_port}"}
    return validate(document, Settings, path)


def _claim_port(usual: int, claims: AsyncExitStack) -> int:
    """The usual port if it is free and no other demo has claimed it, or else any free one.

    A server needs seconds to start listening. Holding the UDP port of the same number keeps other demos off meanwhile.
    """
    try:
        claims.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind((HOST, usual))
        probe = socket.create_server((HOST, usual))
    except OSError:
        probe = socket.create_server((HOST, 0))
    with probe:
        return int(probe.getsockname()[1])
