"""`ingotcool simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import Config, Json, Plot
from controller.terminal.printing import print_json


def simulate(
    config: Config,
    plant: Annotated[
        Path | None, typer.Option(metavar="PLANT_CONFIG", help="The plant's physics and faults, if not the default.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Cool the file's load in a simulated plant, with no sockets, and score the plant's true state.

    Exits with 1 unless the batch completed and kept its limit.

    Example: ingotcool simulate chamber.toml --plant faults.toml --plot run.png
    """
    from controller.settings.root import load_settings
    from controller.simulation import scored_batch, summary
    from controller.simulation.served_plant import load_plant

    settings = load_settings(config)
    scenario = scored_batch.plant_for(settings, load_plant(plant))
    run = scored_batch.simulate(settings, settings.batch("simulation"), scenario)
    if as_json:
        print_json(summary.as_json(run))
    else:
        summary.print_summary(run)
    if plot:
        from controller.simulation.plot import plot as draw

        draw(run, plot)
    raise typer.Exit(0 if summary.went_well(run) else 1)


def register(app: typer.Typer) -> None:
    app.command()(simulate)
