"""From a stored table to what each job may know on one night. Runs on a worker."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from ...engine.columns import is_known_ahead, step_of
from ...engine.demand.fleet.homes import recent_readings
from ...engine.errors import GridpriorError, InsufficientDataError, Note
from ...engine.forecasting.folds import COLD_START_DAYS, Period, plan_periods, warm_up_days
from ...engine.jobs import job_table
from ...engine.panel import member_problem
from ...engine.series.tables import Panel
from ...validation.clocks import clock_notes
from ...validation.results import RECENT, CheckResult, SuiteRun
from ...validation.screening import publication_zone
from ...validation.sufficiency import above_capacity, net_load_advice, sufficiency_notes
from ...validation.verdicts import Verdicts
from ..project.settings.jobs import Job
from ..storage.store import frame_digest
from .imports import Imports, imports_of
from .linking import Linked, Selection, link, needed, offered_name
from .other_datasets import OtherDataset
from .partitions.checks import fleet_checks

_LONGEST_SILENCE = pd.Timedelta(days=366)
_NEWEST = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Snapshot:
    """A data set as stored at one version."""

    dataset: str
    version: int
    frame: pd.DataFrame
    meters: Sequence[str]
    sums: pd.DataFrame | None = None
    """Those of a fleet in partitions, whose total is the frame's one meter."""
    verdicts: Verdicts | None = None
    """Those that the night before has left."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Those that its files state."""

    def with_fleet(self, checks: Sequence[CheckResult], cut_off: pd.Timestamp, max_age: timedelta) -> list[CheckResult]:
        """The frame's checks, with those of the partitions' meters in place of their total's."""
        own = {} if self.sums is None else {one.name: one for one in fleet_checks(self.sums, cut_off, max_age)}
        return [own.get(check.name, check) for check in checks]


@dataclass(frozen=True)
class JobInput:
    name: str
    settings: Job
    day: date
    dataset: str
    data_version: int
    table: pd.DataFrame
    """The target and its inputs, validated, as known at the cut-off."""
    summed: bool
    """Whether the target is the total of the meters. Their readings stay behind: a job travels with every fold."""
    periods: Sequence[Period]
    """The folds of the fit that is due: the last begins at its origin."""
    checks: Sequence[CheckResult]
    notes: Sequence[Note]
    target_given: bool = False
    """Whether the data brought the target as a column, so that it was not worked out."""
    set_aside: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The quarantined values that the job would have known, from the day before the cut-off onward."""
    wrong_clocks: Sequence[Note] = ()
    other_versions: Mapping[str, int] = field(default_factory=dict)
    """The other data sets that went into the table."""
    selection: Selection = field(default_factory=Selection)
    imports: Imports | None = None
    """For a consumption basis."""
    unmet: Sequence[Note] = ()
    """The user's expectations that its table fails, and the settings that its values contradict."""
    panel: Panel | None = None
    """For a job of many series, each one's table. `table` is then that of their sum."""
    unit: str = ""

    @property
    def origin(self) -> date:
        return self.periods[-1].first

    @property
    def cut_off(self) -> pd.Timestamp:
        return cut_off(self.settings, self.day)

    @property
    def actual(self) -> pd.Series:
        return self.table[self.settings.problem.target]

    @property
    def stale(self) -> Note | None:
        return next((note for note in self.notes if note.name == "stale_data"), None)

    def training_table(self) -> pd.DataFrame:
        """The table as it was known for the origin's day, which is the same on every night until the next origin."""
        return self._at_origin(self.table)

    def _at_origin(self, table: pd.DataFrame) -> pd.DataFrame:
        problem = self.settings.problem
        return problem.known(table, problem.rows(table, self.origin, self.origin)[-1])

    def table_hash(self) -> str:
        return frame_digest((self.panel.table if self.panel else self.table).dropna(axis="columns", how="all"))

    def training_hash(self) -> str:
        return self._training_hash

    @cached_property
    def _training_hash(self) -> str:
        table = self._at_origin(self.panel.table if self.panel else self.table)
        before = table[table.index < self.settings.problem.midnight(self.origin)]
        return frame_digest(before.dropna(axis="columns", how="all"))


