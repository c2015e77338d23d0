"""PROFILE.DAT: the nodes from the ground down, and those that are observed."""

from dataclasses import dataclass

import numpy as np

from fem_seepage.arrays import Floats, Ints
from fem_seepage.case.foreign.hydrus.list_directed import Lines

_MOST_NODES = 100_000


@dataclass(frozen=True)
class Profile:
    x: Floats
    """The elevation of each node, from any datum."""
    initial: Floats
    """Pressure head, or water content."""
    material: Ints
    """From 0."""
    roots: Floats
    scaling: Floats
    """A row for each node: the factors of pressure head, conductivity and water content."""
    observed: list[int]
    """From 0."""
    solutes: int

    @property
    def depths(self) -> Floats:
        return np.asarray(self.x[0] - self.x)

    @property
    def z(self) -> Floats:
        """As in a `column`, from its base."""
        return np.asarray(self.x - self.x[-1])

    def border(self, node: int) -> float:
        """The depth between a node and the one above it, where the soil of each ends."""
        return float(self.depths[node - 1 : node + 1].mean())


def read_profile(lines: Lines, materials: int) -> Profile:
    lines.skip(max(lines.whole(lines.row("the number of fixed points")[0], "the number of fixed points"), 0))
    first = lines.row("the number of nodes", 3)
    count, solutes = lines.whole(first[0], "the number of nodes"), lines.whole(first[2], "the number of solutes")
    if not 2 <= count <= _MOST_NODES:
        raise lines.fail(f"a profile cannot have {count} nodes")
    rows: list[list[float]] = []
    while not rows or rows[-1][0] < count:
        rows.append(row := [lines.number(word, "a node") for word in lines.row("a node", 9)[:9]])
        _check(lines, row, rows[-2] if len(rows) > 1 else None, count, materials)
    # Nodes that are not listed lie evenly between the others, in the material of the one above.
    given, numbers = np.array(rows), np.arange(1, count + 1)
    x, initial, _, _, roots, *scaling = (np.interp(numbers, given[:, 0], column) for column in given.T[1:])
    if (np.diff(x[0] - x) <= 0).any():
        raise lines.fail("its nodes are too close to tell apart, for so long a profile")
    material = given[np.searchsorted(given[:, 0], numbers, side="right") - 1, 3].astype(np.intp) - 1
    return Profile(x, initial, material, roots, np.column_stack(scaling), _observed(lines, count), solutes)


def _check(lines: Lines, row: list[float], above: list[float] | None, count: int, materials: int) -> None:
    number, x, _, material, *_ = row
    if not (above[0] < number <= count if above else number == 1):
        raise lines.fail(f"node {number:g} is out of order. They must go from 1 to {count}")
    if above and x >= above[1]:
        raise lines.fail(f"node {number:g} is not below the one before it. x must fall from the ground down")
    if not (material.is_integer() and 1 <= material <= materials):
        raise lines.fail(f"node {number:g} is of material {material:g}, and SELECTOR.IN has {materials}")
    if min(row[6:]) <= 0:
        raise lines.fail(f"the scaling factors of node {number:g} must be more than 0")


def _observed(lines: Lines, nodes: int) -> list[int]:
    what = "the observation nodes"
    found = lines.numbers(what, lines.whole(lines.row(what)[0], what) if lines.following else 0)
    if not np.isin(found, np.arange(1, nodes + 1)).all():
        raise lines.fail(f"{what} must be from 1 to {nodes}")
    return [int(each) - 1 for each in found]
