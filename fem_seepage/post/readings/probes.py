"""Values at a point."""

from typing import Annotated, Any, NotRequired, TypedDict, cast

import numpy as np

from fem_seepage.flow.state import Flow
from fem_seepage.post.declarations import XZ, Kind, Point, Quantity
from fem_seepage.post.fields import water_content
from fem_seepage.post.pressure_units import pressure_units
from fem_seepage.post.results import Results
from fem_seepage.post.sampling import point_at, water_table


class ProbeReadings(TypedDict):
    head: Annotated[float, Quantity("head", Kind.LENGTH)]
    pressure_head: Annotated[float, Quantity("pressure head", Kind.LENGTH)]
    pore_pressure_kpa: Annotated[float, Quantity("pore pressure", "kPa")]
    pore_pressure_psf: NotRequired[Annotated[float, Quantity("pore pressure", "psf")]]
    water_content: Annotated[float | None, Quantity("water content")]
    water_table: Annotated[float | None, Quantity("water table", Kind.LENGTH)]
    flux: Annotated[Point, Quantity("Darcy flux", Kind.VELOCITY, XZ)]
    saturated: bool


def probe_readings(results: Results, warnings: list[str]) -> dict[str, Any]:
    flow = results.flow
    return {"probes": {name: probe(flow, *point) for name, point in flow.problem.case.probes.items()}}


def probe(flow: Flow, x: float, z: float) -> ProbeReadings:
    """The fields of a probe in the summary."""
    at, case = point_at(flow, x, z), flow.problem.case
    pressure = float(at.heads(flow)[0] - z)
    saturated = case.model.kind == "saturated" or pressure >= -flow.rounding
    saturation = None if flow.saturation is None else flow.saturation[at.triangles] @ at.barycentric[0]
    content = float(water_content(flow, flow.mesh.soil[at.triangles], np.array([pressure]), saturation)[0])
    if flow.sharp:
        pressure = max(pressure, 0.0)
    found = {
        "head": pressure + z,
        "pressure_head": pressure,
        **{f"pore_pressure_{each.suffix}": each.factor * pressure for each in pressure_units(case).pressures},
        "water_content": None if np.isnan(content) else content,
        "water_table": water_table(flow, x),
        "flux": flow.flux_at(at.triangles, at.points)[0].tolist(),
        "saturated": saturated,
    }
    return cast(ProbeReadings, found)
