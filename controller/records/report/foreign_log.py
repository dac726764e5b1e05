"""The report on another recorder's log, for `ingotcool audit`."""

import gc
from pathlib import Path

from controller.audit.readers.ingots import read_log
from controller.audit.readers.options import Options, listed
from controller.audit.verdict import judge
from controller.logic.interface.setup import Band
from controller.records.report.page import Report

_YOUNG_OBJECTS = 50_000  # more than a chunk of rows has, which the garbage collector would search in vain


def log_report(log: Path, bands: tuple[Band, ...], options: Options) -> tuple[Report, list[str]]:
    """With the columns that were passed over."""
    gc.set_threshold(_YOUNG_OBJECTS)
    ingots, ignored, guessed = read_log(log, bands[-1].above_c, options)
    facts = {"Columns passed over": listed(ignored)} if ignored else {}
    doubt = (
        f"Above {bands[-1].above_c:g} °C, but left out as no ingot by a guess: {listed(guessed)}. "
        "For a pass, name every ingot with --column."
    )
    return Report(f"Log {log.name}", bands, judge(ingots, bands), facts, [doubt] if guessed else []), ignored
