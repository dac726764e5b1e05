"""Scans a second in lock-step over Modbus TCP, with the journal and the OPC UA server, and five ingots."""

import tempfile
import time
from pathlib import Path

from pymodbus.client import ModbusTcpClient

from tests.support.hil import Rig
from tests.support.rig import wait_for

BARE_SCANS = 2000


def main():
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(Path(folder), opcua={"enabled": True})
        with rig.plant(), ModbusTcpClient("127.0.0.1", port=rig.port) as client:
            began = time.perf_counter()
            for beat in range(BARE_SCANS):
                client.read_input_registers(0, count=5)
                client.read_input_registers(100, count=3)
                client.write_register(0, 1000)
                client.write_register(1, beat)
            bare = BARE_SCANS / (time.perf_counter() - began)
        with rig.plant(), rig.service("--start", "--exit-when-done") as service:
            wait_for(lambda: "has begun" in rig.log, "the batch")
            began = time.perf_counter()
            wait_for(lambda: "ended after" in rig.log, "its end", 600)
            rate = len(rig.truth()) / (time.perf_counter() - began)
            assert service.wait() == 0
    print(f"Lock-step: {rate:.0f} scans a second, {rate / bare:.2f} x a bare loop of the same requests ({bare:.0f}).")


if __name__ == "__main__":
    main()
