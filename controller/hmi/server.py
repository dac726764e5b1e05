"""The operators' OPC UA server: its parts put together, and snapshots shown on it."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

from asyncua import Server, ua

from controller.hmi import address_space, sessions
from controller.hmi.accounts import Accounts
from controller.hmi.certificates import server_store
from controller.hmi.conditions import Conditions
from controller.hmi.desk import Desk
from controller.hmi.history import History
from controller.hmi.nodes import LAST_REFUSAL, Rated, Variable, node_id, rated, variables
from controller.logic.commands import Command
from controller.logic.snapshot import Snapshot
from controller.settings.root import Settings

_POLICIES = ua.SecurityPolicyType


class OperatorServer:
    def __init__(self, settings: Settings, state_dir: Path, send: Callable[[Command], None]) -> None:
        self._settings = settings
        self._server = Server()
        self._variables = variables(settings)
        self._shown: dict[str, Rated] = {}
        inner, accounts = self._server.iserver, Accounts(state_dir)
        conditions = Conditions(inner.subscription_service.subscriptions)
        self._services = sessions.Services(
            settings.opcua,
            accounts,
            server_store(state_dir),
            Desk(settings, accounts, conditions, send, lambda text: self._write(LAST_REFUSAL, rated(text))),
            conditions,
            History(state_dir, self._variables, inner.aspace),
        )

    async def build(self) -> None:
        server, opcua, store = self._server, self._settings.opcua, self._services.certificates
        await server.init()
        server.set_endpoint(opcua.endpoint)
        server.set_server_name(f"ingotcool {self._settings.name}")
        await server.set_application_uri(store.ensure_own(self._settings.name, urlsplit(opcua.endpoint).hostname or ""))
        await server.load_certificate(store.certificate)
        await server.load_private_key(store.private_key)
        policies = [_POLICIES.Basic256Sha256_SignAndEncrypt, _POLICIES.Aes256Sha256RsaPss_SignAndEncrypt]
        server.set_security_policy(
            policies + [_POLICIES.NoSecurity] * (not opcua.encrypted_only), sessions.AllowedServices()
        )
        sessions.install(server, self._services)
        await address_space.add_types(server)
        await address_space.add_chamber(server, self._variables)
        await self._write(LAST_REFUSAL, rated(""))
        await self.show_nothing(ua.StatusCodes.BadWaitingForInitialData)

    async def start(self) -> None:
        await self._server.start()

    async def stop(self) -> None:
        await self._server.stop()

    async def show(self, snapshots: list[Snapshot]) -> None:
        """The events of all of them, and the values of the last."""
        taken = datetime.fromtimestamp(snapshots[-1].time_ms / 1000, UTC)
        for variable in self._variables:
            await self._write(variable, rated(variable.now(snapshots[-1])), taken)
        self._services.desk.scanning = True
        for snapshot in snapshots:
            await self._services.conditions.show(snapshot)
            for event in snapshot.events:
                self._services.desk.answer(event)
        sessions.drop_stalled_clients(self._server)

    async def show_nothing(self, status: int) -> None:
        self._services.desk.scanning = False
        for variable in self._variables:
            await self._write(variable, Rated(None, status))

    async def _write(self, variable: Variable, value: Rated, taken: datetime | None = None) -> None:
        if self._shown.get(variable.path) != value:
            self._shown[variable.path], now = value, datetime.now(UTC)
            data = variable.data_value(value, SourceTimestamp=taken or now, ServerTimestamp=now)
            await self._server.write_attribute_value(node_id(variable.path), data)
