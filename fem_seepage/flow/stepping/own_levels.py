"""The chord method's part for boundaries whose water has a level of its own, such as a well.

Each level is one more unknown, after those of the nodes. Its equation borders the soil's, and is eliminated with one
more solve by the same factors. It is the problem that `solvers.newton` states, with `solvers.offer`.
"""

from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.compiled import Bound, by_reference, call, kernel, subroutine
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.curves import on_polyline
from fem_seepage.flow.levels import Levels
from fem_seepage.flow.richards.discretisation import Discretisation
from fem_seepage.flow.richards.residual import MOVED, ROUNDING, Evaluation
from fem_seepage.flow.richards.soil_model import CONFINED
from fem_seepage.flow.solvers.offer import Offer
from fem_seepage.flow.solvers.sparse_lu import Factors, SparseMatrix, substitute

_LEVEL_WEIGHT = 1e3
"""A level's equation is met this much more closely than the nodes', since no later step makes good what it misses."""


class Unknowns(NamedTuple):
    """Of the nodes, and then the levels."""

    value: Floats
    ceiling: Floats
    step: Floats
    held: Mask
    fixed: Mask


def empty_unknowns(count: int) -> Unknowns:
    held, fixed = np.zeros((2, count), dtype=bool)
    return Unknowns(np.zeros(count), np.full(count, np.inf), np.zeros(count), held, fixed)


class LevelKernels(NamedTuple):
    """In the order in which an iteration calls them."""

    begin: Bound
    raise_ceilings: Bound
    offer: Bound
    """Returns the error of the levels' equations."""
    respond: Bound
    border: Bound


class _Contacts(NamedTuple):
    """A row for each node of these boundaries, or for each of their `entries`."""

    node: Ints
    level: Ints
    z: Floats
    lowest: Floats
    """The least pressure head that the boundary holds: zero, or in confined soil none."""
    at_zero: Floats
    """The unknown at zero pressure."""
    other_ceiling: Floats
    """That which another boundary sets."""
    by_level: Floats
    entries: Ints
    """Rows of a facet, one of its ends, and the contact there."""
    share: Floats
    """Of its contact's inflow."""


class _Bordered(NamedTuple):
    unknowns: Unknowns
    at: Evaluation
    levels: Levels
    contacts: _Contacts
    jacobian: SparseMatrix
    taken: Floats
    """At each contact, what the soil takes if it is not held."""
    shortfall: Floats
    slope: Floats
    """Of each level's rating and of what it offers. Infinite if it is stopped at its floor."""
    responses: Floats
    """For each level, the rise of the nodes' unknowns for a unit rise of it."""
    matrix: Floats
    """Of the levels' equations, with their right-hand side as a last column."""
    load: Floats
    solved: Floats
    solve: Bound


class OwnLevels:
    def __init__(
        self,
        model: Discretisation,
        conditions: BoundaryConditions,
        unknowns: Unknowns,
        at: Evaluation,
        jacobian: SparseMatrix,
        factors: Factors,
    ) -> None:
        self._unknowns, self._at, self._jacobian = unknowns, at, jacobian
        load, solved = np.zeros((2, size := model.network.size))
        self._solving = load, solved, Bound(substitute, factors, unknowns.held[:size], load, solved)
        self._contacts = _contacts(model, conditions) if len(conditions.levels.floor) else None

    def set_other_ceilings(self, ceiling: Floats) -> None:
        """Of the nodes, under the conditions without their levels."""
        if contacts := self._contacts:
            contacts.other_ceiling[:] = ceiling[contacts.node]

    def kernels(self, levels: Levels) -> LevelKernels:
        if not (contacts := self._contacts):
            return LevelKernels._make([Bound(_nothing, self._unknowns)] * len(LevelKernels._fields))
        count, size = len(levels.floor), len(self._solving[0])
        room = (
            np.zeros(len(contacts.node)),
            *np.zeros((2, count)),
            np.zeros((count, size)),
            np.zeros((count, count + 1)),
        )
        given = self._unknowns, self._at, levels, contacts, self._jacobian
        work = by_reference(_Bordered._make([*given, *room, *self._solving]))
        return LevelKernels._make(Bound(each, work) for each in (_begin, _raise_ceilings, _offer, _respond, _border))


def are_compiled(conditions: BoundaryConditions) -> bool:
    """A node that a level shares with another level, or with a fixed head, is left to the general solver."""
    nodes = np.concatenate([np.flatnonzero(conditions.fixed), *conditions.level_dofs()])
    return bool(np.bincount(nodes, minlength=1).max() <= 1)


def _contacts(model: Discretisation, conditions: BoundaryConditions) -> _Contacts:
    dofs, z = conditions.level_dofs(), model.grid.z
    node, full = np.concatenate(dofs), np.full(len(dofs), z.max() + np.ptp(z))
    by_level = Offer(conditions.with_levels(full), full, model.grid.total_conductance).by_level
    facet, end = np.nonzero(conditions.own_level.repeat(2, axis=1))
    contact = np.argsort(node)[np.searchsorted(np.sort(node), conditions.dofs[facet, end])]
    weight = np.maximum(conditions.weight[facet, end], 1e-100)
    return _Contacts(
        node,
        np.repeat(np.arange(len(dofs)), [len(each) for each in dofs]),
        z[node],
        np.full(len(node), -np.inf if model.soil.kind == CONFINED else 0.0),
        model.unknown_at(np.zeros(len(z)))[node],
        np.full(len(node), np.inf),
        by_level[node],
        np.column_stack([facet, end, contact]),
        weight / np.bincount(contact, weight)[contact],
    )


@kernel
def _nothing(_: Unknowns) -> float:
    return 0.0


