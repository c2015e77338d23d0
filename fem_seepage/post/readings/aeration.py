"""Where the soil is too wet for roots, as Duke (1973) defines it: above a limit of effective saturation."""

import numpy as np

from fem_seepage.arrays import Floats, scatter_add
from fem_seepage.flow.aeration import aerated_thickness, too_wet_above
from fem_seepage.flow.state import Flow
from fem_seepage.post.contours import contour_segments
from fem_seepage.post.fields import Fields
from fem_seepage.post.sampling import once_per_mesh, vertical_at


@once_per_mesh
def limiting_pressures(flow: Flow) -> Floats:
    return too_wet_above(flow.problem.case)


def aerated_depth(flow: Flow, x: float) -> float:
    """The thickness of soil at `x` that is drier than the limit."""
    vertical = vertical_at(flow, x)
    if flow.saturation is None:
        margin = limiting_pressures(flow)[flow.mesh.soil[vertical.triangles]] - (vertical.heads(flow) - vertical.z)
    else:
        saturation = (vertical.barycentric * flow.saturation[vertical.triangles]).sum(axis=1)
        margin = flow.problem.case.aeration.effective_saturation - saturation
    return float(aerated_thickness(vertical.z, margin, flow.rounding))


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
