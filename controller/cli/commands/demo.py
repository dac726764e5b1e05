"""`ingotcool demo`."""

from typing import Annotated

import typer


def demo(
    fast: Annotated[bool, typer.Option("--fast", help="Run as fast as the machine allows, and exit.")] = False,
) -> None:
    """Cool a simulated load in about a minute, with the panel and a live view.

    On a terminal it then stays up for another batch, until Ctrl-C.

    Example: ingotcool demo --fast
    """
    import asyncio
    import logging

    from controller.service_log import start_logging
    from controller.simulation.demo import demonstrate

    start_logging(logging.ERROR)
    raise typer.Exit(asyncio.run(demonstrate(fast)))


def register(app: typer.Typer) -> None:
    app.command()(demo)
