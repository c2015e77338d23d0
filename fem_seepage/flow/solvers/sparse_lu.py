"""Sparse LU without pivoting, for many matrices that share one symmetric pattern.

It is the left-looking supernodal method (Ng and Peyton 1993) on the panels of `elimination`, in the form
A = (L D) D^-1 (D U). The unit of storage and of arithmetic is a vector of eight: the panel's four entries in a row of
L D, then its four in the same column of D U. So one instruction works on both factors.

A held unknown, like an empty place, has zero for the inverse of its pivot, which takes it out of every other equation.
The matrices of flow have strong diagonals, so pivoting is seldom needed; `backward_error` tells when it was.
"""

from typing import Any, NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints, Mask
from fem_seepage.compiled import kernel
from fem_seepage.flow.solvers.elimination import places_in_panels, rows_of_panels
from fem_seepage.simd import (
    after,
    aligned_zeros,
    before,
    load4,
    load8,
    spread,
    store,
    swapped,
    take4,
    take8,
    transposed,
    twice,
)

_FIRST, _PANEL = 4, 5


class Factors(NamedTuple):
    place: Ints
    """Of each unknown, in the order of elimination."""
    panel_start: Ints
    """Each panel's first vector. Its first four are its diagonal block, each divided by its pivot."""
    row_of: Ints
    """The place to which each vector belongs."""
    update_start: Ints
    updates: Ints
    """Panel by panel, a row for each earlier `_PANEL` that reaches it: that one's vectors at the four places, and
    the `_FIRST` of them. Where it has none, the vector of zeros that ends `entries` stands in."""
    entries: Floats
    inverse_pivots: Floats
    sums: Floats
    """A vector for each place. All are zero between calls."""
    values: Floats


class SparseMatrix(NamedTuple):
    """In compressed rows."""

    starts: Ints
    columns: Ints
    entries: Floats
    destination: Ints
    """Of each entry, among those of the factors."""


