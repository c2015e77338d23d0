"""The sources whose rates are tabulated in the pressure head."""

from fem_seepage.arrays import Floats
from fem_seepage.compiled import subroutine
from fem_seepage.flow.curves import NODE, PLACE, Curves, term_at


@subroutine
def add_source_curves(
    curves: Curves, pressure: Floats, sharp: bool, residual: Floats, diagonal: Floats, rates: Floats, first: int
) -> tuple[float, float]:
    """Fill `rates`, from the `first` on, with each source's. Returns what they add to the nodes, and what they move.

    Under a `sharp` water table, their rates at zero pressure reach the nodes as recharge, and are left out of both.
    """
    for column in range(first, len(rates)):
        rates[column] = 0.0
    added = moved = 0.0
    for term in range(len(curves.terms)):
        node = int(curves.terms[term, NODE])
        dry = sharp and pressure[0, node] < 0
        inflow, slope = term_at(curves, term, 0.0 if dry else pressure[0, node])
        rates[first + int(curves.terms[term, PLACE])] += inflow
        if sharp:
            inflow -= term_at(curves, term, 0.0)[0]
        residual[node] -= inflow
        diagonal[node] -= 0.0 if dry else slope * pressure[1, node]
        added += inflow
        moved += abs(inflow)
    return added, moved
