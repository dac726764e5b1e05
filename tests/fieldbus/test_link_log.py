import logging
from unittest.mock import AsyncMock

from controller.fieldbus.device import DeviceError, Image
from controller.fieldbus.link import Link


async def test_a_device_that_is_lost_and_back_between_two_reads_is_logged(caplog):
    device = AsyncMock(ready=True, **{"read.return_value": Image([1]), "read_back.side_effect": DeviceError("silent")})
    link = Link("plc", device, 1, 1.0)
    with caplog.at_level(logging.INFO):
        for _ in range(2):
            await link.recover()
            await link.read()
            await link.read_back("fan_command", None)
    assert caplog.messages[:2] == ["Device plc: silent.", "Device plc: it is back."]
