"""What the service costs at a 1 s scan with five ingots, InfluxDB and an open panel, and how soon help comes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.databases import Influx
from tests.support.memory import family, joint_megabytes, megabytes
from tests.support.panel import Client, panel_rig, running
from tests.support.rig import INGOTCOOL, wait_for

SECONDS = 60


def quickest_s(*command):
    def once():
        began = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        return time.perf_counter() - began

    return min(once() for _ in range(5))


def main():
    help_s, bare_s = quickest_s(INGOTCOOL, "plan", "--help"), quickest_s(sys.executable, "-c", "import typer")
    print(f"A help page: {help_s:.2f} s, {help_s / bare_s:.1f} x importing typer.")
    with tempfile.TemporaryDirectory() as folder:
        influx = Influx(Path(folder))
        rig = panel_rig(Path(folder), None, 1.0, ["operator"], opcua={"enabled": True}, influxdb=influx.settings)
        with influx.running(), running(rig, "--start"):
            wait_for(lambda: "OPC UA server is at" in rig.log and "has begun" in rig.log, "the service")
            service, panel = rig.process, Client(rig.panel_port).log_in("operator")
            time.sleep(2.0)  # for the journal
            processes = family(psutil.Process(service.pid))
            for process in processes:
                process.cpu_percent()
            panel.show_trend(1, SECONDS)
            shares = [process.cpu_percent() for process in processes]
            for process, share in zip(processes, shares, strict=True):
                name = "scan" if process.pid == service.pid else process.cmdline()[-1]
                print(f"{name}: {share:.1f} % of a core, {megabytes(process):.0f} MB.")
            print(f"Together: {sum(shares):.1f} % of a core, {joint_megabytes(processes):.0f} MB.")


if __name__ == "__main__":
    main()
