"""On the service's path in a soak.

On SIGUSR1, a process writes down how many asyncio tasks it has. Its wall clock is off by as many seconds as the
soak's file says: it looks there at its start and on SIGUSR2, since a test may not set the machine's clock.

In lock-step a service cannot tell for how long it was away, as it could by a real clock. So the soak tells it.
"""

import gc
import json
import os
import signal
import sys
import time
from pathlib import Path

FOLDER = Path(os.environ["SOAK_FOLDER"])
true_time_ns, offset_s = time.time_ns, 0


def count_tasks(*_):
    try:
        tasks = len(sys.modules["asyncio"].all_tasks())
    except (KeyError, RuntimeError):  # it runs no event loop
        tasks = 0
    (FOLDER / f"tasks-{os.getpid()}").write_text(f"{tasks}\n")


def step_clock(*_):
    global offset_s
    before_s, offset_s = offset_s, int((FOLDER / "clock").read_text())
    if clocks := sys.modules.get("controller.runtime.clocks"):  # in lock-step the wall clock is read only at the start
        for clock in gc.get_referrers(clocks.LockstepClock):
            if isinstance(clock, clocks.LockstepClock):
                clock._start_ms += 1000 * (offset_s - before_s)


def tell_the_time_away(plant_s):
    from controller.logic.batch import checkpoint

    def resumed(chamber, text, _, resume=checkpoint.from_checkpoint):
        return resume(chamber, text, max(plant_s - json.loads(text.partition(" ")[2])["elapsed_s"], 0.0))

    checkpoint.from_checkpoint = resumed


if "run" in sys.orig_argv:
    tell_the_time_away(float(os.environ["SOAK_PLANT_S"]))
step_clock()
time.time_ns = lambda: true_time_ns() + offset_s * 10**9
signal.signal(signal.SIGUSR1, count_tasks)
signal.signal(signal.SIGUSR2, step_clock)
