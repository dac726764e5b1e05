"""`ingotcool calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import DEFAULT_STATE_DIR, Config, Json, StateDir, within
from controller.terminal.printing import print_json


def calibrate(
    config: Config,
    state_dir: StateDir = DEFAULT_STATE_DIR,
    batch: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Once for each. Default: the last three that will do.")
    ] = None,
    air_temperature: Annotated[
        float | None, typer.Option(metavar="C", callback=within(-40.0, 200.0), help="Default: the inlet probe's.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: the one that CONFIG names, or a file beside it.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit the chamber's heat transfer and fan curve to journaled batches, and write them to a file.

    The service's memory learns the same by itself.
    Exits with 1, and writes nothing, if the fit is poor.

    Example: ingotcool calibrate chamber.toml --batch B-17
    """
    from controller.planning import calibrating
    from controller.settings.calibration import named_file
    from controller.settings.root import load_settings

    settings, named = load_settings(config, without=["calibration"], commands=False), named_file(config)
    path = output or named or config.with_name(f"{config.stem}.calibration.toml")
    calibrating.check_replaceable(path)
    result = calibrating.calibrate(settings, state_dir, batch or [], air_temperature)
    if result.good:
        calibrating.write_calibration(result, path)
    if as_json:
        print_json(calibrating.as_json(result, path))
    else:
        calibrating.print_result(result, path, config, named)
    raise typer.Exit(0 if result.good else 1)


def register(app: typer.Typer) -> None:
    app.command()(calibrate)
