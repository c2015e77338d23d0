"""`fem-seepage check`"""

from argparse import Namespace

from fem_seepage.cli.common import out_folder, read_case
from fem_seepage.cli.printing import note, show
from fem_seepage.flow.first_mesh import first_mesh
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing import section_of
from fem_seepage.output.files import as_json, staging
from fem_seepage.output.wording import Table, number
from fem_seepage.post.inventory import inventory


def main(options: Namespace) -> int:
    case = read_case(options)
    problem = Problem(case, section_of(case))
    mesh = first_mesh(problem)
    found = inventory(problem, mesh)
    if options.figures:
        from fem_seepage.output.mesh_plot import section_figure
        from fem_seepage.output.style import save_figure

        with staging(out_folder(options)) as scratch:
            save_figure(section_figure(problem, mesh), scratch / "section.png")
        note(f"The section is drawn in {out_folder(options) / 'section.png'}")
    if options.json:
        print(as_json(found), end="")
        return 0
    length = case.units.length
    soils = [[name, number(soil["area"])] for name, soil in found["soils"].items()]
    edges = [[name, edge["type"], number(edge["length"])] for name, edge in found["boundaries"].items()]
    tables = [
        Table("", ["soil", f"area ({length}²)"], soils),
        Table("", ["boundary", "type", f"length ({length})"], edges),
    ]
    if "drainable" in found:
        rows = [[number(value, 3) for value in row.values()] for row in found["drainable"]]
        tables.append(Table("", [f"water table depth ({length})", f"drained ({length})", "drainable porosity"], rows))
    show(case.title, tables)
    print(f"The case is valid. Its first mesh has {len(mesh.points):,} nodes.")
    return 0