@subroutine
def _depth(work: _Bordered, contact: int) -> float:
    return float(work.unknowns.value[len(work.load) + work.contacts.level[contact]] - work.contacts.z[contact])


@kernel
def _begin(work: _Bordered) -> float:
    """Saturated soil under the water starts at its level."""
    unknowns, contacts = work.unknowns, work.contacts
    for contact in range(len(contacts.node)):
        node = contacts.node[contact]
        unknowns.fixed[node] = contacts.lowest[contact] < 0
        if _depth(work, contact) > 0 and unknowns.value[node] >= contacts.at_zero[contact]:
            unknowns.value[node] = np.inf
    return 0.0


@kernel
def _raise_ceilings(work: _Bordered) -> float:
    """From zero pressure up, each model's unknown rises as the pressure does."""
    unknowns, contacts, first = work.unknowns, work.contacts, len(work.load)
    for level in range(len(work.shortfall)):
        unknowns.value[first + level] = max(unknowns.value[first + level], work.levels.floor[level])
    for contact in range(len(contacts.node)):
        depth = _depth(work, contact)
        ceiling = contacts.at_zero[contact] + max(depth, contacts.lowest[contact])
        under = depth >= contacts.lowest[contact]
        unknowns.ceiling[contacts.node[contact]] = ceiling if under else min(ceiling, contacts.other_ceiling[contact])
    return 0.0


@kernel
def _offer(work: _Bordered) -> float:
    """Hold each node under the water for which the offer is enough, and give the others what is offered."""
    unknowns, contacts, levels, at, error = work.unknowns, work.contacts, work.levels, work.at, 0.0
    for level in range(len(work.shortfall)):
        height, shortfall, slope, noise = unknowns.value[len(work.load) + level], levels.discharge[level], 0.0, 0.0
        if levels.first_point[level] < levels.first_point[level + 1]:
            rated, slope = on_polyline(levels.points, levels.first_point[level], levels.first_point[level + 1], height)
            shortfall += rated
        for contact in range(len(contacts.node)):
            if contacts.level[contact] != level:
                continue
            node, depth = contacts.node[contact], _depth(work, contact)
            offered = contacts.by_level[contact] * max(depth, 0.0)
            held = unknowns.value[node] == unknowns.ceiling[node] and at.residual[node] <= offered + at.noise[node]
            held = held or contacts.lowest[contact] < 0
            unknowns.fixed[node] = held and depth >= contacts.lowest[contact]
            work.taken[contact] = 0.0 if held else offered
            shortfall += at.residual[node] if held else offered
            slope += 0.0 if held or depth < 0 else contacts.by_level[contact]
            noise += at.noise[node]
            at.residual[node] -= work.taken[contact]
            at.rates[MOVED] += work.taken[contact]
        stopped = height <= levels.floor[level] and shortfall >= 0
        work.shortfall[level], work.slope[level] = shortfall, np.inf if stopped else slope
        # The level is rounded too.
        error += 0.0 if stopped else max(abs(shortfall) - noise - ROUNDING * abs(height) * slope, 0.0)
    for entry in range(len(contacts.share)):
        facet, end, contact = contacts.entries[entry, 0], contacts.entries[entry, 1], contacts.entries[entry, 2]
        at.exchange.inflow[facet, end] += contacts.share[entry] * work.taken[contact]
    return _LEVEL_WEIGHT * error


@subroutine
def _row_times(jacobian: SparseMatrix, row: int, values: Floats) -> float:
    total = 0.0
    for entry in range(jacobian.starts[row], jacobian.starts[row + 1]):
        total += jacobian.entries[entry] * values[jacobian.columns[entry]]
    return total


@kernel
def _respond(work: _Bordered) -> float:
    """With new factors."""
    contacts, load = work.contacts, work.load
    for level in range(len(work.shortfall)):
        response = work.responses[level]
        for node in range(len(load)):
            response[node] = 0.0
        for contact in range(len(contacts.node)):
            if contacts.level[contact] == level and work.unknowns.fixed[contacts.node[contact]]:
                response[contacts.node[contact]] = 1.0
        for node in range(len(load)):
            load[node] = -_row_times(work.jacobian, node, response)
        for contact in range(len(contacts.node)):
            if contacts.level[contact] == level and _depth(work, contact) >= 0:
                load[contacts.node[contact]] += contacts.by_level[contact]
        call(work.solve)
        for node in range(len(load)):
            response[node] += work.solved[node]
    return 0.0


@kernel
def _border(work: _Bordered) -> float:
    """Complete the step, which is still to be negated, with the levels' part."""
    contacts, matrix, step, count = work.contacts, work.matrix, work.unknowns.step, len(work.shortfall)
    for level in range(count):
        for other in range(count):
            matrix[level, other] = work.slope[level] if other == level else 0.0
        matrix[level, count] = work.shortfall[level]
    for contact in range(len(contacts.node)):
        node, level = contacts.node[contact], contacts.level[contact]
        if work.unknowns.held[node]:
            matrix[level, count] -= _row_times(work.jacobian, node, step)
            for other in range(count):
                matrix[level, other] += _row_times(work.jacobian, node, work.responses[other])
    # Gauss-Jordan elimination. The diagonal dominates, as in the soil's own matrix.
    for pivot in range(count):
        for level in range(count):
            factor = 0.0 if level == pivot else matrix[level, pivot] / matrix[pivot, pivot]
            for other in range(pivot + 1, count + 1):
                matrix[level, other] -= factor * matrix[pivot, other]
    for level in range(count):
        fall = step[len(work.load) + level] = matrix[level, count] / matrix[level, level]
        for node in range(len(work.load)):
            step[node] += fall * work.responses[level, node]
    return 0.0
