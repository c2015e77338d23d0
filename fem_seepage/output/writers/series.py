"""The files of a transient run, written as it goes, so that they open whenever it stops.

`history.csv` and `fields.pvd` are for users. `series/` holds a VTU file for each stored field, and what is needed to
go on: every output's readings, the arrays behind the fields, and a checkpoint.
"""

import csv
import json
import os
import pickle
import shutil
import tempfile
import weakref
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.filesystem import remove_file, replace_file
from fem_seepage.flow.state import Flow
from fem_seepage.output.writers.tables import as_cell, csv_encoding
from fem_seepage.output.writers.vtu import write_vtu
from fem_seepage.post.fields import Fields
from fem_seepage.post.quantities import Columns
from fem_seepage.post.results import Results

_PVD_HEAD = b'<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1"><Collection>\n'
_PVD_FOOT = b"</Collection></VTKFile>\n"
_ARRAYS = {"heads.f64": ("head", "saturation"), "flows.f64": ("inflow", "mean_flux", "relative_conductivity", "levels")}
"""The attributes of a `Flow` that each file holds, for one stored time after another. Format 1 has the first only."""

_FILES = (
    "history.csv",
    "fields.pvd",
    "series/fields_*.vtu",
    "series/history.jsonl",
    "series/checkpoint.npz",
    *(f"series/{name}" for name in _ARRAYS),
)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name to write to, which takes the place of `path` once it is whole."""
    scratch = path.with_name(path.name + ".part")
    yield scratch
    replace_file(scratch, path)


class _Records:
    """Records in a temporary file of their own, which outlives any change to the run's folder."""

    def __init__(self) -> None:
        self._file, self._ends = tempfile.TemporaryFile(), array("q", [0])  # noqa: SIM115  closed with this object
        self._at_end = True
        weakref.finalize(self, self._file.close)

    def append(self, record: bytes) -> None:
        # Each seek would flush the buffer.
        if not self._at_end:
            self._file.seek(self._ends[-1])
            self._at_end = True
        self._ends.append(self._ends[-1] + self._file.write(record))

    def __len__(self) -> int:
        return len(self._ends) - 1

    def read(self, index: int) -> bytes:
        self._at_end = False
        self._file.seek(self._ends[index])
        return self._file.read(self._ends[index + 1] - self._ends[index])


class StoredHistory(_Records, Sequence[dict[str, Any]]):
    """The entries of a history. They are pickled, which is ten times as fast as JSON, and never leave this process."""

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        return [self[each] for each in chosen] if isinstance(chosen, range) else pickle.loads(self.read(chosen))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (pickle.loads(self.read(index)) for index in range(len(self)))


def series_files(folder: Path) -> set[str]:
    """The files that a transient run has written as it went, as paths from its folder."""
    if not (folder / "series" / "history.jsonl").exists():
        return set()
    return {path.relative_to(folder).as_posix() for pattern in _FILES for path in folder.glob(pattern)}


def checkpoint_in(folder: Path) -> Path:
    return folder / "series" / "checkpoint.npz"


class StoredSeries:
    """A run's own copy of its outputs, since it may have no folder, or that may be deleted or given to another run."""

    def __init__(self) -> None:
        self.history, self.arrays = StoredHistory(), {name: _Records() for name in _ARRAYS}
        self.stored: dict[float, int] = {}
        """The times at which whole fields were stored, and the index of each."""

    def add(self, entry: Mapping[str, Any], results: Results | None) -> None:
        """With `results`, the whole fields are stored too."""
        self.history.append(pickle.dumps(entry))
        if results:
            self.stored[entry["time"]] = len(self.stored)
            for name, records in self.arrays.items():
                records.append(_packed(results.flow, name).astype("<f8").tobytes())

    def stored_flow(self, index: int, like: Flow) -> Flow:
        """A flow on the same mesh, with the arrays of a stored time."""
        arrays: dict[str, Any] = {}
        for name, attributes in _ARRAYS.items():
            values = np.frombuffer(self.arrays[name].read(index), "<f8").copy()
            for attribute in attributes:
                if (own := getattr(like, attribute)) is not None:
                    arrays[attribute], values = values[: own.size].reshape(own.shape), values[own.size :]
        return replace(like, **arrays)


