"""The report on another recorder's log, for `ingotcool audit`."""

import gc
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from controller.audit.evidence.curve import Series
from controller.audit.readers.ingots import read_log
from controller.audit.readers.options import Options
from controller.audit.readers.splitting import Span, spans_of
from controller.audit.verdict import Finding, Verdict, hours_to_critical, judge, peak_rate_c_per_h, worst
from controller.logic.interface.setup import Band, Ingot
from controller.records.batches import utc
from controller.records.report.page import Report

_YOUNG_OBJECTS = 50_000  # more than a chunk of rows has, which the garbage collector would search in vain
_ROUND_PER_THICKNESS = math.sqrt(8.0 / 3.0)  # a slab's surface lags its mean by t²/12a, and a round ingot's by d²/32a


class Size(NamedTuple):
    kind: str  # "diameter" or "thickness"
    metres: float

    @classmethod
    def of(cls, ingot: Ingot) -> Self:
        return cls("thickness", ingot.thickness_m) if ingot.thickness_m else cls("diameter", ingot.diameter_m)

    @property
    def diameter_m(self) -> float:
        """Of the round ingot whose surface dips as far."""
        return self.metres * (_ROUND_PER_THICKNESS if self.kind == "thickness" else 1.0)

    def __str__(self) -> str:
        return f"{self.kind} {self.metres:g} m"


class LoggedBatch(NamedTuple):
    span: Span
    start_s: float | None  # of the log, since 1970, if it has dates
    verdict: Verdict
    peak_rate_c_per_h: float | None
    hours_to_critical: float | None

    @property
    def dates_ms(self) -> list[int | None]:
        return [None if self.start_s is None else round(1000.0 * (self.start_s + each)) for each in self.span]

    def as_json(self) -> dict[str, Any]:
        dates = dict(zip(("started_ms", "ended_ms"), self.dates_ms, strict=True))
        figures = {"peak_rate_c_per_h": self.peak_rate_c_per_h, "hours_to_critical": self.hours_to_critical}
        return dates | self.span._asdict() | {"verdict": self.verdict} | figures

    def __str__(self) -> str:
        ends = (
            f"{at_s / 3600.0:.2f} h" if at_ms is None else utc(at_ms)[:-3]
            for at_s, at_ms in zip(self.span, self.dates_ms, strict=True)
        )
        peak = "" if self.peak_rate_c_per_h is None else f", peak {self.peak_rate_c_per_h:.1f} °C/h"
        return f"{' to '.join(ends)}, {self.verdict}{peak}"


def log_report(
    log: Path, bands: tuple[Band, ...], options: Options, sizes: Sequence[Size] = ()
) -> tuple[Report, list[str], list[LoggedBatch]]:
    """With the columns that were passed over, and each batch apart. `sizes` are those in the load, in any order."""
    gc.set_threshold(_YOUNG_OBJECTS)
    ingots, ignored, (facts, doubts), start_s, blocks = read_log(log, bands[-1].above_c, options)
    sizes = sorted(set(sizes), key=lambda size: size.diameter_m)
    if sizes:
        facts = {"Ingot size": ", ".join(map(str, sizes))} | facts
    findings = _findings(ingots, bands, sizes)
    spans = [(span, block.ingots) for block in blocks for span in spans_of(block.ingots, bands[-1].above_c)]
    batches = []
    for span, load in spans:
        own = _findings([*map(span.of, load)], bands, sizes) if len(spans) > 1 else findings
        verdict = worst([each.verdict for each in own] + [Verdict.UNPROVEN] * len(doubts))
        hours = hours_to_critical(own)
        hours = hours and hours - span.from_s / 3600.0 * (own is findings)
        batches.append(LoggedBatch(span, start_s, verdict, peak_rate_c_per_h(own), hours))
    if len(batches) > 1 and (unproven := sum(each.verdict is not Verdict.PASS for each in batches)) and not doubts:
        doubts = [f"Judged apart, {unproven} of its {len(batches)} batches do not pass."]
    listing = {f"Batch {number}": str(each) for number, each in enumerate(batches, 1) if start_s or len(batches) > 1}
    return Report(f"Log {log.name}", bands, findings, facts | listing, doubts), ignored, batches


def _findings(ingots: list[Series], bands: tuple[Band, ...], sizes: list[Size]) -> list[Finding]:
    """No column says which size it has. So it must pass as the thinnest, and fails only if the thickest would."""

    def judged(size: Size) -> list[Finding]:
        return judge([each._replace(diameter_m=size.diameter_m) for each in ingots], bands)

    findings = judged(sizes[0]) if sizes else judge(ingots, bands)
    if len(sizes) < 2 or all(each.verdict is not Verdict.FAIL for each in findings):
        return findings
    excuse = f" With a {sizes[-1]} that is no proof of a breach. Give its size with --diameter or --thickness."
    return [
        replace(thin, verdict=Verdict.UNPROVEN, reason=thin.reason + excuse)
        if thin.verdict is Verdict.FAIL and thick.verdict is not Verdict.FAIL
        else thin
        for thin, thick in zip(findings, judged(sizes[-1]), strict=True)
    ]
