"""Solve a case, and read, draw and save the answer."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.schema import Case
from fem_seepage.errors import CaseError, ConvergenceError
from fem_seepage.flow.problem import Problem
from fem_seepage.flow.steady import solve_steady
from fem_seepage.geometry import build_section
from fem_seepage.post import readings
from fem_seepage.post.results import Results
from fem_seepage.post.streamlines import Streamline
from fem_seepage.post.summary import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Solution:
    """The answer to a case, as `solve` returns it. Every number is in the case's units.

    Attributes:
        case: what was solved.
        summary: the mapping that `summary.json` holds.
    """

    def __init__(self, results: Results, summary: dict[str, Any]) -> None:
        self._results, self.summary = results, summary
        self.case = results.flow.problem.case

    def __repr__(self) -> str:
        return f"<Solution {self.case.title!r}: discharge {self.summary['discharge']:.6g}>"

    @property
    def water_table(self) -> Floats:
        """Rows of (x, z), from left to right."""
        return self._results.water_table

    def probe(self, x: float, z: float) -> dict[str, Any]:
        """What the summary holds for a probe, at any point in the soil."""
        return readings.probe(self._results.flow, np.array([x, z], dtype=float))

    def flow_across(self, line: Sequence[Sequence[float]]) -> float:
        """The flow across a line of [x, z] points, from its left to its right as one looks along it."""
        flow = readings.flow_across(self._results.flow, self._results.stream, line)
        if flow is None:
            raise CaseError(f"The line {line} does not pass through the soil.")
        return flow

    def path(self, x: float, z: float) -> Streamline:
        """The streamline from a point to its outlet, with `points`, `length`, `travel_time` and `outlet`."""
        self.probe(x, z)
        return self._results.tracer.through(np.array([x, z], dtype=float))

    def streamlines(self, channels: int = 10) -> list[Streamline]:
        """The streamlines that part the discharge into equal channels."""
        return self._results.tracer.at_shares(np.arange(1, channels) / channels)

    def plot_flow_net(self, ax: "Axes | None" = None, *, drops: int | None = None) -> "Axes":
        """Draw the flow net at true scale. `drops` is Nd, the number of equal falls in head."""
        from fem_seepage.output.flow_net import plot_flow_net

        return plot_flow_net(self._results, ax, drops)

    def plot_field(self, name: str, ax: "Axes | None" = None) -> "Axes":
        """Shade "head", "pressure_head", "flux" or "stream_function" over the section."""
        from fem_seepage.output.field_plot import plot_field

        return plot_field(self._results, name, ax)

    def plot_mesh(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the final mesh, with the soils and the names of the boundaries."""
        from fem_seepage.output.mesh_plot import plot_mesh

        return plot_mesh(self._results.flow.problem, self._results.flow.mesh, ax)

    def figure(self) -> "Figure":
        """The flow net with its close-up, legend and caption, as `flownet.png` shows it."""
        from fem_seepage.output.flow_net import flow_net_figure

        return flow_net_figure(self._results)

    def save(self, folder: str | os.PathLike[str], *, figures: bool = True) -> None:
        """Write the result files. If that fails, what the folder held is left as it was."""
        from fem_seepage.output.files import write_results

        write_results(Path(folder), self._results, self.summary, figures)


class ToleranceError(ConvergenceError):
    """The equations were solved, but not to the tolerance. `solution` is the best answer reached."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution


def solve(case: Case, *, progress: Callable[[str], None] | None = None) -> Solution:
    """Mesh and solve a case to its tolerance. `progress` is called with a line of text after each mesh.

    Raises:
        CaseError: if the case cannot be solved as it stands.
        ConvergenceError: if no answer within the tolerance was found.
    """
    answer = solve_steady(Problem(case, build_section(case)), progress or (lambda _: None))
    results = Results(answer.assessment.flow, answer.assessment.stream)
    solution = Solution(results, summarise(answer, results))
    if answer.shortfall:
        raise ToleranceError(answer.shortfall, solution)
    return solution
