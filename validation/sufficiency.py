"""Whether sound data is enough. One small rule each: a Note for what weakens a forecast, an error for what bars it."""

import math
from datetime import timedelta

import pandas as pd

from ..engine.columns import step_of
from ..engine.errors import InsufficientDataError, Note
from ..engine.forecasting.folds import COLD_START_DAYS, MINIMUM_DAYS
from ..engine.forecasting.problem import Problem
from .checks import MOST_MW

RECENT_DAYS = 14
RECENT_COVERAGE = 0.8
_NET_LOAD_DAYS = 3
_DAY = pd.Timedelta(days=1)


def require_history(target: pd.Series, cut_off: pd.Timestamp) -> None:
    """Refuse a target with too few values before the cut-off for any model."""
    days = _days_of_values(target, cut_off)
    if days < COLD_START_DAYS:
        raise InsufficientDataError(
            f"Forecasting {target.name} needs {COLD_START_DAYS} days of values before {utc_text(cut_off)}, and there "
            f"are {int(10 * days) / 10:g}. Add at least {math.ceil(COLD_START_DAYS - days)} more."
        )


def staleness(target: pd.Series, cut_off: pd.Timestamp, max_age: timedelta) -> Note | None:
    """A Note if the target's newest interval ended more than `max_age` before the cut-off."""
    known = target[target.index < cut_off].dropna()
    if known.empty:
        return Note("stale_data", f"There is no value of {target.name} before the cut-off, {utc_text(cut_off)}.")
    end = known.index[-1] + step_of(target)
    if cut_off - end <= max_age:
        return None
    return Note(
        "stale_data",
        f"The values of {target.name} end at {utc_text(end)}, {duration(cut_off - end)} before the cut-off; "
        f"they need to reach {utc_text(cut_off - max_age)}.",
    )


def cold_start(target: pd.Series, cut_off: pd.Timestamp) -> Note | None:
    """A Note if there is too little to fit a model, so that the cold start forecasts in its place."""
    if (days := _days_of_values(target, cut_off)) >= MINIMUM_DAYS:
        return None
    return Note(
        "cold_start",
        f"Cold start: there are only {int(10 * days) / 10:g} days of {target.name} before {utc_text(cut_off)}. Until "
        f"there are {MINIMUM_DAYS}, a simple model with wide bands stands in for every model but the baseline.",
    )


def short_history(target: pd.Series, cut_off: pd.Timestamp, warm_up_days: int) -> Note | None:
    """A Note if there is enough to fit a model but not to settle its bands on forecasts of the past."""
    days, wanted = _days_of_values(target, cut_off), MINIMUM_DAYS + warm_up_days
    if not MINIMUM_DAYS <= days < wanted:
        return None
    return Note(
        "short_history",
        f"There are {int(days)} days of {target.name}; the bands are less sure until there are {wanted}.",
    )


def recent_gaps(target: pd.Series, cut_off: pd.Timestamp) -> Note | None:
    """A Note if much is missing from the last two weeks, which every model leans on most."""
    since = cut_off - RECENT_DAYS * _DAY
    share = _days_of_values(target, cut_off, since) / RECENT_DAYS
    # A series that began within the fortnight is new, not broken.
    age = (cut_off - target.dropna().index.min()) / _DAY
    if share >= RECENT_COVERAGE * min(1.0, age / RECENT_DAYS):
        return None
    return Note(
        "recent_gaps",
        f"Only {int(100 * share)}% of the {RECENT_DAYS} days before the cut-off have a value of {target.name}; "
        f"a forecast at full strength needs {RECENT_COVERAGE:.0%}.",
    )


def no_variation(target: pd.Series, cut_off: pd.Timestamp) -> Note | None:
    """A Note if the target has held one value for the last two weeks, so that its bands have nothing to go by."""
    recent = target[(target.index < cut_off) & (target.index >= cut_off - RECENT_DAYS * _DAY)].dropna()
    if len(recent) < 2 or recent.min() < recent.max():
        return None
    return Note(
        "no_variation",
        f"Every value of {target.name} in the {RECENT_DAYS} days before the cut-off is {recent.iloc[0]:g}; "
        "check its source.",
    )


def above_capacity(target: pd.Series, problem: Problem) -> Note | None:
    """A Note if the last two weeks of values pass the capacity that forecasts are held under."""
    traits, known = problem.traits, target.dropna()
    if traits.highest is None or (traits.is_several and not traits.member) or known.empty:
        return None
    if (highest := known[known.index > known.index[-1] - RECENT_DAYS * _DAY].max()) <= 1.02 * traits.highest:
        return None
    text = (
        f"{traits.label} has lately reached {highest:,.4g}, and no forecast passes its capacity of {traits.highest:g}."
    )
    return Note("above_capacity", f"{text} Raise the capacity if it has grown.")


def net_load_advice(quarantined: pd.DataFrame, problem: Problem) -> Note | None:
    """A Note if the target is a load that is below zero on several days: those are no faults."""
    own = quarantined[(quarantined["reason"] == "load_range") & (quarantined["column"] == problem.target)]
    times = own[own["value"].between(-MOST_MW, 0)].drop_duplicates("value")["time"]
    if own.empty or times.dt.date.nunique() < _NET_LOAD_DAYS:
        return None
    return Note(
        "negative_load",
        f"{problem.target} is often negative, and those values are set aside. If it is a net load, forecast it as a "
        f'series: backtest series --target {problem.target}, or a job with target = "{problem.target}".',
    )


def sufficiency_notes(
    target: pd.Series, cut_off: pd.Timestamp, max_age: timedelta, warm_up_days: int
) -> tuple[Note, ...]:
    """Every rule's Note, the gravest first. Raises InsufficientDataError if no model could be fitted."""
    require_history(target, cut_off)
    notes = [staleness(target, cut_off, max_age)]
    notes += [rule(target, cut_off) for rule in (cold_start, recent_gaps, no_variation)]
    notes.append(short_history(target, cut_off, warm_up_days))
    return tuple(note for note in notes if note is not None)


def duration(span: timedelta) -> str:
    """A span as people say it: hours up to three days, then days."""
    hours = span / timedelta(hours=1)
    return f"{round(hours, 2):g} h" if hours <= 72 else f"{round(hours / 24, 1):g} days"


def _days_of_values(target: pd.Series, cut_off: pd.Timestamp, since: pd.Timestamp | None = None) -> float:
    known = target[target.index < cut_off]
    count = (known if since is None else known[known.index >= since]).count()
    return float(count * step_of(target) / _DAY) if count else 0.0


def utc_text(time: pd.Timestamp) -> str:
    return f"{time.tz_convert('UTC'):%Y-%m-%d %H:%M} UTC"
