"""Take the observed fields of a transient run at the times of their readings."""

import zlib
from array import array
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from fem_seepage.arrays import Floats
from fem_seepage.errors import CaseError
from fem_seepage.flow.problem import Problem
from fem_seepage.post.observations.fields import measurand, measurements_of, no_such_field, running_sum
from fem_seepage.post.observations.pairs import Pairs, observation_summary
from fem_seepage.post.observers.base import BlockObserver, Ending, Group, Start
from fem_seepage.post.quantities import numbers

_MOST_STOPS = 4000
"""The steps of a run end on each reading, up to this many of a series. In a denser one, as from a logger, they end on
every few, and the field is interpolated between the ends of steps."""
_ROUNDING = 1e-9
"""As a share of the run, times this close are the same."""


class Sampler(BlockObserver):
    name = "samples"

    def __init__(self, problem: Problem) -> None:
        self._case, self._measured = problem.case, measurements_of(problem)
        assert self._case.time
        self._slack = _ROUNDING * self._case.time.end
        series = [np.union1d(each.starts, each.stops) for each in self._measured.values()]
        times = np.unique(np.concatenate([[], *series]))
        self._fingerprint = zlib.crc32(times.tobytes())
        self.stops: Floats = np.unique(
            np.concatenate([[], *(each[:: -(-len(each) // _MOST_STOPS)] for each in series)])
        )
        self._sampled: dict[str, str] = {}
        """By observation: its field, or the running sum of that."""
        self._to_integrate: set[str] = set()
        for name, each in self._measured.items():
            field = self._case.observations[name].field
            over_intervals = each.compare != "instant"
            self._sampled[name] = (running_sum(field) if over_intervals else None) or field
            if over_intervals and not measurand(self._sampled[name], self._case).running:
                self._to_integrate.add(name)
        self._every_step = bool(self._to_integrate) or len(self.stops) < len(times)
        self._samples = array("d")
        """For one sample after another: its time, and then its values."""
        self._width = 1 + len(self._sampled)

    def begin(self, start: Start) -> None:
        self._samples = array("d")

    def saved(self) -> Group:
        return {"times": self._fingerprint, "rows": np.array(self._samples).reshape(-1, self._width)}

    def restore(self, saved: Group) -> None:
        if saved.get("times") != self._fingerprint:
            raise CaseError("--resume: the times of the observations have changed since the run. Start afresh.")
        self._samples = array("d", saved["rows"].ravel())

    def entries_wanted(self, times: Floats) -> Iterable[int]:
        if self._every_step or not self._samples:
            return range(len(times))
        passed = np.searchsorted(self.stops, np.append(self._samples[-self._width], times) + self._slack, "right")
        return list(np.flatnonzero(np.diff(passed)).tolist())

    def see_entry(self, entry: Mapping[str, Any]) -> None:
        values = numbers(entry)
        for name, field in () if self._samples else self._sampled.items():
            if field not in values:
                raise no_such_field(name, self._case, values)
        found = (values.get(field) for field in self._sampled.values())
        self._samples.extend([entry["time"], *(np.nan if each is None else each for each in found)])

    def add_to_summary(self, summary: dict[str, Any], ending: Ending) -> None:
        summary |= observation_summary(self._case, self.pairs(), ending.warnings)

    def pairs(self) -> dict[str, Pairs]:
        """For the readings that the run has reached."""
        times, *columns = np.array(self._samples).reshape(-1, self._width).T
        found = {}
        for (name, measured), column in zip(self._measured.items(), columns, strict=True):
            measured = measured.where(measured.stops <= times[-1] + self._slack)
            ends = self._on_samples(np.array([measured.starts, measured.stops]), times)
            if name in self._to_integrate:
                integral, unknown = (
                    np.diff(np.interp(ends, times, cumulative_trapezoid(each, times, initial=0)), axis=0)[0]
                    for each in (np.nan_to_num(column), np.isnan(column).astype(float))
                )
                simulated = np.where(unknown > 0, np.nan, integral)
            else:
                before, simulated = np.interp(ends, times, column)
                simulated = simulated if measured.compare == "instant" else simulated - before
            if measured.compare == "mean":
                simulated = simulated / (measured.stops - measured.starts)
            found[name] = Pairs(self._case.observations[name].field, measured, simulated)
        return found

    def _on_samples(self, wanted: Floats, times: Floats) -> Floats:
        """Times that differ from a sample's only by rounding become that, so that no neighbour is mixed in."""
        nearest = times[np.searchsorted(times, wanted - self._slack).clip(max=len(times) - 1)]
        return np.where(np.abs(nearest - wanted) <= self._slack, nearest, wanted)
