"""Bringing what a service still owes into the store, item by item. Nothing here is particular to one publisher."""

import math
import time
from collections.abc import Callable, Sequence
from datetime import date

from ...engine.errors import Note
from ...engine.wording import some_of
from ..sources.http.downloads import DeadlineError
from ..sources.http.fetch_ranges import DAY, Ledger, Range, complete_days
from ..sources.http.fetching import Arrival, Fetching, Service, Shortfall
from ..sources.merge import merge
from ..sources.options import ReadOptions
from ..sources.reading import describe_step
from ..storage.store import Store

_DAY_SECONDS = 86400


def ledger_name(service: Service, item: str) -> str:
    return f"{service.name}: {item}"


class _Progress:
    """Says how far a long fetch has come, at each tenth of it. A night's usual few days pass in silence."""

    def __init__(self, service: Service, owed: dict[str, list[Range]], say: Callable[[str], None]) -> None:
        days = [sum(len(one.days) for one in ranges) for ranges in owed.values()]
        self._name, self._say, self._total, self._started = service.name, say, sum(days), time.monotonic()
        self._tenths = 10
        if max(days, default=0) > 2 * service.longest_days:
            self._tenths = 0
            say(f"{self._name}: fetching {max(days):,} days. If this breaks off, the next run goes on from there.")

    def report(self, left: int) -> None:
        if self._tenths < 10 and (tenths := 10 * (done := self._total - left) // self._total) > self._tenths:
            self._tenths = tenths
            minutes = math.ceil((time.monotonic() - self._started) * left / done / 60)
            rest = f", about {minutes} min left" if left else ""
            self._say(f"{self._name}: {100 * done // self._total}% fetched{rest}.")


class ServiceIngest:
    """Each round of ranges is stored as it comes, so a backfill that breaks off resumes there."""

    def __init__(
        self,
        service: Service,
        items: Sequence[str],
        store: Store,
        resolution: str | None,
        today: date,
        revisable: date,
        say: Callable[[str], None],
    ) -> None:
        self._say = say
        self._service, self._store, self._resolution, self._revisable = service, store, resolution, revisable
        self._ledgers = {
            item: Ledger(store.manifest.fetched.get(ledger_name(service, item), []), today) for item in items
        }
        self._notes: list[Note] = []

    def run(self, wanted: Range, urgent: date = date.max) -> list[Note]:
        """The days from `urgent` on go first and alone, so that no fault in an earlier day can hold them back."""
        cut = max(wanted.start, min(urgent, wanted.end))
        owed = {
            item: ledger.owed(Range(cut, wanted.end), self._revisable)
            + self._in_order(ledger.owed(Range(wanted.start, cut), self._revisable))
            for item, ledger in self._ledgers.items()
        }
        shortfalls = self._fetch(owed, _Progress(self._service, owed, self._say).report)
        self._notes += map(self._named, shortfalls)
        failed, past = {one.item for one in shortfalls}, Range(wanted.start, min(wanted.end, self._revisable))
        retries = {
            item: ledger.retries(past, self._service.longest_days)
            for item, ledger in self._ledgers.items()
            if item not in failed
        }
        # The store has all that these ranges were known to hold, so a failure here does not degrade the night.
        for shortfall in self._fetch(retries):
            self._notes.append(Note("retry_failed", self._named(shortfall).text))
            if not isinstance(shortfall.error, DeadlineError):
                for days in shortfall.ranges:
                    self._ledgers[shortfall.item].record(days, ())
        self._settle()
        return list(dict.fromkeys(self._notes))

    def _in_order(self, ranges: list[Range]) -> list[Range]:
        """The newest days first, so that a backfill that breaks off leaves a history that reaches tonight.

        Only a data set that has no step yet begins with its oldest days, which set it.
        """
        longest, first = self._service.longest_days * DAY, []
        if ranges and not (self._store.manifest.step_seconds or self._resolution):
            start, end = ranges[0]
            first = [Range(start, min(end, start + longest))]
            ranges = [Range(first[0].end, end), *ranges[1:]]
        return first + [
            Range(max(start, last + DAY - longest), last + DAY)
            for start, end in reversed(ranges)
            for last in Range(start, end).days[:: -longest.days]
        ]

    def _fetch(self, owed: dict[str, list[Range]], report: Callable[[int], None] = lambda _: None) -> list[Shortfall]:
        fetching = Fetching(self._service, owed)
        while not fetching.done:
            options = self._options()
            arrivals: list[Arrival] = []
            try:
                for arrival in fetching.round(options):
                    arrivals.append(arrival)
            finally:
                self._keep(arrivals, options)
            report(fetching.days_left)
        return fetching.shortfalls

    def _options(self) -> ReadOptions:
        """At the data set's step, a value does not depend on which items and days were fetched with it."""
        step = int(self._store.manifest.step_seconds or 0)
        usable = step and step % 60 == 0 and _DAY_SECONDS % step == 0
        return ReadOptions(resolution=self._resolution or (describe_step(step) if usable else None))

    def _keep(self, arrivals: list[Arrival], options: ReadOptions) -> None:
        """The items that bring something new share a version, since every version slows each later load."""
        if news := [one.fetched for one in arrivals if self._store.is_changed_by(one.fetched.reading)]:
            reading = merge([one.reading for one in news])
            self._store.add(reading, [(one.name, one.raw) for one in news], options)
            self._notes += reading.notes
        for item, days, fetched in arrivals:
            self._notes += fetched.reading.notes
            final = Range(days.start, min(days.end, self._revisable))
            complete = complete_days(fetched.reading.frame) if fetched.complete is None else fetched.complete
            self._ledgers[item].record(final, complete)
        self._settle()

    def _settle(self) -> None:
        self._store.settle({ledger_name(self._service, item): one.stretches for item, one in self._ledgers.items()})

    def _named(self, shortfall: Shortfall) -> Note:
        item, ranges, error = shortfall
        text = f"{self._service.name}: {item} was not fetched for {some_of(ranges, 3)}. {error}"
        if isinstance(error, DeadlineError):
            return Note("out_of_time", f"{text} The next run goes on from there.")
        advice = f' To do without it, add "{item}" to the source\'s skip.' if len(self._ledgers) > 1 else ""
        return Note("item_failed", text + advice)
