"""The table that a version takes: an example from the data that it was fitted on, and every column that it may read."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import pandas as pd

from ....engine.columns import FUELS, TIME_FORMAT, is_flow
from ....engine.forecasting.folds import COLD_START_DAYS
from ....engine.jobs import job_table
from ...project.project_file import Project
from ...project.settings.jobs import Job
from ...storage.store import Store


def input_example(
    project: Project, jobs: Sequence[Job], versions: Mapping[str, int], day: date
) -> tuple[pd.DataFrame, list[str]]:
    """The fewest days from which `day` can be forecast. MLflow drops any column that the second value lacks.

    The jobs' data set, if they have one and the same, keeps its columns' names. Any other's are `DATASET.COLUMN`.
    """
    problem, parts, names = max(jobs, key=lambda job: job.gap).problem, [], list[str]()
    first = day - problem.gap - timedelta(days=COLD_START_DAYS + 2)
    for dataset, version in versions.items():
        targets = [job.problem.traits for job in jobs if job.dataset == dataset]
        store, prefix = (
            Store(project.root, dataset),
            "" if {job.dataset for job in jobs} == {dataset} else f"{dataset}.",
        )
        frame = store.load(version)
        frame = frame.reindex(problem.rows(frame, first, day))
        meters = [meter for meter in store.manifest.meters if meter in frame]
        if meters and all(target.derived_from != "formula" for target in targets):
            frame = job_table("demand", frame, meters)  # a fleet is given as its total
        fuels = FUELS if frame.columns.isin(FUELS).any() else ()  # a zone may gain one before the next fit
        names += [prefix + name for name in (*frame.columns, *fuels, *(target.name for target in targets))]
        names += filter(is_flow, frame.columns)
        parts.append(frame.dropna(axis="columns", how="all").add_prefix(prefix))
    example = pd.concat([parts[0], *(part.reindex(parts[0].index) for part in parts[1:])], axis="columns", sort=False)
    stamps = pd.DatetimeIndex(example.index).strftime(TIME_FORMAT)
    return example.set_axis(stamps).reset_index(names="time"), list(dict.fromkeys(["time", *names]))
