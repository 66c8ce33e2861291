"""What the registry remembers about versions and about who made which one the champion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

import pandas as pd
from pydantic import BaseModel

from ...engine.forecasting.model import Arc
from ...engine.forecasting.problem import Problem
from ..project.settings.links import Links


class Card(BaseModel):
    """A version's facts, kept as an artifact beside the model."""

    model: str
    origin: date
    problem: Problem
    dataset: str
    data_version: int
    data_hash: str
    first_observation: datetime
    last_observation: datetime
    inputs: list[str]
    network: list[Arc]
    scores: dict[str, float | None]
    """Over the cross-validated days before the origin; empty when the history is too short to have any."""
    fold_scores: dict[date, dict[str, float | None]]
    reliability: dict[float, float]
    daily: dict[date, dict[str, float]]
    links: Links = Links()
    other_versions: dict[str, int] = {}
    """The version of each other data set that it read."""
    notes: list[str] = []
    """What a reader of its scores must know."""
    earlier_networks: dict[date, list[Arc]] = {}
    """How an evolving structure came to be `network`."""

    @property
    def daily_losses(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.daily.values()), index=pd.DatetimeIndex(list(self.daily)))


@dataclass(frozen=True)
class Candidate:
    """A fitted model on its way from a worker to the registry."""

    card: Card
    files: dict[str, bytes]
    picture: str
    """The network as SVG; empty for a model that has none."""
    columns: Sequence[str] = ()
    """Those of its forecast file."""


@dataclass(frozen=True)
class Days:
    """Some days of data."""

    versions: Mapping[str, int]
    """By data set."""
    first: date
    last: date
    digest: str


@dataclass(frozen=True)
class Serving:
    """How MLflow loads a version, and what that takes and gives."""

    loader: str
    example: pd.DataFrame
    inputs: Sequence[str]
    day: date
    """The one that `example` is enough for."""
    outputs: Sequence[str]
    libraries: Sequence[str] = ()
    """The requirements that it has beside gridprior's."""
    params: Mapping[str, str | int] = field(default_factory=lambda: {"date": ""})
    """With their defaults."""


@dataclass(frozen=True)
class FitFiles:
    """A fit as it goes into MLflow: a job's day-ahead model, the grid network, or a day of an outlook."""

    model: str
    origin: date
    description: str
    """Of the registered model."""
    about: str
    """Of this version."""
    page: bytes
    files: dict[str, bytes]
    """Those under `model/` go to the logged model, and the rest to its run."""
    serving: Serving
    learned: Days
    scored: Days | None = None
    params: Mapping[str, object] = field(default_factory=dict)
    scores: Mapping[str, float] = field(default_factory=dict)
    fold_scores: Sequence[Mapping[str, float]] = ()
    daily: pd.DataFrame | None = None


@dataclass(frozen=True)
class Version:
    job: str
    number: int
    model: str
    origin: date
    key: str
    """A hash of everything that determines the fit: a fit is registered once."""
    problem_key: str
    created: datetime
    run_id: str
    loss: float | None
    coverage: float | None
    aliases: tuple[str, ...] = ()
    definition: str = ""
    """For a user's model, a hash of its code and parameters."""
    source: str = ""
    """Where its model's files are."""
    logged_model: str = ""
    """Its id in MLflow. Earlier releases logged none."""
    tested: str = ""
    """What a night found when it set this version against the champion, if one has."""
    damaged: bool = False
    data_versions: tuple[tuple[str, int], ...] = ()
    """Each data set that it learned from, with the version that the store had then."""

    def is_refit_of(self, other: "Version") -> bool:
        """Whether it is the same model, with the same code and parameters."""
        return (self.model, self.definition) == (other.model, other.definition)


class Decision(BaseModel):
    """A change of champion, or a rejection: who, when and why."""

    version: int
    model: str
    origin: date
    action: Literal["promote", "rollback", "withdraw", "hold", "reject"] = "promote"
    """`withdraw` leaves the job with no champion, and `hold` keeps the champion that it has."""
    by: str
    at: datetime
    why: str
    configured: str
    """The job's `model` in the project file at the time."""
    held_until: date | None = None
    """A person's choice stands against automatic changes through this delivery day."""
    definition: str = ""
    routine: bool = False
    """Whether it is about a refit of the champion's own model. Any other rejection holds for later fits too."""
    evidence: dict[str, str] = {}
