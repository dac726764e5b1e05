"""A read-only OPC UA server for anonymous clients."""

import math
from datetime import UTC, datetime
from typing import Any

from asyncua import Node, Server, ua
from asyncua.crypto.permission_rules import User, UserRole

from controller.hmi.nodes import NAMESPACE, TEXT, Value, variables
from controller.logic.snapshot import Snapshot
from controller.settings.root import Settings

_READING_SERVICES = (
    *("CreateSession", "ActivateSession", "CloseSession", "CloseSecureChannel", "GetEndpoints", "FindServers"),
    *("Read", "Browse", "BrowseNext", "TranslateBrowsePathsToNodeIds", "RegisterNodes", "UnregisterNodes"),
    *("CreateSubscription", "ModifySubscription", "DeleteSubscriptions", "SetPublishingMode", "Publish", "Republish"),
    *("CreateMonitoredItems", "ModifyMonitoredItems", "DeleteMonitoredItems", "SetMonitoringMode"),
)


class _ReadOnly:
    """asyncua's own rules let anonymous clients write and call."""

    allowed = frozenset(
        ua.NodeId(getattr(ua.ObjectIds, f"{service}Request_Encoding_DefaultBinary")) for service in _READING_SERVICES
    )

    def check_validity(self, user: Any, action_type_id: Any, body: Any) -> bool:
        return action_type_id in self.allowed


class _Anonymous:
    """asyncua's own manager takes `admin` with any password."""

    def get_user(
        self, iserver: Any, username: Any = None, password: Any = None, certificate: Any = None
    ) -> User | None:
        return None if username else User(role=UserRole.Anonymous)


class OperatorServer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._server = Server(user_manager=_Anonymous())
        self._variables = variables(settings.logic.positions)
        self._ids: list[ua.NodeId] = []
        self._shown: dict[str, tuple[Value, int]] = {}

    async def build(self) -> None:
        server = self._server
        await server.init()
        server.set_endpoint(self._settings.opcua.endpoint)
        server.set_server_name(f"ingotcool {self._settings.name}")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity], permission_ruleset=_ReadOnly())
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        index = await server.register_namespace(NAMESPACE)
        parents: dict[str, Node] = {"": server.nodes.objects}
        for variable in self._variables:
            parent, parts = "", variable.path.split(".")
            for depth, name in enumerate(parts[:-1], 1):
                if (path := ".".join(parts[:depth])) not in parents:
                    parents[path] = await parents[parent].add_object(
                        ua.NodeId(path, index), ua.QualifiedName(name, index)
                    )
                parent = path
            blank = ua.Variant("" if variable.type is TEXT else 0, variable.type)
            node = await parents[parent].add_variable(
                ua.NodeId(variable.path, index), ua.QualifiedName(parts[-1], index), blank
            )
            await node.write_attribute(
                ua.AttributeIds.Description, ua.DataValue(ua.LocalizedText(variable.description))
            )
            self._ids.append(node.nodeid)
        await self.show(None, ua.StatusCodes.BadWaitingForInitialData)

    async def start(self) -> None:
        await self._server.start()

    async def stop(self) -> None:
        await self._server.stop()

    async def show(self, snapshot: Snapshot | None, unknown: int = ua.StatusCodes.BadNoData) -> None:
        now = datetime.now(UTC)
        taken = datetime.fromtimestamp(snapshot.time_ms / 1000, UTC) if snapshot else now
        for variable, node_id in zip(self._variables, self._ids, strict=True):
            value = variable.value(snapshot) if snapshot else None
            if isinstance(value, float) and not math.isfinite(value):
                value = None
            shown = (value, unknown if value is None else ua.StatusCodes.Good)
            if self._shown.get(variable.path) != shown:
                self._shown[variable.path] = shown
                variant = (
                    ua.Variant()
                    if value is None
                    else ua.Variant(str(value) if variable.type is TEXT else value, variable.type)
                )
                data = ua.DataValue(variant, ua.StatusCode(shown[1]), SourceTimestamp=taken, ServerTimestamp=now)
                await self._server.write_attribute_value(node_id, data)
