"""A mesh as a file gives it."""

from dataclasses import dataclass, field

from fem_seepage.arrays import Floats, Ints

MEGABYTES = 500


@dataclass(frozen=True)
class Group:
    name: str
    number: str | None
    members: Ints
    """Indices of cells for a region; pairs of nodes for a curve."""


@dataclass(frozen=True)
class Tagged:
    points: Floats
    """In two or three dimensions."""
    cells: Ints
    """Four corners each. A triangle has its last one twice."""
    regions: list[Group] = field(default_factory=list)
    curves: list[Group] = field(default_factory=list)
