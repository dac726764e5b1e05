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

    from asyncua import Server

    from controller.hmi.address_space import add_types
    from controller.hmi.nodes import NAMESPACE
    from controller.service_log import start_logging

    async def export() -> None:
        server = Server()
        await server.init()
        await add_types(server)
        await server.export_xml_by_ns(str(file), [NAMESPACE], export_values=True)

    start_logging()
    with writing(file):
        asyncio.run(export())


def register(app: typer.Typer) -> None:
    app.command()(nodeset)
