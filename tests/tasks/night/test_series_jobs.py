"""Nights of jobs whose target the user names, and of jobs with an issue time of their own, on simulated data."""

import shutil
from datetime import UTC, date, datetime, timedelta

import mlflow
import numpy as np
import pandas as pd
import pytest

import gridprior
from gridprior.engine.errors import InputError
from gridprior.engine.forecasting.problem import LEVELS, Problem
from gridprior.engine.panel import member_runs
from gridprior.engine.series.targets import series_target
from gridprior.tasks.analyses.reproduction import reproduce
from gridprior.tasks.forecasts.issue_time import schedule_warnings
from gridprior.tasks.forecasts.recall import recall
from gridprior.tasks.forecasts.series import members
from gridprior.tasks.forecasts.series.limits import limits_of
from gridprior.tasks.operations.schedule import batches_by_hand, ticks
from gridprior.tasks.products.briefing.crossings import likely_crossings
from gridprior.tasks.products.series import chance_of_passing
from gridprior.tasks.project.batches import batch_of
from gridprior.tasks.project.project_file import open_project
from gridprior.tasks.project.settings.job_keys import Limit
from gridprior.tasks.registry.client import Registry
from gridprior.tasks.storage.forecast_files import write_forecast
from gridprior.tasks.storage.issued.store import IssuedStore

DAY = "2024-04-10"
QUICK = 'model = "dbn"\nchallengers = []\n'
pytestmark = pytest.mark.filterwarnings("ignore::gridprior.engine.errors.GridpriorWarning")


def feeders():
    random, times = np.random.default_rng(0), pd.date_range("2024-03-01", "2024-04-12", freq="h", tz="UTC", name="time")
    shape = 1 - 0.4 * np.cos(2 * np.pi * (times.hour.to_numpy() - 3) / 24)
    table = pd.DataFrame({f"feeder_{n}": n * (shape + random.normal(0, 0.04, len(times))) for n in range(1, 8)}, times)
    table["feeder_2"] -= 2  # it exports at night
    table.loc["2024-04-09T03:00Z":, "feeder_4"] = 4.321
    table.loc["2024-03-22":, "feeder_5"] = np.nan
    table.loc[:"2024-04-02", "feeder_6"] = np.nan
    return table.round(3)


@pytest.fixture(scope="module")
def stations(tmp_path_factory, new_project, run_night):
    root = tmp_path_factory.mktemp("stations")
    keys = 'target = "feeder_*"\npercentiles = [95]\nlimits = "limits.csv"\ngroups = "groups.csv"\nforecast_days = 2\n'
    new_project(root, f"[jobs.stations]\n{keys}", feeders().add_suffix(" [MW]"))
    (root / "limits.csv").write_text("series;above;below\nfeeder_*;50;\nfeeder_3;4,2;\nfeeder_2;;-5\n")
    (root / "groups.csv").write_text("series,region\n" + "".join(f"feeder_{n},{'ab'[n % 2]}\n" for n in range(1, 8)))
    return root, run_night(root, DAY)


def published(root, name="stations"):
    return pd.read_csv(root / "reports" / DAY / f"{name}.csv", index_col="time", parse_dates=True)


def test_many_series_are_one_version_and_equal_their_backtest(stations, report):
    root, _ = stations
    assert [one.model for one in Registry(open_project(root)).versions("stations")].count("auto") == 1
    keys = {"timezone": "Europe/Berlin", "country": "DE", "gap": "6h", "percentiles": [95]}
    expected = gridprior.backtest(root / "inbox", "series", target="feeder_*", start=DAY, end=DAY, **keys)
    expected, found = expected[expected["series"] != "feeder_5"], published(root)
    assert list(found.columns) == ["series", "mean", "p2.5", "p10", "p25", "p50", "p75", "p90", "p97.5", "p95"]
    np.testing.assert_allclose(found.iloc[:, 1:], expected.iloc[:, 1:], rtol=1e-4, atol=1e-4)
    assert report(root, DAY, "stations")["unit"] == "MW"
    assert [one.holds for one in reproduce(open_project(root), date.fromisoformat(DAY))] == [True]


