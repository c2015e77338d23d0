"""A case in the making, and what all of its parts need to know."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.hydrus.folder import Folder
from fem_seepage.case.foreign.hydrus.profile import Profile
from fem_seepage.case.foreign.hydrus.selector import Selector
from fem_seepage.case.foreign.hydrus.steps import Steps
from fem_seepage.case.foreign.project import Project
from fem_seepage.errors import CaseError

PROGRAM = "HYDRUS-1D"
_MOST_PAIRS = 50
"""A longer series goes in a file, if its steps are even. Uneven ones would be taken there for gaps."""


def refusal(folder: Folder, what: str, advice: str = "") -> CaseError:
    return CaseError(
        f"{folder.path}: {what} has no counterpart here, and would change the flow of water. {advice}".rstrip()
    )


def tidy(value: float) -> float:
    """Without what arithmetic adds to the digits that were given."""
    return float(f"{value:.12g}") + 0.0


def polyline(x: Floats, y: Floats, slack: float) -> list[list[float]]:
    """As pairs, without those that lie within `slack` of the line through the rest. `x` increases."""
    # Stretched along x, so that distance from a line is a difference in y.
    stretched = (x - x[0]) / np.diff(x).min() * 10 * (np.ptp(y) + slack or 1)
    line = shapely.simplify(shapely.linestrings(stretched, y), slack, preserve_topology=False)
    return [[tidy(x[at]), tidy(y[at])] for at in np.searchsorted(stretched, shapely.get_coordinates(line)[:, 0])]


@dataclass
class Draft:
    folder: Folder
    selector: Selector
    profile: Profile
    end: float
    """Of the run, in HYDRUS-1D's own time."""
    project: Project = field(default_factory=lambda: Project(PROGRAM, {}))

    @property
    def start(self) -> float:
        return float(self.selector["tInit"])

    def refusal(self, what: str, advice: str = "") -> CaseError:
        return refusal(self.folder, what, advice)

    def constant(self, value: float) -> Steps:
        return Steps(np.array([self.start, self.end]), np.array([value]))

    def pairs(self, steps: Steps) -> float | list[list[float]]:
        """A number, or the time and the value at each change."""
        times, values = self._in_run(steps)
        changes = np.append(0, np.flatnonzero(np.diff(values)) + 1)
        return [[tidy(times[at]), tidy(values[at])] for at in changes] if len(changes) > 1 else tidy(values[0])

    def rate(self, name: str, steps: Steps) -> Any:
        """As `pairs`, or as a file of that name."""
        (times, values), found = self._in_run(steps), self.pairs(steps)
        if not isinstance(found, list) or len(found) <= _MOST_PAIRS:
            return found
        lengths = np.diff(steps.edges[: len(times) + 1])
        if np.ptp(lengths[:-1]) > 1e-2 * lengths[0] or lengths[-1] > 1.01 * lengths[0]:
            return found
        heading = f"time ({self.selector.time}),{name} ({self.selector.length}/{self.selector.time})"
        rows = (f"{tidy(time)!r},{tidy(value)!r}" for time, value in zip(times, values, strict=True))
        self.project.files[f"{name}.csv"] = "\n".join([heading, *rows, ""])
        return {"file": f"{name}.csv", "column": name}

    def _in_run(self, steps: Steps) -> tuple[Floats, Floats]:
        """When each starts, from the start of the run, and its value."""
        during = steps.edges[:-1] < self.end - 1e-9 * (self.end - self.start)
        return steps.edges[:-1][during] - self.start, steps.values[during]
