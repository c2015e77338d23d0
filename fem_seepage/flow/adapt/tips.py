"""Grade the first mesh of a saturated run toward the points at which head goes as the root of distance.

They are the tips of piles and the edges of floors. Refinement would find them, at the cost of another solve.
"""

import numpy as np

from fem_seepage.arrays import flags
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing.generate import corner_sizes
from fem_seepage.meshing.refine import SizeField

_NODES_EACH = 1000
"""Room enough for the grading of one tip."""
_TIP_SIZE, _SLOWEST_GROWTH, _FASTEST_GROWTH = 8, 0.45, 0.9
"""The size at a tip over the tolerance, and the growth from it. They save a round of refinement on most weirs."""


def tips(problem: Problem) -> SizeField:
    """With the sizes that they would have as ordinary corners."""
    section, case = problem.section, problem.case
    count, ends = len(section.vertices), section.segments
    if case.order < 3 or case.mesh.size or not case.mesh.adapt or section.supplied:
        return SizeField(np.zeros((0, 2)), np.zeros(0), 1.0)
    held, opened = np.zeros((2, len(ends)), dtype=bool)
    for name, boundary in problem.boundaries.items():
        opened[section.boundaries[name]] |= not boundary.closed
        held[section.boundaries[name]] |= boundary.holds_head
    meeting = np.bincount(ends.ravel(), minlength=count)
    edges = (meeting == 2) & ~section.bends & flags(ends[held], count) & flags(ends[~opened], count)
    found = edges | ((meeting == 1) & flags(ends[section.cuts], count))
    found &= _NODES_EACH * found.sum() <= problem.node_limit
    return SizeField(section.vertices[found], corner_sizes(section)[found], 1.0)


def graded_tips(problem: Problem) -> SizeField:
    """The error in dissipation is in proportion to the size at a tip, and that in head to a power of the growth."""
    found, order, tolerance = tips(problem), problem.case.order, problem.case.tolerance
    growth = float(np.clip(_FASTEST_GROWTH * order * tolerance ** (1 / (order + 1)), _SLOWEST_GROWTH, _FASTEST_GROWTH))
    return SizeField(found.points, found.sizes * np.clip(_TIP_SIZE * tolerance, 1e-5, 1), growth)
