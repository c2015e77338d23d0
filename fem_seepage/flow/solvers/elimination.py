"""The symbolic part of sparse LU: in which order to eliminate the unknowns, and where the factors have entries.

Unknowns are eliminated four at a time. Such a panel is a connected piece of the elimination tree, whose columns are
all given the pattern of the last: a relaxed supernode (Ashcraft and Grimes 1989). Panel `p` has the places `4 p` to
`4 p + 3` in the order of elimination, and some of them may be empty.
"""

from typing import Any

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix, identity
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from fem_seepage.arrays import Ints
from fem_seepage.compiled import kernel


def minimum_degree_order(pattern: Any) -> Ints:
    """Liu's (1985) multiple minimum degree, for a symmetric pattern.

    Nested dissection is quicker to find, but on the graded meshes of the nonlinear models it makes each factorisation
    several times slower.
    """
    # Ties go by number. Numbering neighbours together saves a tenth of the work, and keeps it in the cache.
    banded = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    size = len(banded)
    triangle = (_below_diagonal(pattern, np.argsort(banded), size) + identity(size, format="csr")).T
    # scipy gives SuperLU's order only with factors. The cheapest are incomplete ones that drop all they can.
    cheapest = {"drop_tol": 1.0, "fill_factor": 1.0, "drop_rule": "basic", "relax": 1, "panel_size": 1}
    factors = spilu(
        triangle, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}, **cheapest
    )
    order: Ints = banded[np.argsort(factors.perm_c)]
    return order


def places_in_panels(pattern: Any, order: Ints) -> Ints:
    """The place of each unknown. From the leaves up, a child's panel joins its parent's if there is room."""
    size = len(order)
    parent, _, _ = _tree(_below_diagonal(pattern, np.argsort(order), size), width=1)
    # The last child first: it has the longest column, and a panel costs the same however full it is.
    children = np.lexsort((-np.arange(size), parent))[np.count_nonzero(parent < 0) :]
    width, last, lane = [1] * size, list(range(size)), [0] * size
    for child, above in zip(children.tolist(), parent[children].tolist(), strict=True):
        if width[child] + width[above] <= 4:
            width[above] += width[child]
            last[child] = above
    for node in reversed(range(size)):
        last[node] = top = last[last[node]]
        width[top] -= 1
        lane[node] = width[top]
    place = np.empty(size, dtype=np.intp)
    place[order] = 4 * np.unique(last, return_inverse=True)[1] + lane
    return place


def rows_of_panels(pattern: Any, place: Ints) -> csc_matrix:
    """A column for each panel, with the places of its rows of L in rising order. The first four are its own."""
    panels = place.max() // 4 + 1
    lower = _below_diagonal(pattern, place, 4 * panels)
    _, starts, _ = _tree(lower, width=4)
    _, _, found = _tree(lower, width=4, room=starts[-1])
    return csr_matrix((np.ones(len(found), dtype=bool), found, starts), shape=(4 * panels, panels)).tocsc()


def _below_diagonal(pattern: Any, place: Ints, size: int) -> Any:
    rows, columns = np.repeat(place, np.diff(pattern.indptr)), place[pattern.indices]
    below = rows > columns
    return csr_matrix((np.ones(np.count_nonzero(below)), (rows[below], columns[below])), shape=(size, size))


def _tree(lower: Any, width: int, room: int = 0) -> tuple[Ints, Ints, Ints]:
    size = lower.shape[0]
    parent, visited = np.full((2, size // width), -1, dtype=np.intp)
    row_start, found = np.zeros(size + 1, dtype=np.intp), np.empty(room, dtype=np.intp)
    starts, nodes = lower.indptr.astype(np.intp), lower.indices.astype(np.intp) // width
    _climb(starts, nodes, width, parent, visited, row_start, found)
    return parent, row_start, found


@kernel
def _climb(starts: Ints, nodes: Ints, width: int, parent: Ints, visited: Ints, row_start: Ints, found: Ints) -> None:
    """Build the elimination tree whose nodes are `width` columns each, and list the nodes in each row of L.

    They lie on the paths up the tree from the entries of the matrix's row (Davis 2006, section 4.1). Those for which
    `found` has no room are only counted.
    """
    count = 0
    for row in range(len(starts) - 1):
        own = row // width
        visited[own] = row
        if count < len(found):
            found[count] = own
        count += 1
        for entry in range(starts[row], starts[row + 1]):
            node = nodes[entry]
            while visited[node] != row:
                if parent[node] < 0:
                    parent[node] = own
                if count < len(found):
                    found[count] = node
                count += 1
                visited[node] = row
                node = parent[node]
        row_start[row + 1] = count
