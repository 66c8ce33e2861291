from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from gridprior.engine.forecasting.missing import influence, leaned_on, missing_inputs
from gridprior.engine.forecasting.problem import Problem

DAY = date(2024, 4, 10)
PROBLEM = Problem("demand", "load", "Europe/Berlin", gap=timedelta(hours=6))
CUT_OFF, MIDNIGHT = pd.Timestamp("2024-04-09T16:00Z"), pd.Timestamp("2024-04-09T22:00Z")


@pytest.fixture
def table(grid):
    return grid[["load", "load_forecast", "solar", "solar_forecast"]].copy()


def lacking(table, problem=PROBLEM, day=DAY):
    known = problem.known(table, problem.rows(table, day, day)[-1])
    return {one.column: len(one.times) for one in missing_inputs(known, problem, day)}


def test_a_whole_table_lacks_nothing(table):
    assert lacking(table) == {}


def test_tomorrows_forecast_and_the_newest_observations_are_counted(table):
    table.loc[MIDNIGHT + pd.Timedelta("20h") :, "solar_forecast"] = np.nan
    table.loc[CUT_OFF - pd.Timedelta("2h") :, "load"] = np.nan
    table.loc[CUT_OFF - pd.Timedelta("9h"), "solar"] = np.nan  # a hole, and not the newest value
    assert lacking(table) == {"load": 2, "solar_forecast": 4}


def test_a_short_day_lacks_23_hours(table):
    table.loc["2024-03-30T23:00Z":, "load_forecast"] = np.nan
    assert lacking(table, day=date(2024, 3, 31)) == {"load_forecast": 23}


def test_a_value_is_not_expected_at_a_time_of_day_that_never_has_one(table):
    night = ~table.index.tz_convert("Europe/Berlin").hour.isin(range(8, 16))
    table.loc[night, ["solar", "solar_forecast"]] = np.nan
    assert lacking(table) == {}
    table.loc[MIDNIGHT:, "solar_forecast"] = np.nan
    assert lacking(table) == {"solar_forecast": 8}


@pytest.mark.parametrize(("silent_days", "expected"), [(20, {"solar_forecast": 24}), (30, {})])
def test_a_column_is_missed_for_four_weeks_and_has_then_ended(table, silent_days, expected):
    table.loc[MIDNIGHT - pd.Timedelta(days=silent_days) :, "solar_forecast"] = np.nan
    assert lacking(table) == expected


def test_a_rolling_forecast_of_tomorrow_is_not_expected(table):
    table.loc[CUT_OFF:, "load_forecast"] = np.nan
    assert lacking(table, replace(PROBLEM, rolling_forecasts=True)) == {}


def test_influence_is_the_move_between_low_and_high_values_in_band_widths():
    index = pd.date_range(end=MIDNIGHT + pd.Timedelta("23h"), periods=29 * 24, freq="h")
    # Each of the 28 days before holds one of 0 to 27, whose 10th and 90th percentiles are 2.7 and 24.3.
    table = pd.DataFrame({"load": 1.0, "price": np.arange(len(index)) // 24}, index=index, dtype=float)
    table.loc[MIDNIGHT:, "price"] = np.nan
    problem = replace(PROBLEM, timezone="Etc/GMT-2")

    def forecast(known):
        median = 2 * known.loc[MIDNIGHT:, "price"].fillna(13.5)
        return pd.DataFrame({"p2.5": median - 50, "p50": median, "p97.5": median + 50})

    moved = influence(forecast, table, missing_inputs(table, problem, DAY), problem)
    assert moved == pytest.approx(2 * (24.3 - 2.7) / 100)


# Each input runs from 2.7 to 24.3, and the band is 100 wide: a slope of 0.15 moves it by 3.2%, and two by 6.5%.
@pytest.mark.parametrize(
    ("median", "expected"),
    [
        (lambda price, wind: price.fillna(13.5) + 0.15 * wind.fillna(13.5), ["price"]),
        (lambda price, wind: 0.1 * price.fillna(13.5) + 0.1 * wind.fillna(13.5), []),
        (lambda price, wind: 0.15 * price.fillna(13.5) + 0.15 * wind.fillna(13.5), ["price", "wind_forecast"]),
        (lambda price, wind: (price + wind).fillna(27), ["price", "wind_forecast"]),
        (lambda price, _: 10.0 * price.isna(), ["price"]),
    ],
    ids=["one", "neither", "only together", "each hidden by the other's absence", "by its absence alone"],
)
def test_the_inputs_that_a_forecast_leans_on(median, expected):
    index = pd.date_range(end=MIDNIGHT + pd.Timedelta("23h"), periods=29 * 24, freq="h")
    days = np.where(index < MIDNIGHT, np.arange(len(index)) // 24, np.nan)
    table = pd.DataFrame({"load": 1.0, "price": days, "wind_forecast": days}, index=index)
    problem = replace(PROBLEM, timezone="Etc/GMT-2")

    def forecast(known):
        middle = median(known.loc[MIDNIGHT:, "price"], known.loc[MIDNIGHT:, "wind_forecast"])
        return pd.DataFrame({"p2.5": middle - 50, "p50": middle, "p97.5": middle + 50})

    assert [one.column for one in leaned_on(forecast, table, missing_inputs(table, problem, DAY), problem)] == expected
