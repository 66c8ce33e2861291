"""The first screen of a day's page: can its numbers be trusted, what is to be done, and what is unusual?"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ..storage.issued.editions import Edition
from ..storage.issued.figures import AgainstUsual, DayBefore, Usual
from ..storage.issued.results import IssuedForecast
from ..storage.issued.verdicts import Verdict
from ..storage.journal import Finding
from .parts.figures import amount, number
from .parts.verdict_text import override_score_text, verdict_text

Level = Literal["", "good", "care", "bad"]
Named = Mapping[str, IssuedForecast]
"""The day's forecasts, by the names of their sections."""

_DOUBTS = {
    "band_missed": "Missed day in {}.",
    "reserve_short": "Shortfall in {}.",
    "coverage_drift": "Drift in {}.",
    "error_drift": "Drift in {}.",
    "champion_outperformed": "A better model for {}.",
}
"""The alerts that bear on today's numbers, with the words that lead them."""
_CROSSINGS = {"threshold_likely": "Threshold in {}.", "limit_likely": "Limits in {}."}
_JOBS_NAMED = 4
_UNUSUAL_BY_CHANCE = 0.2
"""The share of many series that lie outside the range of ten earlier days on any day."""
_WORTH_TELLING = 0.05
"""A revision of the outlook, as a share of the day's mean, or of the band's width for a series that nears zero."""


@dataclass(frozen=True)
class Item:
    lead: str
    text: str
    level: Level = ""


@dataclass(frozen=True)
class Answer:
    words: str
    level: Level
    items: Sequence[Item]


def alert_items(alerts: Iterable[Finding]) -> list[Item]:
    """Those that bear on the numbers come first."""
    leads = _DOUBTS | _CROSSINGS
    return [
        Item(leads.get(one.name, "Open for {}.").format(one.job or "the project"), one.text, "care")
        for one in sorted(alerts, key=lambda one: one.name not in leads)
    ]


def trust(edition: Edition, forecasts: Named, warnings: Mapping[str, list[str]], replaced: Sequence[str]) -> Answer:
    """`warnings` has the jobs that each text concerns."""
    items = [Item(f"{', '.join(jobs)}:", text, "bad") for text, jobs in warnings.items()]
    items += [Item("Changed.", text, "bad") for text in replaced]
    items += alert_items(one for one in edition.alerts if one.name in _DOUBTS)
    forecasts = {name if own.sum is None else f"the sum of {name}": own for name, own in forecasts.items()}
    bands = {name: band for name, own in forecasts.items() if (band := own.report.details.get("band"))}
    items += [
        Item(f"{name}:", f"its {band['promised']:g}% band has held only {band['held']:.1f}% of the time.", "care")
        for name, band in bands.items()
        if band["short"]
    ]
    items += [
        Item(f"{name}:", "there are no earlier days to test it on yet.", "care") for name in forecasts.keys() - bands
    ]
    level: Level = "bad" if warnings else "care" if items else "good"
    if failed := [job for job in edition.jobs if not edition.has(job)]:
        words = f"This is not a normal report. There is no result for {', '.join(failed)}."
    else:
        words = "With care. This is not a normal report." if warnings else "With care." if items else "Yes."
    others = alert_items(one for one in edition.alerts if one.name not in _DOUBTS | _CROSSINGS)
    return Answer(words, level, [*items, *others, *_record(forecasts, {name: bands[name]["held"] for name in bands})])


def _record(forecasts: Named, held: Mapping[str, float]) -> Iterator[Item]:
    last = {name: day for name, own in forecasts.items() if (day := own.figures.last_day) and day.published}
    if last:
        worst = sorted(last, key=lambda name: last[name].inside / last[name].scored)[:_JOBS_NAMED]
        shares = [
            f"{name} {last[name].inside / last[name].scored:.0%} on "
            f"{pd.Timestamp(last[name].table.index[0]).tz_convert(forecasts[name].report.timezone):%A}"
            for name in worst
        ]
        yield Item(
            "Lately the bands held:", ", ".join(shares) + (", and the others more." if last.keys() - worst else ".")
        )
    if held:
        span = " to ".join(dict.fromkeys(f"{own:.0f}%" for own in (min(held.values()), max(held.values()))))
        which = "bands" if len(held) > 1 else f"band of {next(iter(held))}"
        yield Item("Tested on past days,", f"the {which} held {span} of the time.")


