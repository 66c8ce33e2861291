"""A site's footprint, from its meter's readings and its grid's data."""

from dataclasses import dataclass

import pandas as pd

from ....engine.columns import step_of
from ....engine.demand.fleet.total import fleet_total
from ....engine.emissions.accounting import mix
from ....engine.emissions.borders import without_flows
from ....engine.emissions.footprint import daily_savings, hourly_footprint, monthly_footprint, yearly_averages
from ....engine.errors import InputError, Note
from ....engine.forecasting.problem import DAY
from ....engine.wording import some_of
from ....validation.screening import screen
from ...forecasts.linking import without_meters
from ...reports.parts.figures import TextTable, number
from ...sources.reading import Reading, interval_of
from .footprint_request import FootprintRequest
from .intensity import intensity_history
from .tomorrow import Tomorrow, forecast_footprint

_HOUR = pd.Timedelta(hours=1)
_WHOLE_YEAR_DAYS = 330
_HEADINGS = {
    "hours": "Hours",
    "kwh": "kWh",
    "intensity": "g/kWh",
    "kg": "kg",
    "kg_at_yearly_average": "kg at the yearly average",
    "kg_saved": "kg saved by moving",
    "kg_saved_in_hindsight": "In hindsight",
}


@dataclass(frozen=True)
class Footprint:
    hours: pd.DataFrame
    months: pd.DataFrame
    tomorrow: Tomorrow | None
    notes: list[Note]

    def summary(self) -> TextTable:
        total = self.months.sum(min_count=1)
        total["intensity"] = 1000 * total["kg"] / total["kwh"] if total["kwh"] else float("nan")
        places = {name: int(name.startswith("kg") and total["kg"] < 10_000) for name in _HEADINGS}
        named = [*self.months.iterrows(), ("All", total)]
        rows = [[str(month), *(number(own[name], places[name]) for name in _HEADINGS)] for month, own in named]
        return TextTable("Location-based emissions, in kg of CO2eq", ["Month", *_HEADINGS.values()], rows)


def site_footprint(site: Reading, grid: Reading, request: FootprintRequest) -> Footprint:
    zone, notes = request.timezone, list(site.notes)
    energy = _energy(site, notes)
    if mix(grid.frame) is None and "intensity" in grid.frame:
        account, intensity = None, screen(grid.frame[["intensity"]]).frame["intensity"]
        power = next((grid.frame[name] for name in ("generation", "load") if name in grid.frame), None)
        text = "The grid's own intensity column is used, and no factors. Scope 2 wants one of direct emissions."
        notes += [*grid.notes, Note("intensity_given", text)]
    else:
        history = intensity_history(grid, request.factors)
        account, intensity, power = history.account, history.intensity, history.account.fuels.sum(axis=1)
        notes += [*history.notes, _scope(request)]
    yearly = yearly_averages(intensity, power, zone)
    hours = hourly_footprint(_within(energy, intensity, site, grid, notes), intensity, yearly, zone)
    savings = daily_savings(hours, request.flexible_percent / 100, request.flexible_hours, zone)
    notes += [*_gaps(hours), *_partial_years(intensity, hours, zone), _moving(request)]
    tomorrow = None
    if request.model:
        try:
            table = without_flows(without_meters(grid.frame, grid.meters)).assign(intensity=intensity)
            tomorrow = forecast_footprint(energy, site, table, account, request, notes)
        except InputError as error:
            if request.day:
                raise
            notes.append(Note("no_forecast", f"There is no forecast. {error}"))
    return Footprint(hours, monthly_footprint(hours, savings, zone), tomorrow, notes)


