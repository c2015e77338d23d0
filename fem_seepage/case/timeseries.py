"""Values that vary in time, as the solver reads them."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.errors import CaseError

_SAMPLES = 4000
"""A function of time is checked, and searched for jumps, at this many intervals of the run."""
_SAMPLES_IN_PERIOD = 32
"""Of a sine wave, for what reads a series as a table. A multiple of 4, so that crests and troughs are among them."""


class Series(float):
    """A table of times and values. As a number, it is its first value.

    A `stepped` series, such as a rate, holds each value until the next time. Any other is interpolated linearly.
    """

    times: Floats
    values: Floats
    stepped: bool
    origin: Any = None
    """Where it came from, if not from a list of pairs. See `schema.series.Origin`."""

    def __new__(cls, times: Floats, values: Floats, stepped: bool) -> Self:
        series = super().__new__(cls, values[0])
        series.times, series.values, series.stepped = times, values, stepped
        return series

    def __reduce__(self) -> tuple[Any, ...]:
        return Series, (self.times, self.values, self.stepped), {"origin": self.origin}

    def __eq__(self, other: object) -> bool:
        return type(other) is Series and self.pairs() == other.pairs()

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = float.__hash__

    def pairs(self) -> list[list[float]]:
        return list(np.column_stack([self.times, self.values]).tolist())

    @cached_property
    def _lists(self) -> tuple[list[float], list[float]]:
        # Bisection in a list costs a tenth of a call to numpy, and this runs at every time step.
        return self.times.tolist(), self.values.tolist()

    def at(self, time: float) -> float:
        times, values = self._lists
        after = bisect_right(times, time)
        if self.stepped or after in (0, len(times)):
            return values[max(after - 1, 0)]
        slope = (values[after] - values[after - 1]) / (times[after] - times[after - 1])
        return float(slope * (time - times[after - 1]) + values[after - 1])

    @cached_property
    def jumps(self) -> Floats:
        """The times at which it is discontinuous."""
        return np.asarray(self.times[1:][np.diff(self.values) != 0] if self.stepped else self.times[:0])

    @property
    def changes(self) -> Floats:
        """The times at which it or its slope is discontinuous."""
        return self.jumps if self.stepped else self.times

    def integral(self, start: float, end: float) -> float:
        """Of the value over time. For rain, that is a depth."""
        edges = np.concatenate([[start], self.times[(self.times > start) & (self.times < end)], [end]])
        middles = ((edges[:-1] + edges[1:]) / 2).tolist()
        return float(np.diff(edges) @ [self.at(time) for time in middles])


class SineWave(Series):
    """mean + amplitude * sin(2 pi t / period + phase), with the phase in degrees.

    `times` and `values` are samples of it up to the time `end`. They include each crest and trough.
    """

    terms: dict[str, float]
    """Its four numbers, by the keys of a case file."""

    def __new__(cls, mean: float, amplitude: float, period: float, phase: float, end: float) -> Self:
        first = phase / 360 % 1 * _SAMPLES_IN_PERIOD
        inner = (np.arange(math.floor(first) + 1, first + end / period * _SAMPLES_IN_PERIOD) - first) * period
        times = np.unique(np.concatenate([[0.0, end], np.minimum(inner / _SAMPLES_IN_PERIOD, end)]))
        series = super().__new__(cls, times, _sine(times, mean, amplitude, period, phase), False)
        series.terms = {"mean": mean, "amplitude": amplitude, "period": period, "phase": phase}
        return series

    def __reduce__(self) -> tuple[Any, ...]:
        return SineWave, (*self.terms.values(), float(self.times[-1])), {"origin": self.origin}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SineWave) and self.terms == other.terms

    __hash__ = float.__hash__

    def at(self, time: float) -> float:
        return float(_sine(time, **self.terms))

    def integral(self, start: float, end: float) -> float:
        mean, amplitude, period, phase = self.terms.values()
        cosines = _sine(np.array([start, end]), 0, amplitude, period, phase + 90)
        return float(mean * (end - start) - period / (2 * math.pi) * (cosines[1] - cosines[0]))


def sampled(value: float, times: Floats) -> Floats:
    """A number or a series, at each of the times."""
    if isinstance(value, Series):
        return np.array([value.at(time) for time in times.tolist()])
    return np.full(len(times), value)


def wave_periods(series: Iterable[Series]) -> list[float]:
    """Of the sine waves among them."""
    return [each.terms["period"] for each in series if isinstance(each, SineWave) and each.terms["amplitude"]]


def _sine(time: Floats | float, mean: float, amplitude: float, period: float, phase: float) -> Floats:
    # Rounded, so that half a wave that ends at zero does not end just below it.
    return np.asarray(mean + amplitude * np.round(np.sin(2 * np.pi * ((time / period + phase / 360) % 1)), 14))


class TimeFunction(Series):
    """A user's function of time. `times` and `values` are samples of it over the run."""

    function: Callable[[float], Any]
    least: float

    def __new__(cls, function: Callable[[float], Any], end: float, least: float = -math.inf) -> Self:
        times = np.linspace(0, end, _SAMPLES + 1)
        series = super().__new__(cls, times, np.array([_call(function, t, least) for t in times.tolist()]), False)
        series.function, series.least = function, least
        return series

    def __reduce__(self) -> tuple[Any, ...]:
        return TimeFunction, (self.function, float(self.times[-1]), self.least)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TimeFunction) and self.function == other.function

    __hash__ = float.__hash__

    def __call__(self, time: float) -> float:
        return _call(self.function, time, self.least)

    def at(self, time: float) -> float:
        return self(self.moment(time))

    def moment(self, time: float) -> float:
        """At a jump, the last time before it: an implicit time step that ends there must not see the next value."""
        return self._before_jump.get(time, time)

    @cached_property
    def _before_jump(self) -> dict[float, float]:
        """For each jump, the last time before it. A jump is a change that remains as its interval is bisected."""
        change = np.abs(np.diff(self.values))
        neighbours = np.minimum(np.append(change[1:], change[-2]), np.append(change[1], change[:-1]))
        found = {}
        for index in np.flatnonzero(change > 2 * neighbours + 1e-9 * np.abs(self.values).max()):
            (early, late), (before, after) = self.times[index : index + 2].tolist(), self.values[index : index + 2]
            for _ in range(50):
                value = self(middle := (early + late) / 2)
                if abs(value - before) < abs(value - after):
                    early, before = middle, value
                else:
                    late, after = middle, value
            if abs(after - before) > change[index] / 4 and late > 1e-12 * self.times[-1]:
                found[float(f"{late:.13g}")] = early
        return found

    @cached_property
    def jumps(self) -> Floats:
        return np.array(list(self._before_jump))

    @property
    def changes(self) -> Floats:
        return np.append(self.jumps, self.times[-1])


def _call(function: Callable[[float], Any], time: float, least: float) -> float:
    name = getattr(function, "__name__", type(function).__name__)
    try:
        value = float(np.asarray(function(time), dtype=float).item())
    except Exception as error:  # a user's function can fail in any way
        raise CaseError(
            f"the function {name} failed at time {time:g}: {type(error).__name__}: {error}. "
            "It must return one number, in the case's units."
        ) from error
    if not (math.isfinite(value) and value >= least):
        need = "finite" if not math.isfinite(value) else f"at least {least:g}"
        raise CaseError(f"the function {name} gives {value:g} at time {time:g}. It must be {need}.")
    return value