def test_a_new_a_dead_and_a_stuck_series_are_named_and_spoil_no_other(stations, report):
    root, run = stations
    rows = {row["name"]: row for row in report(root, DAY, "stations")["details"]["series"]}
    odd = {name: row["state"] for name, row in rows.items() if row["state"] != "ok"}
    assert odd == {"feeder_4": "stuck", "feeder_5": "dead", "feeder_6": "new"}
    assert {"series_stuck", "series_dead"} <= {one.name for one in run.findings if one.level == "warning"}
    truth = 1 - 0.4 * np.cos(2 * np.pi * (published(root).index.hour.to_numpy() - 3) / 24)
    size = published(root)["series"].str[-1].astype(int)
    errors = ((published(root)["p50"] + 2 * (size == 2)) / size - truth).abs().groupby(size).mean()
    assert list(errors.index) == [1, 2, 3, 4, 6, 7]
    assert errors.max() < 0.1
    assert rows["feeder_7"]["mae"] == pytest.approx(7 * 0.04 * 0.8, rel=0.3)  # the mean size of its noise


@pytest.mark.parametrize(("broken", "state"), [({"dbn"}, "stood in"), ({"dbn", "naive"}, "failed")])
def test_a_model_that_fails_on_one_series_is_named_with_its_error(monkeypatch, broken, state):
    def runs(model, *arguments):
        if model in broken:
            raise ZeroDivisionError("no weights")
        return member_runs(model, *arguments)

    monkeypatch.setattr(members, "member_runs", runs)
    problem = Problem(job="series", target="feeder_1", timezone="UTC", series=series_target("feeder_1"))
    order = members.Order("dbn", problem, {}, date.fromisoformat(DAY), timedelta(days=1), ())
    member = members.forecast_member("feeder_1", feeders().loc[:"2024-04-09", ["feeder_1"]], problem, order)
    assert (member.state, member.forecast is None) == (state, state == "failed")
    sound = [members.Member(f"sound_{n}", "ok") for n in range(20)]
    notes, warnings = members.state_notes(members.Members([member, *sound]), ())
    [note] = warnings if state == "failed" else notes
    assert "dbn failed on feeder_1. ZeroDivisionError: no weights." in note.text


def test_the_days_page_shows_each_state_and_says_that_its_record_is_the_sums(stations, tab, report):
    page = tab(1280, offline=True)
    page.goto((stations[0] / "reports" / DAY / "index.html").as_uri())
    table = page.locator(".scroll", has_text="feeder_4 (stuck)")
    assert table.evaluate("box => box.scrollWidth - box.clientWidth") == 0
    assert "the band of the sum of feeder_* (stations) held" in page.inner_text("body")
    notes = {note["name"]: note["text"] for note in report(stations[0], DAY, "stations")["notes"]}
    assert notes["short_history"].endswith("until there are 77.")  # three weeks for a fit, and eight to warm up


def test_the_report_leads_with_the_series_that_is_likeliest_to_pass_its_limit(stations, report):
    root, _ = stations
    first, *others = report(root, DAY, "stations")["details"]["series"]
    assert (first["name"], first["limit"], first["side"]) == ("feeder_3", 4.2, "above")  # its usual peak
    assert 0.3 < first["probability"] < 0.8
    assert first["hours"][:2] <= "17" < first["hours"][-5:]
    assert max(row["probability"] or 0 for row in others) < 0.01
    assert "feeder_3 above 4.2 MW" in (root / "reports" / DAY / "index.html").read_text()


def test_a_limit_that_is_likely_to_be_passed_is_an_alert_with_its_hours(stations):
    root, _ = stations
    store = IssuedStore(root)
    issued = store.forecast(store.editions()[0], "stations")
    [alert], hours = likely_crossings(issued, 0.3), issued.report.details["series"][0]["hours"]
    assert (alert.name, alert.subject, likely_crossings(issued, 0.99)) == ("limit_likely", "feeder_3", [])
    assert f"feeder_3 above 4.2 MW from {hours}" in alert.text


