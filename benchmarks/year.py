"""A simulated year of unattended nights: `uv run python benchmarks/year.py`. Exits 1 on a missed target.

Real German series are delivered with the seeded faults of `year_faults.py` to three jobs on their default models. Each
night is the product's own, from the schedule and the waiting to Prefect, Dask, Great Expectations, MLflow, the store
and the report. Prefect's server and the Dask cluster start once and serve every night. Two things are not real: the
clock, and a kill, which is an exception that nothing catches. `year_scores.py` defines the measures.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import pandas as pd
import psutil
from measuring import DATA, TINY, arguments
from year_clock import RUN_TAKES, Killed, simulated
from year_faults import COLUMNS, HOUR, ONE_DAY, ZONE, Mishap, Source, draw, local, stamp, tick_of
from year_scores import FORCED_JOB, FORCED_MODEL, Log, Night, summarise

from gridprior.engine.forecasting.folds import origin_of
from gridprior.flows.attending import attend_nights
from gridprior.flows.session import run_day
from gridprior.tasks.operations.services.cluster import local_cluster
from gridprior.tasks.operations.services.prefect_api import prefect_api
from gridprior.tasks.project.project_file import Project, open_project
from gridprior.tasks.registry.client import Registry
from gridprior.tasks.registry.review import promote
from gridprior.tasks.storage.issued.store import IssuedStore
from gridprior.tasks.storage.journal import Run
from gridprior.tasks.workspace import write_bytes, writing_to

# The source's last export before the tick ends at 17:00, and so the gap is 7 hours.
PROJECT = f"""name = "year"
timezone = "{ZONE}"
country = "DE"
[[sources]]
paths = ["inbox"]
[jobs.emissions]
gap = "7h"
[jobs.reserves]
[jobs.demand]
gap = "7h"
[retention]
report_days = 400
"""
DAYS_AWAY = {"morning run": 0, "today": -1, "past date": -40, "next year": 365, "last year": -365}


class Year:
    """Its log is saved whenever the clock moves. So a year that is stopped goes on as after one more restart."""

    def __init__(self, folder: Path, log: Log) -> None:
        self.folder, self.log, self.days = folder, log, log.days
        (root := folder / "workspace").mkdir(parents=True, exist_ok=True)
        (root / "gridprior.toml").write_text(PROJECT)
        self.project = open_project(root)
        series = pd.read_csv(DATA / "series" / "de_2023_2026.csv.gz", index_col="time", parse_dates=True)
        first, last = local(log.start - log.history_days * ONE_DAY), local(self.days[-1] + 3 * ONE_DAY)
        problem = self.project.forecast_job(FORCED_JOB).problem
        self.fit_days = [day for day in self.days[2:] if origin_of(day, problem, date.min) == day]
        faults, self.mishaps = draw(self.days, self.fit_days, log.seed)
        self.source = Source(series.loc[first:last, list(COLUMNS)].round(2), faults, root / "inbox")
        self.end = tick_of(self.days[-1] + ONE_DAY)
        self.kill: Mishap | None = None

    @property
    def now(self) -> pd.Timestamp:
        return pd.Timestamp(self.log.now or tick_of(self.days[0])).tz_convert("UTC")

    def serve(self) -> None:
        """As Prefect's runner does: the flow runs at every start and at every tick, one run at a time."""
        wake = self.now
        while wake < self.end:
            try:
                self.pass_time(wake)
                day = max(day for day in self.days if tick_of(day) <= self.now)
                wake = tick_of(day + ONE_DAY)
                self.log.weigh(self.project.root, before=day)
                self._follow(attend_nights(self.project.root, lambda _: None))
            except Killed as killed:
                wake = self.now + killed.down
                print(f"{stamp(self.now)}  down for {killed.down / HOUR:.1f} h", flush=True)
        self.log.weigh(self.project.root, before=self.days[-1] + ONE_DAY)
        self.move_to(wake)

    def move_to(self, moment: pd.Timestamp) -> None:
        self.log.now = max(self.now, moment).to_pydatetime()
        write_bytes(self.folder / "year.json", self.log.model_dump_json().encode())

    def pass_time(self, until: pd.Timestamp) -> None:
        while (coming := self.mishaps[self.log.mishaps :]) and (mishap := coming[0]).at <= until:
            self.log.mishaps += 1
            self.move_to(mishap.at)
            print(f"{stamp(self.now)}  {mishap.kind}: {mishap.variant}", flush=True)
            if mishap.kind == "restart":
                raise Killed(mishap.down)
            if mishap.kind == "kill":
                self.kill = mishap
            else:
                self._command(mishap)
        self.move_to(until)
        self.source.export(self.now)

    def reach(self, point: str) -> None:
        """A run has come to a point at which it may be killed."""
        if self.kill and self.kill.variant == point:
            down, self.kill = self.kill.down, None
            self.log.kills += 1
            raise Killed(down)

    def _command(self, mishap: Mishap) -> None:
        self.source.export(self.now)
        if mishap.variant == "forced promotion":
            with writing_to(self.project.root):
                registry = Registry(self.project)
                fits = (one for one in registry.versions(FORCED_JOB) if one.model == FORCED_MODEL)
                newest = max((one for one in fits if one.origin < mishap.day), key=lambda one: (one.origin, one.number))
                promote(registry, newest, by="the benchmark", why="Careless", force=True)
            return
        day, kill, self.kill = mishap.day + DAYS_AWAY[mishap.variant] * ONE_DAY, self.kill, None
        self._follow(run_day(self.project, day, [], lambda _: None), by_hand=True)
        self.kill = kill

    def _follow(self, runs: Iterator[Run], *, by_hand: bool = False) -> None:
        began = _cpu_seconds()
        for run in runs:
            editions = IssuedStore(self.project.root).editions(run.day, run.day) if run.status != "failed" else []
            night = Night(
                run=run,
                edition=editions[-1].name if editions else None,
                by_hand=by_hand,
                source_at_fault=not by_hand and self.source.lacks(run.day, self.now - RUN_TAKES),
                cpu_seconds=_cpu_seconds() - began,
            )
            self.log.nights.append(night)
            if TINY and (failed := [one.text for one in run.findings if one.name.endswith("_failed")]):
                raise RuntimeError(f"A night with no fault has a step that failed: {failed}")
            self.move_to(self.now)
            faults = ", ".join(str(fault) for fault in self.source.faults if fault.day == run.day)
            names = " ".join(sorted({finding.name for finding in run.findings}))
            line = f"{stamp(self.now)}  {run.day} {run.status:<8} {night.cpu_seconds:5.1f} CPU s  [{faults}] {names}"
            print(line, flush=True)
            began = _cpu_seconds()