def _energy(site: Reading, notes: list[Note]) -> pd.Series:
    """kWh drawn in each interval. These are the readings that the site is billed for, so validation only warns."""
    frame = site.frame
    if len(frame) < 2 or not (site.meters or "load" in frame):
        raise InputError(
            f"{site.source}: a footprint needs two or more readings of a meter or of a load, and the data has "
            f"{len(frame):,} of: {some_of(frame.columns, 12)}. Name the column as in "
            '--column "Usage=load" --unit load=kW.'
        )
    if site.meters:
        net = frame[list(site.meters)]
        drawn = pd.DataFrame({name: frame.get(f"{name}_import", net[name]) for name in site.meters}).fillna(net)
    else:
        net = drawn = frame[["load"]] * 1000 * (step_of(frame) / _HOUR)
        text = f"The site's load averages {number(1000 * frame['load'].mean())} kW. If it does not, pass --unit."
        notes.append(Note("site_load", text))
    drawn = drawn.clip(lower=0.0)
    energy = fleet_total(drawn)
    if (exported := (drawn - net).sum().sum()) > 0:
        notes.append(Note("exports", f"The {number(exported)} kWh that the site exported are not set against its use."))
    if (estimated := (energy - drawn.sum(axis=1)).sum()) > 1e-6 * energy.sum():
        notes.append(Note("meters_estimated", f"{number(estimated)} kWh are estimates for meters that were silent."))
    if doubted := len(screen(frame[list(net.columns)], site.meters).quarantined):
        notes.append(Note("readings_doubted", f"{doubted:,} readings fail validation. They count all the same."))
    if step_of(frame) > _HOUR:
        notes.append(Note("coarse_meter", "The readings are over an hour apart, so each is spread evenly."))
    return energy


def _within(energy: pd.Series, intensity: pd.Series, site: Reading, grid: Reading, notes: list[Note]) -> pd.Series:
    """The readings from the grid's first intensity to its last."""
    known = intensity.dropna().index
    if len(known) < 2:
        raise InputError(f"{grid.source}: a footprint needs an intensity in two or more intervals.")
    inside: pd.Series = energy[(energy.index >= known[0]) & (energy.index < known[-1] + interval_of(grid.frame))]
    spans = (
        f"The meter runs from {energy.index[0]:%Y-%m-%d} to {energy.index[-1]:%Y-%m-%d}, and the grid's intensity "
        f"from {known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}."
    )
    if inside.count() < 2:
        raise InputError(f"{site.source} and {grid.source} have no time in common. {spans}")
    if inside.count() < energy.count():
        left = number(energy.sum() - inside.sum())
        notes.append(Note("outside_grid", f"{spans} The {left} kWh outside that are left out."))
    return inside


def _gaps(hours: pd.DataFrame) -> list[Note]:
    unread, unknown = hours["kwh"].isna(), hours["intensity"].isna() & hours["kwh"].notna()
    texts = {
        "hours_unread": (unread, "have no reading, and count as nothing"),
        "hours_at_average": (unknown & hours["kg"].notna(), "have no intensity, and count at their year's average"),
        "hours_uncounted": (unknown & hours["kg"].isna(), "lie in a year with no intensity, and have no emissions"),
    }
    return [Note(name, f"{rows.sum():,} hours {text}.") for name, (rows, text) in texts.items() if rows.any()]


def _partial_years(intensity: pd.Series, hours: pd.DataFrame, zone: str) -> list[Note]:
    counts = intensity.groupby(pd.DatetimeIndex(intensity.index).tz_convert(zone).year).count()
    days = counts.reindex(pd.DatetimeIndex(hours.index).tz_convert(zone).year.unique()) * (step_of(intensity) / DAY)
    return [
        Note("partial_year", f"The yearly average of {year} is that of the {own:.0f} days in the grid's data.")
        for year, own in days[days < _WHOLE_YEAR_DAYS].items()
    ]


def _scope(request: FootprintRequest) -> Note:
    what = (
        "what leaves the stack, as the GHG Protocol's Scope 2 does"
        if request.factors.is_direct
        else "more than Scope 2: the supply chain belongs to Scope 3"
    )
    return Note("scope", f'The factors "{request.factors.label}" count {what}. Imports are not traced.')


def _moving(request: FootprintRequest) -> Note:
    return Note(
        "average_effect",
        f"Moving takes {request.flexible_percent:g}% of each day's energy (--flexible) into the "
        f"{request.flexible_hours} hours that were cleanest over the week before; in hindsight, into the day's own. "
        "That changes the site's share of average emissions. It is not the marginal effect on what the grid emits.",
    )
