"""`ingotcool check`."""

from typing import Annotated

import typer

from controller.cli.options import Config


def check(
    config: Config,
    live: Annotated[bool, typer.Option("--live", help="Also read every input once. Nothing is written.")] = False,
) -> None:
    """Validate a settings file, and list every mistake in it.

    Example: ingotcool check chamber.toml --live
    """
    from controller.settings.root import load_settings

    settings = load_settings(config)
    batch = settings.batch("")
    recipe = batch.recipe
    limits = ", ".join(f"{band.max_rate_c_per_h:g} °C/h above {band.above_c:g} °C" for band in recipe.bands)
    print(f"{config} is valid: {settings.name}, ingots: {len(batch.load.ingots)}, scan: {settings.scan.period_s:g} s.")
    print(f"Recipe {recipe.name!r}: at most {limits}, discharge at {recipe.discharge_temperature_c:g} °C.")
    if live:
        import asyncio
        import logging

        from controller.cli.live_check import check_live
        from controller.logs import start_logging

        start_logging(logging.ERROR)
        raise typer.Exit(0 if asyncio.run(check_live(settings)) else 1)


def register(app: typer.Typer) -> None:
    app.command()(check)
