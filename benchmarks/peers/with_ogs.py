"""The pile and the strip in OpenGeoSys, on gmsh meshes graded by hand. It has no sharp free surface."""

import tempfile
from pathlib import Path

import gmsh
import meshio
import numpy as np
from jinja2 import Template
from ogs.OGSSimulator import OGSSimulation

from fem_seepage.soils.curves import VanGenuchten

SLOT = 1e-4
"""Half the width of the notch that stands for the pile."""
PROJECT = Template(Path(__file__).with_name("ogs_project.xml").read_text())


def graded(outline, focus, smallest, growth, largest, order):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in (("MeshSizeExtendFromBoundary", 0), ("LcIntegrationPrecision", 1e-3)):
            gmsh.option.setNumber(f"Mesh.{name}", value)
        geo, field = gmsh.model.geo, gmsh.model.mesh.field
        points = [geo.addPoint(x, z, 0) for x, z in outline]
        geo.addPlaneSurface(
            [geo.addCurveLoop([geo.addLine(a, b) for a, b in zip(points, np.roll(points, -1), strict=True)])]
        )
        geo.synchronize()
        size = field.add("MathEval")
        distance = f"Sqrt((x - {focus[0]})^2 + (y - {focus[1]})^2)"
        field.setString(size, "F", f"Min({largest}, {smallest} + {growth} * {distance})")
        field.setAsBackgroundMesh(size)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(order)
        tags, xyz, _ = gmsh.model.mesh.getNodes()
        cells = gmsh.model.mesh.getElementsByType(2 if order == 1 else 9)[1].reshape(-1, 3 * order)
        return xyz.reshape(-1, 3)[np.argsort(tags)], cells.astype(int) - 1
    finally:
        gmsh.finalize()


def run(points, cells, fixed, **settings):
    """`fixed` is a list of (nodes, value). Returns the fields at the end."""
    with tempfile.TemporaryDirectory() as folder:
        kind = "triangle" if cells.shape[1] == 3 else "triangle6"
        meshio.write(Path(folder, "soil.vtu"), meshio.Mesh(points, {kind: cells}))
        for index, (on, _) in enumerate(fixed):
            nodes = np.flatnonzero(on).astype(np.uint64)
            part = meshio.Mesh(points[nodes], {"vertex": np.arange(len(nodes))[:, None]}, {"bulk_node_ids": nodes})
            meshio.write(Path(folder, f"fixed{index}.vtu"), part)
        Path(folder, "run.prj").write_text(PROJECT.render(values=[value for _, value in fixed], **settings))
        simulation = OGSSimulation(["ogs", str(Path(folder, "run.prj")), "-o", folder, "-l", "error"])
        failed = simulation.execute_simulation()
        simulation.close()
        if failed:
            raise RuntimeError("OpenGeoSys did not finish.")
        last = max(Path(folder).glob("out_*.vtu"), key=lambda path: int(path.stem[4:]))
        return meshio.read(last).point_data


def pile(smallest, growth):
    outline = [(-35, 0), (35, 0), (35, 10), (SLOT, 10), (0, 5), (-SLOT, 10), (-35, 10)]
    points, cells = graded(outline, (0, 5), smallest, growth, 10, order=2)
    upstream, downstream = ((points[:, 1] > 10 - 1e-9) & (side * points[:, 0] > 0) for side in (-1, 1))
    found = run(points, cells, [(upstream, 1), (downstream, 0)], richards=False)
    return abs(found["VolumetricFlowRate"][upstream].sum())


def strip(smallest, growth, steps):
    outline = [(0, 0), (1, 0), (1, 1), (0.25, 1), (0, 1)]
    points, cells = graded(outline, (0.25, 1), smallest, growth, 0.2, order=1)
    inlet = (points[:, 1] > 1 - 1e-9) & (points[:, 0] < 0.25 + 1e-9)
    times = 0.25 * np.linspace(0, 1, steps + 1) ** 2
    pressure = run(points, cells, [(inlet, 0)], richards=True, steps=np.diff(times))["pressure"].ravel()
    saturation = VanGenuchten(3.6, 1.56).saturation
    gained = (0.43 - 0.078) * (saturation(np.maximum(-pressure, 0)) - saturation(np.array([2.0])))
    return np.abs(np.linalg.det(np.diff(points[cells][..., :2], axis=1))) / 2 @ gained[cells].mean(axis=1)
