"""`ingotcool run`."""

from typing import Annotated

import typer

from controller.cli.options import DEFAULT_STATE_DIR, Config, StateDir


def run(
    config: Config,
    state_dir: StateDir = DEFAULT_STATE_DIR,
    start: Annotated[
        bool,
        typer.Option("--start", help="Begin a batch with the file's load, unless there is one to resume."),
    ] = False,
    exit_when_done: Annotated[
        bool, typer.Option("--exit-when-done", help="Exit when the batch ends, with 0 only for Complete.")
    ] = False,
    shadow: Annotated[
        bool, typer.Option("--shadow", help="Watch the existing control. Nothing is written to any device.")
    ] = False,
) -> None:
    """Run the service for one chamber.

    Example: ingotcool run chamber.toml --start
    """
    import asyncio

    from controller.runtime.service import Service
    from controller.service_log import start_logging
    from controller.settings.root import load_settings

    settings = load_settings(config, commands=not shadow)
    start_logging()
    service = Service(settings, state_dir, start=start, exit_when_done=exit_when_done, shadow=shadow)
    raise typer.Exit(asyncio.run(service.run()))


def register(app: typer.Typer) -> None:
    app.command()(run)
