"""A project on a simulated grid."""

from datetime import date, timedelta
from pathlib import Path

from ...engine.errors import InputError
from ...engine.presets import FIXED_TARGETS
from ...engine.simulation import simulate_grid
from ..project.new_project import files_table, job_table, write_tables
from ..project.project_file import PROJECT_FILE, Project, open_project
from ..project.timing import suggest_timing
from ..sources.options import ReadOptions
from ..storage.forecast_files import forecast_csv
from ..workspace import write_bytes

# Fixed days, so that everyone's demo shows the same numbers.
NIGHTS = tuple(date(2025, 5, 12) + timedelta(days=night) for night in range(9))
"""A whole week, and the two nights after it that judge its last days."""
_SURPRISE = slice("2025-05-15T04:00Z", "2025-05-15T19:00Z")
"""Hours in which the load runs 13% above what anyone expected, so that there is a missed day to look at."""
_HISTORY = timedelta(days=420)
_ZONE, _COUNTRY = "Europe/Berlin", "DE"


def demo_project(directory: Path) -> Project:
    """Create the project, or open the one that an earlier demo left here."""
    if (directory / PROJECT_FILE).exists():
        if not (project := open_project(directory)).settings.simulated:
            raise InputError(f"{directory}: a project on real data is here. Give the demo another folder.")
        return project
    grid, file = simulate_grid(NIGHTS[0] - _HISTORY, NIGHTS[-1], timezone=_ZONE), directory / "simulated_grid.csv"
    grid.loc[_SURPRISE, "load"] *= 1.13
    write_bytes(file, forecast_csv(grid.round(2)))
    header = {"name": "simulated-grid", "timezone": _ZONE, "country": _COUNTRY, "simulated": True}
    peak = float(f"{grid['load'].iloc[-24 * 28 :].quantile(0.9):.2g}")
    timing, keys = suggest_timing(_ZONE), {"demand": {"alerts": [{"above": peak}]}}
    jobs = [job_table(job, timing, keys.get(job, {}), hints=False) for job in FIXED_TARGETS]
    write_tables(directory, header, [files_table(directory, [file], ReadOptions()), *jobs], timing)
    return open_project(directory)
