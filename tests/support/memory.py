"""How much memory a process and its children take."""

from collections import defaultdict
from contextlib import suppress

import psutil


def megabytes(process):
    with suppress(psutil.Error):
        return process.memory_info().rss / 1e6
    return 0.0


def family(process):
    """Less any child that has not yet become its own program, and so shows its parent's memory."""
    return [
        process,
        *(child for child in process.children(recursive=True) if child.cmdline() != child.parent().cmdline()),
    ]


def joint_megabytes(processes):
    """Resident memory, with a library that several have mapped counted once."""
    own, files = 0, defaultdict(int)
    for process in processes:
        for mapping in process.memory_maps():
            own += mapping.anonymous
            files[mapping.path] = max(files[mapping.path], mapping.rss - mapping.anonymous)
    return (own + sum(files.values())) / 1e6
