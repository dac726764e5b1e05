import os
import secrets
import signal
import socket
import tempfile

import pytest

from controller.runtime.notify import Notifier
from tests.support.hil import Rig
from tests.support.loop import Loop


@pytest.fixture(params=["path", "abstract"])
def systemd(request, monkeypatch):
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        name = f"{folder}/notify" if request.param == "path" else f"@ingotcool-{secrets.token_hex(8)}"
        listener.bind(name.replace("@", "\0"))
        listener.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", name)
        yield listener


def until(systemd, wanted):
    while wanted not in (message := systemd.recv(4096).decode()):
        pass
    return message


@pytest.mark.long
def test_scans_feed_the_watchdog_also_with_the_field_away_and_a_stop_is_announced(tmp_path, systemd):
    rig = Rig(tmp_path, {"station": {"clock": "real"}}, scan={"clock": "real", "period_s": 0.5})
    with rig.service("--start") as service:
        assert systemd.recv(4096) == b"READY=1\nSTATUS=Idle"
        assert systemd.recv(4096).startswith(b"WATCHDOG=1\nSTATUS=Idle")
        with rig.plant():
            assert until(systemd, "Cooling").startswith("WATCHDOG=1\nSTATUS=Cooling, stage 1 of 5")
            service.send_signal(signal.SIGTERM)
            assert until(systemd, "STOPPING") == "STOPPING=1"
            assert service.wait(30) == 0


def test_a_systemd_that_does_not_listen_holds_up_no_scan_and_is_told_again(systemd):
    address, status = os.environ["NOTIFY_SOCKET"], Loop().status
    for _ in range(2000):  # until its queue is full
        os.environ["NOTIFY_SOCKET"] = address
        (notifier := Notifier()).scanned(status)
    assert "NOTIFY_SOCKET" not in os.environ
    systemd.setblocking(False)
    with pytest.raises(BlockingIOError):
        until(systemd, "nothing")
    notifier.scanned(status)
    assert systemd.recv(4096).startswith(b"READY=1")
