"""Writing the project file of a new project."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import tomli_w

from ...engine.demand.response.baselines import DEFAULT_BASELINE
from ...engine.durations import format_duration
from ...engine.errors import InputError
from ..sources.options import ReadOptions
from ..workspace import write_bytes
from .possible_jobs import Kind
from .project_file import PROJECT_FILE, parse_settings
from .settings.project import Registry
from .timing import Timing

_HINTS: dict[Kind, str] = {
    "emissions": '# factors = "regional-direct"\n# alerts = [{ above = 300 }]',
    "reserves": "# coverage = 95",
    "demand": "# alerts = [{ above = 12000 }]",
    "response": '# Meters that are not on the tariff, or the name of another data set:\n# control = ["flat_*"]',
}


def refuse_existing(directory: Path) -> None:
    if (directory / PROJECT_FILE).exists():
        raise InputError(f"{directory / PROJECT_FILE}: a project is already here. Edit it, or choose another folder.")


def files_table(directory: Path, paths: Sequence[Path], options: ReadOptions, **keys: object) -> str:
    root = directory.resolve()
    places = [path.expanduser().resolve() for path in paths]
    source = {"paths": [str(place.relative_to(root) if place.is_relative_to(root) else place) for place in places]}
    return source_table(keys | source | options.model_dump(exclude_defaults=True, exclude={"timezone"}))


def write_tables(directory: Path, header: Mapping[str, object], tables: Sequence[str], timing: Timing) -> None:
    """The project file, from its tables of sources and jobs."""
    name = re.sub(r"[^A-Za-z0-9_-]+", "-", directory.resolve().name).strip("-_")[:63] or "grid"
    top = "# Every key is described in docs/reference/project-file.md.\n" + tomli_w.dumps({"name": name, **header})
    end = tomli_w.dumps({"schedule": {"cron": timing.cron}, "registry": Registry().model_dump()})
    text = "\n".join([top, *tables, end])
    parse_settings(text, str(directory / PROJECT_FILE))
    write_bytes(directory / PROJECT_FILE, text.encode())


def source_table(keys: Mapping[str, object], comment: str = "") -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(comment, 110)) + "[[sources]]\n" + _inline(keys)


def series_table(name: str, target: str, timing: Timing, *, is_offer: bool) -> str:
    """An offer is written as a comment."""
    text = f"[jobs.{name}]\n" + _inline({"kind": "series", "target": target, "gap": format_duration(timing.gap)})
    return textwrap.indent(text, "# ") if is_offer else text + "# percentiles = [5, 95]\n"


def job_table(job: Kind, timing: Timing, keys: Mapping[str, object], *, hints: bool = True, name: str = "") -> str:
    usual = (
        {"baseline": DEFAULT_BASELINE, "gap": format_duration(timing.gap)}
        if job == "response"
        else {"model": "auto", "gap": format_duration(timing.gap_of(job))}
    )
    return f"[jobs.{name or job}]\n{_inline({**usual, **keys})}" + (f"{_HINTS[job]}\n" if hints else "")


def _inline(keys: Mapping[str, object]) -> str:
    """Keys as TOML with no table headers, so that they stay inside the table that they follow."""
    lines = []
    for key, value in keys.items():
        if isinstance(value, dict):
            lines += [f"{key}.{line}\n" for line in tomli_w.dumps(value).splitlines()]
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            rows = (", ".join(tomli_w.dumps(row).splitlines()) for row in value)
            lines.append(f"{key} = [\n" + "".join(f"    {{ {row} }},\n" for row in rows) + "]\n")
        elif isinstance(value, list | tuple) and len(short := json.dumps(value)) < 100 and "\\" not in short:
            lines.append(f"{key} = {short}\n")
        else:
            lines.append(tomli_w.dumps({key: value}))
    return "".join(lines)
