"""A data set's history: raw inputs by content hash, and each arrival's new and revised values as a Parquet version."""

import gzip
import hashlib
import io
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from ...engine.errors import GridpriorError, InputError, Note, WorkspaceError
from ...validation.verdicts import Verdicts
from ..sources.files import read_files
from ..sources.http.fetch_ranges import Stretch
from ..sources.merge import to_step
from ..sources.options import ReadOptions
from ..sources.reading import Explanation, Reading, Unsettled, interval_of, stated_units
from ..workspace import write_bytes, write_json
from .arrays import pack_arrays, read_arrays
from .changes import ROWS_AT_ONCE, Changes, overlay, read_pack, write_pack

_QUARANTINE_KEY = ["time", "column", "value", "reason"]
_PACK, _VERDICTS = "versions.npz", "verdicts.npz"
_MOST_PACKED_CELLS = 50_000
"""A larger version is read about as fast from its own file."""
_MOST_UNPACKED = 4
"""How many small versions may wait for the pack to be written again."""


class RawInput(BaseModel):
    name: str
    sha256: str
    folder: str = ""
    """The name of the one that held it, which may say that it is a forecast."""


class Origin(BaseModel):
    """What a version from files keeps of how they were read."""

    paths: tuple[str, ...] = ()
    """Of the source."""
    span: tuple[datetime, datetime] | None = None
    unsettled: list[Unsettled] = []
    beside: list[RawInput] = []
    """Earlier inputs that were read along with its own."""
    replaces: list[int] = []
    """The versions whose inputs it reads again under other options. From here on they are no part of the table."""
    issued_before: str | None = None
    """The cut-off by which the issues of its forecasts were chosen."""
    units: list[Explanation] | None = None
    """The columns whose currency or own unit it was the first to state. None if prices and intensities were stored
    in whatever unit their files had."""
    meter_unit: str = ""
    """The unit of power that its meters were written in, if they were."""
    derived: str = ""
    """For a table that comes from a fleet's partitions, which one it is. Its archived input is its own Parquet."""


class Version(BaseModel):
    number: int
    arrived: datetime
    inputs: list[RawInput]
    options: ReadOptions
    cells: int
    """Values that were new or revised. An arrival that changed none has no Parquet file."""
    sha256: str | None = None
    origin: Origin = Origin()


class Manifest(BaseModel):
    step_seconds: float | None = None
    meters: list[str] = []
    versions: list[Version] = []
    fetched: dict[str, list[Stretch]] = {}
    """For each item of a service, the days that were asked for."""
    settled: dict[str, tuple[datetime, datetime]] = {}
    """What earlier releases wrote in place of `fetched`: one stretch for all items of an ENTSO-E zone."""

    @property
    def units(self) -> dict[str, str]:
        """As `Reading.units`, by the first version that stated each."""
        replaced = {number for version in self.versions for number in version.origin.replaces}
        origins = [version.origin for version in reversed(self.versions) if version.number not in replaced]
        metered = {meter: own.meter_unit for own in origins if own.meter_unit for meter in self.meters}
        return stated_units([column for own in origins for column in own.units or ()]) | metered


@lru_cache(maxsize=16)
def _manifest(content: bytes) -> Manifest:
    """A night opens a store dozens of times, and this grows with every arrival. It is shared, so change only a copy."""
    return Manifest.model_validate_json(content)


def raw_input(name: str | Path, sha256: str) -> RawInput:
    if isinstance(name, str):
        return RawInput(name=name, sha256=sha256)
    return RawInput(name=name.name, sha256=sha256, folder=name.parent.name)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def frame_digest(frame: pd.DataFrame) -> str:
    """A hash of a table's stamps, names and values, whatever its column order or time unit."""
    frame = frame.sort_index(axis="columns")
    stamps = pd.DatetimeIndex(frame.index).as_unit("s").to_numpy(dtype="datetime64[s]")
    hashed = hashlib.sha256("\0".join(frame.columns).encode() + stamps.tobytes())
    values = frame.to_numpy(dtype=float)
    for start in range(0, len(values), ROWS_AT_ONCE):
        hashed.update((np.nan_to_num(values[start : start + ROWS_AT_ONCE], nan=np.finfo(float).max) + 0.0).tobytes())
    return hashed.hexdigest()


