"""A zone's past CO2 intensity, from its own mix."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from ....engine.emissions.accounting import Account
from ....engine.emissions.borders import without_flows
from ....engine.emissions.doubt import account_notes
from ....engine.emissions.factors import FactorSet, factor_set
from ....engine.errors import InputError, Note
from ....engine.forecasting.calendar import check_country
from ....engine.jobs import require_known_types
from ....engine.wording import some_of
from ....validation.screening import screen
from ...forecasts.linking import without_meters
from ...reports.parts.figures import TextTable, number
from ...sources.reading import Reading

_SETTING = "--factor other=G"


@dataclass(frozen=True)
class History:
    intensity: pd.Series
    """gCO2eq/kWh in every interval of the data; NaN where a major fuel is missing."""
    account: Account
    notes: list[Note]

    def summary(self, timezone: str) -> TextTable:
        shares, power = self.account.other.shares, self.account.fuels.sum(axis=1)
        table = shares.assign(mean=self.intensity, power=power, emitted=self.intensity * power).tz_convert(timezone)
        rows = []
        for year, own in table.groupby(pd.DatetimeIndex(table.index).year):
            if len(known := own.dropna(subset="mean")):
                mean = known.mean()
                levels = (
                    mean["mean"],
                    mean["emitted"] / mean["power"],
                    mean["mean"] + mean["low"],
                    mean["mean"] + mean["high"],
                )
                rows.append([f"{year}", *(number(level, 0) for level in levels), f"{len(known):,}"])
        header = ["Year", "Mean", "Weighted by energy", "At least", "At most", "Intervals"]
        return TextTable(f'Production-based gCO2eq/kWh, at the factors "{self.account.factors.label}"', header, rows)


def chosen_factors(name: str, country: str | None, given: Mapping[str, float] | Iterable[str] | None) -> FactorSet:
    """From a command's flags. The user's own figures are a mapping, or texts like `gas=410`."""
    pairs = given.items() if isinstance(given, Mapping) else (text.partition("=")[::2] for text in given or ())
    try:
        own = {fuel.strip(): float(factor) for fuel, factor in pairs}
    except (ValueError, TypeError):
        raise InputError("--factor: give a production type and its gCO2eq/kWh, as in gas=410.") from None
    flag = "--country"
    try:
        zone, flag = check_country(country) if country else None, "--factors"
        factor_set(name)
        flag = "--factor"
        return factor_set(name, own).in_zone(zone)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def intensity_history(reading: Reading, factors: FactorSet) -> History:
    """As a night works it out, after the same checks."""
    screened = screen(without_flows(without_meters(reading.frame, reading.meters)))
    try:
        require_known_types(screened.frame)
    except InputError as error:
        raise InputError(f"{reading.source}: {error}") from None
    if (account := Account.of(screened.frame, factors)) is None or not (found := account.intensity()).count():
        columns = some_of(reading.frame.columns, 12)
        raise InputError(
            f"{reading.source}: an intensity needs generation by fuel, and the data has: {columns}. "
            "gridprior read --explain shows what became of each column."
        )
    notes = list(reading.notes)
    if "intensity" in reading.frame:
        text = f"The data's own intensity column, whose mean is {reading.frame['intensity'].mean():.0f}, is not used."
        notes.append(Note("intensity_ignored", text))
    if len(screened.quarantined):
        notes.append(Note("quarantined", f"{len(screened.quarantined):,} values failed validation, and are not used."))
    if missing := int(found.isna().sum()):
        notes.append(Note("incomplete_mix", f"{missing:,} intervals lack a major fuel, and have no intensity."))
    return History(found, account, [*notes, *account_notes(account, slice(None), _SETTING)])
