"""Where the soil is too wet for roots, as Duke (1973) defines it: above a limit of effective saturation."""

import numpy as np

from fem_seepage.arrays import Floats, scatter_add
from fem_seepage.flow.state import Flow
from fem_seepage.post.contours import contour_segments
from fem_seepage.post.fields import Fields
from fem_seepage.post.sampling import once_per_mesh, vertical_at
from fem_seepage.soils.curves import suction_at


@once_per_mesh
def limiting_pressures(flow: Flow) -> Floats:
    """The pressure head above which each soil is too wet. Without a capillary fringe, that is the water table."""
    case = flow.problem.case
    if case.model.kind != "richards":
        return np.zeros(len(case.soil))
    return -np.array([suction_at(soil.curve, case.aeration.effective_saturation) for soil in case.soil])


def aerated_depth(flow: Flow, x: float) -> float:
    """The thickness of soil at `x` that is drier than the limit."""
    vertical = vertical_at(flow, x)
    if flow.saturation is None:
        margin = limiting_pressures(flow)[flow.mesh.soil[vertical.triangles]] - (vertical.heads(flow) - vertical.z)
    else:
        saturation = (vertical.barycentric * flow.saturation[vertical.triangles]).sum(axis=1)
        margin = flow.problem.case.aeration.effective_saturation - saturation
    top, bottom = margin[::2], margin[1::2]
    share = (np.maximum(top, 0) + np.maximum(bottom, 0)) / np.maximum(np.abs(top) + np.abs(bottom), flow.rounding)
    return float(share @ (vertical.z[::2] - vertical.z[1::2]))


def aeration_line(fields: Fields) -> Floats:
    """Segments along which the effective saturation is at the limit."""
    flow, mesh = fields.flow, fields.mesh
    if flow.saturation is not None:
        nodal = scatter_add(mesh.triangles, flow.saturation, len(mesh.points)) / np.bincount(mesh.triangles.ravel())
        return contour_segments(mesh, nodal, flow.problem.case.aeration.effective_saturation)
    limits = limiting_pressures(flow)
    return np.concatenate(
        [
            contour_segments(fields.mesh, fields.pressure, limit, fields.mesh.soil == soil)
            for soil, limit in enumerate(limits)
        ]
    )
