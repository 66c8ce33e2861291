"""From a frame to the arrays that the engine works on: state numbers for discrete columns, floats for the rest."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arrays import Floats
from ...errors import InputError
from ...wording import some_of
from .bins import as_floats

Codes = NDArray[np.int16]
Parents = tuple[int, ...]
States = tuple[Hashable, ...]
MISSING = -1
UNSEEN = -2
MAX_STATES = 32_000
"""States of one variable: a round number that fits the 16 bits of `Codes`."""
MAX_INTEGER_STATES = 100
"""Distinct values above which an integer column is continuous. The 96 quarter-hours of a day stay discrete."""


@dataclass(frozen=True)
class Coded:
    """Discrete columns as state numbers."""

    states: dict[str, States]
    codes: Codes
    """One row for each variable, in the order of `states`, and one column for each case."""


def labels_of(frame: pd.DataFrame) -> dict[str, Hashable]:
    """A frame's column labels, by variable name."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data must be a pandas DataFrame, not {type(frame).__name__}. Wrap it in one.")
    labels: dict[str, Hashable] = {str(label): label for label in frame.columns.tolist()}
    if len(labels) < frame.shape[1]:
        written = [str(label) for label in frame.columns]
        twice = next(name for name in written if written.count(name) > 1)
        raise InputError(f"Two columns are named {twice!r}. Rename or drop one.")
    return labels


def columns_of(frame: pd.DataFrame, names: Iterable[str] | None = None) -> dict[str, pd.Series]:
    """All of a frame's columns, or the named ones, by variable name."""
    labels = labels_of(frame)
    if names is None:
        return dict(zip(labels, (column for _, column in frame.items()), strict=True))
    wanted = list(names)
    if absent := [name for name in wanted if name not in labels]:
        raise InputError(f"The data has no column {absent[0]!r}. Add it, or leave that variable out.")
    return {name: frame[labels[name]] for name in wanted}


def is_continuous(column: pd.Series) -> bool:
    """Float columns are continuous, and so are integer columns with over 100 distinct values."""
    kind: str = column.dtype.kind
    if column.dtype == object:
        kind = {"floating": "f", "mixed-integer-float": "f", "integer": "i"}.get(pd.api.types.infer_dtype(column), kind)
    return kind == "f" or (kind in "iu" and len(column.unique()) > MAX_INTEGER_STATES)


def encode(columns: Mapping[str, pd.Series], states: Mapping[str, Sequence[Hashable]] | None = None) -> Coded:
    """Number the states of each column: those given, else its categories, else its sorted values."""
    rows = len(next(iter(columns.values()), ()))
    codes = np.empty((len(columns), rows), np.int16)
    found: dict[str, States] = {}
    for row, (name, column) in zip(codes, columns.items(), strict=True):
        if states is not None and name in states:
            found[name] = tuple(states[name])
            row[:] = codes_among(column, found[name])
            refuse_unseen(name, column, row, found[name])
        else:
            row[:], found[name] = _own_states(name, column)
        if len(found[name]) > MAX_STATES:
            raise InputError(f"{name!r} has {len(found[name]):,} states, over the {MAX_STATES:,} allowed. Bin it.")
    return Coded(found, codes)


def codes_among(column: pd.Series, states: States) -> Codes:
    """The position of each value among known states, or MISSING, or UNSEEN."""
    if len(column) == 1 and isinstance(value := column.tolist()[0], str):
        return np.array(state_numbers([value], states), np.int16)
    codes, values = _factorised(column)
    if values == states:
        return codes.astype(np.int16)
    return np.array([*state_numbers(values, states), MISSING], np.int16).take(codes)


def state_numbers(values: Iterable[Hashable], states: States) -> list[int]:
    """Match by value, or else by spelling, since BIF and JSON keep some states only as text."""
    by_value = {state: number for number, state in enumerate(states)}
    numbers = []
    for value in values:
        number = by_value.get(value)
        if number is None:
            spellings = {str(value), str(value).removesuffix(".0")}
            number = next((i for i, state in enumerate(states) if str(state) in spellings), UNSEEN)
        numbers.append(number)
    return numbers


def refuse_unseen(name: str, column: pd.Series, codes: Codes, states: States) -> None:
    if len(codes) and codes[first := int(codes.argmin())] == UNSEEN:
        raise unknown_state(name, column.iloc[[first]].tolist()[0], states)


def unknown_state(name: str, value: object, states: States) -> InputError:
    listed = some_of(map(repr, states), 12)
    return InputError(
        f"{name!r} has no state {value!r}; it has {listed}. Use one of those, or list every state when fitting."
    )


def float_matrix(columns: Mapping[str, pd.Series]) -> Floats:
    """One row for each variable and one column for each case, with NaN where a value is missing."""
    matrix = np.empty((len(columns), len(next(iter(columns.values()), ()))))
    for row, (name, column) in zip(matrix, columns.items(), strict=True):
        row[:] = column.to_numpy() if column.dtype == np.float64 else as_floats(column)
        if np.isinf(row).any():
            raise InputError(f"Column {name!r} holds an infinite value. Replace it with NaN or a number.")
    return matrix


def _own_states(name: str, column: pd.Series) -> tuple[NDArray[np.integer], States]:
    codes, values = _factorised(column)
    if column.dtype.kind == "f":
        if all(isinstance(value, float) and value.is_integer() for value in values):
            return codes, tuple(int(value) for value in values if isinstance(value, float))
        if len(values) > MAX_INTEGER_STATES:
            raise InputError(f"Column {name!r} is continuous ({len(values):,} values). Bin it with a Discretiser.")
    return codes, values


def _factorised(column: pd.Series) -> tuple[NDArray[np.integer], States]:
    array = column.array
    if isinstance(array, pd.Categorical):
        return array.codes, _listed(array.categories)
    plain = column.to_numpy() if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf" else column
    try:
        codes, distinct = pd.factorize(plain, sort=True)
    except TypeError:
        try:
            codes, distinct = pd.factorize(plain)
        except TypeError as error:
            raise InputError(f"Column {column.name!r} cannot be states ({error}). Use text or numbers.") from error
    return codes, _listed(distinct)


def _listed(values: pd.Index | np.ndarray) -> States:
    # Arrow lists its own text quicker than pandas does.
    if isinstance(values, pd.Index) and isinstance(array := values.array, pd.arrays.ArrowStringArray):
        return tuple(array.__arrow_array__().to_pylist())
    return tuple(values.tolist())
