"""`ingotcool import`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.log_options import DateOrder, Interval, LogFile, Name, Scale, TimeUnit, settings_and_batch
from controller.cli.options import DEFAULT_STATE_DIR, Json, StateDir, within


def _column(words: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="NAME", help=words, show_default=False)
    return option


def import_log(
    log: LogFile,
    config: Annotated[Path, typer.Option(metavar="FILE", help="The chamber's settings, with the log's load.")],
    state_dir: StateDir = DEFAULT_STATE_DIR,
    column: Annotated[list[str] | None, _column("An ingot's, by rising position. Default: all that look so.")] = None,
    fan_column: Annotated[str | None, _column("Its speed in %, Hz or rpm, or on and off.")] = None,
    fan_percent: Annotated[
        float | None, typer.Option(metavar="P", callback=within(0.1, 100.0), help="Its one speed, or that when on.")
    ] = None,
    fan_full_speed: Annotated[
        float | None, typer.Option(metavar="N", callback=within(0.001, 1e6), help="The column's value at 100 %.")
    ] = None,
    inlet_column: Annotated[str | None, _column("The air before the load.")] = None,
    outlet_column: Annotated[str | None, _column("The air behind it.")] = None,
    damper_column: Annotated[str | None, _column("In %, where 0 is shut. Default: it was open.")] = None,
    recipe: Annotated[str, typer.Option(metavar="NAME", help="One of --config's. Default: its load's.")] = "",
    time_column: Name = None,
    time_unit: TimeUnit = None,
    interval: Interval = None,
    unit: Scale = None,
    date_order: DateOrder = None,
    timezone: Name = None,
    encoding: Name = None,
    sheet: Name = None,
    as_json: Json = False,
) -> None:
    """Add the batches in a recorder's log to the journal, and learn the chamber from them.

    A batch that the journal has already is passed over. The options without help are those of `audit`.

    Example: ingotcool import 2026.csv --config chamber.toml --fan-column Fan --inlet-column Inlet
    """
    from controller.audit.readers.options import Options
    from controller.records.imports.logged import AirColumns, read_batches
    from controller.records.imports.storing import store
    from controller.runtime.process import claim_state_dir
    from controller.terminal.import_table import imported_as_json, print_imported
    from controller.terminal.printing import print_json
    from controller.terminal.progress import busy, progress

    settings, usual = settings_and_batch(config, recipe)
    options = Options(column or (), time_column, time_unit, unit, date_order, timezone, encoding, sheet, interval)
    air = AirColumns(fan_column, damper_column, inlet_column, outlet_column, fan_percent, fan_full_speed)
    with busy("Reading"):
        reading = read_batches(log, settings, usual, options, air)
    with claim_state_dir(state_dir, "Stop it while you import."):
        found, learnt = store(reading, settings, usual, state_dir, log.name, progress)
    if as_json:
        print_json(imported_as_json(found, reading, learnt))
    else:
        print_imported(found, reading, learnt)


def register(app: typer.Typer) -> None:
    app.command("import")(import_log)
