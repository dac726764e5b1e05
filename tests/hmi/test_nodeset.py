import pytest
from asyncua import Server

from tests.support.rig import ingotcool


@pytest.mark.long
async def test_the_exported_types_can_be_imported_into_another_server(tmp_path):
    assert ingotcool("nodeset", tmp_path / "model.xml").returncode == 0
    server = Server()
    await server.init()
    await server.import_xml(str(tmp_path / "model.xml"))
    index = await server.get_namespace_index("urn:ingotcool")
    for name, child in (("ChamberType", "Start"), ("IngotType", "CoolingRate"), ("FanType", "Command")):
        assert await server.nodes.base_object_type.get_child([f"{index}:{name}", f"{index}:{child}"])
    arguments = await server.get_node(f"ns={index};s=ChamberType.Start.InputArguments").read_value()
    assert [argument.Name for argument in arguments] == ["BatchId", "Recipe", "Alloy", "Diameters", "Lengths"]
