"""Take a transient run's values at the times of the results that another program stored."""

import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats, Mask
from fem_seepage.case.foreign.project import StoredSeries
from fem_seepage.case.foreign.stored import evenly
from fem_seepage.case.schema.case import Case
from fem_seepage.errors import CaseError
from fem_seepage.post.observers.base import Block, BlockObserver, Ending, Group, Start
from fem_seepage.post.quantities import numbers
from fem_seepage.post.stored import SeriesPair, StoredNodes, StoredPairs, heads_pair, stored_results

_MOST_TIMES = 200
"""A stored series is compared at no more of its times than this. Steps land on each, and it may list all of its own."""
_ROUNDING = 1e-9
"""As a share of the run, times this close are the same."""


class StoredSampler(BlockObserver):
    name = "stored"

    def __init__(self, case: Case) -> None:
        assert case.time
        self._case, self._slack = case, _ROUNDING * case.time.end
        last, (series, heads) = case.time.end + self._slack, stored_results(case)
        self._series = [_thinned(each, last) for each in series]
        self._heads = [each for each in heads if 0 <= (each.time or 0) <= last]
        self._times = np.unique(np.concatenate([[], *(each.times for each in self._series)]))
        self._head_times = np.array([each.time for each in self._heads], dtype=float)
        self.stops: Floats = np.union1d(self._times, self._head_times)

    def begin(self, start: Start) -> None:
        self._values = np.full((len(self._series), len(self._times)), np.nan)
        self._pressures: dict[int, Floats] = {}
        self._nodes: StoredNodes | None = None

    def saved(self) -> Group:
        pressures = {f"pressure{index}": each for index, each in self._pressures.items()}
        return {"stored": self._fingerprint(), "values": self._values, **pressures}

    def restore(self, saved: Group) -> None:
        if saved.get("stored") != self._fingerprint():
            raise CaseError("--resume: the stored results in [imported] have changed since the run. Start afresh.")
        self._values = np.array(saved["values"])
        self._pressures = {i: saved[f"pressure{i}"] for i in range(len(self._heads)) if f"pressure{i}" in saved}

    def _fingerprint(self) -> int:
        fields = " ".join(each.field for each in self._series).encode()
        return zlib.crc32(b"".join([fields, self.stops.tobytes(), *(each.points.tobytes() for each in self._heads)]))

    def _same(self, times: Floats, others: Floats) -> Mask:
        return np.asarray(np.abs(times[:, None] - others) <= self._slack)

    def see(self, block: Block) -> None:
        for step, index in np.argwhere(self._same(block.time, self._head_times)).tolist():
            flow, points = block.flow(step), self._heads[index].points
            if not (self._nodes and np.array_equal(self._nodes.points, points)):
                self._nodes = StoredNodes(flow, points)
            self._pressures[index] = self._nodes.pressure_heads(flow)

    def entries_wanted(self, times: Floats) -> Iterable[int]:
        return list(np.flatnonzero(self._same(times, self._times).any(axis=1)).tolist())

    def see_entry(self, entry: Mapping[str, Any]) -> None:
        values = numbers(entry)
        found = np.array([values.get(each.field) for each in self._series], dtype=float)
        self._values[:, self._same(np.array([entry["time"]]), self._times)[0]] = found[:, None]

    def add_to_summary(self, summary: dict[str, Any], ending: Ending) -> None:
        summary |= self.pairs().summary(self._case)

    def pairs(self) -> StoredPairs:
        series = zip(self._series, self._values, strict=True)
        return StoredPairs(
            [SeriesPair(each, ours[np.searchsorted(self._times, each.times)]) for each, ours in series],
            [heads_pair(self._case, self._heads[index], ours) for index, ours in sorted(self._pressures.items())],
        )


def _thinned(series: StoredSeries, last: float) -> StoredSeries:
    within = np.flatnonzero((series.times >= 0) & (series.times <= last))
    kept = within[evenly(len(within), _MOST_TIMES)]
    return StoredSeries(series.field, series.times[kept], series.values[kept])
