"""How late each input really arrives, from the store's arrival times, and whether the schedule leaves time for it."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

import pandas as pd

from ...engine.columns import is_known_ahead
from ...engine.durations import format_duration
from ...engine.wording import some_of
from ...validation.sufficiency import duration
from ..project.project_file import Project
from ..reports.parts.figures import TextTable
from ..storage.store import Store
from .schedule import ticks, waits_until

_RECENT = timedelta(days=28)
_FEWEST_DAYS = 3
_NAMED = 3
_DAY = pd.Timedelta(days=1)


def delays(store: Store, timezone: str, now: datetime) -> pd.DataFrame:
    """For each column, one figure for each recent day on which it advanced. All meters are the one column `meters`.

    For an observation it is the age of the newest value when it was stored. For a known-ahead column it is the time of
    day, on the day before, at which a whole day was first there. Either is an upper bound: data is seen only when a
    night looks.
    """
    step, meters = pd.Timedelta(seconds=store.manifest.step_seconds or 0), set(store.manifest.meters)
    reached: dict[str, pd.Timestamp] = {}
    found: dict[str, dict[pd.Timestamp, pd.Timedelta]] = {}
    for version, changes in store.arrivals():
        arrived = _wall(pd.Timestamp(version.arrived), timezone)
        for name in changes.columns:
            column, end = "meters" if name in meters else name, changes[name].dropna().index[-1] + step
            before = reached.get(column)
            reached[column] = max(end, before or end)
            if before is None or end <= before or now - version.arrived > _RECENT:
                continue
            if not is_known_ahead(column):
                found.setdefault(column, {})[arrived.normalize()] = version.arrived - end
            elif (day := _last_whole_day(end, timezone)) > _last_whole_day(before, timezone):
                found.setdefault(column, {})[day] = arrived - (day - _DAY)
    return pd.DataFrame({column: days for column, days in found.items() if len(days) >= _FEWEST_DAYS})


def delays_table(measured: dict[str, pd.DataFrame]) -> TextTable:
    rows: dict[tuple[str, str, str], list[str]] = {}
    for dataset, table in measured.items():
        for column in table.columns:
            usual, worst = (_told(column, delay) for delay in (_median(table[column]), table[column].max()))
            rows.setdefault((dataset, usual, worst), []).append(column)
    lines = [[dataset, some_of(columns, _NAMED), usual, worst] for (dataset, usual, worst), columns in rows.items()]
    return TextTable(f"Arrivals, over {_RECENT.days} days", ["Data set", "Input", "Usually", "At worst"], lines)


def delay_alerts(project: Project, measured: dict[str, pd.DataFrame], now: datetime) -> Iterator[str]:
    """The inputs that usually come after the night has stopped waiting for them."""
    if not (days := ticks(project, now)):
        return
    tick = days[max(days)]
    last = waits_until(project, tick) - datetime.combine(tick.date(), time.min)
    for name, job in project.settings.forecast_jobs.items():
        table = measured.get(job.dataset, pd.DataFrame())
        usual = {column: _median(table[column]) for column in table.columns}
        ahead = {column: delay for column, delay in usual.items() if is_known_ahead(column)}
        used = ahead if job.known_ahead is None else job.known_ahead
        room = job.gap if job.issued_at else job.gap - (_DAY - last)
        if late := {column: delay for column, delay in usual.items() if column not in ahead and delay > room}:
            enough = (max(late.values()) + job.gap - room).ceil("h")
            yield (
                f"{name}: {some_of(late, _NAMED)} usually arrive {duration(max(late.values()))} late, and a gap of "
                f"{format_duration(job.gap)} leaves {duration(max(room, timedelta(0)))}. "
                f'Set gap = "{format_duration(enough)}".'
            )
        if not (job.rolling_forecasts or job.issued_at) and (
            late := {column: at for column, at in ahead.items() if at > last and column in used}
        ):
            yield (
                f"{name}: {some_of(late, _NAMED)} for the next day usually arrive {_by(max(late.values()))}, "
                f"and the night waits until {_clock(last)}. Move schedule.cron, or raise schedule.wait."
            )


def _median(delays: pd.Series) -> pd.Timedelta:
    return pd.Timedelta(pd.to_timedelta(delays).median()).round("min")


def _wall(instant: pd.Timestamp, timezone: str) -> pd.Timestamp:
    return instant.tz_convert(timezone).tz_localize(None)


def _last_whole_day(end: pd.Timestamp, timezone: str) -> pd.Timestamp:
    """A publisher's day may end an hour before the local one."""
    return (_wall(end, timezone) + pd.Timedelta(hours=1)).normalize() - _DAY


def _told(column: str, delay: timedelta) -> str:
    if not is_known_ahead(column):
        return f"{duration(pd.Timedelta(delay).round('15min'))} late"
    return _by(delay)


def _by(since_eve: timedelta) -> str:
    day = {0: "the day before", 1: "on the day"}.get(since_eve.days, f"on day {since_eve.days - 1:+d}")
    return f"by {_clock(since_eve)} {day}"


def _clock(since_midnight: timedelta) -> str:
    return f"{since_midnight.seconds // 3600:02d}:{since_midnight.seconds // 60 % 60:02d}"
