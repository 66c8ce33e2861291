"""Times as they are shown: on the local clock."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import pandas as pd

from ....engine.columns import step_of

_SPANS_NAMED = 3


def clock_labels(times: pd.DatetimeIndex, timezone: str) -> list[str]:
    """`03:00`, with its zone's name if that reading occurs twice because the clocks go back."""
    local = times.tz_convert(timezone)
    twice = local.tz_localize(None).duplicated(keep=False)
    return [f"{time:%H:%M %Z}" if repeated else f"{time:%H:%M}" for time, repeated in zip(local, twice, strict=True)]


def clock_label(time: pd.Timestamp, timezone: str) -> str:
    return f"{time.tz_convert(timezone):%H:%M}"


def clock_spans(spans: Sequence[tuple[datetime, datetime]], timezone: str) -> str:
    """`06:00 to 09:00 and 17:00 to 24:00`. Spans that touch are one, and of many only the longest are named."""
    joined: list[tuple[datetime, datetime]] = []
    for start, end in spans:
        joined.append((joined.pop()[0] if joined and joined[-1][1] == start else start, end))
    zone, longest = ZoneInfo(timezone), sorted(sorted(joined, key=lambda span: span[0] - span[1])[:_SPANS_NAMED])
    named = [f"{start.astimezone(zone):%H:%M} to {end.astimezone(zone):%H:%M}" for start, end in longest]
    named = [text.replace("to 00:00", "to 24:00") for text in named]
    *others, last = named + [f"{len(joined) - len(named)} more"] * (len(joined) > len(named))
    return f"{', '.join(others)} and {last}" if others else last


def flagged_hours(flags: pd.Series, timezone: str) -> str:
    """The spans of the intervals that are true, or nothing."""
    step = step_of(flags) if len(flags) > 1 else pd.Timedelta(0)
    return clock_spans([(time, time + step) for time in flags.index[flags]], timezone) if flags.any() else ""