def _cpu_seconds() -> float:
    """Of this process, Prefect's server and the workers."""
    seconds, this = 0.0, psutil.Process()
    for process in (this, *this.children(recursive=True)):
        with suppress(psutil.Error):
            seconds += sum(process.cpu_times()[:4])
    return seconds


@contextmanager
def lasting_services(project: Project, workers: int | None) -> Iterator[None]:
    """Each night finds them by the environment, as it would a team's own servers."""
    with prefect_api(project) as api_when_ready, local_cluster(workers) as client:
        os.environ.update(PREFECT_API_URL=api_when_ready(), DASK_SCHEDULER_ADDRESS=client.scheduler.address)
        yield


def main() -> int:
    parser = arguments(__doc__)
    parser.add_argument("--start", type=date.fromisoformat, default=date(2024, 1, 1))
    parser.add_argument("--days", type=int, default=365, help="the first two have no faults")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="by default one for each core, up to four")
    parser.add_argument("--folder", type=Path, help="keeps the workspace and the log; a year that is there goes on")
    parser.add_argument("--so-far", action="store_true", help="run no night, and score those that --folder holds")
    given = parser.parse_args()
    days, history, workers = (1, 7, 1) if given.tiny else (given.days, 140, given.workers)
    log = Log(start=given.start, length=days, history_days=history, seed=given.seed)
    with tempfile.TemporaryDirectory() as temporary:
        folder = (given.folder or Path(temporary)).resolve()
        if (saved := folder / "year.json").exists():
            asked, log = log, Log.model_validate_json(saved.read_bytes())
            if (asked.days, asked.seed) != (log.days, log.seed):
                parser.error(f"{folder} holds another year: --start {log.start} --days {log.length} --seed {log.seed}")
        year = Year(folder, log)
        if year.now < year.end and not given.so_far:
            with lasting_services(year.project, workers), simulated(year):
                year.serve()
        return 0 if summarise(year.project, log, year.source, year.fit_days) else 1


if __name__ == "__main__":
    sys.exit(main())
