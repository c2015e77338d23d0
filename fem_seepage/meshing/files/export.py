"""Write a mesh with its names, in gmsh's MSH 2.2 format."""

from collections.abc import Sequence

import numpy as np

from fem_seepage.meshing.mesh import Mesh


def as_msh(mesh: Mesh, soils: Sequence[str]) -> str:
    """The section lies in the x-y plane. Each side of a wall has its own nodes."""
    groups = [(1, name, mesh.facets.nodes[mesh.on(name)]) for name in mesh.boundaries]
    groups += [(2, name, mesh.triangles[mesh.soil == index]) for index, name in enumerate(soils)]
    names = [
        f'{dimension} {tag} "{" ".join(name.replace(chr(34), chr(39)).split())}"'
        for tag, (dimension, name, _) in enumerate(groups, start=1)
    ]
    nodes = [f"{tag} {x!r} {z!r} 0" for tag, (x, z) in enumerate(mesh.points.tolist(), start=1)]
    rows = (
        f"{dimension} 2 {tag} {tag} {' '.join(map(str, cell))}"
        for tag, (dimension, _, cells) in enumerate(groups, start=1)
        for cell in np.add(cells, 1).tolist()
    )
    elements = [f"{number} {row}" for number, row in enumerate(rows, start=1)]
    text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    for title, lines in (("PhysicalNames", names), ("Nodes", nodes), ("Elements", elements)):
        text += "\n".join([f"${title}", str(len(lines)), *lines, f"$End{title}\n"])
    return text
