"""`gridprior models`: reviewing the registry."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..engine.errors import GridpriorError, InputError
from .options import arguments

if TYPE_CHECKING:
    from ..tasks.registry.client import Registry
    from ..tasks.registry.records import Version

app = typer.Typer(
    help="Review the model registry: what waits, the evidence, and who decided what.", no_args_is_help=True
)

_NETWORK = "grid.network"
"""Where a job is asked for, this names the grid network."""
_LONGEST_REASON, _LONGEST_NAME = 1000, 100
_WHICH = "A version's number, or champion or challenger."
_AnyJob = Annotated[str | None, typer.Argument(metavar="[JOB]")]
_Reason = Annotated[str, typer.Option("--reason", help="Why; it goes on the record.", show_default=False)]
_By = Annotated[
    str | None, typer.Option("--by", help="Who decides. Your user name is recorded beside it.", show_default=False)
]


@app.command("list")
def list_versions(directory: arguments.Directory, job: _AnyJob = None) -> None:
    """Each job's versions, with their cross-validated scores."""
    from ..tasks.registry.training.outlook_fits import outlook_names
    from ..tasks.reports.parts.figures import number
    from .terminal import print_table, say

    registry = _registry(directory, job)
    settings = registry.project.settings
    others = [*outlook_names(registry.project), *[_NETWORK] * bool(settings.grid.paths)]
    for name in [job] if job else [*settings.forecast_jobs, *others]:
        rows = [
            [
                str(v.number),
                v.model,
                str(v.origin),
                ", ".join(v.aliases + ("damaged",) * v.damaged),
                number(v.loss),
                number(v.coverage),
            ]
            for v in registry.versions(name)
        ]
        header = ["Version", "Model", "Forecasts from", "Alias", "Loss", "Band held, %"]
        print_table(header, rows, title=registry.project.model_name(name), text_columns=4)
        if foreign := registry.foreign_numbers(name):
            say(registry.foreign_text(name, foreign))


@app.command()
def queue(directory: arguments.Directory) -> None:
    """What waits for review, with a recommendation and the commands to settle it. Writes reports/review.html."""
    from ..tasks.analyses.review.queue import review_queue
    from ..tasks.analyses.review.queue_page import passed_over_table, write_queue
    from .terminal import print_table

    registry = _registry(directory, None)
    found = review_queue(registry)
    for one in found.waiting:
        facts = {"Recommendation": one.recommendation, "Why": " ".join(one.reasons), **one.changes}
        facts |= {"Code": "\n    ".join(one.code)} if one.code else {}
        print(one.title, *(f"  {name}: {text}" for name, text in (facts | one.commands).items()), "", sep="\n")
    print(*found.notes, *["Nothing waits for review."] * (not found.waiting), sep="\n")
    if (table := passed_over_table(found)).rows:
        print_table(table.header, table.rows, title=table.title, text_columns=3)
    print(write_queue(registry.project, found))


@app.command()
def audit(directory: arguments.Directory, job: _AnyJob = None) -> None:
    """The audit trail: who decided what, when, why and on what evidence. Exits with 1 if it was ever altered."""
    from ..tasks.analyses.review.queue import reviewed_models
    from ..tasks.analyses.review.queue_page import trail_table
    from .terminal import print_table

    registry = _registry(directory, job)
    audits = {name: registry.audit(name) for name in ([job] if job else reviewed_models(registry))}
    entries = [(name, entry) for name, own in audits.items() for entry in own.entries]
    table = trail_table(entries, "Newest first")
    print_table(table.header, table.rows, title=table.title, text_columns=3)
    if any(own.faults for own in audits.values()) or any(entry.faults for _, entry in entries):
        raise GridpriorError("The trail, or its copy in MLflow, has been altered. The entries that noticed it say how.")


@app.command()
def show(
    directory: arguments.Directory,
    job: arguments.JobName,
    version: Annotated[str, typer.Argument(help=_WHICH)] = "champion",
) -> None:
    """One version's lineage and scores, and the job's audit trail. Writes its model card."""
    from ..tasks.analyses.review.model_pages import decision_table, lineage_table, write_card
    from ..tasks.analyses.review.registered_operator import operator_of_card
    from ..tasks.registry.evidence.cards import fold_table
    from ..tasks.registry.promotion.standing import earlier_card
    from .terminal import print_table

    registry = _registry(directory, job)
    shown, entries = registry.version(job, version), registry.audit(job).entries
    if job == _NETWORK:
        _show_network(registry, shown, None)
        return
    card = registry.card(shown)
    folds = fold_table(card, operator_of_card(registry.project, job, card).daily_error)
    for table, words in ((lineage_table([(shown, card)]), 2), (folds, 1), (decision_table(entries), 2)):
        print_table(table.header, table.rows, title=table.title, text_columns=words)
    print(write_card(registry.project, shown, card, earlier_card(registry, shown), entries))


