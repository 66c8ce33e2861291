"""A job's table from a data set, and the shape of its forecast file."""

from collections.abc import Sequence

import pandas as pd

from .columns import UNKNOWN_TYPE, is_known_ahead
from .demand.fleet.total import fleet_total, meter_columns
from .emissions.accounting import intensity, unknown_types
from .emissions.factors import FactorSet
from .errors import InputError
from .forecasting.problem import LEVELS, Problem, percentile_name
from .presets import PRESETS, JobKind
from .reserves.imbalance import imbalance, with_total_wind
from .series.tables import formula_table
from .wording import some_of

_NEEDS = {
    "mix": "an `intensity` column or generation by fuel",
    "forecast errors": "an `imbalance` column, or load, wind or solar together with its forecast",
    "meters": "a `load` column or meter readings",
}


def job_table(
    job: JobKind | Problem, frame: pd.DataFrame, meters: Sequence[str] = (), factors: FactorSet | None = None
) -> pd.DataFrame:
    """The table that a job's models see: the target, worked out if it is not given, and every possible input."""
    kind, target = (job.job, job.traits) if isinstance(job, Problem) else (job, PRESETS[job].target)
    metered = meter_columns(frame.columns, meters)
    if target.derived_from == "formula":  # a series that was read as a meter keeps its own forecast inputs
        inputs = frame.drop(columns=[column for column in metered if not is_known_ahead(column)])
        return formula_table(target, with_total_wind(frame), with_total_wind(inputs))
    table, values = frame.drop(columns=metered), None
    if target.derived_from == "forecast errors":
        table = with_total_wind(table)
    if target.name in table:
        values = table[target.name]
    elif target.derived_from == "mix":
        require_known_types(table)
        values = intensity(table, factors)
    elif target.derived_from == "forecast errors":
        values = imbalance(table)
    elif meters:
        values = fleet_total(frame[list(meters)])
    if values is None:
        found = some_of(frame.columns, 12) or "no columns"
        raise InputError(f"The {kind} job needs {_NEEDS[target.derived_from]}, and the data has: {found}.")
    return table.assign(**{target.name: values}).sort_index(axis="columns")


def require_known_types(table: pd.DataFrame) -> None:
    if not (shares := unknown_types(table)):
        return
    names = [name.removeprefix(UNKNOWN_TYPE) for name in sorted(shares, key=shares.__getitem__, reverse=True)]
    flags = " ".join(f'--column "{name}=other"' for name in names)
    raise InputError(
        f"There is no intensity, since {sum(shares.values()):.0%} of the power beside the fuels is of no known type: "
        f"{', '.join(names)}. Say what each is, as in {flags}, with its fuel in place of other, or ignore if it is "
        "not generation."
    )


def forecast_file(forecast: pd.DataFrame, problem: Problem) -> pd.DataFrame:
    """A calibrated forecast under the contract's column names."""
    if problem.starts:
        forecast = forecast[~problem.is_past(pd.DatetimeIndex(forecast.index))]
    standard = forecast[["mean", *map(percentile_name, (*LEVELS, *problem.extra_levels))]]
    if not problem.preset.holds_reserve:
        return standard.clip(lower=problem.traits.lowest)
    low, high = (forecast[percentile_name(level)] for level in problem.band)
    requirement = pd.DataFrame({"dec": low.clip(upper=0.0), "mid": forecast["p50"], "inc": high.clip(lower=0.0)})
    return requirement.join(standard)
