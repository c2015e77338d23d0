"""GeoStudio's functions that are given by data points."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.geostudio.analysis import Analysis
from fem_seepage.case.foreign.geostudio.elements import Element, Unreadable, tidy

_SETTINGS = ("(In|Out)putParam", "Smooth", "Tension", "Slope(Before|After)", "Log(In|Out)put")
_PIECES = 16
"""Between two points of a function of time, where it is curved, or is a rate that has to be held in steps."""
_JUMP = 1e-6
"""As a share of the run, the time over which a head jumps. Heads are interpolated here."""
_FAR = 1e-3
"""Where the input is logarithmic, zero is taken as this share of the next point."""


@dataclass(frozen=True)
class DataPoints:
    subject: str
    arguments: Element
    x: Floats
    y: Floats
    shape: str
    """Between the points: "curved", "straight" or "stepped"."""

    def at(self, x: Floats) -> Floats:
        """Level beyond the points. A monotone cubic (PCHIP) stands for GeoStudio's spline, which is its own."""
        if self.shape == "stepped" or len(self.x) == 1:
            return np.asarray(self.y[(np.searchsorted(self.x, x, side="right") - 1).clip(0)])
        known, wanted = self.x, np.clip(x, self.x[0], self.x[-1])
        if self.arguments.flag("LogInput"):
            known, wanted = (np.log(np.maximum(each, self.x[0] or _FAR * self.x[1])) for each in (known, wanted))
        y = np.log(self.y) if (logarithmic := self.arguments.flag("LogOutput")) else self.y
        found = PchipInterpolator(known, y)(wanted) if self.shape == "curved" else np.interp(wanted, known, y)
        return np.asarray(np.exp(found) if logarithmic else found)


def data_points(function: Element, splines: tuple[str, ...], argument: str, *more: str) -> DataPoints:
    """`splines` are the kinds of spline that it may be, `argument` is what it must be of, and `more` its own keys."""
    kind, arguments = function.call("Function")
    if kind not in (*splines, "Linear", "Step"):
        raise Unreadable(f"{function.subject} is of the kind {kind}, which has no counterpart here")
    function.only(["ID", "Name", "Function", "Points", "Estimate", "Color"])
    arguments.only([*_SETTINGS, *more])
    if arguments.text("InputParam") != argument:
        raise arguments.unknown("InputParam")
    if not len(points := function.points()):
        raise Unreadable(f"{function.subject} has no points")
    if len(points) > 2 and arguments.number("Smooth", 100) != 100:
        raise Unreadable(f"{function.subject} is smoothed, so it misses its points. Set its fit to the data to 100 %")
    if argument != "Time" and points[:, 0].max() <= 0:
        points[:, 0] = np.abs(points[:, 0])
    x, y = points[np.argsort(points[:, 0], kind="stable")].T
    if (np.diff(x) == 0).any():
        raise Unreadable(f"{function.subject} has two points at {x[np.diff(x).argmin()]:g}")
    if (arguments.flag("LogInput") and x[0] < 0) or (arguments.flag("LogOutput") and y.min() <= 0):
        raise Unreadable(f"{function.subject} is logarithmic, and has a point that is not positive")
    curved = kind in splines and len(x) > 2 and arguments.number("Tension", 100)
    return DataPoints(
        function.subject, arguments, x, y, "curved" if curved else "stepped" if kind == "Step" else "straight"
    )


def through_time(analysis: Analysis, function: Element, held: bool) -> list[list[float]] | float:
    """As pairs of a time in the case's unit and a value in the project's. Each value of a `held` series is the mean
    until the next time. A steady analysis takes the function's one value."""
    points = data_points(function, ("Spline",), "Time")
    start, end = analysis.start, analysis.start + analysis.duration
    for key, beyond in (("SlopeBefore", start < points.x[0]), ("SlopeAfter", end > points.x[-1])):
        if beyond and points.arguments.number(key, 0):
            raise points.arguments.unknown(key)
    times = np.unique([start, *points.x[(points.x > start) & (points.x < end)], end])
    if not np.ptp(values := points.at(times)):
        return float(values[0])
    if not analysis.transient:
        raise Unreadable(f"{function.subject} varies during {analysis.subject}, which is steady")
    bent = points.shape == "curved" or any(map(points.arguments.flag, ("LogInput", "LogOutput")))
    if points.shape == "stepped" and not held:
        times = np.union1d(times, times[1:] - np.minimum(_JUMP * (end - start), np.diff(times) / 2))
    elif points.shape != "stepped" and (bent or held):
        corners, pieces = times, np.linspace(times[:-1], times[1:], _PIECES, endpoint=False)
        times = np.union1d(corners, pieces[:, np.diff(values) != 0])
        if points.shape == "curved":
            gap = np.abs(points.at(times) - np.interp(times, corners, values)).max() / np.ptp(values)
            analysis.notes.append(
                f"A monotone cubic stands for the spline of {function.subject}. It departs from straight lines "
                f"between the points by up to {100 * gap:.2g} % of their range, and GeoStudio's may do so differently."
            )
    times, values = (times[:-1], points.at((times[:-1] + times[1:]) / 2)) if held else (times, points.at(times))
    return [[tidy((time - start) / analysis.units.seconds), value] for time, value in zip(times, values, strict=True)]
