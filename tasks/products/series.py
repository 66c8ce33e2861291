"""What follows from the forecasts of a series job: each one's state and scores, and its chance of passing its limit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...engine.forecasting.problem import Problem
from ...engine.paths.margins import Margins
from ..forecasts.series.members import Member, Members
from ..project.settings.job_keys import Limit
from ..reports.parts.clock import flagged_hours
from ..storage.forecast_files import as_published
from ..storage.issued.results import Products

_WORTH_NAMING = 0.05
"""The chance from which the hours at risk are named."""


def chance_of_passing(forecast: pd.DataFrame, limit: Limit, problem: Problem) -> pd.DataFrame:
    """For each row, the chance of a value `above` and `below` the limit, from the published percentiles."""
    margins = Margins(np.array(problem.levels), np.sort(forecast[problem.percentiles].to_numpy(), axis=1))
    chances = pd.DataFrame(index=forecast.index)
    for side, sign, value in (("above", 1, limit.above), ("below", -1, limit.below)):
        if value is not None:
            scores = margins.scores(np.full(len(forecast), value))
            chances[side] = np.where(margins.varies, ndtr(-sign * scores), sign * (forecast["p50"] - value) > 0)
    return chances


def series_products(members: Members, limits: Mapping[str, Limit], problem: Problem) -> Products:
    """`details.series` leads with the one that is most likely to pass its limit."""
    rows = [_facts(one, limits.get(one.name), problem) for one in members.series]
    rows.sort(key=lambda row: (-(row["probability"] or 0.0), row["state"] == "ok"))
    if not problem.traits.is_several:
        return Products({"series": rows})
    tables = {"scores": pd.DataFrame(rows)}
    if members.groups:
        parts = [
            one.forecast.reset_index().assign(level=one.level, group=one.name, series=one.members)
            for one in members.groups
        ]
        labels = ["time", "level", "group", "series"]
        tables["groups"] = pd.concat(parts, ignore_index=True)[[*labels, *members.groups[0].forecast.columns]]
    return Products({"series": rows}, tables=tables)


def _facts(member: Member, limit: Limit | None, problem: Problem) -> dict[str, Any]:
    facts: dict[str, Any] = {"name": member.name, "state": member.state}
    facts |= dict.fromkeys(("peak", "limit", "side", "probability", "hours", "mae", "coverage"))
    if (forecast := member.forecast) is None:
        return facts
    facts |= {"peak": float(forecast["p50"].max()), **member.scores}
    if limit and len((chances := chance_of_passing(as_published(forecast), limit, problem)).columns):
        side = str(chances.max().idxmax())
        highest = float(chances[side].max())
        at_risk = chances[side] >= max(_WORTH_NAMING, min(0.5, highest / 2))
        facts |= {"limit": getattr(limit, side), "side": side, "probability": round(highest, 4)}
        facts["hours"] = flagged_hours(at_risk, problem.timezone) or None
    return facts
