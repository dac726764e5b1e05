"""The OPC UA client against a server that demands encryption and a login."""

import math
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from asyncua import Server, ua
from asyncua.crypto.cert_gen import setup_self_signed_certificate
from asyncua.crypto.permission_rules import User, UserRole
from cryptography.x509.oid import ExtendedKeyUsageOID

from controller.fieldbus.field import Field
from controller.logic.interface.process_image import Outputs, Quality
from tests.support.rig import chamber_settings, free_port
from tests.support.stations import wired

STATUSES = ("BadSensorFailure", "UncertainLastUsableValue", "UncertainSensorNotAccurate")


@pytest.mark.long
async def test_a_secured_plc_gives_values_and_qualities_and_refuses_wrong_credentials(tmp_path, monkeypatch):
    for name in ("server", "client", "user", "stranger"):
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
        await setup_self_signed_certificate(
            tmp_path / f"{name}.pem", tmp_path / f"{name}.der", f"urn:{name}", "localhost", uses, {}
        )
    user_der = (tmp_path / "user.der").read_bytes()

    class Users:
        def get_user(self, iserver, username=None, password=None, certificate=None):
            return (
                User(role=UserRole.User)
                if (username, password) == ("plc", "right") or certificate == user_der
                else None
            )

    endpoint, server = f"opc.tcp://127.0.0.1:{free_port()}", Server(user_manager=Users())
    await server.init()
    server.set_endpoint(endpoint)
    await server.set_application_uri("urn:server")
    await server.load_certificate(tmp_path / "server.der")
    await server.load_private_key(tmp_path / "server.pem")
    server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
    index, other = [await server.register_namespace(uri) for uri in ("urn:plc", "urn:other")]
    add = server.nodes.objects.add_variable
    await add(ua.NodeId(77, other), "Hot", ua.Variant(5500, ua.VariantType.Int16))
    await add(ua.NodeId("Nan", index), "Nan", math.nan)
    for status in STATUSES:
        node = await add(ua.NodeId(status, index), status, 100.0)
        await server.write_attribute_value(
            node.nodeid, ua.DataValue(ua.Variant(100.0), ua.StatusCode(getattr(ua.StatusCodes, status)))
        )
    fan = await add(ua.NodeId("Fan", index), "Fan", ua.Variant(0.0, ua.VariantType.Float))
    await fan.set_writable()

    @asynccontextmanager
    async def field_with(trusted="server", **login):
        files = {"certificate": "client.der", "private_key": "client.pem", "server_certificate": f"{trusted}.der"}
        login = {key: str(value) if isinstance(value, Path) else value for key, value in login.items()}
        plc = {
            "protocol": "opcua",
            "endpoint": endpoint,
            "namespace": "urn:plc",
            **login,
            **{key: str(tmp_path / name) for key, name in files.items()},
        }
        nodes = ["nsu=urn:other;i=77", "s=Nan", *(f"s={status}" for status in STATUSES), "s=Missing"]
        command = {"device": "plc", "node": "s=Fan", **dict.fromkeys(("table", "address", "type", "scale"))}
        probes = [{"device": "plc", "node": node, "scale": 0.1} for node in nodes]
        scan = {"clock": "real", "period_s": 30.0}
        field = Field(
            chamber_settings(
                **wired({"plc": {**plc, "timeout_s": 4.0}}, probes, scan=scan, fan_command=command, heartbeat=None)
            )
        )
        try:
            await field.connect()
            yield field
        finally:
            await field.close()

    async with server:
        monkeypatch.setenv("PLC_PASSWORD", "right")
        by_password = {"user": "plc", "password_env": "PLC_PASSWORD"}
        by_certificate = {"user_certificate": tmp_path / "user.der", "user_private_key": tmp_path / "user.pem"}
        for percent, login in ((12.5, by_password), (7.25, by_certificate)):
            async with field_with(**login) as field:
                hot, *others = (await field.read()).ingots
                assert hot.value == 550.0, field.links["plc"].fault
                assert [reading.quality for reading in others] == [
                    "NotANumber",
                    "SensorFailed",
                    "Stale",
                    "SensorFailed",
                    "NoLink",
                ]
                assert "s=Missing: BadNodeIdUnknown" in field.links["plc"].fault
                assert await field.write(Outputs(percent, True))
                assert await fan.read_value() == pytest.approx(percent)

        async with field_with("stranger", **by_password) as field:
            assert (await field.read()).ingots[0].quality is Quality.NO_LINK
        monkeypatch.setenv("PLC_PASSWORD", "wrong")
        async with field_with(**by_password) as field:
            await field.read()
            assert "BadUserAccessDenied" in field.links["plc"].fault