def actions(edition: Edition, overrides: Mapping[str, Sequence[str]]) -> Answer:
    """What stands above the headline figures."""
    items = alert_items(one for one in edition.alerts if one.name in _CROSSINGS)
    items += [Item(f"Override in {job}.", text, "care") for job, texts in overrides.items() for text in texts]
    return Answer("", "care" if items else "", items)


def unusual(forecasts: Named, holiday: str | None) -> Answer:
    items = sorted(filter(None, (_compared(*own) for own in forecasts.items())), key=lambda item: not item.level)
    odd = [item.lead.removesuffix(":") for item in items if item.level]
    named = (
        f"{len(odd)} jobs" if len(odd) > _JOBS_NAMED else " and ".join(filter(None, [", ".join(odd[:-1]), *odd[-1:]]))
    )
    words = [f"A holiday: {holiday}."] * bool(holiday) + [f"{named} stand{'s' * (len(odd) == 1)} out."] * bool(odd)
    nothing = "Nothing stands out." if items else "There are too few earlier days to say."
    return Answer(" ".join(words) or nothing, "care" if words else "good" if items else "", items)


def _compared(name: str, issued: IssuedForecast) -> Item | None:
    usual, before, unit = issued.figures.usual, issued.figures.day_before, issued.report.unit
    count = issued.values["series"].nunique() if "series" in issued.values else 1
    parts, is_odd = [], bool(usual and usual.unusual > _UNUSUAL_BY_CHANCE * count)
    is_level = bool(usual and usual.furthest and _is_level(usual.furthest[0]))
    if usual and usual.furthest:
        parts.append(_of_several(usual, unit) if "series" in issued.values else _of_one(usual, unit))
    if before:
        against = "the day before" if before.outlook is None else "yesterday's outlook"
        parts.append(_difference(before.now, before.then, unit, against, is_level))
        is_odd |= _is_revised(before, issued, is_level)
    if not parts:
        return None
    what = "the need is " if "inc" in issued.values else ""
    own = "the model has " * bool(issued.overrides and not what)
    return Item(f"{name}:", f"{what}{own}{'; '.join(parts)}.", "care" if is_odd else "")


def _is_level(one: AgainstUsual) -> bool:
    """Whether it keeps far enough from zero for a percentage to mean something."""
    return one.low > 0.2 * one.high > 0


def _is_revised(before: DayBefore, issued: IssuedForecast, is_level: bool) -> bool:
    width = float((issued.values["p97.5"] - issued.values["p2.5"]).mean())
    least = _WORTH_TELLING * abs(before.then) if is_level else width / 4
    return before.outlook is not None and abs(before.now - before.then) > least


def _of_one(usual: Usual, unit: str) -> str:
    one = usual.furthest[0]
    text = _difference(one.mean, one.usual, unit, f"a usual {usual.kind}", _is_level(one))
    return text + f", {'higher' if one.mean > one.high else 'lower'} than any of the last {one.days}" * usual.unusual


def _of_several(usual: Usual, unit: str) -> str:
    if not usual.unusual:
        return f"every series is within the range of recent {usual.kind}s"
    named = [
        f"{one.series} {_difference(one.mean, one.usual, unit, 'usual', _is_level(one))}" for one in usual.furthest
    ]
    return f"{usual.unusual:,} series outside the range of recent {usual.kind}s. Furthest: {', '.join(named)}"


def _difference(now: float, then: float, unit: str, against: str, as_share: bool) -> str:
    share = abs(now / then - 1) if as_share and then > 0 else None
    if now == then or (share is not None and share < 0.005):
        return f"level with {against}"
    size = amount(abs(now - then), unit) if share is None else f"{number(100 * share, 0)}%"
    return f"{size} {'above' if now > then else 'below'} {against}"


def outcome(verdicts: Mapping[str, Verdict], edition: Edition) -> Answer | None:
    """How the day went, once any of it is known."""
    if not verdicts:
        return None
    items = []
    for job, verdict in verdicts.items():
        text, what = verdict_text(verdict), "The forecast of their sum" if verdict.series > 1 else "The forecast"
        text += f" {what} was off by {amount(verdict.mae, verdict.unit)} on average." * (not verdict.held)
        text += f" This is of edition {verdict.edition}, the one that counts." * (verdict.edition != edition.number)
        text += f" {override_score_text(verdict.override, verdict)}" if verdict.override else ""
        items.append(Item(f"{job}:", text, "bad" if verdict.is_missed else ""))
    if missed := [job for job, verdict in verdicts.items() if verdict.is_missed]:
        return Answer(f"missed by {', '.join(missed)}", "bad", items)
    return Answer("how it went", "", items)
