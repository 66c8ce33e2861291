"""One column of any table forecast by a dynamic network, together with the same forecast made on earlier days.

The earlier forecasts are hindcasts: a network that never saw their period makes them at the same time of day, with
the same future cells given. Their errors are what bands and alerts are judged by.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints
from ...columns import is_known_ahead
from ...errors import InputError, InsufficientDataError, Note
from ...wording import some_of
from ..folding import fold, lags_of, numbers_of, run_numbers
from ..learning import choose_order, greedy
from ..network import GaussianDbn
from ..preparation import Preparation, Prepared, prepare
from ..windows import index_beside
from .input_choice import choose_inputs
from .seasons import Seasonality

MIN_ROWS = 30
"""Values of the target below which no forecast is made."""
MAX_STEPS = 5000
"""The longest forecast, which bounds time and memory."""
_MAX_ROWS = 40_000
"""Rows of history that are used, which bounds the time: four and a half years of hours."""
_MAX_HINDCASTS = 365
"""One a day for a year."""
_MAX_STATE_SIZE = 900
"""A seasonal lag is given up when it would keep more unknown values than this in the inference at once."""
_HALF_LIFE_HINDCASTS = 20
"""The age, in hindcasts, at which an error has half its weight in the running RMSE."""


@dataclass(frozen=True, eq=False)
class Hindcasts:
    """The arrays are indexed by (hindcast, step), oldest first, with the real forecast as their last row."""

    index: pd.Index
    mean: Floats
    scale: Floats
    """The root mean square error to expect, from the errors that were known when the forecast was made."""
    actual: Floats
    """As it was given: NaN where it was missing, and never a filled value."""
    overlap: int
    """The outcome of a hindcast is fully known this many hindcasts later."""
    network: GaussianDbn
    """Of the anomalies: the values less the daily and weekly pattern."""
    notes: tuple[Note, ...]

    def errors(self) -> Floats:
        """The hindcasts' errors, in units of their scale."""
        errors: Floats = ((self.actual - self.mean) / self.scale)[~np.isnan(self.actual)]
        return errors


def last_known(frame: pd.DataFrame, target: str) -> int:
    """The position of the target's last value, after checking that the frame can be forecast at all."""
    if target not in frame.columns:
        raise InputError(f"There is no column {target!r}. Choose from {some_of(frame.columns, 40)}.")
    known = np.flatnonzero(~np.isnan(numbers_of(frame[[target]])[:, 0]))
    if len(known) < MIN_ROWS:
        raise InsufficientDataError(f"{target} has {len(known)} values, and a forecast needs {MIN_ROWS} or more.")
    if 2 * np.count_nonzero(np.diff(known) == 1) < MIN_ROWS:
        raise InsufficientDataError(
            f"{target} seldom has values in two rows running, so its step is longer than the table's. "
            "Pass a coarser --resolution, or --by-row for a file with steps such as months."
        )
    if (runs := run_numbers(frame.index))[-1]:
        raise InputError(f"The time step changes at {frame.index[runs > 0][0]}. Insert the missing rows, empty.")
    return int(known[-1])


