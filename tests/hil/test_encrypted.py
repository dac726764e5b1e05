"""The rules of an endpoint that is open to the network, tried on loopback."""

import json
import os
import subprocess

import pytest
from asyncua import Client, ua

from tests.support.operators import PASSWORD, WARM_C, chamber
from tests.support.rig import chamber_settings, ingotcool, wait_for
from tests.support.scada import PEER, node_js

pytestmark = pytest.mark.xdist_group("encrypted")


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    faults = [{"kind": "open", "probe": 2}]
    with chamber(
        tmp_path_factory.mktemp("rig"), faults=faults, period_s=0.25, start_c=WARM_C, encrypt_on_loopback=True
    ) as rig:
        yield rig


def trust_the_rejected(rig):
    listed = ingotcool("certificates", "list", "--state-dir", rig.state_dir).stdout
    (thumbprint,) = [line.split()[1] for line in listed.splitlines() if line.startswith("rejected")]
    assert ingotcool("certificates", "trust", thumbprint[:12], "--state-dir", rig.state_dir).returncode == 0
    return thumbprint


@pytest.mark.parametrize(
    ("host", "encrypted"),
    [("127.0.0.1", False), ("localhost", False), ("[::1]", False), ("0.0.0.0", True), ("chamber.example", True)],
)
def test_any_endpoint_but_loopback_demands_encryption(host, encrypted):
    assert chamber_settings(opcua={"endpoint": f"opc.tcp://{host}:4840"}).opcua.encrypted_only is encrypted


async def test_an_unsecured_channel_gets_no_session_even_if_it_ignores_the_offered_endpoints(rig, monkeypatch):
    client = Client(rig.endpoint, timeout=30)
    offered = await client.connect_and_get_server_endpoints()
    assert {endpoint.SecurityMode for endpoint in offered} == {ua.MessageSecurityMode.SignAndEncrypt}
    monkeypatch.setattr(Client, "find_endpoint", staticmethod(lambda endpoints, *_: endpoints[0]))
    with pytest.raises(ua.uaerrors.BadSecurityModeRejected):
        await client.connect()


@pytest.mark.long
def test_a_client_is_admitted_only_while_its_certificate_is_trusted(rig, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("INGOTCOOL_PASSWORD", PASSWORD)

    def hold():
        return ingotcool(
            "send",
            rig.endpoint,
            "set-mode",
            "none",
            "--user",
            "engineer",
            "--server-certificate",
            rig.state_dir / "certificates/own.der",
        )

    assert "BadCertificateUntrusted" in hold().stderr
    thumbprint = trust_the_rejected(rig)
    assert "Mode must be Auto or Manual" in hold().stdout
    assert ingotcool("certificates", "remove", thumbprint, "--state-dir", rig.state_dir).returncode == 0
    assert "BadCertificateUntrusted" in hold().stderr
    trust_the_rejected(rig)


@pytest.mark.long
def test_an_independent_client_works_a_whole_shift(rig, tmp_path):
    node = node_js()

    def shift():
        command, env = (
            [node, PEER / "operator.js", rig.endpoint, "operator", PASSWORD],
            {**os.environ, "XDG_CONFIG_HOME": str(tmp_path)},
        )
        return json.loads(
            subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout.splitlines()[-1]
        )

    assert "BadCertificateUntrusted" in shift()["error"]
    trust_the_rejected(rig)
    seen = shift()
    assert {"State", "Fan", "Ingots", "Start", "Alarms"} <= set(seen.get("children", ())), seen
    assert (seen["start"], seen["states"][-1]) == ("Good", "Cooling")
    assert (seen["alarm"]["severity"], seen["alarm"]["acknowledged"]) == (900, False)
    assert "2 (OpenCircuit)" in seen["alarm"]["message"]
    assert "Check the thermocouples" in seen["alarm"]["message"]
    assert (seen["staleAcknowledge"], seen["acknowledge"], seen["comment"]) == ("BadEventIdUnknown", "Good", "wire cut")
    assert len(seen["history"]) > 3
    assert seen["history"] == pytest.approx([WARM_C] * len(seen["history"]), abs=6.0)
    wait_for(
        lambda: rig.journal("SELECT 1 FROM events WHERE message LIKE '%wire cut' AND user = 'operator'"), "the record"
    )
