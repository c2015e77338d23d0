"""Each field as one value at each node. Where triangles disagree, it is their mean, weighted by area."""

import numpy as np

from fem_seepage.arrays import Floats, least, norm, scatter_add
from fem_seepage.errors import CaseError, suggest
from fem_seepage.post.fields import Fields
from fem_seepage.post.pressure_units import pressure_units
from fem_seepage.post.readings.reynolds import reynolds


def nodal_fields(fields: Fields) -> dict[str, Floats]:
    """All but the stream function, on `fields.mesh`. Above a sharp water table the pressure is zero."""
    flow, mesh, case = fields.flow, fields.mesh, fields.flow.problem.case
    pressure = np.maximum(fields.pressure, 0) if flow.sharp else fields.pressure
    weights = mesh.areas.repeat(3).reshape(-1, 3)
    total = scatter_add(mesh.triangles, weights, len(mesh.points))

    def averaged(values: Floats) -> Floats:
        return scatter_add(mesh.triangles, weights * values, len(mesh.points)) / total

    found = {
        "head": pressure + mesh.points[:, 1],
        "pressure_head": pressure,
        "flux": np.column_stack([averaged(fields.flux[..., 0]), averaged(fields.flux[..., 1])]),
        "water_content": averaged(fields.water_content),
        "saturated": ((fields.pressure >= -flow.rounding) | (case.model.kind == "saturated")).astype(float),
    }
    if any(soil.grain_size for soil in case.soil):
        found["reynolds"] = averaged(reynolds(flow, mesh.soil, fields.flux))
    return found


def nodal_field(fields: Fields, name: str) -> Floats:
    """One field at the nodes of the mesh that was solved. `flux` is the magnitude."""
    flow, mesh = fields.flow, fields.mesh
    found = nodal_fields(fields)
    found |= {"flux": norm(found["flux"]), "flux_x": found["flux"][:, 0], "flux_z": found["flux"][:, 1]}
    for suffix, _, factor in pressure_units(flow.problem.case).pressures:
        found[f"pore_pressure_{suffix}"] = factor * found["pressure_head"]
    found.setdefault("reynolds", np.full(len(mesh.points), np.nan))
    if name == "stream_function":
        # Along the line on which it jumps, the lower of its two values.
        found[name] = least(mesh.triangles, fields.stream, len(mesh.points))
    if name not in found:
        raise CaseError(f"There is no field '{name}'. {suggest(name, [*found, 'stream_function'])}")
    return np.array(found[name][: len(flow.mesh.points)])
