"""`ingotcool plant`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError


def plant(
    plant_config: Annotated[Path | None, typer.Argument(metavar="[PLANT_CONFIG]", show_default=False)] = None,
    truth: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the true state here, as CSV.")] = None,
) -> None:
    """Serve the simulated plant as an I/O station on loopback, until Ctrl-C.

    With no file, it is the plant that `ingotcool init --example chamber` is wired to.

    Example: ingotcool plant faults.toml
    """
    import asyncio
    import os

    from controller.runtime.process import stop_on_signals
    from controller.service_log import start_logging
    from controller.settings.loader import load_file
    from sim_plant.plant import Plant
    from sim_plant.settings import PlantSettings
    from sim_plant.station.server import serve
    from sim_plant.station.terminals import HOST

    settings = load_file(plant_config, PlantSettings) if plant_config else PlantSettings()
    try:
        settings.check_probes()
    except ValueError as error:
        raise InputError(f"{plant_config}: {error}") from None
    simulated, station = Plant(settings), settings.station
    start_logging()

    def record() -> None:
        drive = simulated.drive
        values = [simulated.time_s, drive.percent, drive.command_percent, *simulated.chamber.mean_c.tolist()]
        values += [each.percent for each in simulated.drives[1:]]
        if damper := simulated.damper:
            values += [damper.blades_percent, damper.command_percent]
        print(",".join(f"{value:.5f}" for value in values), file=file, flush=True)

    async def until_stopped() -> None:
        stop = asyncio.Event()
        with stop_on_signals(stop):
            async with serve(simulated, station.port, record) as port:
                where = station.serial_port or f"{HOST}:{port}"
                print(f"The plant serves {station.protocol} at {where}, by the {station.clock} clock.", flush=True)
                await stop.wait()

    try:
        with (truth or Path(os.devnull)).open("w", encoding="utf-8") as file:
            ingots = (f"ingot_{number}_c" for number in range(1, len(settings.ingots) + 1))
            fans = (f"fan_{number}_percent" for number in range(2, settings.fan.count + 1))
            damper = ("damper_percent", "damper_command_percent") if settings.damper else ()
            print("time_s", "fan_percent", "command_percent", *ingots, *fans, *damper, sep=",", file=file)
            record()
            asyncio.run(until_stopped())
    except OSError as error:
        raise InputError(f"The plant cannot run: {error}.") from None


def register(app: typer.Typer) -> None:
    app.command()(plant)
