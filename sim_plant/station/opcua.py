"""The plant as a PLC's OPC UA server. docs/station.md has the nodes."""

import asyncio
import math
import time
from typing import Any

from asyncua import Server, ua
from asyncua.common.callback import CallbackType

from sim_plant.station.terminals import HOST, Terminals

NAMESPACE = "urn:ingotcool:plant"
_OUTPUTS = {
    "FanCommand": ua.Variant(0.0),
    "FanRun": ua.Variant(True),
    "Heartbeat": ua.Variant(0, ua.VariantType.UInt16),
}


class OpcUaFace:
    def __init__(self, terminals: Terminals) -> None:
        self._terminals = terminals
        self._server: Any = None
        self._running = False
        self._starts = self._index = 0

    async def start(self, port: int) -> int:
        server = Server()
        await server.init()
        server.set_endpoint(f"opc.tcp://{HOST}:{port}")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        for spare in range(self._starts):  # as with a real PLC, the index is another after a restart
            await server.register_namespace(f"{NAMESPACE}:spare:{spare}")
        self._index = await server.register_namespace(NAMESPACE)
        self._starts += 1
        for name, value in {**self._inputs(), **_OUTPUTS}.items():
            node = await server.nodes.objects.add_variable(ua.NodeId(name, self._index), name, value)
            await node.set_writable(name in _OUTPUTS)
        server.subscribe_server_callback(CallbackType.PreRead, self._before_read)
        server.subscribe_server_callback(CallbackType.PostWrite, self._after_write)
        self._server = server
        await server.start()
        self._running = True
        return int(server.bserver.port)

    async def stop(self) -> None:
        if self._running:
            self._running = False
            await self._server.stop()

    def _inputs(self) -> dict[str, float | bool]:
        sensors = self._terminals.plant.sensors
        return {
            **{f"Ingot{number}": value for number, value in enumerate(sensors.ingots_c.tolist(), 1)},
            "AirInlet": sensors.air_inlet_c,
            "AirOutlet": sensors.air_outlet_c,
            "FanFeedback": float(sensors.fan_percent),
            "DoorOpen": sensors.door_open,
            "EmergencyStop": sensors.emergency_stop,
            "DriveFault": sensors.drive_fault,
        }

    async def _before_read(self, event: Any, _: Any) -> None:
        if not event.is_external:
            return
        await self._terminals.hold_back()
        if self._terminals.silent:
            await asyncio.sleep(self._terminals.silent_until - time.monotonic())
        for name, value in self._inputs().items():
            failed = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadSensorFailure))
            data = failed if math.isinf(value) else ua.DataValue(ua.Variant(value))
            await self._server.write_attribute_value(ua.NodeId(name, self._index), data)

    def _after_write(self, event: Any, _: Any) -> None:
        drive = self._terminals.plant.drive
        for item, status in zip(event.request_params.NodesToWrite, event.response_params, strict=True):
            if event.is_external and status.is_good():
                match item.NodeId.Identifier:
                    case "FanCommand":
                        drive.command_percent = item.Value.Value.Value
                    case "FanRun":
                        drive.run = item.Value.Value.Value
                    case "Heartbeat":
                        self._terminals.heartbeat()