@np.errstate(over="ignore", invalid="ignore")
def forecast_with_hindcasts(
    frame: pd.DataFrame,
    target: str,
    steps: int,
    *,
    order: int | None = None,
    timezone: str = "UTC",
    country: str | None = None,
) -> Hindcasts:
    """Forecast the `steps` rows after the target's last value. Whatever later rows hold is evidence."""
    end = last_known(frame, target) + 1
    if not 1 <= steps <= MAX_STEPS:
        raise InputError(f"The forecast would have {steps:,} steps. Ask for 1 to {MAX_STEPS:,}.")
    frame = pd.DataFrame(numbers_of(frame), frame.index, frame.columns.map(str))
    start = max(int(frame[target].notna().argmax()), end - _MAX_ROWS)
    history = frame.iloc[start:end]
    index = index_beside(history.index, range(1, steps + 1))
    seasons = Seasonality.of(history.index.append(index), timezone, country)
    prepared = _prepare(history, target, seasons)

    # A third is held out for hindcasts, unless the rest is too little to learn from.
    usable = np.flatnonzero(history[target].notna())
    split = int(usable[len(usable) * 2 // 3]) if len(usable) >= 2 * MIN_ROWS else len(history)
    daily = 0 < 4 * seasons.rows_a_day <= len(history)
    stride = seasons.rows_a_day if daily else math.ceil((len(history) - split + 1) / _MAX_HINDCASTS)
    split = max(split, len(history) - stride * _MAX_HINDCASTS - steps)
    columns = [*choose_inputs(prepared.frame.iloc[:split], prepared.filled.iloc[:split], target), target]
    values, filled = prepared.frame[columns], prepared.filled[columns]
    future = frame.iloc[end : end + steps][columns].reset_index(drop=True).reindex(range(steps))

    pattern = seasons.pattern(values.iloc[:split].mask(filled.iloc[:split]).to_numpy())
    anomalies = values - pattern[:-steps]
    lags = _choose_lags(anomalies.iloc[:split], filled.iloc[:split], seasons, steps, order)
    origins = np.arange(len(history) - 1, split - 2, -stride)[:0:-1]
    origins = origins[(origins + steps < len(history)) & ~filled.to_numpy()[origins].any(axis=1)]
    early = _learn(anomalies.iloc[:split], filled.iloc[:split], lags)
    origins, hindcast_means, early_variance = _hindcast(early, anomalies.to_numpy(), origins, future.to_numpy())
    rows = origins[:, None] + np.arange(1, steps + 1)
    hindcast_means += pattern[rows, -1]

    pattern = seasons.pattern(values.mask(filled).to_numpy())
    anomalies = values - pattern[:-steps]
    network = _learn(anomalies, filled, lags)
    estimate = network.forecast(anomalies, steps, evidence=future - pattern[-steps:])
    mean = np.vstack([hindcast_means, estimate.mean[target].to_numpy() + pattern[-steps:, -1]])
    actual = np.vstack([history[target].to_numpy()[rows], np.full(steps, np.nan)])
    overlap = math.ceil(steps / stride)
    variance = early_variance if len(origins) else estimate.variance[target].to_numpy()
    scale = _running_rmse(actual - mean, variance, overlap)
    if not (np.isfinite(mean).all() and np.isfinite(scale).all() and (scale > 0).all()):
        raise InputError(f"{target} grows without bound over {steps:,} steps. Ask for fewer.")
    of_interest = [name for name in prepared.notes if name in columns or name not in prepared.frame]
    notes = [note for name in of_interest for note in prepared.notes[name]]
    notes.append(_describe(network, future, len(history)))
    return Hindcasts(index, mean, scale, actual, overlap, network, tuple(notes))


def _prepare(history: pd.DataFrame, target: str, seasons: Seasonality) -> Prepared:
    day = min(seasons.rows_a_day, 288)
    settings = Preparation(short_gap=day // 8 or 3, long_gap=max(200, 3 * day), fill_order=max(day, 24) + 2)
    ahead = [name for name in history.columns if is_known_ahead(name) and history[name].isna().mean() <= 0.5]
    return prepare(history, settings, keep=[target, *ahead])


def _choose_lags(
    anomalies: pd.DataFrame, filled: pd.DataFrame, seasons: Seasonality, steps: int, order: int | None
) -> list[int]:
    seasonal, rows = seasons.lags(anomalies.to_numpy()[:, -1]), len(fold(anomalies, 1, filled=filled))
    while seasonal and (
        min(seasonal[-1], steps - seasonal[-1]) * anomalies.shape[1] > _MAX_STATE_SIZE
        or 2 * len(fold(anomalies, seasonal, filled=filled)) < rows
    ):
        seasonal = seasonal[:-3]
    if order is None:
        order = choose_order(anomalies, min(8, max(rows // 20, 1)), seasonal=seasonal, filled=filled)
    return sorted({*lags_of(order), *seasonal})


def _learn(anomalies: pd.DataFrame, filled: pd.DataFrame, lags: list[int]) -> GaussianDbn:
    folded = fold(anomalies, lags, filled=filled)
    inputs = [name for name in folded.columns[:-1] if is_known_ahead(name)]
    return GaussianDbn.fit(folded, greedy(folded, same_slice=True, inputs=inputs))


def _hindcast(network: GaussianDbn, anomalies: Floats, origins: Ints, future: Floats) -> tuple[Ints, Floats, Floats]:
    """The origins that have the same evidence as now, the last column's means from each, and its variances."""
    order, steps = network.structure.lags[-1], len(future)
    hidden = np.pad(np.isnan(future), ((order, 0), (0, 0)))
    origins = origins[origins >= order - 1]
    windows = anomalies[origins[:, None] + np.arange(1 - order, steps + 1)]
    whole = ~np.isnan(windows[:, ~hidden]).any(axis=1)
    if not whole.any():
        return origins[whole], np.zeros((0, steps)), np.zeros(steps)
    cases = np.where(hidden[:, :, None], np.nan, windows[whole].transpose(1, 2, 0))
    means, variances = network.condition(cases)
    return origins[whole], means[order:, -1].T, variances[order:, -1]


def _running_rmse(errors: Floats, variance: Floats, overlap: int) -> Floats:
    """A moving root mean square for each step, which starts from the network's own variance."""
    # Forecasts that overlap share their errors, so it takes more of them to say as much.
    decay = 0.5 ** (1 / max(_HALF_LIFE_HINDCASTS, 10 * overlap))
    weight = np.full(len(variance), 3.0 * overlap)
    total = weight * variance
    scales = np.empty(errors.shape)
    for row in range(len(errors)):
        if row >= overlap:
            known = errors[row - overlap]
            weight, total = decay * weight + ~np.isnan(known), decay * total + np.nan_to_num(known) ** 2
        scales[row] = np.sqrt(np.maximum(total / weight, 1e-6 * variance))
    return scales


def _describe(network: GaussianDbn, future: pd.DataFrame, rows: int) -> Note:
    *inputs, target = network.structure.columns
    text = f"{target} is forecast from {rows:,} rows with lags {', '.join(map(str, network.structure.lags))}"
    if inputs:
        text += f", together with {', '.join(inputs)}"
    if given := [name for name in inputs if future[name].notna().any()]:
        text += f"; later values of {', '.join(given)} are evidence"
    return Note("network_learned", text + ".")