def analyse(pattern: Any, order: Ints) -> Factors:
    """Find where the factors of a symmetric pattern have entries, and make room for them."""
    place = places_in_panels(pattern, order)
    filled = rows_of_panels(pattern, place)
    (places, panels), row_of = filled.shape, filled.indices
    owner = _owners(filled.indptr)
    below = np.flatnonzero(row_of // 4 != owner)
    pairs = (row_of[below] // 4).astype(np.int64) * panels + owner[below]
    pairs, first, update = np.unique(pairs, return_index=True, return_inverse=True)
    updates = np.full((len(pairs), 6), len(row_of))
    updates[update, row_of[below] % 4] = below
    updates[:, _FIRST], updates[:, _PANEL] = below[first], pairs % panels
    update_start = np.searchsorted(pairs // panels, np.arange(panels + 1))
    return Factors(
        place=_unsigned(place),
        panel_start=_unsigned(filled.indptr),
        row_of=_unsigned(row_of),
        update_start=_unsigned(update_start),
        updates=_unsigned(updates),
        entries=aligned_zeros(8 * (len(row_of) + 1)),
        inverse_pivots=aligned_zeros(places),
        sums=aligned_zeros(8 * places),
        values=aligned_zeros(places),
    )


def fitted(matrix: Any, factors: Factors) -> SparseMatrix | None:
    """A scipy matrix, ready to be factorised. None if it has entries for which the factors have no room."""
    place, places = factors.place.astype(np.int64), len(factors.values)
    i, j = np.repeat(place, np.diff(matrix.indptr)), place[matrix.indices]
    upper = i // 4 < j // 4
    row, column = np.where(upper, j, i), np.where(upper, i, j)
    stored, wanted = _owners(factors.panel_start) * places + factors.row_of, column // 4 * places + row
    vector = np.searchsorted(stored, wanted)
    if not np.array_equal(stored[vector], wanted):
        return None
    destination = 8 * vector + 4 * upper + column % 4
    return SparseMatrix(_unsigned(matrix.indptr), _unsigned(matrix.indices), matrix.data, _unsigned(destination))


def _owners(panel_start: Ints) -> Ints:
    """The panel of each vector."""
    return np.repeat(np.arange(len(panel_start) - 1), np.diff(panel_start))


def _unsigned(indices: Ints) -> Ints:
    """Unsigned indices spare the compiled loops a test for negative ones."""
    return indices.astype(np.uint32)


@kernel
def factorise(matrix: SparseMatrix, held: Mask, factors: Factors) -> None:
    """The rows and columns of held unknowns may have any finite entries."""
    place, panel_start, row_of, entries = factors.place, factors.panel_start, factors.row_of, factors.entries
    update_start, updates = factors.update_start, factors.updates
    inverse_pivots, sums = factors.inverse_pivots, factors.sums
    for at in range(len(row_of)):
        take8(entries, at)
    for at in range(len(matrix.destination)):
        entries[matrix.destination[at]] = matrix.entries[at]
    for unknown in range(len(held)):
        inverse_pivots[place[unknown]] = not held[unknown]

    for panel in range(len(panel_start) - 1):
        # Sum what the earlier panels take from this one.
        for update in range(update_start[panel], update_start[panel + 1]):
            earlier = updates[update, _PANEL]
            scale = twice(load4(inverse_pivots, earlier))
            a, b, c, d = transposed(
                swapped(load8(entries, updates[update, 0]) * scale),
                swapped(load8(entries, updates[update, 1]) * scale),
                swapped(load8(entries, updates[update, 2]) * scale),
                swapped(load8(entries, updates[update, 3]) * scale),
            )
            for at in range(updates[update, _FIRST], panel_start[earlier + 1]):
                v, row = load8(entries, at), row_of[at]
                total = load8(sums, row) - spread(v, 0) * a - spread(v, 1) * b - spread(v, 2) * c - spread(v, 3) * d
                store(sums, row, total)

        # Factorise the diagonal block, of which the matrix has filled only the rows.
        top = panel_start[panel]
        columns = transposed(
            load8(entries, top), load8(entries, top + 1), load8(entries, top + 2), load8(entries, top + 3)
        )
        for lane in range(4):
            own = 4 * panel + lane
            v = load8(entries, top + lane) + swapped(columns[lane]) + take8(sums, own)
            for k in range(lane):
                v -= spread(v, k) * after(load8(entries, top + k), k)
            inverse = 1 / v[lane] if inverse_pivots[own] else 0.0
            inverse_pivots[own] = inverse
            store(entries, top + lane, v * inverse)

        # Solve with it for the rest of the panel.
        a, b, c = after(load8(entries, top), 0), after(load8(entries, top + 1), 1), after(load8(entries, top + 2), 2)
        for at in range(top + 4, panel_start[panel + 1]):
            v = load8(entries, at) + take8(sums, row_of[at])
            v -= spread(v, 0) * a
            v -= spread(v, 1) * b
            store(entries, at, v - spread(v, 2) * c)


@kernel
def substitute(factors: Factors, held: Mask, load: Floats, solution: Floats) -> None:
    """Solve by the two triangular factors. The solution is zero at the held unknowns."""
    place, panel_start, row_of, entries = factors.place, factors.panel_start, factors.row_of, factors.entries
    inverse_pivots, sums, values = factors.inverse_pivots, factors.sums, factors.values
    panels = len(panel_start) - 1
    for unknown in range(len(load)):
        sums[4 * place[unknown]] = 0.0 if held[unknown] else load[unknown]

    # Each row gathers its terms in four lanes, which are added when its turn comes.
    for panel in range(panels):
        top, own = panel_start[panel], 4 * panel
        a, b, c, d = transposed(take4(sums, own), take4(sums, own + 1), take4(sums, own + 2), take4(sums, own + 3))
        v = (a + b) + (c + d)
        for lane in range(3):
            v -= spread(v, lane) * after(load4(entries, 2 * (top + lane) + 1), lane)
        store(values, panel, v)
        v *= load4(inverse_pivots, panel)
        for at in range(top + 4, panel_start[panel + 1]):
            row = row_of[at]
            store(sums, row, load4(sums, row) - load4(entries, 2 * at) * v)

    for panel in range(panels - 1, -1, -1):
        top, v = panel_start[panel], load4(values, panel)
        # The farthest rows first, since the nearest may have only just been solved.
        for at in range(panel_start[panel + 1] - 1, top + 3, -1):
            v -= load4(entries, 2 * at + 1) * values[row_of[at]]
        for lane in range(3, 0, -1):
            v -= spread(v, lane) * before(load4(entries, 2 * (top + lane) + 1), lane)
        store(values, panel, v * load4(inverse_pivots, panel))

    for unknown in range(len(load)):
        solution[unknown] = 0.0 if held[unknown] else values[place[unknown]]


@kernel
def backward_error(matrix: SparseMatrix, held: Mask, load: Floats, solution: Floats) -> float:
    """Oettli and Prager's componentwise measure: the largest residual, over the sum of the sizes of its terms."""
    worst = 0.0
    for row in range(len(load)):
        residual, size = -load[row], abs(load[row]) + 1e-300
        for entry in range(matrix.starts[row], matrix.starts[row + 1]):
            term = matrix.entries[entry] * solution[matrix.columns[entry]]
            residual += term
            size += abs(term)
        if not held[row]:
            if not size < np.inf:
                return np.inf
            worst = max(worst, abs(residual) / size)
    return worst
