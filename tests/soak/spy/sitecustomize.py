"""On the service's path in a soak: on SIGUSR1, a process writes down how many asyncio tasks it has."""

import os
import signal
import sys


def count_tasks(*_):
    try:
        tasks = len(sys.modules["asyncio"].all_tasks())
    except (KeyError, RuntimeError):  # it runs no event loop
        tasks = 0
    with open(f"{os.environ['SOAK_FOLDER']}/tasks-{os.getpid()}", "w") as file:  # noqa: PTH123
        file.write(f"{tasks}\n")


signal.signal(signal.SIGUSR1, count_tasks)