@dataclass(frozen=True)
class Prepared:
    jobs: Mapping[str, JobInput | GridpriorError]
    quarantined: pd.DataFrame
    fleets: Mapping[str, pd.DataFrame]
    """For each job that sums meters, their recent readings."""
    verdicts: Verdicts
    suite_runs: Sequence[SuiteRun] = ()


def cut_off(settings: Job, day: date) -> pd.Timestamp:
    return settings.problem.midnight(day) - settings.problem.gap


def prepare(snapshot: Snapshot, jobs: Mapping[str, Job], day: date, *others: OtherDataset) -> Prepared:
    """Validate once for jobs that share a data set and a zone: verdicts are causal, so one cut-off serves all.

    A job that names its target has checks of its own, and so a validation of its own.
    `others` are screened already. Each job takes those that it needs.
    """
    from ...validation.gx.suites import validate

    terms = {name: (publication_zone(own.problem), own.problem.series) for name, own in jobs.items()}
    leader, (zone, target) = next(iter(terms.items()))
    if apart := {name: jobs[name] for name in jobs if terms[name] != (zone, target)}:
        alike = {name: jobs[name] for name in jobs if name not in apart}
        first, rest = (prepare(snapshot, group, day, *others) for group in (alike, apart))
        quarantined = pd.concat([first.quarantined, rest.quarantined]).drop_duplicates(["time", "column"])
        both = {**first.jobs, **rest.jobs}, quarantined, {**first.fleets, **rest.fleets}
        return Prepared(*both, first.verdicts, [*first.suite_runs, *rest.suite_runs])
    others = tuple(one.for_zone(zone) for one in others)
    latest = min(jobs.values(), key=lambda settings: settings.problem.gap)
    problem = replace(latest.problem, rolling_forecasts=False)
    _refuse_if_nothing_is_near(snapshot, latest, day)
    known = problem.known(snapshot.frame, problem.midnight(day))
    max_age = min(settings.max_age for settings in jobs.values())
    validation = validate(
        known,
        snapshot.meters,
        cut_off=cut_off(latest, day),
        max_age=max_age,
        kept=snapshot.verdicts,
        timezone=zone,
        dataset=f"{snapshot.dataset}.{leader}" if target else snapshot.dataset,
        target=target,
    )
    clean = replace(snapshot, frame=validation.frame)
    checks = snapshot.with_fleet(validation.checks, cut_off(latest, day), max_age)
    inputs: dict[str, JobInput | GridpriorError] = {}
    runs = list(validation.runs)
    for name, settings in jobs.items():
        try:
            job = job_input(clean, name, settings, day, checks, others)
            theirs = {one.name: one.quarantined for one in others if one.name in job.other_versions}
            lost = newest_set_aside(validation.quarantined, theirs, job.table, job.cut_off)
            doubts = [*_unmet(job, runs), *filter(None, _doubts(job, validation.quarantined))]
            inputs[name] = replace(job, set_aside=lost, unmet=doubts)
        except GridpriorError as error:
            inputs[name] = error
    summing = [job for job in inputs.values() if isinstance(job, JobInput) and job.summed]
    fleets = {job.name: recent_readings(clean.frame[list(clean.meters)], job.cut_off) for job in summing}
    return Prepared(inputs, validation.quarantined, fleets, validation.verdicts, runs)


def _doubts(job: JobInput, quarantined: pd.DataFrame) -> Iterator[Note | None]:
    problem = job.settings.problem
    yield net_load_advice(quarantined[quarantined["time"] > job.cut_off - RECENT], problem)
    if problem.traits.highest:
        own = job.panel.actual if job.panel else job.actual.to_frame("")
        highest = str(own.loc[job.cut_off - RECENT :].max().fillna(0.0).idxmax())
        yield above_capacity(own[highest], member_problem(problem, highest) if job.panel else problem)
    if job.summed and job.unit in ("W", "kW", "MW") and step_of(job.table) != pd.Timedelta(hours=1):
        text = f"The total of the meters is in kWh per interval, and unit = {job.unit!r} only changes its label."
        yield Note("unit_is_energy", f"{text} For power, use a job with the meters as its target.")


