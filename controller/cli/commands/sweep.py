"""`ingotcool sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import Config, Json, Plot
from controller.cli.planning_options import AirTemperature, ModelChoice, StartTemperature
from controller.cli.value_lists import comma_warnings, counts, numbers
from controller.errors import InputError


def sweep(
    config: Config,
    air_speed: Annotated[str, typer.Option(metavar="VALUES", help="In m/s.")] = "0.25:3:12",
    diameter: Annotated[str, typer.Option(metavar="VALUES", help="In m. Default: the first ingot's.")] = "",
    channel_width: Annotated[str, typer.Option(metavar="VALUES", help="In m. Default: the file's.")] = "",
    ingots: Annotated[str, typer.Option(metavar="VALUES", help="How many. Default: the file's.")] = "",
    start_temperature: StartTemperature = None,
    air_temperature: AirTemperature = 20.0,
    model: ModelChoice = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table to a .csv file.")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find the peak rate and the time to critical for every combination of the values, at a fixed air speed.

    VALUES is a list such as 0.2,0.24,0.3, or FIRST:LAST:COUNT. A comma always separates two values.

    Example: ingotcool sweep chamber.toml --air-speed 0.5:2:7 --diameter 0.2,0.3 --csv study.csv
    """
    from controller.planning import study
    from controller.planning.case import load_case
    from controller.settings.short_load import MAX_POSITIONS, SIZES_M
    from controller.terminal.printing import print_json, print_warnings

    if csv and csv.suffix.lower() != ".csv":
        raise InputError(f"--csv {csv}: end the name with .csv.")
    case = load_case(config, model, start_temperature)
    grid = study.grid_of(
        case,
        numbers("--air-speed", air_speed, 0.001, 100.0),
        numbers("--diameter", diameter, *SIZES_M["diameter"]) if diameter else [],
        numbers("--channel-width", channel_width, 0.01, 5.0) if channel_width else [],
        counts("--ingots", ingots, MAX_POSITIONS) if ingots else [],
    )
    designs, warnings = study.make_study(case, grid, air_temperature)
    warnings += comma_warnings({"--air-speed": air_speed, "--diameter": diameter, "--channel-width": channel_width})
    if csv:
        study.write_csv(designs, csv)
    if plot:
        from controller.planning.plots import plot_sweep

        plot_sweep(case, designs, plot)
    if as_json:
        print_json({"model": case.model, "designs": [design._asdict() for design in designs], "warnings": warnings})
    else:
        study.print_study(case, designs)
        print_warnings(warnings)


def register(app: typer.Typer) -> None:
    app.command()(sweep)