class SeriesFolder:
    def __init__(self, path: Path) -> None:
        self.path, self._inner, self._series = path, path / "series", StoredSeries()
        self._columns: Columns | None = None
        self._tabulated = 0
        self._left: dict[str, tuple[int, int, int]] = {}

    def begin(self, flow: Flow, field_times: set[float], kept: int = 0) -> StoredSeries:
        """Keep the first outputs of an earlier run, and drop whatever it wrote after them. `add` adds to the result."""
        self._inner.mkdir(parents=True, exist_ok=True)
        if not kept:
            remove_file(checkpoint_in(self.path))
        series = self._series = StoredSeries()
        self._columns, self._tabulated = None, 0
        (self.path / "fields.pvd").write_bytes(_PVD_HEAD + _PVD_FOOT)
        with (self._inner / "history.jsonl").open("a+b") as log:
            log.seek(0)
            for line in islice(log, kept):
                series.history.append(pickle.dumps(entry := json.loads(line)))
                if (time := entry["time"]) in field_times:
                    series.stored[time] = len(series.stored)
                    self._list(time, series.stored[time])
            log.truncate(log.tell())
        for name, records in series.arrays.items():
            size = len(_packed(flow, name))
            with (self._inner / name).open("a+b") as file:
                wanted = size * len(series.stored)
                file.write(np.full(max(wanted - file.tell() // 8, 0), np.nan, "<f8").tobytes())
                file.seek(0)
                for _ in series.stored:
                    records.append(file.read(8 * size))
            os.truncate(self._inner / name, 8 * wanted)
        for stale in self._inner.glob("fields_*.vtu"):
            if not stale.stem[7:].isdigit() or int(stale.stem[7:]) >= len(series.stored):
                remove_file(stale)
        if not kept:
            with suppress(PermissionError):
                (self.path / "history.csv").unlink(missing_ok=True)
        return series

    def add(self, entry: Mapping[str, Any], results: Results | None) -> None:
        """The stream function costs a linear solve, which a round that is run again would waste. `finish` adds it."""
        series, index = self._series, len(self._series.stored)
        series.add(entry, results)
        if results:
            self._write_fields(index, results.fields, stream_function=False)
            for name, records in series.arrays.items():
                self._append(name, [records.read(index)])
            self._list(entry["time"], index)
        self._append("history.jsonl", [_as_line(entry)])
        # Excel locks a file that it shows. The rows follow once it lets go.
        with suppress(PermissionError):
            self.tabulate(entry)

    def write_whole(self, series: StoredSeries, frame: Callable[[int], Fields], like: Flow) -> None:
        """All the files of a finished run but its checkpoint. `frame` gives the fields at a stored time."""
        self.begin(like, set())
        self._series = series
        self._append("history.jsonl", map(_as_line, series.history))
        for name, records in series.arrays.items():
            self._append(name, map(records.read, range(len(records))))
        for time, index in series.stored.items():
            fields = frame(index)
            self._write_fields(index, fields, _has_flows(fields))
            self._list(time, index)
        self.tabulate()

    def _append(self, name: str, records: Iterable[bytes]) -> None:
        with (self._inner / name).open("ab") as file:
            file.writelines(records)

    def _write_fields(self, index: int, fields: Fields, stream_function: bool) -> None:
        with replacing(self._inner / f"fields_{index:05d}.vtu") as scratch:
            write_vtu(scratch, fields, stream_function)

    def _list(self, time: float, index: int) -> None:
        with (self.path / "fields.pvd").open("r+b") as file:
            file.seek(-len(_PVD_FOOT), os.SEEK_END)
            file.write(f'<DataSet timestep="{time!r}" file="series/fields_{index:05d}.vtu"/>\n'.encode() + _PVD_FOOT)

    def tabulate(self, last: Mapping[str, Any] | None = None) -> None:
        """Bring `history.csv` up to date. Its columns are those of the latest entry, since older formats have fewer."""
        history = self._series.history
        if self._tabulated == len(history):
            return
        last = last or history[-1]
        columns = self._columns or Columns(last)
        # Only the headings can hold users' text.
        mode, encoding = ("a", "utf-8") if self._columns else ("w", csv_encoding("".join(columns.names)))
        with (self.path / "history.csv").open(mode, newline="", encoding=encoding) as file:
            table = csv.writer(file)
            if not self._columns:
                self._columns = columns
                table.writerow(map(as_cell, self._columns.names))
            # The cells are numbers and dates, which no spreadsheet takes for formulas.
            table.writerows(self._columns.row(history[index]) for index in range(self._tabulated, len(history) - 1))
            table.writerow(self._columns.row(last))
        self._tabulated = len(history)

    def finish(self, frame: Callable[[int], Fields]) -> None:
        """Give the VTU files their stream functions, and note how the files are left, so that a change can be seen."""
        for index in self._series.stored.values():
            if _has_flows(fields := frame(index)):
                self._write_fields(index, fields, stream_function=True)
        self._left = self._stamps()

    def _stamps(self) -> dict[str, tuple[int, int, int]]:
        found = {name: (self.path / name).stat() for name in series_files(self.path)}
        return {name: (each.st_ino, each.st_size, each.st_mtime_ns) for name, each in found.items()}

    def is_intact(self) -> bool:
        """Whether the folder still holds the files of this run."""
        with suppress(OSError):
            return bool(self._left) and self._stamps() == self._left
        return False

    def copy_to(self, folder: Path) -> bool:
        """False if the files are no longer this run's."""
        (folder / "series").mkdir()
        with suppress(FileNotFoundError):
            for name in self._left if self.is_intact() else ():
                shutil.copy(self.path / name, folder / name)
        # Asked again, since another run may have begun there meanwhile.
        return self.is_intact()


def _as_line(entry: Mapping[str, Any]) -> bytes:
    return (json.dumps(entry) + "\n").encode()


def _has_flows(fields: Fields) -> bool:
    """Format 1 stored none to solve from, but wrote the stream function itself."""
    return bool(np.isfinite(fields.flow.inflow).all())


def _packed(flow: Flow, name: str) -> Floats:
    return np.concatenate([each.ravel() for key in _ARRAYS[name] if (each := getattr(flow, key)) is not None])
