from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from gridprior.engine.errors import InsufficientDataError
from gridprior.validation.sufficiency import staleness, sufficiency_notes

CUT_OFF = pd.Timestamp("2023-06-01", tz="UTC")
LIMIT = timedelta(hours=6)


def load(days):
    """Hourly values for `days` before the cut-off and one day after it."""
    times = pd.date_range(CUT_OFF - timedelta(days=days), periods=int(24 * (days + 1)), freq="h")
    return pd.Series(np.arange(len(times), dtype=float), index=times, name="load")


def notes(target):
    return {note.name: note.text for note in sufficiency_notes(target, CUT_OFF, LIMIT, 112)}


def test_a_long_whole_history_needs_no_note():
    assert notes(load(133)) == {}


def test_too_little_history_says_how_much_more_is_needed():
    with pytest.raises(InsufficientDataError, match=r"needs 3 days .* there are 1\.5\. Add at least 2 more"):
        notes(load(1.5))


def test_a_new_series_is_a_cold_start_and_has_no_gaps():
    assert list(found := notes(load(3.5))) == ["cold_start"]
    assert found["cold_start"].startswith("Cold start: there are only 3.5 days of load")


def test_a_short_history_says_when_the_bands_settle():
    assert notes(load(21)) == {
        "short_history": "There are 21 days of load; the bands are less sure until there are 133."
    }


def test_age_counts_from_the_end_of_the_newest_interval_before_the_cut_off():
    target = load(30)
    target["2023-05-31 18:00":"2023-05-31 23:00"] = np.nan
    assert staleness(target, CUT_OFF, LIMIT) is None
    target["2023-05-31 17:00"] = np.nan
    assert staleness(target, CUT_OFF, LIMIT).text == (
        "The values of load end at 2023-05-31 17:00 UTC, 7 h before the cut-off; "
        "they need to reach 2023-05-31 18:00 UTC."
    )


def test_a_target_with_no_value_is_stale():
    assert staleness(load(30) * np.nan, CUT_OFF, LIMIT).name == "stale_data"


def test_a_lost_week_in_the_last_two_is_noted():
    target = load(200)
    target["2023-05-20":"2023-05-26"] = np.nan
    assert notes(target)["recent_gaps"].startswith("Only 50% of the 14 days")


def test_a_target_that_has_stopped_varying_is_noted():
    target = load(200)
    target["2023-05-18":] = 0.0
    assert list(notes(target)) == ["no_variation"]
