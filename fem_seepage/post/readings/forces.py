"""The force of the water on a boundary."""

from typing import Annotated, NotRequired, TypedDict, cast

import numpy as np
from scipy.sparse import block_diag, csr_matrix

from fem_seepage.arrays import Floats, Ints
from fem_seepage.flow.state import Flow
from fem_seepage.post.declarations import XZ, Kind, Point, Quantity
from fem_seepage.post.pressure_units import Conversion, pressure_units
from fem_seepage.post.sampling import once_per_mesh


class WaterForce(TypedDict):
    force: Annotated[float, Quantity("pressure head × area", Kind.FORCE)]
    resultant: Annotated[Point, Quantity("resultant", Kind.FORCE, XZ)]
    line_of_action: Annotated[Point | None, Quantity("acts at", Kind.LENGTH, XZ)]
    force_kn_per_m: NotRequired[Annotated[float, Quantity("load", "kN/m")]]
    resultant_kn_per_m: NotRequired[Annotated[Point, Quantity("resultant x, z", "kN/m", XZ)]]
    force_kn: NotRequired[Annotated[float, Quantity("load", "kN")]]
    resultant_kn: NotRequired[Annotated[Point, Quantity("resultant x, z", "kN", XZ)]]
    force_lb_per_ft: NotRequired[Annotated[float, Quantity("load", "lb/ft")]]
    resultant_lb_per_ft: NotRequired[Annotated[Point, Quantity("resultant x, z", "lb/ft", XZ)]]
    force_lb: NotRequired[Annotated[float, Quantity("load", "lb")]]
    resultant_lb: NotRequired[Annotated[Point, Quantity("resultant x, z", "lb", XZ)]]


def _load_quadrature(flow: Flow, name: str) -> tuple[Ints, Floats, Floats, float]:
    """A boundary's unknowns, the shape functions at its Gauss points, their weights, and its length.

    The weights have five rows: for the force, its x and z parts, and its moments in x and z.
    """
    space, facets, on = flow.space, flow.mesh.facets, flow.mesh.on(name)
    _, gauss, shapes, _ = space.line_rule
    dofs = space.facet_dofs[on]
    x, z = (shapes @ space.points[dofs]).transpose(2, 0, 1)
    areas = gauss * facets.arc_length[on, None]
    if flow.problem.section.traits.axisymmetric:
        areas = areas * flow.problem.breadth(x)
    weights = [areas * factor for factor in (1, facets.normal[on, :1], facets.normal[on, 1:], x, z)]
    return dofs, shapes.T, np.reshape(weights, (5, -1)), float(facets.length[on].sum())


@once_per_mesh
def _all_quadratures(flow: Flow) -> tuple[Ints, Floats, csr_matrix, list[float], tuple[Conversion, ...]]:
    """Those of all the boundaries as one, with five rows of weights for each; and the units of the loads."""
    dofs, shapes, weights, lengths = zip(*(_load_quadrature(flow, name) for name in flow.mesh.boundaries), strict=True)
    return (
        np.concatenate(dofs),
        shapes[0],
        block_diag(weights, "csr"),
        list(lengths),
        pressure_units(flow.problem.case).loads,
    )


def water_forces(flow: Flow) -> dict[str, WaterForce]:
    """For each boundary: the integral of pressure head, its resultant, the point through which it acts, and loads."""
    if not flow.mesh.boundaries:
        return {}
    dofs, shapes, weights, lengths, loads = _all_quadratures(flow)
    pressure = (flow.pressure[dofs] @ shapes).ravel()
    if flow.problem.case.model.kind != "saturated":
        pressure = np.maximum(pressure, 0)
    forces, sums = {}, (weights @ pressure).reshape(-1, 5).tolist()
    for name, length, (force, across, up, moment_x, moment_z) in zip(flow.mesh.boundaries, lengths, sums, strict=True):
        found = {
            "force": force,
            "resultant": [across, up],
            "line_of_action": [moment_x / force, moment_z / force] if abs(force) > flow.rounding * length else None,
        }
        for suffix, _, factor in loads:
            found[f"force_{suffix}"], found[f"resultant_{suffix}"] = factor * force, [factor * across, factor * up]
        forces[name] = cast(WaterForce, found)
    return forces


def water_force(flow: Flow, name: str) -> WaterForce:
    return water_forces(flow)[name]
