"""The server's types as NodeSet2 XML."""

from pathlib import Path

from asyncua import Server

from controller.hmi.address_space import add_types
from controller.hmi.nodes import NAMESPACE


async def export_types(path: Path) -> None:
    server = Server()
    await server.init()
    await add_types(server)
    await server.export_xml_by_ns(str(path), [NAMESPACE], export_values=True)