class Store:
    """The manifest is written last, so an arrival is stored whole or not at all."""

    def __init__(self, root: Path, dataset: str) -> None:
        self.dataset = dataset
        self.folder = root / "store" / "tables" / dataset
        self.repairs: list[Note] = []
        self._raw = root / "store" / "raw"
        self._compared: tuple[int, pd.DataFrame | None] = 0, None
        self._manifest_file = self.folder / "manifest.json"
        try:
            self.manifest = _manifest(self._manifest_file.read_bytes() if self._manifest_file.exists() else b"{}")
        except ValidationError:
            raise WorkspaceError(f"{self._manifest_file}: the file is damaged. Restore it from a backup.") from None

    @property
    def version(self) -> int:
        return len(self.manifest.versions)

    def load(self, version: int | None = None) -> pd.DataFrame:
        """The table as it stood after a version; by default the newest."""
        if not (changes := [self._read(entry) for entry in self.in_force(version) if entry.cells]):
            raise InputError(f'The data set "{self.dataset}" holds no data yet. Check its sources in gridprior.toml.')
        return self._overlay(changes)

    def in_force(self, version: int | None = None) -> list[Version]:
        """The versions up to one, by default the newest, that none of them has replaced."""
        entries = self.manifest.versions[:version]
        replaced = {number for entry in entries for number in entry.origin.replaces}
        return [entry for entry in entries if entry.number not in replaced]

    def arrivals(self, version: int | None = None) -> Iterator[tuple[Version, pd.DataFrame]]:
        """Each version in force that changed anything, with its new and revised values, oldest first."""
        return ((entry, self._read(entry).frame()) for entry in self.in_force(version) if entry.cells)

    def restore(self, inputs: Iterable[RawInput], folder: Path) -> list[Path]:
        """Archived inputs as files under `folder`, in the same order of age."""
        files: list[Path] = []
        for order, raw in enumerate(inputs):
            # Side by side, since some tables are read together; apart only where two share a name.
            name = Path(Path(raw.folder).name.strip("."), Path(raw.name).name)
            files.append(folder / str(order) / name if folder / name in files else folder / name)
            write_bytes(files[-1], gzip.decompress(self._raw_path(raw.sha256).read_bytes()))
            os.utime(files[-1], (order, order))
        return files

    def is_changed_by(self, reading: Reading) -> bool:
        return not reading.frame.empty and not _changes(reading, self._newest()).empty

    def add(
        self,
        reading: Reading,
        inputs: Iterable[tuple[str | Path, bytes]],
        options: ReadOptions,
        origin: Origin | None = None,
    ) -> None:
        """Archive the inputs, each under its name or path, and store what they change."""
        origin = origin or Origin()
        manifest = self.manifest.model_copy(update={"versions": [*self.manifest.versions]})
        manifest.meters = list(dict.fromkeys([*manifest.meters, *reading.meters]))
        manifest.step_seconds = manifest.step_seconds or interval_of(reading.frame).total_seconds()
        changes = _changes(reading, self._before(self.version + 1, origin) if origin.replaces else self._newest())
        entry = Version(
            number=self.version + 1,
            arrived=datetime.now(UTC),
            inputs=[self._archive(name, content) for name, content in inputs],
            options=options,
            cells=int(changes.count().sum()),
            origin=origin,
        )
        if entry.cells:
            entry.sha256 = self._write(entry, changes)
        self.quarantine(reading.rejected)
        manifest.versions.append(entry)
        self._save(manifest)

    def add_derived(self, reading: Reading, what: str, *, whole: bool, instead_of: Iterable[Version] = ()) -> None:
        """Store what a table from a fleet's partitions changes. If it is `whole`, what it lacks is erased too."""
        earlier, frame = [entry for entry in self.in_force() if entry.origin.derived == what], reading.frame
        parts = [self._read(entry) for entry in earlier if entry.cells and whole]
        before = self._overlay(parts) if parts else frame
        erases = (before.notna() & frame.reindex_like(before).isna()).to_numpy().any()
        replaces = [entry.number for entry in (earlier if erases else instead_of)]
        origin = Origin(derived=what, replaces=replaces)
        if frame.empty and not replaces:
            return
        changes = _changes(reading, self._before(self.version + 1, origin) if replaces else self._newest())
        if replaces or not changes.empty:
            self.add(reading, [(f"{what}.parquet", changes.to_parquet(compression="zstd"))], ReadOptions(), origin)

    def pack(self) -> None:
        """Bring the cache of small versions up to date. Only the holder of the workspace's lock may."""
        small = [entry for entry in self.in_force() if 0 < entry.cells <= _MOST_PACKED_CELLS]
        with suppress(OSError, WorkspaceError):  # whoever needs the table finds out what is wrong
            if sum(_key(entry, self._path(entry).read_bytes()) not in self._packed for entry in small) > _MOST_UNPACKED:
                parts = [(entry, self._read(entry)) for entry in small]
                self._packed = {_key(entry, self._path(entry).read_bytes()): part for entry, part in parts}
                write_pack(self.folder / _PACK, self._packed)

    def verdicts(self) -> Verdicts:
        """Those last kept; none if they are missing or damaged."""
        arrays = read_arrays(self.folder / _VERDICTS)
        return Verdicts(**arrays) if arrays.keys() == vars(Verdicts()).keys() else Verdicts()

    def keep(self, verdicts: Verdicts) -> None:
        if len(verdicts.digests):
            with suppress(WorkspaceError):  # they only save time
                write_bytes(self.folder / _VERDICTS, pack_arrays(vars(verdicts)))

    def settle(self, fetched: Mapping[str, list[Stretch]]) -> None:
        """Record which days of these items were asked for. Nothing is written if that is known already."""
        if news := {name: days for name, days in fetched.items() if days != self.manifest.fetched.get(name, [])}:
            self._save(self.manifest.model_copy(update={"fetched": self.manifest.fetched | news}))

    def quarantine(self, rejected: pd.DataFrame) -> None:
        """Keep rejected values with their reasons; one that is already there is not added again."""
        if rejected.empty:
            return
        path = self.folder / "quarantine.parquet"
        rows = rejected[_QUARANTINE_KEY].astype(str)
        try:
            kept = pd.read_parquet(path) if path.exists() else rows.iloc[:0]
        except (OSError, ValueError):
            path.replace(path.with_suffix(".damaged"))
            kept = rows.iloc[:0]
        merged = pd.concat([kept, rows]).drop_duplicates()
        if len(merged) > len(kept):
            write_bytes(path, merged.sort_values(["time", "column"]).to_parquet(index=False))

    def _newest(self) -> pd.DataFrame | None:
        """The table that arrivals are compared with. It is kept, so that a backfill reads each version once."""
        version, table = self._compared
        if any(entry.origin.replaces for entry in self.manifest.versions[version:]):
            self._compared = self.version, self._before(self.version + 1, Origin())
        elif newer := [self._read(entry) for entry in self.manifest.versions[version:] if entry.cells]:
            self._compared = self.version, self._overlay(newer if table is None else [Changes.of(table), *newer])
        return self._compared[1]

    def _before(self, number: int, origin: Origin) -> pd.DataFrame | None:
        """The table that a version is laid over."""
        entries = [entry for entry in self.in_force(number - 1) if entry.cells and entry.number not in origin.replaces]
        return self._overlay([self._read(entry) for entry in entries]) if entries else None

    def _save(self, manifest: Manifest) -> None:
        write_json(self._manifest_file, manifest.model_dump(mode="json", exclude_defaults=True))
        self.manifest = manifest

    def _path(self, entry: Version) -> Path:
        return self.folder / "versions" / f"{entry.number:06d}.parquet"

    def _raw_path(self, sha256: str) -> Path:
        return self._raw / sha256[:2] / f"{sha256}.gz"

    def _archive(self, name: str | Path, content: bytes) -> RawInput:
        raw = raw_input(name, digest(content))
        if not self._raw_path(raw.sha256).exists():
            write_bytes(self._raw_path(raw.sha256), gzip.compress(content, compresslevel=3, mtime=0))
        return raw

    def _write(self, entry: Version, changes: pd.DataFrame) -> str:
        content = changes.to_parquet(compression="zstd")
        write_bytes(self._path(entry), content)
        return frame_digest(changes)

    @cached_property
    def _packed(self) -> dict[str, Changes]:
        return read_pack(self.folder / _PACK)

    def _read(self, entry: Version) -> Changes:
        try:
            content = self._path(entry).read_bytes()
            if entry.cells <= _MOST_PACKED_CELLS and (packed := self._packed.get(_key(entry, content))):
                return packed
            if frame_digest(changes := pd.read_parquet(io.BytesIO(content))) == entry.sha256:
                return Changes.of(changes)
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return Changes.of(self._rebuild(entry))

    def _rebuild(self, entry: Version) -> pd.DataFrame:
        path, earlier, beside = self._path(entry), self._before(entry.number, entry.origin), len(entry.origin.beside)
        options = entry.options.model_copy(update={"issued_before": entry.origin.issued_before})
        try:
            with tempfile.TemporaryDirectory() as folder:
                files = self.restore([*entry.origin.beside, *entry.inputs], Path(folder))
                changes = (
                    pd.read_parquet(files[0])
                    if entry.origin.derived
                    else _changes(read_files(files[beside:], options, files[:beside]), earlier)
                )
        except (OSError, EOFError, GridpriorError):
            changes = None
        if changes is None or frame_digest(changes) != entry.sha256:
            raise WorkspaceError(
                f"{path}: the file is damaged, and the raw archive does not rebuild it. Restore it from a backup."
            )
        self._write(entry, changes)
        self.repairs.append(Note("store_repaired", f"{path} was damaged and has been rebuilt from the raw archive."))
        return changes

    def _overlay(self, changes: list[Changes]) -> pd.DataFrame:
        return overlay(changes, pd.Timedelta(seconds=self.manifest.step_seconds or 0))


def _key(entry: Version, content: bytes) -> str:
    """A packed version stands only for the very bytes that were checked, so damage to its file still shows."""
    return f"{entry.sha256} {digest(content)}"


def _changes(reading: Reading, stored: pd.DataFrame | None) -> pd.DataFrame:
    frame = reading.frame
    if stored is not None and not frame.empty:
        frame = to_step(frame, interval_of(stored), reading.meters, stored.index[0])
        frame = frame.where(frame != stored.reindex(index=frame.index, columns=frame.columns))
    return frame.dropna(how="all").dropna(axis="columns", how="all")
