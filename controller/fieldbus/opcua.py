"""A PLC that holds the signals, over OPC UA.

Each scan reads the nodes. A subscription would be no faster, and a dead one is just silent.
"""

import asyncio
import contextlib
import os
from collections.abc import Awaitable, Sequence
from pathlib import Path
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import uacrypto
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509

from controller.fieldbus.device import DeviceError, Image, Raw, RefusedError
from controller.logic.process_image import Quality
from controller.settings.devices import OpcUaDevice
from controller.settings.signals import Place

_CONNECT_S = 2.5
_CLOSE_S = 0.3
_SESSION_MS = 30_000  # a PLC has few sessions, so one that we had to abandon must soon lapse
_FLOATS = (ua.VariantType.Float, ua.VariantType.Double)
_WRONG_NODE = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadNotReadable", "BadUserAccessDenied")
_STALE_WORDS = ("Communication", "LastUsable", "WaitingForInitialData", "NotConnected")


class OpcUaPlc:
    ready = False
    shares_line = False

    def __init__(
        self, settings: OpcUaDevice, inputs: Sequence[Place], outputs: Sequence[Place], timeout_s: float
    ) -> None:
        self._settings, self._timeout_s = settings, timeout_s
        self._inputs, self._outputs = inputs, outputs
        self._client: Any = None
        self._nodes: list[Any] = []
        self._targets: dict[str | None, tuple[Any, Any]] = {}  # each output's node and variant type

    async def recover(self) -> None:
        """Namespace indexes are looked up each time, since a restarted server may have others."""
        await self.close()
        self._client = Client(self._settings.endpoint, timeout=max(_CONNECT_S, self._timeout_s))
        self._client.session_timeout = _SESSION_MS
        await self._within(max(_CONNECT_S, self._timeout_s), self._connect())

    async def read(self) -> Image:
        # The server's state keeps the request from being empty for a device that has only outputs.
        nodes = [*self._nodes, self._client.get_node(ua.ObjectIds.Server_ServerStatus_State)]
        *values, _ = await self._within(self._timeout_s, self._client.read_attributes(nodes))
        named = zip(self._inputs, values, strict=True)
        wrong = [f"{place.node}: {value.StatusCode.name}" for place, value in named if _is_wrong(value)]
        if wrong and len(wrong) == len(values):  # as after a new program was loaded, so look the nodes up again
            raise DeviceError(f"it refuses {wrong[0]}")
        return Image([_raw(value) for value in values], f"it refuses {wrong[0]}" if wrong else "")

    def takes_fractions(self, place: Place) -> bool:
        return place.node in self._targets and self._targets[place.node][1] in _FLOATS

    async def write(self, place: Place, raw: int | float) -> None:
        node, kind = self._targets[place.node]
        value = float(raw) if kind in _FLOATS else bool(raw) if kind == ua.VariantType.Boolean else int(raw)
        data = ua.DataValue(ua.Variant(value, kind), StatusCode=None)  # PLCs refuse a status or a timestamp
        request = self._client.uaclient.write_attributes([node.nodeid], [data], ua.AttributeIds.Value)
        (status,) = await self._within(self._timeout_s, request)
        if not status.is_good():
            raise (DeviceError if status.name == "BadNodeIdUnknown" else RefusedError)(
                f"it refuses {place.node}: {status.name}"
            )

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with contextlib.suppress(Exception):
                await asyncio.wait_for(client.disconnect(), _CLOSE_S)
            client.disconnect_socket()

    async def _connect(self) -> None:
        client, settings = self._client, self._settings
        if settings.certificate and settings.private_key and settings.server_certificate:
            client.application_uri = await _application_uri(settings.certificate)
            await client.set_security(
                SecurityPolicyBasic256Sha256,
                str(settings.certificate),
                str(settings.private_key),
                server_certificate=str(settings.server_certificate),
                mode=ua.MessageSecurityMode.SignAndEncrypt,
            )
        if settings.user:
            if settings.password_env not in os.environ:
                raise DeviceError(f"the environment variable {settings.password_env} is not set")
            client.set_user(settings.user)
            client.set_password(os.environ[settings.password_env])
        if settings.user_certificate:
            await client.load_client_certificate(str(settings.user_certificate))
            await client.load_private_key(settings.user_private_key)
        await client.connect()
        namespaces = await client.get_namespace_array()
        self._nodes = [self._node(place, namespaces) for place in self._inputs]
        for place in self._outputs:
            node = self._node(place, namespaces)
            try:
                self._targets[place.node] = node, await node.read_data_type_as_variant_type()
            except ua.UaStatusCodeError as error:
                raise DeviceError(f"it refuses {place.node}: {ua.StatusCode(error.code).name}") from error

    def _node(self, place: Place, namespaces: list[str]) -> Any:
        uri, identifier = self._settings.namespace, place.node or ""
        if identifier.startswith("nsu="):
            uri, _, identifier = identifier.removeprefix("nsu=").partition(";")
        if uri not in namespaces:
            raise DeviceError(f"it has no namespace {uri}, only {', '.join(namespaces)}")
        name = int(identifier[2:]) if identifier.startswith("i=") else identifier[2:]
        return self._client.get_node(ua.NodeId(name, namespaces.index(uri)))

    async def _within(self, seconds: float, request: Awaitable[Any]) -> Any:
        try:
            return await asyncio.wait_for(request, seconds)
        except TimeoutError:
            raise DeviceError(f"{self._settings.endpoint} does not answer") from None
        except (OSError, ua.UaError, ValueError) as error:
            raise DeviceError(f"{self._settings.endpoint}: {str(error).rstrip('.') or type(error).__name__}") from error


async def _application_uri(certificate: Path) -> str:
    """Servers refuse a client whose URI is not the one in its certificate."""
    extensions = (await uacrypto.load_certificate(certificate)).extensions
    names = (extension.value for extension in extensions if isinstance(extension.value, x509.SubjectAlternativeName))
    uris = [uri for name in names for uri in name.get_values_for_type(x509.UniformResourceIdentifier)]
    if not uris:
        raise DeviceError(f"{certificate} has no URI among its subject's alternative names")
    return str(uris[0])


def _is_wrong(value: Any) -> bool:
    return bool(value.StatusCode.value) and value.StatusCode.name in _WRONG_NODE


def _raw(value: Any) -> Raw:
    if not value.StatusCode.is_good():
        if _is_wrong(value):
            return Quality.NO_LINK
        return Quality.STALE if any(word in value.StatusCode.name for word in _STALE_WORDS) else Quality.SENSOR_FAILED
    number = value.Value.Value if value.Value else None
    return number if isinstance(number, int | float) else Quality.NOT_A_NUMBER
