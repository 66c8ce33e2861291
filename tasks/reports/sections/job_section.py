"""One job's part of the daily page, from its result in the store."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....engine.forecasting.problem import Problem
from ...storage.issued.report import JobReport, ResponseReport
from ...storage.issued.results import IssuedForecast, IssuedResponse, Result
from ..parts.content import Headline, Panel, Section
from ..parts.figures import band_name, number
from .demand import demand_headlines, demand_section
from .emissions import emissions_headlines, emissions_section
from .outlook import outlook_panel
from .panels import alert_panel, drivers_panel, inputs_panel, last_day_panel, model_panel, network_panel
from .reserves import reserves_headlines, reserves_section
from .response import response_headlines, response_section, stored_response
from .series import series_headlines, series_section
from .whole_day import with_paths


@dataclass(frozen=True)
class JobPart:
    report: JobReport | ResponseReport
    shown: Section
    files: Sequence[str]
    overrides: Sequence[str] = ()
    """In words."""

    @property
    def name(self) -> str:
        return self.shown.title + f" ({self.report.job})" * (
            self.report.job not in (self.report.kind, self.shown.title)
        )


def main_headlines(result: Result) -> list[Headline]:
    """What the job is there to say. The index of days lists these, so they need no chart."""
    if isinstance(result, IssuedResponse):
        return response_headlines(stored_response(result))
    match result.report.job_settings.problem.preset.product:
        case "accounting":
            return emissions_headlines(result)
        case "requirement":
            return reserves_headlines(result)
        case "peak":
            return (series_headlines if result.report.job_settings.target else demand_headlines)(result)


def section_of(result: Result, with_diagnostics: bool = True) -> Section:
    if isinstance(result, IssuedResponse):
        return response_section(stored_response(result), result.report.timezone)
    report, figures, problem = result.report, result.figures, result.report.job_settings.problem
    own = _own_section(result)
    result = result if result.sum is None else replace(result, values=result.sum)
    panels = [
        *(alert_panel(result, *alert) for alert in zip(report.details["alerts"], figures.alert_notes, strict=True)),
        outlook_panel(result, problem),
        *own.panels,
        *(_diagnostics(result, problem) if with_diagnostics else ()),
    ]
    headlines = [*own.headlines, *_shortfall(own, report, problem)]
    section = replace(own, headlines=headlines, panels=list(filter(None, panels)), model=model_panel(report, problem))
    return with_paths(section, result, problem)


def _diagnostics(issued: IssuedForecast, problem: Problem) -> list[Panel]:
    last, network = issued.figures.last_day, issued.figures.network
    panels = [
        inputs_panel(issued.report),
        last and last_day_panel(last, problem, issued.report.unit),
        drivers_panel(issued),
    ]
    if network:
        panels.append(network_panel(network.arcs, network.earlier, problem.target, "the fit before", network.members))
    return [replace(panel, method=True) for panel in panels if panel]


def _own_section(issued: IssuedForecast) -> Section:
    settings = issued.report.job_settings
    match settings.problem.preset.product:
        case "accounting":
            return emissions_section(issued, settings)
        case "requirement":
            return reserves_section(issued, settings)
        case "peak":
            return (series_section if settings.target else demand_section)(issued, settings)


def _shortfall(section: Section, report: JobReport, problem: Problem) -> list[Headline]:
    """A band that has not kept its word is named at the top of the page, once."""
    said = any(headline.key == "coverage" and headline.short for headline in section.headlines)
    if said or not (scored := report.evaluation) or not report.details["band"]["short"]:
        return []
    remark = f"Short of its {band_name(problem)}, from {scored.first} to {scored.last}"
    whose = "its sum's" if problem.traits.is_several else "this model's"
    label, held = f"{section.title}, {whose} band held", number(report.details["band"]["held"], 1)
    return [Headline("band", label, held, "%", remark, minor=True, short=True)]
