"""A report as one HTML page that needs no other file."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment

from controller.audit.verdict import Finding, Verdict, worst
from controller.files import write_whole
from controller.logic.interface.setup import Band
from controller.records.report.fan import FanHistory


class Happening(NamedTuple):
    elapsed_s: float
    utc: str
    local: str
    text: str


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

    @property
    def verdict(self) -> Verdict:
        return worst([finding.verdict for finding in self.findings] + [Verdict.UNPROVEN] * len(self.doubts))

    def as_json(self) -> dict[str, Any]:
        ingots = [
            {
                "name": each.name,
                "verdict": each.verdict,
                "reason": each.reason,
                "basis": each.basis,
                "peak_rate_c_per_h": each.peak_rate_c_per_h,
                "peak_rate_sd_c_per_h": each.peak_sd_c_per_h,
                "window_s": each.window_s,
                "hours_to_critical": None if each.time_to_critical_s is None else each.time_to_critical_s / 3600.0,
            }
            for each in self.findings
        ]
        return {
            "verdict": self.verdict,
            "ingots": ingots,
            "notes": self.doubts,
            "survey_batches": [*self.survey_batches],
        }

    def as_text(self) -> str:
        lines = [f"{self.title}: {self.verdict.upper()}", *self.doubts]
        if self.survey_batches:
            lines.append(f"Ingots with no probe rest on the survey of the batches {', '.join(self.survey_batches)}.")
        for each in self.findings:
            peak = "" if each.peak_rate_c_per_h is None else f" Peak {each.peak_rate_c_per_h:.1f} °C/h."
            lines.append(f"  {each.name}: {each.verdict}.{peak} {each.reason}")
        return "\n".join(lines)

    def write(self, path: Path) -> None:
        from controller.records.report.plots import figure_png

        picture = figure_png(self.findings, self.bands, self.fan)
        template = Environment(autoescape=True).from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
        page = template.render(report=self, picture=base64.b64encode(picture).decode(), version=version("ingotcool"))
        write_whole(path, page.encode(errors="replace"))
