"""A report as JSON, as text, and as one HTML page that needs no other file. That of a batch is its certificate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from controller.audit.verdict import Finding, Verdict, worst
from controller.display.display import Display
from controller.files import write_whole
from controller.logic.interface.setup import Band
from controller.records.batches import StoredBatch, utc
from controller.records.dispositions import Dispositions
from controller.records.probes import Probe
from controller.records.report import particulars, plots, summary
from controller.records.report.fan import FanHistory
from controller.records.report.stored_page import stamped
from controller.records.report.texts import rendered, say

_AS_STORED = Display()


class Happening(NamedTuple):
    elapsed_s: float
    utc: str
    local: str
    text: str


class Record(NamedTuple):
    """What the journal has of a batch besides its readings."""

    stored: StoredBatch
    verdict: Verdict | None  # that it was given when it ended
    flaws: list[str]  # changes and damage: each rules out a pass, even one that was given
    dispositions: Dispositions
    probes: list[Probe]


@dataclass(frozen=True, eq=False)
class Report:
    title: str
    bands: Sequence[Band]
    findings: list[Finding]
    facts: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)  # about the record as a whole: each rules out a pass
    happenings: dict[str, list[Happening]] = field(default_factory=dict)  # by heading
    fan: FanHistory | None = None
    survey_batches: Sequence[str] = ()  # that the findings on ingots with no probe rest on
    record: Record | None = None

    @property
    def verdict(self) -> Verdict:
        """One that was given stays, whatever a later method finds."""
        if self.record is None or self.record.verdict is None:
            return self.verdict_afresh
        return worst([self.record.verdict] + [Verdict.UNPROVEN] * len(self.record.flaws))

    @property
    def verdict_afresh(self) -> Verdict:
        return worst([finding.verdict for finding in self.findings] + [Verdict.UNPROVEN] * len(self.doubts))

    @property
    def headline(self) -> list[str]:
        if self.verdict is self.verdict_afresh:
            return self._headline_afresh
        if self.record and self.verdict is not self.record.verdict:
            return [say("The record is no longer as it was when the batch was judged.")]
        return [say("This is the verdict that was recorded when the batch ended.")]

    @property
    def remarks(self) -> list[str]:
        """What a reader should know, though it does not change the verdict."""
        if self.record is None:
            return []
        told: list[str] = []
        if self.record.verdict not in (None, self.verdict):
            told.append(say("The batch passed when it ended, but a changed or damaged record cannot pass."))
        if self.verdict is not self.verdict_afresh:
            found, why = summary.WORDS[self.verdict_afresh], " ".join(self._headline_afresh)
            told.append(
                say(
                    "Judged afresh by this release, the verdict would be “{verdict}”. {why} "
                    "The findings and plots below are this release's.",
                    verdict=found,
                    why=why,
                )
            )
        return told + particulars.probe_remarks(self.record.probes)

    @property
    def _headline_afresh(self) -> list[str]:
        return summary.headline(self.verdict_afresh, self.findings, self.bands[0].window_s)

    def as_json(self) -> dict[str, Any]:
        ingots = [
            {
                "name": each.name,
                "verdict": each.verdict,
                "reason": each.reason,
                "basis": each.basis,
                "peak_rate_c_per_h": each.peak_rate_c_per_h,
                "peak_rate_sd_c_per_h": each.peak_sd_c_per_h,
                "peak_at_s": each.peak_at_s,
                "peak_for_s": each.peak_for_s,
                "proven_rate_c_per_h": each.proven_rate_c_per_h,
                "window_s": each.window_s,
                "hours_to_critical": None if each.time_to_critical_s is None else each.time_to_critical_s / 3600.0,
            }
            for each in self.findings
        ]
        found = {
            "verdict": self.verdict,
            "ingots": ingots,
            "notes": self.doubts,
            "survey_batches": [*self.survey_batches],
        }
        if (record := self.record) is None:
            return found
        return found | {
            "origin": record.stored.batch.origin,
            "verdict_afresh": self.verdict_afresh,
            "remarks": self.remarks,
            "mass_kg": round(particulars.mass_kg(record.stored.batch.load)),
            "probes": [probe.as_json() for probe in record.probes],
            **record.dispositions.as_json(),
        }

    def as_text(self) -> str:
        lines = [f"{self.title}: {self.verdict.upper()}", " ".join(self.headline), *self.remarks, *self.doubts]
        if self.survey_batches:
            lines.append(f"Ingots with no probe rest on the survey of the batches {', '.join(self.survey_batches)}.")
        for each in self.findings:
            peak = summary.peak_in_words(each)
            lines.append("  " + " ".join(filter(None, (f"{each.name}: {each.verdict}.", peak, each.reason))))
        if self.record and (dispositions := self.record.dispositions).standing:
            lines += [
                f"Disposition: {d.decision}, by {d.user} on {utc(d.time_ms)} UTC: {d.reason}"
                for d in dispositions.given
            ]
            lines += filter(None, [dispositions.flaw])
        return "\n".join(lines)

    def as_html(self, display: Display = _AS_STORED) -> str:
        page = rendered(
            "page.html",
            display,
            report=self,
            plots=plots.plots_of(self.findings, self.bands, self.fan, display),
            grid=plots.GRID,
            summary=summary,
            particulars=particulars,
            footing="".join(f"\\{ord(letter):x} " for letter in (self.record.stored.name if self.record else "")),
            version=version("ingotcool"),
        )
        page = stamped(page, self.record.dispositions.as_json(), display) if self.record else page
        return page.encode(errors="replace").decode()

    def write(self, path: Path, display: Display = _AS_STORED) -> None:
        write_whole(path, self.as_html(display).encode())
