"""The flows through a boundary that are tabulated in the head."""

from typing import Any

from fem_seepage.arrays import Floats, Ints
from fem_seepage.compiled import subroutine
from fem_seepage.flow.curves import NODE, PLACE, Curves, term_at


@subroutine
def add_boundary_curves(
    curves: Curves, pressure: Floats, conductivity: Floats, column: Ints, sharp: bool, out: Any
) -> None:
    """The arguments are as `boundary_exchange` has them. The `PLACE` of a term is twice its facet, plus its end."""
    inflows, derivatives, leaking = out.inflow, out.derivative, out.leaking
    for term in range(len(curves.terms)):
        node, place = int(curves.terms[term, NODE]), int(curves.terms[term, PLACE])
        facet, end, dry = place >> 1, place & 1, sharp and pressure[0, node] < 0
        inflow, slope = term_at(curves, term, 0.0 if dry else pressure[0, node])
        derivative = 0.0 if dry else slope * pressure[1, node]
        if sharp:
            # At zero pressure, an inflow is part of the supply, and an outflow takes only the water that is there.
            at_zero = term_at(curves, term, 0.0)[0]
            inflow += min(at_zero, 0.0) * conductivity[0, column[facet, end]] - at_zero
            derivative += min(at_zero, 0.0) * conductivity[1, column[facet, end]]
        inflows[facet, end] += inflow
        derivatives[facet, end] += derivative
        if derivative < 0:
            leaking[facet, end] = True