def test_each_series_is_judged_overridden_and_found_in_a_table_with_its_own_chart(
    stations, tmp_path, run_night, invoke, tab
):
    root = shutil.copytree(stations[0], tmp_path / "copy")
    settings = (root / "gridprior.toml").read_text()
    (root / "gridprior.toml").write_text(settings.replace("forecast_days = 2", "").replace('groups = "groups.csv"', ""))
    higher = feeders().loc["2024-04-10":"2024-04-10", ["feeder_1", "feeder_3", "feeder_7"]] * 1.6
    write_forecast(root / "inbox" / "later.csv", higher.add_suffix(" [MW]"))
    before = published(root)
    invoke(
        "override", root, "stations", "--date", DAY, "--series", "feeder_7", "--add", "2", "--by", "a", "--reason", "b"
    )
    np.testing.assert_allclose(published(root)["p50"] - before["p50"], 2 * (before["series"] == "feeder_7"), atol=1e-4)
    [missed] = [one.text for one in run_night(root, "2024-04-11").findings if one.name == "band_missed"]
    assert all(f"{name} lay above its 95% band" in missed for name in (*higher, "Their sum"))

    page = tab(390, offline=True)
    page.goto((root / "reports" / DAY / "index.html").as_uri())
    page.get_by_role("link", name="Every series").click()
    names = page.locator("tbody th:visible")
    assert (names.first.inner_text(), page.inner_text("figcaption")) == ("feeder_3", "feeder_3")
    page.get_by_role("button", name="Peak", exact=True).click()
    assert names.all_inner_texts() == [f"feeder_{n}" for n in (7, 6, 4, 3, 1, 2, 5)]  # the dead one has none
    page.get_by_role("searchbox").fill("overridden")
    assert names.all_inner_texts() == ["feeder_7"]
    page.get_by_role("link", name="feeder_7").click()
    page.locator("figcaption", has_text="feeder_7").wait_for()
    assert {"Limit", "Actual", "The model's own"} <= set(page.locator(".legend span").all_inner_texts())
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_groups_and_the_sum_add_up(stations):
    root, _ = stations
    each, groups = published(root), published(root, "stations.groups")
    odd = each[each["series"].isin(["feeder_1", "feeder_3", "feeder_7"])].groupby("time")["mean"].sum()
    np.testing.assert_allclose(groups.loc[groups["group"] == "b", "mean"], odd, rtol=1e-5)
    np.testing.assert_allclose(published(root, "stations.sum")["mean"], groups.groupby("time")["mean"].sum(), rtol=1e-5)


def test_each_series_has_its_outlook(stations):
    later = published(stations[0], "stations.series-outlook")
    assert later.groupby(["day", "series"]).size().to_dict() == {(2, f"feeder_{n}"): 24 for n in (1, 2, 3, 4, 6, 7)}


def test_the_store_and_the_registered_model_give_each_series(stations):
    root, _ = stations
    one = gridprior.issued(root, job="stations", series="feeder_2")
    np.testing.assert_array_equal(one["p95"], published(root).query("series == 'feeder_2'")["p95"])
    np.testing.assert_array_equal(one["actual"], feeders()["feeder_2"][one.index])
    [version] = [one for one in Registry(open_project(root)).versions("stations") if one.model == "auto"]
    client = mlflow.MlflowClient(uri := f"sqlite:///{root}/registry/mlflow.db", uri)
    served = mlflow.pyfunc.load_model(client.get_model_version_download_uri("test-stations", str(version.number)))
    again = served.predict(feeders()[:"2024-04-09T15:00Z"].reset_index())
    np.testing.assert_allclose(again["p50"], published(root)["p50"], rtol=1e-4, atol=1e-4)


def test_the_chance_of_passing_is_read_off_the_published_percentiles():
    problem = Problem("demand", "load", "UTC")
    forecast = pd.DataFrame([[100 * level for level in LEVELS], [0.0] * 7], columns=problem.percentiles)
    chances = chance_of_passing(forecast, Limit(above=90, below=25), problem)
    np.testing.assert_allclose(chances, [[0.1, 0.25], [0.0, 1.0]])


@pytest.mark.parametrize("text", ["name,limit\na,1\n", "series,above\na,high\n", 'series,above\na,"1,250"\n', None])
def test_a_table_of_limits_that_cannot_be_read_is_named(tmp_path, text):
    if text:
        (tmp_path / "limits.csv").write_text(text)
    limits, [note] = limits_of(tmp_path / "limits.csv", tmp_path, ["a"])
    assert (limits, note.name) == ({}, "limits_failed")
    assert "limits.csv" in note.text


