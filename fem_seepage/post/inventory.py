"""What a section holds, before anything is solved."""

from typing import Any

from fem_seepage.flow.problem import Problem
from fem_seepage.meshing.mesh import Mesh


def inventory(problem: Problem, mesh: Mesh) -> dict[str, Any]:
    return {
        "units": problem.case.units.model_dump(),
        "mesh": {"nodes": len(mesh.points), "elements": len(mesh.triangles)},
        "soils": {
            soil.name: {"area": float(mesh.areas[mesh.soil == index].sum())} for index, soil in enumerate(problem.case.soil)
        },
        "boundaries": {
            name: {"type": boundary.type, "length": float(mesh.facets.arc_length[mesh.on(name)].sum())}
            for name, boundary in problem.boundaries.items()
        },
    }
