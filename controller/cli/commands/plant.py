"""`ingotcool plant`."""

from pathlib import Path
from typing import Annotated

import typer


def plant(
    plant_config: Annotated[Path | None, typer.Argument(metavar="[PLANT_CONFIG]", show_default=False)] = None,
    truth: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the true state here, as CSV.")] = None,
) -> None:
    """Serve the simulated plant as an I/O station on loopback, until Ctrl-C.

    With no file, it is the plant that `ingotcool init --example chamber` is wired to.

    Example: ingotcool plant faults.toml
    """
    from controller.service_log import start_logging
    from controller.simulation.served_plant import serve_until_stopped

    start_logging()
    serve_until_stopped(plant_config, truth)


def register(app: typer.Typer) -> None:
    app.command()(plant)
