"""The night's middle steps: fit and register what is due, then ask the registry who forecasts."""

from dataclasses import replace

from ....engine.errors import Note
from ....engine.forecaster import fold_keys
from ...forecasts.issuing import Lineup, cause_of
from ...imports import lasting
from ...registry.records import Candidate
from ...registry.training.candidates import make_candidate
from ...registry.training.fits import Stock, line_up, register_fit, take_stock
from ...storage.journal import Finding
from ..context import Context, Outcome, alerts, warnings
from ..fan_out import submit_folds
from ..workers import Task
from .data_steps import PreparedJob


def open_registry(context: Context) -> Outcome[None]:
    with lasting(), context.registry.use():  # MLflow imports its database's libraries only now
        return Outcome(None)


def check_registry(context: Context, job: PreparedJob) -> Outcome[Stock]:
    """Which of the job's fits the registry holds, and which are due."""
    with context.registry.use() as registry:
        stock = take_stock(registry, job.input)
    return Outcome(stock, stock.findings)


def train(context: Context, job: PreparedJob, stock: Stock, rank: int = 0) -> Outcome[Stock]:
    """Fan the folds of each model out over Dask, and register it. Jobs of a lower `rank` are fitted first."""
    name, fresh, findings = job.input.name, dict(stock.fresh), list[Finding]()
    # In the order of submission, so that version numbers do not depend on which worker was quicker.
    pending = _submit(context, job, stock.due, priority=-2 * rank)
    for model in stock.due:
        try:
            candidate = context.workers.result(pending.pop(model), f"the fit of {model} for {name}")
        except Exception as error:  # a model's failure must not stop the others
            note = Note("fit_failed", f"{model} could not be fitted. {cause_of(error)}")
            findings += (warnings if model == stock.leading else alerts)([note], name)
            continue
        with context.registry.use() as registry:
            fresh[model] = register_fit(registry, name, candidate, stock.newest)
    return Outcome(replace(stock, fresh=fresh, due=[]), findings)


def choose(context: Context, job: PreparedJob, stock: Stock) -> Outcome[Lineup]:
    """Apply the promotion rules, and load the job's champion with the simpler models behind it."""
    with context.registry.use() as registry:
        return Outcome(*line_up(registry, job.input, stock.fresh, stock.loaded))


def _submit(context: Context, job: PreparedJob, models: list[str], priority: int) -> dict[str, Task[Candidate]]:
    workers, problem, periods = context.workers, job.input.settings.problem, job.input.periods
    folds = submit_folds(workers, job.on_workers, fold_keys(problem, models, periods), priority)
    own = {model: [folds[key] for key in fold_keys(problem, [model], periods)] for model in models}
    return {
        model: workers.submit(make_candidate, job.on_workers, model, *own[model], stage="scoring", priority=priority)
        for model in models
    }
