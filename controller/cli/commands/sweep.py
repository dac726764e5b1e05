"""`ingotcool sweep`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.options import Config, Json, Plot
from controller.cli.planning_options import AirTemperature, ModelChoice, StartTemperature
from controller.errors import InputError, writing

if TYPE_CHECKING:
    from model.planning.sweep import Design

_MAX_DESIGNS, _MAX_INGOTS_IN_ALL = 100_000, 2_000_000  # which keeps the arrays to a few hundred MB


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

    VALUES is a list such as 0.2,0.24,0.3, or FIRST:LAST:COUNT.

    Example: ingotcool sweep chamber.toml --air-speed 0.5:2:7 --diameter 0.2,0.3 --csv study.csv
    """
    from controller.planning.case import load_case
    from controller.settings.short_load import MAX_POSITIONS
    from controller.terminal.printing import hours_text, print_json, print_warnings
    from model.planning.sweep import Grid, sweep

    if csv and csv.suffix.lower() != ".csv":
        raise InputError(f"--csv {csv}: end the name with .csv.")
    case = load_case(config, model, start_temperature)
    first, critical_c = case.batch.load.ingots[0], case.limits.critical_c
    if air_temperature >= critical_c:
        raise InputError(f"--air-temperature is {air_temperature:g}, not below critical, {critical_c:g} °C. Lower it.")
    counts = _values("--ingots", ingots or str(case.rows.backs[0] + 1), 1, MAX_POSITIONS)
    if not all(count.is_integer() for count in counts):
        raise InputError(f"--ingots {ingots} gives a fraction of an ingot. Choose whole numbers.")
    grid = Grid(
        _values("--air-speed", air_speed, 0.001, 100.0),
        _values("--diameter", diameter or str(first.diameter_m), 0.02, 2.0),
        _values("--channel-width", channel_width or str(case.settings.chamber.channel_width_m), 0.01, 5.0),
        [int(count) for count in counts],
    )
    size = math.prod(map(len, grid))
    if size > _MAX_DESIGNS or size / len(counts) * sum(counts) > _MAX_INGOTS_IN_ALL:
        raise InputError(f"The sweep has {size:,} designs, too many to hold at once. Give fewer values.")
    designs = sweep(grid, case.rows.physics, first.length_m, float(case.start_c[0]), air_temperature, case.limits)
    warnings = list(case.warnings)
    if case.batch.load.stacked or first.width_m:
        warnings.append("Each design is one row of round ingots, which the file's load is not. Use predict for that.")
    if outside := sum(not design.in_range for design in designs):
        warnings.append(f"{outside} of {size} designs are outside the correlation's range or not thermally thin.")
    if csv:
        _write_csv(designs, csv)
    if plot:
        from controller.planning.plots import plot_sweep

        plot_sweep(case, designs, plot)
    if as_json:
        print_json({"model": case.model, "designs": [design._asdict() for design in designs], "warnings": warnings})
        return
    print(f"{case.title}\n\nAir, m/s  Diameter, m  Channel, m  Ingots  Peak, °C/h  To critical, h")
    for design in designs:
        notes = ("" if design.within_limit else "  over the limit") + ("" if design.in_range else "  out of range")
        figures = "{:8.3g} {:12.3g} {:11.3g} {:7} {:11.1f}".format(*design[:5])
        print(f"{figures} {hours_text(design.hours_to_critical):>15}{notes}")
    print_warnings(warnings)


def _values(flag: str, text: str, low: float, high: float) -> list[float]:
    try:
        if ":" in text:
            first, last, count = text.split(":")
            if not 2 <= int(count) <= _MAX_DESIGNS:
                raise InputError(f"{flag} {text} has a COUNT of {count}. Give one from 2 to {_MAX_DESIGNS}.")
            step = (float(last) - float(first)) / (int(count) - 1)
            values = [round(float(first) + step * index, 10) for index in range(int(count))]
        else:
            values = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} {text} cannot be read. Give a list such as 1,2.5 or FIRST:LAST:COUNT.") from None
    for value in values:
        if not low <= value <= high:
            raise InputError(f"{flag} has {value:g}, not within {low:g} to {high:g}. --help gives its unit.")
    return list(dict.fromkeys(values))


def _write_csv(designs: "list[Design]", path: Path) -> None:
    import csv

    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(designs[0]._fields)
        for design in designs:
            writer.writerow(f"{value:.6g}" if math.isfinite(value) else "" for value in design)


def register(app: typer.Typer) -> None:
    app.command()(sweep)
