"""The user's thresholds and limits that are likely to be passed on the delivery day, as alerts."""

from collections.abc import Iterator

import pandas as pd

from ....engine.wording import some_of
from ...reports.parts.clock import clock_label, flagged_hours
from ...reports.parts.figures import percent
from ...storage.issued.results import IssuedForecast
from ...storage.journal import Finding

_SERIES_NAMED = 3


def likely_crossings(issued: IssuedForecast, likely: float) -> list[Finding]:
    """`likely` is the least chance that counts, from 0 to 1."""
    return [*_thresholds(issued, likely), *_limits(issued, likely)]


def _thresholds(issued: IssuedForecast, likely: float) -> Iterator[Finding]:
    report, problem = issued.report, issued.report.job_settings.problem
    times = (issued.values if issued.sum is None else issued.sum).index
    for odds in report.details.get("alerts", ()):
        if max(odds.get("probability", [0])) < likely:
            continue
        chance, side = pd.Series(odds["probability"], times), "above" if "above" in odds else "below"
        column = odds["column"]
        unit = f" {report.unit}".rstrip() * (column == problem.target)
        column = problem.traits.label if column == problem.target else column
        state = f"{side} {odds[side]:,.10g}{unit}"
        hours = flagged_hours(chance >= likely, report.timezone)
        text = (
            f"On {report.date:%A} {report.date}, {column.replace('_', ' ')} is likely to be {state} from {hours}. The "
            f"chance is highest at {clock_label(chance.index[int(chance.argmax())], report.timezone)}: "
            f"{percent(chance.max())}."
        )
        yield Finding(level="alert", job=report.job, name="threshold_likely", text=text, subject=f"{column} {state}")


def _limits(issued: IssuedForecast, likely: float) -> Iterator[Finding]:
    report = issued.report
    if not (at_risk := [one for one in report.details.get("series", ()) if (one["probability"] or 0) >= likely]):
        return
    named = [
        f"{one['name']} {one['side']} {one['limit']:,.10g} {report.unit}".rstrip()
        + (f" from {one['hours']}" if one["hours"] else "")
        + f" ({percent(one['probability'])})"
        for one in at_risk
    ]
    who = "a limit is" if len(at_risk) == 1 else f"the limits of {len(at_risk):,} series are"
    text = f"On {report.date:%A} {report.date}, {who} likely to be passed: {some_of(named, _SERIES_NAMED, '; ')}."
    subject = "\n".join(sorted(one["name"] for one in at_risk))
    yield Finding(level="alert", job=report.job, name="limit_likely", text=text, subject=subject)
