"""The files in which an imported case keeps the other program's results."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fem_seepage.arrays import Floats, Ints
from fem_seepage.case.foreign.project import StoredHeads, StoredSeries
from fem_seepage.case.text import read_text
from fem_seepage.errors import CaseError

MOST_HEAD_TIMES = 40
"""Heads are kept at no more times than this, since each has a row for every node."""
_SERIES, _HEADS = ["field", "time", "value"], ["time", "x", "z", "pressure_head"]
_MEGABYTES = 500


def evenly(count: int, most: int) -> Ints:
    """At most so many positions among `count`, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.intp))


def series_text(series: Sequence[StoredSeries]) -> str:
    text = io.StringIO()
    rows = ([each.field, *pair] for each in series for pair in np.column_stack([each.times, each.values]).tolist())
    csv.writer(text, lineterminator="\n").writerows([_SERIES, *(row for row in rows if np.isfinite(row[2]))])
    return text.getvalue()


def heads_text(heads: Sequence[StoredHeads]) -> str:
    lines = [",".join(_HEADS[heads[0].time is None :])]
    for each in (heads[index] for index in evenly(len(heads), MOST_HEAD_TIMES)):
        time = "" if each.time is None else f"{float(each.time)!r},"
        rows = np.column_stack([each.points, each.pressure_head])[np.isfinite(each.pressure_head)]
        lines += [f"{time}{x:.12g},{z:.12g},{head:.8g}" for x, z, head in rows.tolist()]
    return "\n".join(lines) + "\n"


def _rows(path: Path, headers: list[list[str]], texts: int) -> Iterator[tuple[list[str], list[float]]]:
    """Each row's first `texts` cells, and the numbers after them."""
    reader = csv.reader(io.StringIO(read_text(path, _MEGABYTES)))
    rows = ([cell.strip() for cell in row] for row in reader if "".join(row).strip())
    try:
        if (header := next(rows, [])) not in headers:
            raise CaseError(f"{path}: its first line must be {','.join(headers[0])}, as the import command wrote it.")
        for row in rows:
            values = [float(cell) for cell in row[texts:]]
            if len(row) != len(header) or not all(abs(value) < np.inf for value in values):
                raise ValueError
            yield row[:texts], values
    except (ValueError, csv.Error):
        raise CaseError(f"{path}, line {reader.line_num}: expected a plain number under each heading.") from None


def read_series(path: Path) -> list[StoredSeries]:
    fields: dict[str, list[list[float]]] = {}
    for (field,), pair in _rows(path, [_SERIES], 1):
        fields.setdefault(field, []).append(pair)
    return [StoredSeries(field, *np.array(sorted(pairs)).T) for field, pairs in fields.items()]


def read_heads(path: Path) -> list[StoredHeads]:
    table: Floats = np.array([values for _, values in _rows(path, [_HEADS, _HEADS[1:]], 0)])
    if not len(table):
        return []
    if table.shape[1] < len(_HEADS):
        return [StoredHeads(None, table[:, :2], table[:, 2])]
    parts = (table[table[:, 0] == time] for time in np.unique(table[:, 0]))
    return [StoredHeads(float(part[0, 0]), part[:, 1:3], part[:, 3]) for part in parts]
