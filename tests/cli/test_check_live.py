import asyncio

from tests.support.rig import chamber_document, free_port, ingotcool, write_toml
from tests.support.stations import Slave, at, wired


def config(folder, port, probes, **signals):
    return write_toml(
        folder / "chamber.toml",
        chamber_document(**wired({"io": {"port": port}}, probes, **signals), opcua={"enabled": False}),
    )


async def test_every_input_is_shown_and_nothing_is_written(tmp_path):
    slave = Slave({(4, 0): 5500, (4, 1): 0xFFCE})
    async with slave.on_tcp() as port:
        path = config(tmp_path, port, [at(0, scale=0.1)], air_inlet_temperature=at(1, scale=0.1))
        result = await asyncio.to_thread(ingotcool, "check", path, "--live")
    rows = [line.split() for line in result.stdout.splitlines()]
    assert result.returncode == 0
    assert ["ingot_temperatures[0]", "5500", "550", "°C", "Good"] in rows
    assert ["air_inlet_temperature", "-50", "-5", "°C", "Good"] in rows
    assert "Device io: it answered in" in result.stdout
    assert slave.requests == [(4, 0, 2)]


async def test_likely_mistakes_are_pointed_out(tmp_path):
    slave = Slave({(4, 0): 0x4409, (4, 1): 0x8000, (4, 2): 5500, (4, 3): 550, (4, 4): 0xFFCE})
    probes = [at(0, "float32", order="CDAB"), at(2), at(3, scale=0.1), at(4, "uint16", scale=0.1), at(40001)]
    async with slave.on_tcp() as port:
        result = await asyncio.to_thread(ingotcool, "check", config(tmp_path, port, probes), "--live")
    assert result.returncode == 1
    for expected in [
        'swapped: with order = "ABCD" it reads 550.0',
        "10 x too large: with 0.1 it reads 550.0",
        "10 x too small: with 1 it reads 550.0",
        'With type = "int16" it reads -5.0',
        'try table = "holding", address = 0',
    ]:
        assert expected in result.stdout


async def test_a_batch_does_not_start_on_swapped_words_without_a_word(tmp_path):
    slave = Slave({(4, 0): 0x4409, (4, 1): 0x8000})
    async with slave.on_tcp() as port:
        path = config(tmp_path, port, [at(0, "float32", order="CDAB")])
        result = await asyncio.to_thread(ingotcool, "run", path, "--start", "--exit-when-done", cwd=tmp_path)
    assert (result.returncode, slave.cells[3, 0]) == (1, 0)
    assert "word order" in result.stderr


def test_a_device_that_is_away_is_named(tmp_path):
    result = ingotcool("check", config(tmp_path, free_port(), [at(0)]), "--live")
    assert (result.returncode, result.stderr) == (1, "")
    assert "takes no connection" in result.stdout
