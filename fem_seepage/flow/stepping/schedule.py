"""The times on which the steps of a run must land."""

from bisect import bisect_left
from collections.abc import Iterable

import numpy as np
import shapely

from fem_seepage.case.schema.case import Case
from fem_seepage.case.timeseries import Series, SineWave, TimeFunction, wave_periods

_ROUNDING = 1e-9
"""A reading this close to a stop, as a share of the run, is taken at that stop."""
_STEPS_IN_PERIOD = 50
"""At a tolerance of 1 %. BDF2 misjudges the slope of a wave by (2 pi / steps)**2 / 3, which is then half of that."""


class Schedule:
    """`readings` are further times to land on, at which something was measured."""

    def __init__(self, case: Case, readings: Iterable[float] = ()) -> None:
        assert case.time
        self.end, self.outputs = case.time.end, set(case.time.times)
        series = case.series.values()
        bends = {time for each in series for time in _bends(each, case.tolerance) if 0 < time < self.end}
        # Times that differ only by the rounding of their units are one.
        self.stops = sorted(self.outputs | {time for time in bends if float(f"{time:.13g}") not in self.outputs})
        """The outputs, and the times at which a series jumps or bends."""
        taken = [0.0, *self.stops]
        for time in sorted(readings):
            after = bisect_left(taken, time)
            if all(abs(time - each) > _ROUNDING * self.end for each in taken[max(after - 1, 0) : after + 1]):
                taken.insert(after, float(time))
        self.stops = sorted({*self.stops, *taken[1:]})
        jumps = np.array([time for each in series for time in each.jumps.tolist() if 0 < time < self.end])
        stops = np.array(self.stops)
        self.jumps = set(stops[np.searchsorted((stops[1:] + stops[:-1]) / 2, jumps)].tolist())
        self.gradual = any(not each.stepped for each in series)
        """Whether the forcing also changes between stops."""
        self.period = min(wave_periods(series), default=np.inf)
        """Of the fastest sine wave."""
        self.longest_step = self.period / _STEPS_IN_PERIOD * min(case.tolerance / 1e-2, 4) ** 0.5
        """So that the steps follow each sine wave, wherever the outputs fall."""


def _bends(series: Series, tolerance: float) -> list[float]:
    """A function of time gets the corners of a polyline that follows it, so that no step passes over a pulse."""
    times = [] if isinstance(series, SineWave) else series.changes.tolist()
    if isinstance(series, TimeFunction) and np.ptp(series.values):
        # Stretched in time, so that distance from the polyline is a difference in value.
        line = np.column_stack([np.arange(len(series.times)), series.values / np.ptp(series.values)])
        polyline = shapely.simplify(shapely.linestrings(line), tolerance / 4, preserve_topology=False)
        times += series.times[shapely.get_coordinates(polyline)[:, 0].astype(int)].tolist()
    return list(times)
