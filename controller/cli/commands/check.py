"""`ingotcool check`."""

from typing import Annotated

import typer

from controller.cli.options import Config
from controller.errors import InputError


def check(
    config: Config,
    live: Annotated[bool, typer.Option("--live", help="Also read every input once. Nothing is written.")] = False,
    outputs: Annotated[
        bool, typer.Option("--outputs", help="Also test the fans and damper of an empty chamber. It asks first.")
    ] = False,
    shadow: Annotated[bool, typer.Option("--shadow", help="For `run --shadow`, which needs no outputs.")] = False,
) -> None:
    """Validate a settings file, and list every mistake in it.

    Example: ingotcool check chamber.toml --live
    """
    from controller.commissioning.review import print_review
    from controller.planning.least_air import air_warnings
    from controller.settings.root import load_settings

    if shadow and outputs:
        raise InputError("--shadow is for settings that command nothing. Leave out --outputs.")
    settings = load_settings(config, commands=not shadow)
    print_review(settings, config)
    for warning in air_warnings(settings):
        print(warning)
    if live or outputs:
        import asyncio
        import logging

        from controller.commissioning.inputs import check_live
        from controller.commissioning.outputs import WARNING, check_outputs
        from controller.service_log import start_logging

        start_logging(logging.ERROR)
        well = not live or asyncio.run(check_live(settings))
        recorded = True  # the outputs can be tested without it
        if live and settings.influxdb:
            from controller.commissioning.database import check_database

            recorded = check_database(settings.influxdb)
        if well and outputs:
            typer.confirm(f"\n{WARNING}", abort=True)
            print()
            well = asyncio.run(check_outputs(settings))
        raise typer.Exit(0 if well and recorded else 1)


def register(app: typer.Typer) -> None:
    app.command()(check)
