"""A series job's part of the daily page. It leads with the series that are most likely to pass their limits."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...project.settings.jobs import Job
from ...storage.issued.results import IssuedForecast
from ..parts.charts import fan_chart
from ..parts.clock import clock_label
from ..parts.content import Headline, Panel, Section
from ..parts.figures import TextTable, number, percent
from ..parts.index_columns import label_of
from .demand import against_reference, groups_panel
from .panels import hourly_table

_LISTED = 12
Facts = Mapping[str, Any]


def series_headlines(issued: IssuedForecast) -> list[Headline]:
    report, rows = issued.report, issued.report.details.get("series", [])
    headlines = [_likeliest(rows[0], report.unit)] if rows and rows[0]["probability"] is not None else []
    if issued.sum is not None:
        odd = sum(row["state"] != "ok" for row in rows)
        remark = f"Of {len(rows):,}" + f"; {odd:,} are named below" * bool(odd)
        return [
            *headlines,
            Headline("series_count", label_of("series_count"), f"{issued.values['series'].nunique():,}", "", remark),
        ]
    time = issued.values.index[int(issued.values["p50"].argmax())]
    peak, label = issued.values.loc[time], f"{report.job_settings.problem.traits.label}, peak"
    remark = f"At {clock_label(time, report.timezone)}; 95% band {number(peak['p2.5'])} to {number(peak['p97.5'])}"
    return [*headlines, Headline("series_peak", label, number(peak["p50"]), report.unit, remark)]


def series_section(issued: IssuedForecast, settings: Job) -> Section:
    zone, unit, label = settings.timezone, issued.report.unit, settings.problem.traits.label
    headlines, rows = series_headlines(issued), issued.report.details.get("series", [])
    if issued.sum is None:
        more, panels, dashed = against_reference(issued, settings, label)
        svg = fan_chart(issued.values, zone, unit, f"Forecast of {label}", dashed=dashed)
        return Section(label, [*headlines, *more], Panel("", [], svg, hourly_table(issued.values, zone, unit)), panels)
    first = next(row for row in rows if row["peak"] is not None)
    own = issued.values[issued.values["series"] == first["name"]].drop(columns="series")
    dashed = {"Limit": [own["p50"] * 0.0 + first["limit"]]} if first["limit"] is not None else None
    svg = fan_chart(own, zone, unit, f"Forecast of {first['name']}", dashed=dashed)
    panels = [Panel("Their sum", [], fan_chart(issued.sum, zone, unit, f"Forecast of the sum of {label}"))]
    if "groups" in issued.tables:
        counts = issued.tables["groups"].groupby("level", sort=False)["group"].nunique().to_dict()
        panels.append(groups_panel(issued, {str(level): count for level, count in counts.items()}))
    scope = f"The chart is of {first['name']}. The scores on the page of methods are of the series' sum."
    return Section(label, headlines, Panel("", [], svg, _table(rows, unit)), panels, scope)


def _likeliest(row: Facts, unit: str) -> Headline:
    remark = f"{row['name']} {row['side']} {row['limit']:,.10g} {unit}".strip() + f", {row['hours']}" * bool(
        row["hours"]
    )
    return Headline("limit_chance", label_of("limit_chance"), percent(row["probability"]), "", remark)


def _table(rows: Sequence[Facts], unit: str) -> TextTable:
    """It shares the page's width with a chart, so a column with nothing in it is left out."""
    shown = rows[:_LISTED]
    columns = {
        "Series": [row["name"] + f" ({row['state']})" * (row["state"] != "ok") for row in shown],
        "Chance": ["" if row["probability"] is None else percent(row["probability"]) for row in shown],
        "Limit": ["" if row["limit"] is None else f"{row['side']} {row['limit']:,.10g}" for row in shown],
        "Hours": [row["hours"] or "" for row in shown],
        f"Peak {unit}".strip(): [number(row["peak"]) for row in shown],
        "Band held, %": [number(row["coverage"], 1) for row in shown],
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    caption = f"{len(shown)} of {len(rows):,} series" + ", the likeliest to pass its limit first" * ("Limit" in filled)
    return TextTable(caption, list(filled), [list(row) for row in zip(*filled.values(), strict=True)])
