"""The example chamber and the simulated plant, over loopback sockets."""

import asyncio
import secrets
import socket
import sys
import tempfile
import time
from importlib.resources import as_file, files
from pathlib import Path

import numpy as np
from rich.console import Console

from controller.cli.closed_loop import limits_of
from controller.cli.live_view import chamber_view, duration, paths
from controller.hmi.accounts import Accounts, Role
from controller.hmi.nodes import rated, variables
from controller.logic.snapshot import Snapshot
from controller.runtime.service import Service
from controller.settings.loader import read_toml, validate
from controller.settings.root import Settings
from model.arrays import Floats
from sim_plant.ideal import ideal
from sim_plant.plant import Plant
from sim_plant.score import score
from sim_plant.settings import PlantSettings
from sim_plant.station.server import serve
from sim_plant.station.terminals import HOST

_OPCUA_PORT = 4840
# Plant seconds for each real one. The guarded stages are the ones worth watching.
_GUARDED_SPEED, _FREE_SPEED = 300.0, 900.0


async def demonstrate(fast: bool) -> int:
    """Returns the exit status."""
    plant = Plant(PlantSettings())
    truth = [(0.0, plant.chamber.mean_c)]
    state_dir = Path(tempfile.mkdtemp(prefix="ingotcool-demo-"))
    async with serve(plant, 0, lambda: truth.append((plant.time_s, plant.chamber.mean_c))) as port:
        settings = _settings(port)
        print("Five simulated ingots cool from 500 °C, at up to 70 °C/h above 300 °C.")
        password, endpoint = secrets.token_hex(6), settings.opcua.endpoint
        Accounts(state_dir).set("demo", Role.ENGINEER, password)
        print(f"Connect any OPC UA client to {endpoint}. For this run, log in as")
        print(f"demo, with the password {password}. From another terminal, try:")
        print(f"  {sys.argv[0]} send {endpoint} hold --user demo\n", flush=True)
        wanted = set(paths(settings.logic.positions))
        shown = [variable for variable in variables(settings) if variable.path in wanted]
        due, seen = time.monotonic(), list[Snapshot]()

        async def on_scan(snapshot: Snapshot) -> None:
            nonlocal due
            seen[:] = [snapshot]
            show({variable.path: rated(variable.now(snapshot)).value for variable in shown})
            due += settings.scan.period_s / (_GUARDED_SPEED if snapshot.status.stage else _FREE_SPEED)
            if not fast:
                await asyncio.sleep(due - time.monotonic())

        with chamber_view(Console()) as show:
            status = await Service(settings, state_dir, start=True, exit_when_done=True, on_scan=on_scan).run()
    kept = bool(seen) and _summarise(settings, plant, truth, seen[0])
    _point_to_records(state_dir)
    return status or int(not kept)


def _point_to_records(state_dir: Path) -> None:
    print(f"The records are in {state_dir}.")
    for report in state_dir.glob("reports/*.html"):
        print(f"The batch's report is {report}")


def _settings(modbus_port: int) -> Settings:
    with as_file(files("config") / "chamber.toml") as path:
        document = read_toml(path)
    document["devices"]["io"]["port"] = modbus_port
    try:
        probe = socket.create_server((HOST, _OPCUA_PORT))
    except OSError:
        probe = socket.create_server((HOST, 0))
    with probe:
        document["opcua"]["endpoint"] = f"opc.tcp://{HOST}:{probe.getsockname()[1]}"
    return validate(document, Settings, path)


def _summarise(settings: Settings, plant: Plant, truth: list[tuple[float, Floats]], last: Snapshot) -> bool:
    limits, status = limits_of(settings.batch("").recipe), last.status
    result = score(np.array([time_s for time_s, _ in truth]), np.array([true_c for _, true_c in truth]), limits)
    ending = f"Stopped in {status.phase}" if status.phase.running else f"{status.phase}, outcome {status.outcome},"
    print(f"\n{ending} after {duration(status.elapsed_s)} of plant time.")
    verdict = "within" if result.promise_kept else "OVER"
    print(f"True peak rate above 300 °C: {max(result.peak_rates_c_per_h):.1f} °C/h, {verdict} the limit of 70.")
    if np.isfinite(result.time_to_critical_s):
        ratio = result.time_to_critical_s / ideal(plant.settings, limits, settings.fan.min_percent).time_to_critical_s
        print(f"All were below 300 °C after {duration(result.time_to_critical_s)}, {ratio:.3f} x the ideal time.")
    return result.promise_kept
