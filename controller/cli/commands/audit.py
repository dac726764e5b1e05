"""`ingotcool audit`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.cli.options import Json, within

Name = Annotated[str | None, typer.Option(metavar="NAME", show_default=False)]


def audit(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A CSV, TSV or xlsx file.")],
    max_rate: Annotated[float, typer.Option(metavar="R", callback=within(1.0, 5000.0), help="In °C/h.")] = 70.0,
    above: Annotated[float, typer.Option(metavar="C", callback=within(0.0, 660.0), help="Critical, in °C.")] = 300.0,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An ingot's. Default: all that look so.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the report, as HTML.")] = None,
    time_column: Name = None,
    time_unit: Literal["ms", "s", "min", "h"] | None = None,
    unit: Literal["C", "F", "K"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    timezone: Name = None,
    encoding: Name = None,
    sheet: Name = None,
    as_json: Json = False,
) -> None:
    """Judge a temperature log from any recorder: pass, fail or unproven. Exits with 1 unless it is a pass.

    The options without help settle what a file leaves ambiguous, and the error names the one that is needed.

    Example: ingotcool audit monday.csv --max-rate 70 --above 300 --report monday.html
    """
    import json

    from controller.errors import InputError
    from controller.logic.setup import Band
    from controller.records.logs.table import Options, read_log
    from controller.records.report.page import Report
    from controller.records.verdict import Verdict, judge

    if report and report.resolve() == log.resolve():
        raise InputError(f"--report {report} would overwrite the log. Choose another name.")
    options = Options(column or (), time_column, time_unit, unit, date_order, timezone, encoding, sheet)
    series, ignored = read_log(log, above, options)
    bands, facts = (Band(above, max_rate),), {"Columns passed over": ", ".join(ignored)} if ignored else {}
    result = Report(f"Log {log.name}", bands, [judge(each, bands) for each in series], facts)
    if report:
        result.write(report)
    if as_json:
        print(json.dumps(result.as_json() | {"ignored_columns": ignored}, indent=2, allow_nan=False))
    else:
        print(result.as_text(), *(f"{name}: {value}" for name, value in facts.items()), sep="\n")
    raise typer.Exit(0 if result.verdict is Verdict.PASS else 1)


def register(app: typer.Typer) -> None:
    app.command()(audit)
