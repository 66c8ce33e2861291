"""The log of the simulated year, and the verdict on it. Forecasts are read from the store of issued forecasts.

missed        A job had no whole forecast between the night's tick and the start of its delivery day.
ok but wrong  A job ended `ok`, and its median and 95% band lie further from the backtest of its model on the true
              series than 5% of that band's width, on average over the day. Or the schedule published the forced
              model with no alert.
fault-free    At each of the day's scheduled runs, every value due by the tick had come, none was zeroed, and the
              forced model did not forecast. Values that are revised later excuse nothing.
false alarm   A scheduled run under those conditions raised a warning or an alert. Drift of the forced model's job is
              excused while that model made one of the 14 forecasts before. Days with one count against fault-free days.
              An alert of the morning after is true if that day's forecast is also missed by the true series.
linear        No quarter adds over 1.5 times as much to the workspace as the first, counted from after the first night.

The edition that counts for each day, degraded or not, is also scored against the true values.
"""

import statistics
from collections import Counter
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import meets
from pydantic import BaseModel
from year_faults import HOUR, ONE_DAY, Source, local, tick_of

from gridprior.engine.forecaster import backtest
from gridprior.engine.forecasting.comparison.misses import beyond_band, is_missed
from gridprior.engine.forecasting.evaluation import promised_band
from gridprior.engine.forecasting.problem import LEVELS, percentile_name
from gridprior.engine.jobs import forecast_file, job_table
from gridprior.tasks.project.project_file import Project
from gridprior.tasks.storage.issued.editions import Edition
from gridprior.tasks.storage.issued.store import IssuedStore
from gridprior.tasks.storage.journal import Run

FORCED_JOB, FORCED_MODEL = "emissions", "naive"
WRONG_BEYOND = 0.05
_MORNING_AFTER = ("band_missed", "reserve_short")
_BAND = ["p2.5", "p50", "p97.5"]
_NOT_WEIGHED = ("inbox", "logs", "prefect")
"""The first is the source's. The others age by the real clock."""


class Night(BaseModel):
    run: Run
    edition: str | None
    by_hand: bool
    source_at_fault: bool
    cpu_seconds: float


class Log(BaseModel):
    start: date
    length: int
    history_days: int
    seed: int
    now: datetime | None = None
    mishaps: int = 0
    """How many have come."""
    kills: int = 0
    nights: list[Night] = []
    sizes: list[dict[str, float]] = []
    """MB by folder, after the first night and after each quarter."""

    @property
    def days(self) -> list[date]:
        return [self.start + n * ONE_DAY for n in range(self.length)]

    @property
    def quarters(self) -> list[list[date]]:
        """None in a run so short that the first would hold the first night alone."""
        return [list(quarter) for quarter in np.array_split(self.days, 4)] if self.length > 4 else []

    def weigh(self, root: Path, before: date) -> None:
        for day in [self.start, *(quarter[-1] for quarter in self.quarters)][len(self.sizes) :]:
            if day < before:
                folders = (folder for folder in root.glob("[!.]*/") if folder.name not in _NOT_WEIGHED)
                self.sizes.append({folder.name: _megabytes(folder) for folder in folders})


def _megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def summarise(project: Project, log: Log, source: Source, fit_days: list[date]) -> bool:
    """Of the days that have begun by the log's clock, which in a finished year are all."""
    days = [day for day in log.days if local(day) <= log.now]
    editions = IssuedStore(project.root).editions(days[0], days[-1])
    jobs = list(project.settings.forecast_jobs)
    scores = pd.concat([_score_job(project, job, editions, source.truth) for job in jobs], ignore_index=True)
    counting = scores[scores["in time"]].drop_duplicates(["job", "day"], keep="last")
    whole = {(one.job, one.day) for one in counting.itertuples() if np.isfinite(one.distance)}
    missed = [f"{job} {day}" for day in days for job in jobs if (job, day) not in whole]
    scheduled = [night for night in log.nights if not night.by_hand and night.run.day in days]
    by_forced = set(scores["edition"][scores["forced"]])
    forced = [night for night in scheduled if night.edition in by_forced]
    astray = scores[(scores["status"] == "ok") & (scores["distance"] > WRONG_BEYOND)]
    wrong = [
        (one.day, f"{one.job} {one.edition}, {one.distance:.1%} off, under: {source.faults_at(one.published)}")
        for one in astray.itertuples()
    ]
    for night in forced:
        if not any(finding.job == FORCED_JOB for finding in night.run.findings):
            wrong.append((night.run.day, f"{FORCED_JOB} {night.edition}, forced, with no alert"))
    forced_days = {night.run.day for night in forced}
    faulty = forced_days | {night.run.day for night in scheduled if night.source_at_fault}
    left_band = {(one.job, str(one.day)) for one in counting.itertuples() if one.left_band}
    fault_free, alarms = [day for day in days if day not in faulty], _false_alarms(scheduled, forced_days, left_band)
    told = {(one.job, one.subject) for night in scheduled for one in night.run.findings if one.name in _MORNING_AFTER}
    typed = sum(night.by_hand for night in log.nights)
    degraded = sorted(set(counting["day"][counting["status"] != "ok"]))

    print(f"\n{len(days)} days, {len(fault_free)} of them fault-free; {len(forced_days)} by the forced model")
    print(f"{len(scheduled)} scheduled runs ended, {log.kills} were killed, and {typed} typed")
    print(f"Degraded as the day began: {len(degraded)}")
    print(
        "  although the source was mended an hour before:",
        *(d for d in degraded if not source.lacks(d, local(d) - HOUR)),
    )
    print("Missed:", ", ".join(missed))
    print("Ok but wrong:", *(text for _, text in sorted(wrong)), sep="\n  ")
    print("False alarms:", dict(Counter(name for names in alarms.values() for name in names)), *alarms)
    print(f"Days with any alarm, true ones too: {len(_false_alarms(scheduled, forced_days, set()))}")
    print(f"Forecasts that the true series missed: {len(left_band)}. With no alert:", *sorted(left_band - told))
    print("Alerts for a day that it did not miss:", *sorted(told - left_band))
    print("Models:", counting.groupby(["job", "model"]).size().to_dict())
    print("\nThe editions that count: hours inside the 95% band, and pinball loss over that on the true series")
    print(_accuracy(counting).round(3).to_string(), end="\n\n")
    ordinary = [night for night in scheduled if night.run.day in fault_free[1:] and night.run.day not in fit_days]
    print(f"An ordinary night, with its services running: {_median_cost(ordinary, log.days):.1f} CPU s")
    held = [
        meets("Forecasts missed", len(missed), 0, ""),
        meets("Days that were ok but wrong", len({day for day, _ in wrong}), 0, ""),
        meets("Days with a false alarm, of the fault-free", 100 * len(alarms) / max(len(fault_free), 1), 2, "%"),
    ]
    if len(log.sizes) > 2:
        growth = pd.DataFrame(log.sizes).fillna(0).diff().iloc[1:].assign(all=lambda table: table.sum(axis=1))
        print("\nMB added in each quarter, and the median CPU seconds of its ordinary nights")
        seconds = [_median_cost(ordinary, quarter) for quarter in log.quarters[: len(growth)]]
        print(growth.assign(seconds=seconds).round(2).to_string())
        held.append(meets("Largest quarter's growth over the first's", growth["all"].max() / growth["all"][1], 1.5, ""))
    return all(held)