@pytest.fixture(scope="module")
def market(tmp_path_factory, new_project, run_night, grid):
    root = tmp_path_factory.mktemp("market")
    toml = f'[jobs.price]\ntarget = "price"\n{QUICK}[jobs.wind]\ntarget = "wind"\n'
    toml += "forecast_days = 5\nlimits = { wind = 1 }\n"
    toml += f'{QUICK}[jobs.demand]\nupdates = ["12:00"]\n{QUICK}'
    new_project(root, toml, grid.loc["2024-03-01":].filter(regex="load|wind|price"))
    assert [one.name for one in run_night(root, DAY, "price").findings] == ["limit_likely"]
    assert run_night(root, DAY, "demand-1200").findings == []
    return root


def test_a_single_series_has_paths_an_outlook_and_its_reference_and_other_jobs_keep_the_price(market, report):
    wind = report(market, DAY, "wind")
    assert {"paths", "outlook", "operator"} <= set(wind["details"])
    assert (wind["unit"], wind["details"]["series"][0]["probability"] > 0.9) == ("MW", True)
    assert published(market, "wind.paths").min().min() >= 0
    project, day = open_project(market), date.fromisoformat(DAY)
    own, other = (recall(project, job, project.settings.jobs[job], day).table.loc[DAY] for job in ("price", "demand"))
    assert (own.filter(like="price").count().sum(), other["price"].count()) == (0, 22)
    assert all(one.holds for one in reproduce(project, day))


def test_an_update_forecasts_the_rest_of_its_own_day(market):
    assert published(market, "demand-1200").index.tz_convert("Europe/Berlin").hour.tolist() == list(range(12, 24))
    assert len(published(market, "demand")) == 24
    assert len(gridprior.issued(market, job="demand-1200")["actual"].dropna()) == 12
    project, noon = open_project(market), datetime(2024, 4, 10, 10, 5, tzinfo=UTC)
    assert max(ticks(batch_of(project, "demand-1200"), noon).items()) == (date(2024, 4, 10), datetime(2024, 4, 10, 12))
    by_hand = batches_by_hand(project, project.tomorrow(), print)
    assert [list(batch.settings.jobs) for batch in by_hand] == [["price", "wind", "demand"]]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"schedule": "0 10 * * *", "gap": "7h"}, ["cut_off_after_tick", "not_yet_published"]),
        ({"schedule": "0 10 * * *", "gap": "14h"}, ["not_yet_published"]),
        ({"schedule": "0 10 * * *", "gap": "14h", "known_ahead": ["load_forecast"]}, []),
        ({"schedule": "30 18 * * *", "gap": "6h"}, []),
    ],
)
def test_a_schedule_that_cannot_know_what_its_job_leans_on_is_a_warning(market, keys, expected):
    project = open_project(market)
    job = type(project.settings.jobs["demand"])(kind="demand", timezone="Europe/Berlin", **keys)
    settings = project.settings.model_copy(update={"jobs": {"early": job}})
    batch = batch_of(type(project)(project.root, settings), "early")
    notes = schedule_warnings(recall(project, "early", job, date.fromisoformat(DAY)), batch.settings)
    assert [note.name for note in notes] == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('kind = "series"', "target: name a column"),
        ('kind = "demand"\ntarget = "wind"', "target"),
        ('target = "wind"\nforecast_days = 8', "at most 7 days"),
        ('target = "wind"\ngroups = "g.csv"', "only a target of several series"),
        ('target = "wind"\nupdates = ["25:00"]', "not a time of day"),
        ('target = "wind"\npercentiles = [0]', "not a percentile"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, new_project, keys, message):
    with pytest.raises(InputError, match=message):
        new_project(tmp_path, f"[jobs.own]\n{keys}\n")


def test_init_writes_a_job_for_columns_that_are_named_alike_and_offers_others(invoke, tmp_path, grid):
    feeders().add_suffix(" [MW]").to_csv(tmp_path / "feeders.csv")
    grid.iloc[:240].to_csv(tmp_path / "grid.csv")
    for name in ("feeders", "grid"):
        invoke("init", tmp_path / name, "--from", tmp_path / f"{name}.csv", "--timezone", "Europe/Berlin")
    assert {name: job.target for name, job in open_project(tmp_path / "feeders").settings.jobs.items()} == {
        "feeder": "feeder_*"
    }
    file = tmp_path / "grid" / "gridprior.toml"
    offer = '# [jobs.net-load]\n# kind = "series"\n# target = "load - wind - solar"\n'
    file.write_text(file.read_text().replace(offer, offer.replace("# ", "")))
    assert list(open_project(file.parent).settings.jobs) == ["emissions", "reserves", "demand", "net-load"]
