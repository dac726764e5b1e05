"""Clients that outlive a cut cable and a restart of the service."""

import asyncio

import pytest

from tests.support.operators import chamber, eventually
from tests.support.rig import INGOTCOOL, started
from tests.support.scada import cable_to, scada_at


@pytest.mark.long
async def test_a_subscription_and_watch_come_back_after_a_cut_and_after_a_restart(tmp_path):
    async def watched():
        return (tmp_path / "watch.log").read_text()

    async def values_flow():
        count = len(await scada("seen", "scan"))
        await scada.seen("scan", lambda values: len(values) > count + 3)

    with chamber(tmp_path, "--start", period_s=0.25) as rig:
        async with cable_to(rig.endpoint) as (endpoint, cut), scada_at(endpoint, tmp_path) as scada:
            with started(INGOTCOOL, "watch", rig.endpoint, log=tmp_path / "watch.log") as watch:
                assert await scada("watch", "scan", "Diagnostics.ScanTime") == "Good"
                await values_flow()
                cut()
                await values_flow()
                await eventually(watched, lambda text: "Cooling" in text)
                rig.process.terminate()
                await asyncio.to_thread(rig.process.wait)
                await eventually(watched, lambda text: "The connection is lost" in text)
                with rig.service():
                    await values_flow()
                    await eventually(watched, lambda text: "Cooling" in text.partition("is lost")[2])
                assert await scada("republished") <= 4
            assert watch.returncode == 0
