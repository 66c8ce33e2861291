"""`JOB.series.html`, for a job with several series: a table to sort and search, and a chart of each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine.forecasting.evaluation import promised_band
from ..storage.issued.results import IssuedForecast
from ..storage.issued.verdicts import row_by_row
from .parts.charts import fan_plot
from .parts.figures import number, percent
from .parts.templating import render

_HEADINGS = {
    "probability": "Chance of passing",
    "limit": "Limit",
    "peak": "Peak",
    "actual_peak": "Actual peak",
    "held": "Band held this day, %",
    "mae": "Past error",
    "coverage": "Past band held, %",
}


@dataclass(frozen=True)
class _Row:
    name: str
    state: str
    hours: str
    is_drawn: bool
    cells: list[tuple[float | str, str]]
    """What each is sorted by, and what it shows."""


def series_page(issued: IssuedForecast, actuals: pd.DataFrame | None) -> bytes:
    report, values = issued.report, issued.values
    facts = {one["name"]: dict(one) for one in report.details["series"]}
    values = values.assign(
        limit=values["series"].map({name: own.get("limit") for name, own in facts.items()}).astype(float)
    )
    if issued.model_values is not None:
        values["model_p50"] = issued.model_values["p50"].to_numpy()
    changed = {one.series for one in issued.overrides}
    for name in changed:
        facts[name] |= {"state": "overridden", "peak": values["p50"][values["series"] == name].max()}
    if actuals is not None:
        values["actual"] = row_by_row(actuals, values)
        for name, found in _how_it_went(issued, values).items():
            facts[name] |= found
    plot = fan_plot(values.columns, report.timezone, report.unit)
    wide = values.pivot(columns="series", values=plot.columns)
    names, arrays = wide["p50"].columns, {column: wide[column].to_numpy(dtype=float) for column in plot.columns}
    views = {
        name: {
            column: own[:, place]
            for column, own in arrays.items()
            if np.isfinite(own[:, place]).any() and (column != "model_p50" or name in changed)
        }
        for name, place in zip(facts, names.get_indexer(pd.Index(facts)), strict=True)
        if place >= 0 and np.isfinite(arrays["p50"][:, place]).any()
    }
    shown = [key for key in _HEADINGS if any(own.get(key) is not None for own in facts.values())]
    rows = [
        _Row(name, own["state"], own["hours"] or "", name in views, [_cell(key, own.get(key)) for key in shown])
        for name, own in facts.items()
    ]
    return render(
        "series.html",
        report=report,
        header=[_HEADINGS[key] for key in shown],
        rows=rows,
        has_hours=any(row.hours for row in rows),
        figure=plot.figure("", pd.DatetimeIndex(wide.index), views),
        printed_as=f"{report.job}, {report.date}",
    )


def _how_it_went(issued: IssuedForecast, values: pd.DataFrame) -> Mapping[Any, Mapping[Any, float]]:
    known = values.dropna(subset="actual")
    inside = known["actual"].between(*promised_band(known, issued.report.job_settings.problem))
    by_series = known.assign(held=100.0 * inside).groupby("series")
    return by_series.agg(actual_peak=("actual", "max"), held=("held", "mean")).to_dict("index")


def _cell(key: str, value: float | None) -> tuple[float | str, str]:
    if value is None or not np.isfinite(value):
        return "", ""
    return float(f"{value:.6g}"), percent(value) if key == "probability" else number(value)