def _score_job(project: Project, job: str, editions: list[Edition], truth: pd.DataFrame) -> pd.DataFrame:
    """A row for each edition that has the job, beside backtests of its model and of the baseline on the true series."""
    store, settings = IssuedStore(project.root), project.forecast_job(job)
    problem, table = settings.problem, job_table(settings.kind, truth, factors=settings.emission_factors)
    reports = [(edition, store.report(edition, job)) for edition in editions if edition.has(job)]
    models = list(dict.fromkeys([problem.preset.baseline, *(report.model.name for _, report in reports)]))
    runs = backtest(table, problem, models, editions[0].day, editions[-1].day)
    reference, rows = {name: forecast_file(run, problem) for name, run in runs.items()}, []
    for edition, report in reports:
        actual, model = (
            table[problem.target][local(edition.day) : local(edition.day + ONE_DAY) - HOUR],
            report.model.name,
        )
        published, true = store.values(edition, job).reindex(actual.index), reference[model].reindex(actual.index)
        distance = (published - true)[_BAND].abs().to_numpy().mean() / (true["p97.5"] - true["p2.5"]).mean()
        low, high = promised_band(published, problem)
        stale = any(note.name == "stale_data" for note in report.warnings)
        rows.append(
            {
                "job": job,
                "day": edition.day,
                "edition": edition.name,
                "published": pd.Timestamp(edition.published),
                "in time": tick_of(edition.day) <= edition.published < local(edition.day),
                "status": edition.jobs[job].status,
                "model": model,
                "forced": (job, model) == (FORCED_JOB, FORCED_MODEL) and not stale,
                "distance": np.inf if np.isnan(distance) else distance,
                "inside": actual.between(published["p2.5"], published["p97.5"])[actual.notna()].mean(),
                "left_band": is_missed(beyond_band(low, high, actual), high - low, HOUR),
                "loss": _pinball_loss(published, actual),
                "its model": _pinball_loss(true, actual),
                "the baseline": _pinball_loss(reference[problem.preset.baseline], actual),
            }
        )
    return pd.DataFrame(rows)


def _pinball_loss(forecast: pd.DataFrame, actual: pd.Series) -> float:
    errors = {level: (actual - forecast[percentile_name(level)]).dropna() for level in LEVELS}
    return float(np.mean([np.maximum(level * error, (level - 1) * error).mean() for level, error in errors.items()]))


def _accuracy(counting: pd.DataFrame) -> pd.DataFrame:
    groups = counting.groupby(["job", "status"])
    ratios = {f"over {name}'s": groups["loss"].mean() / groups[name].mean() for name in ("its model", "the baseline")}
    return pd.DataFrame({"days": groups.size(), "inside": groups["inside"].mean(), **ratios})


def _false_alarms(
    scheduled: list[Night], forced_days: set[date], left_band: set[tuple[str, str]]
) -> dict[date, set[str]]:
    alarms: dict[date, set[str]] = {}
    for run in (night.run for night in scheduled if not night.source_at_fault and night.run.day not in forced_days):
        lately = any(run.day - n * ONE_DAY in forced_days for n in range(1, 15))
        for finding in run.findings:
            is_true = finding.name in _MORNING_AFTER and (finding.job, finding.subject) in left_band
            if not is_true and not (lately and finding.job == FORCED_JOB and finding.name.endswith("_drift")):
                alarms.setdefault(run.day, set()).add(f"{finding.job or 'project'}:{finding.name}")
    return alarms


def _median_cost(nights: list[Night], days: list[date]) -> float:
    return statistics.median([night.cpu_seconds for night in nights if night.run.day in days] or [np.nan])
