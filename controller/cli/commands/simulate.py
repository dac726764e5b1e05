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
    state_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Record the batch there, and start from what earlier ones taught."),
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
    if state_dir is None:
        run, stored, faults = scored_batch.simulate(settings, settings.batch("simulation"), scenario), None, list[str]()
    else:
        from controller.simulation.recorded import recording

        with recording(settings, state_dir) as record:
            run = scored_batch.simulate(settings, record.batch(), scenario, record.add)
            stored, faults = record.judged()
    if as_json:
        print_json(summary.as_json(run) | ({"batch": stored.name, "verdict": stored.verdict} if stored else {}))
    else:
        summary.print_summary(run)
        if stored:
            print(f"It is batch @{stored.number} in {state_dir}. Its verdict is: {stored.verdict or 'not judged'}.")
    for fault in faults:
        typer.echo(fault, err=True)
    if plot:
        from controller.simulation.plot import plot as draw

        draw(run, plot)
    raise typer.Exit(0 if summary.went_well(run) and not faults else 1)


def register(app: typer.Typer) -> None:
    app.command()(simulate)
