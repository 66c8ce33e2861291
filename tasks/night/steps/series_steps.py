"""The night's step for a job of many series: each one's forecast, fanned out in batches, and their groups' sums."""

from dataclasses import replace
from pathlib import Path

from ....engine.errors import InputError, Note
from ....engine.forecaster import Forecaster
from ....engine.wording import some_of
from ...forecasts.inputs import JobInput
from ...forecasts.issuing import Issued
from ...forecasts.partitions.groups import MeterGroups
from ...forecasts.series.members import (
    Group,
    Member,
    Members,
    Order,
    batches_of,
    forecast_group,
    forecast_members,
    onto_sum,
)
from ..context import Context, Outcome, warnings
from .forecast_steps import Forecast

_STAGE = "series"


def forecast_series(context: Context, made: Forecast) -> Outcome[Members]:
    """By the model that forecast their sum."""
    job, workers, notes = made.job.input, context.workers, list[Note]()
    task = workers.submit(_forecaster, made.on_workers)
    order = Order.of(job, workers.result(task, f"the forecast of {job.name}", essential=True))
    if workers.overdue and not order.shared:
        order = replace(order, model=order.problem.preset.baseline)
        notes.append(Note("model_failed", f"There was no time to fit each series, so {order.model} stands in."))
    members, groups = each_series(context, job, order, essential=True), []
    if job.settings.groups:
        try:
            groups = _groups(context, job, order, members, context.project.root / job.settings.groups, notes)
        except (InputError, OSError) as error:
            notes.append(Note("groups_failed", f"The groups have no forecast. {error}"))
    context.say(f"Forecast {sum(one.forecast is not None for one in members):,} series of {job.name}.")
    return Outcome(Members(members, groups), warnings(notes, job.name))


def each_series(context: Context, job: JobInput, order: Order, *, essential: bool = False) -> list[Member]:
    assert job.panel
    calls, what = ((job.panel.only(names), order) for names in batches_of(job.panel)), f"the series of {job.name}"
    batches = context.workers.spread(forecast_members, calls, what=what, stage=_STAGE, essential=essential)
    return [member for batch in batches for member in batch]


def _forecaster(issued: Issued) -> Forecaster:
    return issued.forecaster


def _groups(
    context: Context, job: JobInput, order: Order, members: list[Member], path: Path, notes: list[Note]
) -> list[Group]:
    assert job.panel
    table, live = MeterGroups.read(path), [one for one in members if one.forecast is not None]
    numbers, lacking = table.of([one.name for one in live])
    if names := [one.name for one, lacks in zip(live, lacking, strict=True) if lacks]:
        text = f"{path} lacks {len(names):,} of the series, such as {names[0]}. They count in the group (none)."
        notes.append(Note("ungrouped", text))
    found = {
        table.names[number - 1]: [one for one, own in zip(live, level, strict=True) if own == number]
        for level in numbers
        for number in sorted(set(level))
    }
    calls = ((name, job.panel.of_sum([one.name for one in own]), order) for (_, name), own in found.items())
    sums = list(context.workers.spread(forecast_group, calls, what=f"the groups of {job.name}", stage=_STAGE))
    if faulty := [whole for whole in sums if whole.cause or whole.forecast is None]:
        text = f"These groups have the baseline's band, or no forecast: {some_of(one.name for one in faulty)}."
        notes.append(Note("groups_failed", f"{text} {faulty[0].cause}".rstrip()))
    return [
        Group(level, name, len(own), onto_sum(whole.forecast, own))
        for ((level, name), own), whole in zip(found.items(), sums, strict=True)
        if whole.forecast is not None
    ]
