import psutil
import pytest

from controller.ipc import Setup
from controller.runtime.helper_process import Helper
from tests.support.operators import eventually
from tests.support.rig import chamber_settings


@pytest.mark.long
async def test_a_helper_that_hangs_is_replaced(tmp_path, monkeypatch, caplog, no_task_left):
    monkeypatch.setattr("controller.runtime.helper_process.SILENT_S", 4.0)
    helper = Helper("records worker", "controller.records.worker", Setup(chamber_settings(), tmp_path, 40), print)

    async def worker():
        return helper.health and [
            child for child in psutil.Process().children() if str(child.cmdline()).endswith("records.worker']")
        ]

    try:
        (first,) = await eventually(worker)
        first.suspend()
        await eventually(worker, lambda found: found and found != [first])
    finally:
        await helper.finish(5.0)
    assert not first.is_running()
    assert "The records worker has hung" in caplog.text
