"""From tables of meters to a measured response, for the command and the night alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from ....engine.columns import step_of
from ....engine.demand.response.events import Event, tariff_events
from ....engine.demand.response.measurement import Response, measure_response
from ....engine.errors import InputError
from ....engine.wording import some_of

ALL_IN_CONTROL = "Every meter is in the control group. Leave out of it those that were asked to respond."
_KWH_PER_MWH = 1000


@dataclass(frozen=True)
class Groups:
    """Who was asked to respond, who was not, and what else their tables hold."""

    homes: pd.DataFrame
    control: pd.DataFrame | None
    tariff: pd.Series | None
    temperature: pd.Series | None

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        meters: Sequence[str],
        control: pd.DataFrame | None = None,
        control_meters: Sequence[str] = (),
    ) -> Self:
        """A meter that is in both tables belongs to the control group. Both may be the same table."""
        others = None if control is None else energy_of(control, control_meters, "The control group has")
        excluded = set(control_meters)
        own = [meter for meter in meters if meter not in excluded]
        if meters and not own:
            raise InputError(ALL_IN_CONTROL)
        return cls(energy_of(table, own, "There are"), others, *context_of(table, control))

    def measure(self, events: Sequence[Event] | None, timezone: str, country: str | None, baseline: str) -> Response:
        events, unknown = events_of(events, self.tariff)
        return measure_response(
            self.homes,
            events,
            timezone,
            country=country,
            control=self.control,
            temperature=self.temperature,
            baseline=baseline,
            unknown=unknown,
        )


def context_of(table: pd.DataFrame, control: pd.DataFrame | None) -> tuple[pd.Series | None, pd.Series | None]:
    """The tariff and the temperature, from the first table that has each."""
    tariff, temperature = (
        next((source[name] for source in (table, control) if source is not None and name in source), None)
        for name in ("tariff", "temperature")
    )
    return tariff, temperature


def events_of(events: Sequence[Event] | None, tariff: pd.Series | None) -> tuple[Sequence[Event], pd.Series | None]:
    """The given events or else the tariff's, with the intervals in which that is unknown."""
    if events is not None:
        return events, None
    if tariff is None:
        raise InputError("There is no `tariff` column to take the events from. Add one, or give a file of events.")
    return tariff_events(tariff), tariff.isna()


def energy_of(table: pd.DataFrame, meters: Sequence[str], lead: str) -> pd.DataFrame:
    """The meters' kWh from their first reading to their last. With no meters, `load` is taken as one."""
    if meters:
        energy = table[list(meters)]
    elif "load" in table:
        energy = table[["load"]] * (_KWH_PER_MWH * (step_of(table) / pd.Timedelta(hours=1)))
    else:
        found = some_of(table.columns, 12) or "no columns"
        raise InputError(f"{lead} no meter readings and no `load` column, only: {found}.")
    read = energy.index[energy.notna().any(axis="columns")]
    if len(read) < 2:
        raise InputError(f"{lead} no readings in the period. Add some, or choose another period.")
    return energy.loc[read[0] : read[-1]]
