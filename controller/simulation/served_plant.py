"""The simulated plant by itself, as `ingotcool plant` serves it."""

import asyncio
import os
from pathlib import Path
from typing import TextIO

from controller.errors import InputError
from controller.runtime.process import stop_on_signals
from controller.settings.loader import read_toml, validate
from controller.settings.short_load import MAX_POSITIONS, expand
from sim_plant.plant import Plant
from sim_plant.settings import PlantIngot, PlantSettings
from sim_plant.station.server import serve
from sim_plant.station.settings import StationSettings
from sim_plant.station.terminals import HOST


def load_plant(path: Path | None) -> PlantSettings:
    """The file may give its load in the short form of a chamber's, with one start temperature for all."""
    if path is None:
        return PlantSettings()
    document = read_toml(path)
    if isinstance(line := document.get("ingots"), str):
        start = {key: document.pop(key) for key in {"start_temperature_c"} & document.keys()}
        try:
            entries = expand(line, range(1, MAX_POSITIONS + 1))
        except ValueError as error:
            raise InputError(f"{path}: ingots {error}") from None
        validate(start, PlantIngot, path)
        document["ingots"] = [
            {key: each[key] for key in each.keys() & PlantIngot.model_fields} | start for each in entries
        ]
    return validate(document, PlantSettings, path)


def serve_until_stopped(path: Path | None, truth: Path | None) -> None:
    """`truth` gets the true state as CSV."""
    settings = load_plant(path)
    try:
        settings.check_probes()
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    plant = Plant(settings)
    try:
        with (truth or Path(os.devnull)).open("w", encoding="utf-8") as file:
            print(*_truth_columns(settings), sep=",", file=file)
            _write_truth(plant, file)
            asyncio.run(_serve(plant, settings.station, file))
    except OSError as error:
        raise InputError(f"The plant cannot run: {error}.") from None


async def _serve(plant: Plant, station: StationSettings, truth: TextIO) -> None:
    stop = asyncio.Event()
    with stop_on_signals(stop):
        async with serve(plant, station.port, lambda: _write_truth(plant, truth)) as port:
            where = station.serial_port or f"{HOST}:{port}"
            print(f"The plant serves {station.protocol} at {where}, by the {station.clock} clock.", flush=True)
            await stop.wait()


def _truth_columns(settings: PlantSettings) -> list[str]:
    ingots = (f"ingot_{number}_c" for number in range(1, len(settings.ingots) + 1))
    fans = (f"fan_{number}_percent" for number in range(2, settings.fan.count + 1))
    damper = ("damper_percent", "damper_command_percent") if settings.damper else ()
    return ["time_s", "fan_percent", "command_percent", *ingots, *fans, *damper]


def _write_truth(plant: Plant, file: TextIO) -> None:
    values = [plant.time_s, plant.drive.percent, plant.drive.command_percent, *plant.chamber.mean_c.tolist()]
    values += [each.percent for each in plant.drives[1:]]
    if damper := plant.damper:
        values += [damper.blades_percent, damper.command_percent]
    print(",".join(f"{value:.5f}" for value in values), file=file, flush=True)
