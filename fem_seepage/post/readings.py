"""Values at a point, along a line and on a boundary."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats, cross
from fem_seepage.errors import CaseError, place
from fem_seepage.flow.profile import cut, water_table
from fem_seepage.flow.state import Flow
from fem_seepage.post.fields import water_content


def probe(flow: Flow, point: Floats) -> dict[str, Any]:
    triangle, outside = flow.mesh.locate(point)
    if not outside <= 1e-6 * flow.mesh.span:
        raise CaseError(f"The point {place(point)} lies outside the soil.")
    at = np.array([triangle]), point[None]
    pressure = float(flow.head_at(*at)[0][0] - point[1])
    saturated = flow.problem.case.model.kind == "saturated" or pressure >= -flow.rounding
    saturation = (
        None if flow.saturation is None else flow.saturation[[triangle]] @ flow.mesh.weights(np.array(triangle), point)
    )
    content = float(water_content(flow, flow.mesh.soil[[triangle]], np.array([pressure]), saturation)[0])
    if flow.sharp:
        pressure = max(pressure, 0.0)
    return {
        "head": pressure + float(point[1]),
        "pressure_head": pressure,
        "water_content": None if np.isnan(content) else content,
        "water_table": water_table(flow, float(point[0])),
        "flux": flow.flux_at(*at)[0].tolist(),
        "saturated": saturated,
    }


def flow_across(flow: Flow, stream: Floats, line: Sequence[Sequence[float]] | Floats) -> float | None:
    """From the line's left to its right, looking along it. None if it misses the soil."""
    total, touched = 0.0, False
    for start, end in pairwise(np.asarray(line, dtype=float)):
        if (start != end).any():
            pieces = cut(flow.mesh, start, end)
            touched |= len(pieces.triangles) > 0
            if flow.conservative:
                values = flow.space.sample(stream, pieces.triangles.repeat(2), pieces.ends.reshape(-1, 2))[0]
                total += float(values[::2].sum() - values[1::2].sum())
            else:
                middles, steps = pieces.ends.mean(axis=1), pieces.ends[:, 1] - pieces.ends[:, 0]
                total += float(
                    cross(flow.flux_at(pieces.triangles, middles), steps) @ flow.problem.breadth(middles[:, 0])
                )
    return total if touched else None


def water_force(flow: Flow, name: str) -> dict[str, Any]:
    """The integral of pressure head over a boundary, its resultant, and the point through which it acts."""
    space, facets, on = flow.space, flow.mesh.facets, flow.mesh.on(name)
    _, gauss, shapes, _ = space.line_rule
    dofs = space.facet_dofs[on]
    pressure, points = flow.pressure[dofs] @ shapes.T, shapes @ space.points[dofs]
    if flow.problem.case.model.kind != "saturated":
        pressure = np.maximum(pressure, 0)
    breadth = flow.problem.breadth(points[..., 0]) if flow.problem.section.traits.axisymmetric else 1
    loads = pressure * gauss * facets.arc_length[on, None] * breadth
    force = float(loads.sum())
    acts = abs(force) > flow.rounding * facets.length[on].sum()
    return {
        "force": force,
        "resultant": (loads.sum(axis=1) @ facets.normal[on]).tolist(),
        "line_of_action": (np.einsum("fq,fqd->d", loads, points) / force).tolist() if acts else None,
    }