def _unmet(job: JobInput, runs: list[SuiteRun]) -> list[Note]:
    """Hold the job's table to the user's suite, and add to `runs` even if that fails the job."""
    from ...validation.gx.job_suites import JobSuites

    suite, table = job.settings.suite, job.table
    if not (suite.observed or suite.ahead):
        return []
    suites, ahead = JobSuites(job.name), list(filter(is_known_ahead, table.columns))
    parts = (
        ("observed", suite.observed, table[(table.index >= job.cut_off - RECENT) & (table.index < job.cut_off)]),
        ("ahead", suite.ahead, table.loc[job.settings.problem.midnight(job.day) :, ahead]),
    )
    try:
        return [
            note for part, own, rows in parts for note in suites.of_user(part, [one.model_dump() for one in own], rows)
        ]
    finally:
        runs += suites.runs


def pick(prepared: Prepared, job: str) -> JobInput:
    if isinstance(found := prepared.jobs[job], GridpriorError):
        raise found
    return found


def job_input(
    clean: Snapshot,
    name: str,
    settings: Job,
    day: date,
    checks: Sequence[CheckResult] = (),
    others: Sequence[OtherDataset] = (),
    *,
    flows_are_inputs: bool = False,
) -> JobInput:
    """`flows_are_inputs` is for the reports of releases that took a flow as any other column."""
    problem, factors, links = settings.problem, settings.emission_factors, settings.links
    wanted = needed(links, list(clean.frame.columns), {one.name: list(one.frame.columns) for one in others})
    others = [one for one in others if one.name in wanted]
    if flows_are_inputs:
        last_row = problem.rows(clean.frame, day, day)[-1]
        linked = Linked(problem.known(job_table(problem, clean.frame, clean.meters, factors), last_row))
    else:
        frames = {one.name: one.frame for one in others}
        linked = link(problem, clean.frame, clean.meters, factors, links, frames, day, clean.units, settings.unit)
    table = linked.table
    summed = problem.traits.derived_from == "meters" and problem.target not in clean.frame
    origin = plan_periods(table, problem, day, day)[-1].first
    periods = plan_periods(table, problem, origin, origin)
    notes = sufficiency_notes(table[problem.target], cut_off(settings, day), settings.max_age, warm_up_days(problem))
    given = problem.target in clean.frame
    unit = settings.unit or linked.unit or ("kWh per interval" if summed else problem.traits.unit)
    selection = Selection.of(linked, problem, [period.first for period in periods])
    table = selection.without_unused(linked)
    job = JobInput(name, settings, day, clean.dataset, clean.version, table, summed, periods, checks, notes, given)
    if linked.grid:
        imports = imports_of(linked.grid, linked.zone, job.actual.dropna().index[-1], job.cut_off)
        job = replace(job, imports=imports, notes=[*notes, *imports.notes])
    return replace(
        job,
        wrong_clocks=clock_notes(table, problem.timezone, job.cut_off, job.cut_off),
        other_versions={one.name: one.version for one in others},
        selection=selection,
        panel=linked.panel,
        unit=unit,
    )


def newest_set_aside(
    own: pd.DataFrame, others: Mapping[str, pd.DataFrame], table: pd.DataFrame, cut_off: pd.Timestamp
) -> pd.DataFrame:
    """What a job with this table would have known of the quarantine of its own data set and of those it reads."""
    parts = [own]
    for dataset, theirs in others.items():
        if len(theirs):
            named = theirs.assign(column=[offered_name(dataset, column) for column in theirs["column"]])
            parts.append(named[named["column"].isin(table.columns)])
    quarantined = pd.concat(parts, ignore_index=True)
    times, end = quarantined["time"], table.index[-1]
    known = (times < cut_off) | (quarantined["column"].map(is_known_ahead).astype(bool) & (times <= end))
    newest: pd.DataFrame = quarantined[known & (times >= cut_off - _NEWEST)]
    return newest


def _refuse_if_nothing_is_near(snapshot: Snapshot, settings: Job, day: date) -> None:
    first, last = snapshot.frame.index[0], snapshot.frame.index[-1]
    if not first < cut_off(settings, day) < last + _LONGEST_SILENCE:
        raise InsufficientDataError(
            f'The data set "{snapshot.dataset}" runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, which cannot tell about '
            f"{day}. A forecast needs {COLD_START_DAYS} days of values before it, the newest under a year old: "
            "add data, or choose another --date."
        )
