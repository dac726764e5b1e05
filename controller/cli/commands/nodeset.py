"""`ingotcool nodeset`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.errors import writing


def nodeset(file: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Write ChamberType, IngotType and FanType as NodeSet2 XML.

    Example: ingotcool nodeset ingotcool.NodeSet2.xml
    """
    import asyncio

    from controller.hmi.nodeset import export_types
    from controller.service_log import start_logging

    start_logging()
    with writing(file):
        asyncio.run(export_types(file))


def register(app: typer.Typer) -> None:
    app.command()(nodeset)