@app.command()
def compare(
    directory: arguments.Directory,
    job: arguments.JobName,
    version: Annotated[str | None, typer.Argument(help=f"{_WHICH} By default, the likeliest challenger.")] = None,
    against: Annotated[str, typer.Option(help=_WHICH)] = "champion",
) -> None:
    """A challenger beside the champion, cross-validated and live, with the verdict. Writes the review page."""
    from ..tasks.analyses.review.breakdowns import breakdowns
    from ..tasks.analyses.review.model_pages import live_tables, review_table, verdict_text, write_review
    from ..tasks.analyses.review.queue import live_evidence
    from ..tasks.analyses.review.registered_operator import operator_of_review
    from ..tasks.registry import review
    from ..tasks.registry.deciding.comparison import live
    from ..tasks.registry.promotion.notes import command
    from .terminal import print_table

    registry = _registry(directory, job)
    if job == _NETWORK:
        _show_network(registry, registry.version(job, version or "challenger"), registry.version(job, against))
        return
    challenger = registry.version(job, version) if version else review.natural_challenger(registry, job)
    found = review.compare(registry, challenger, other := registry.version(job, against))
    scores, issued = review_table(found, operator_of_review(registry.project, found).scores), live(registry, found)
    for table in (scores, *breakdowns(found, "Cross-validated"), *live_tables(issued)):
        print_table(table.header, table.rows, title=table.title)
    notes = [verdict_text(found), *found.challenger.card.notes, live_evidence(registry, challenger, other)[1]]
    if "champion" in other.aliases and other != challenger:
        force = " --force" * (not found.verdict.passes and not review.needs_no_test(challenger, other))
        approve, refuse = (
            command(registry.project, verb, job, challenger.number, reason=True) for verb in ("promote", "reject")
        )
        notes += [f"To approve it{' all the same' * bool(force)}: {approve}{force}", f"To reject it: {refuse}"]
    print(*notes, write_review(registry.project, found, issued, notes, registry.audit(job).entries), sep="\n")


@app.command()
def promote(
    directory: arguments.Directory,
    job: arguments.JobName,
    version: Annotated[str, typer.Argument(help=_WHICH, show_default=False)],
    reason: _Reason,
    by: _By = None,
    force: Annotated[bool, typer.Option("--force", help="Promote it even though it does not pass.")] = False,
) -> None:
    """Make a version the champion, if it is significantly better and calibrated."""
    from ..tasks.registry import review

    with _deciding(directory, job) as registry:
        chosen = registry.version(job, version)
        review.promote(registry, chosen, by=_who(by), why=_checked(reason), force=force)
    print(f"The champion of {job} is now version {chosen.number} ({chosen.model}).")


@app.command()
def reject(
    directory: arguments.Directory,
    job: arguments.JobName,
    version: Annotated[str, typer.Argument(help=_WHICH, show_default=False)],
    reason: _Reason,
    by: _By = None,
) -> None:
    """Turn a version down. Unless it is a routine refit, its model's later fits are not proposed either."""
    from ..tasks.registry import review

    with _deciding(directory, job) as registry:
        made = review.reject(registry, registry.version(job, version), by=_who(by), why=_checked(reason))
    later = (
        "The next refit will be proposed."
        if made.routine
        else "Its later fits will not be proposed while it stays as it is."
    )
    print(f"Version {made.version} ({made.model}) of {job} is rejected. {later}")


@app.command()
def rollback(directory: arguments.Directory, job: arguments.JobName, reason: _Reason, by: _By = None) -> None:
    """Go back to the champion before this one."""
    from ..tasks.registry import review

    with _deciding(directory, job) as registry:
        chosen = review.rollback(registry, job, by=_who(by), why=_checked(reason))
    print(f"The champion of {job} is version {chosen.number} ({chosen.model}) again.")


@contextmanager
def _deciding(directory: Path, job: str) -> Iterator["Registry"]:
    from ..tasks.analyses.review.queue import review_queue
    from ..tasks.analyses.review.queue_page import write_queue
    from ..tasks.workspace import writing_to

    registry = _registry(directory, job)
    with writing_to(registry.project.root):
        yield registry
        write_queue(registry.project, review_queue(registry))


def _show_network(registry: "Registry", version: "Version", champion: "Version | None") -> None:
    from ..tasks.analyses.review.model_pages import write_network_card
    from .terminal import print_table

    path, tables = write_network_card(registry, version, champion)
    for table in tables:
        print_table(table.header, table.rows, title=table.title, text_columns=2)
    print(path)


def _registry(directory: Path, job: str | None) -> "Registry":
    from ..tasks.project.project_file import open_project

    project = open_project(directory)
    if job and job != _NETWORK:
        project.forecast_job(job)
    from ..tasks.analyses.review.queue import reviewed_models
    from ..tasks.registry.client import Registry
    from ..tasks.registry.review import look
    from .terminal import say

    registry = Registry(project)
    for name in [job] if job else reviewed_models(registry):
        for note in look(registry, name):
            say(f"{name}: {note.text}")
    return registry


def _who(by: str | None) -> str:
    from ..tasks.registry.deciding.trail import system_user
    from ..tasks.registry.promotion.standing import AUTOMATIC, OUTSIDE

    if not by:  # a service's account may well be called gridprior
        return f"the user {user}" if (user := system_user()) == AUTOMATIC else user
    if not (0 < len(by := by.strip()) <= _LONGEST_NAME and by.isprintable()) or by in (AUTOMATIC, OUTSIDE):
        raise InputError(f"--by: give a person's name, on one line and in up to {_LONGEST_NAME} characters.")
    return by


def _checked(reason: str) -> str:
    if not 0 < len(reason.strip()) <= _LONGEST_REASON:
        raise InputError(f"--reason: say why, in up to {_LONGEST_REASON:,} characters.")
    return reason.strip()
