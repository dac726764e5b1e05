"""`ingotcool audit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.log_options import DateOrder, Interval, LogFile, Name, Scale, TimeUnit, settings_and_batch
from controller.cli.options import Json, within
from controller.errors import InputError

if TYPE_CHECKING:
    from controller.logic.interface.setup import Band

_RATE = within(1.0, 5000.0)


def audit(
    log: LogFile,
    max_rate: Annotated[float | None, typer.Option(metavar="R", callback=_RATE, help="In °C/h. Default: 70.")] = None,
    min_rate: Annotated[float | None, typer.Option(metavar="R", callback=_RATE, help="In °C/h. Default: none.")] = None,
    above: Annotated[
        float | None, typer.Option(metavar="C", callback=within(0.0, 660.0), help="Critical, in °C. Default: 300.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the limits and sizes from a chamber's settings.")
    ] = None,
    recipe: Annotated[str, typer.Option(metavar="NAME", help="One of --config's. Default: its load's.")] = "",
    diameter: Annotated[float | None, typer.Option(metavar="M", help="Of round ingots, in metres.")] = None,
    thickness: Annotated[float | None, typer.Option(metavar="M", help="Of slabs, in metres.")] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An ingot's. Default: all that look so.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the report, as HTML.")] = None,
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
    """Judge a temperature log from any recorder: pass, fail or unproven. Exits with 1 unless it is a pass.

    The options without help settle what a file leaves ambiguous, and the error names the one that is needed.

    Example: ingotcool audit monday.csv --max-rate 70 --above 300 --report monday.html
    """
    from controller.audit.readers.options import Options
    from controller.audit.verdict import Verdict
    from controller.records.report.foreign_log import Size, log_report
    from controller.terminal.printing import print_json

    if report and report.resolve() == log.resolve():
        raise InputError(f"--report {report} would overwrite the log. Choose another name.")
    if config and (max_rate, min_rate, above) != (None, None, None):
        raise InputError("--config gives the limits. Leave out --max-rate, --min-rate and --above.")
    if recipe and not config:
        raise InputError("--recipe names one in a chamber's settings. Give that file with --config.")
    sizes = [Size(*each) for each in _stated_size(diameter, thickness)]
    if config:
        _, batch = settings_and_batch(config, recipe)
        bands, sizes = batch.recipe.bands, sizes or [Size.of(each) for each in batch.load.ingots]
    else:
        bands = _one_band(max_rate, min_rate, above)
    options = Options(column or (), time_column, time_unit, unit, date_order, timezone, encoding, sheet, interval)
    result, ignored, batches = log_report(log, bands, options, sizes)
    if report:
        result.write(report)
    if as_json:
        print_json(result.as_json() | {"ignored_columns": ignored, "batches": [each.as_json() for each in batches]})
    else:
        print(result.as_text(), *(f"{name}: {value}" for name, value in result.facts.items()), sep="\n")
    raise typer.Exit(0 if result.verdict is Verdict.PASS else 1)


def _one_band(max_rate: float | None, min_rate: float | None, above: float | None) -> "tuple[Band, ...]":
    from controller.logic.batch.recipes import DEFAULT_RECIPE
    from controller.logic.interface.setup import Band

    (usual,) = DEFAULT_RECIPE.bands
    band = Band(usual.above_c if above is None else above, max_rate or usual.max_rate_c_per_h, min_rate)
    if min_rate and min_rate >= band.max_rate_c_per_h:
        raise InputError(
            f"--min-rate is {min_rate:g}, not below the maximum rate, {band.max_rate_c_per_h:g}. Lower it."
        )
    return (band,)


def _stated_size(diameter_m: float | None, thickness_m: float | None) -> list[tuple[str, float]]:
    stated = [(name, size) for name, size in (("diameter", diameter_m), ("thickness", thickness_m)) if size is not None]
    if len(stated) > 1:
        raise InputError("Give --diameter for round ingots or --thickness for slabs, and not both.")
    for name, size_m in stated:
        from controller.settings.short_load import SIZES_M

        low, high = SIZES_M[name]
        if not low <= size_m <= high:
            hint = f" Did you mean {size_m / 1000:g} (metres)?" * (low <= size_m / 1000 <= high)
            raise InputError(f"--{name} is {size_m:g}, not within {low:g} to {high:g} m.{hint}")
    return stated


def register(app: typer.Typer) -> None:
    app.command()(audit)
