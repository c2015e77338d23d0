"""Draw a section with its mesh and the names of its boundaries."""

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fem_seepage.flow.problem import Problem
from fem_seepage.flow.state import Flow
from fem_seepage.meshing.mesh import Mesh
from fem_seepage.output.plots import style
from fem_seepage.output.plots.section import Scenery
from fem_seepage.output.plots.sheet import Sheet
from fem_seepage.post.contours import joined


def section_figure(problem: Problem, mesh: Mesh, surveying: bool = False, solved: Flow | None = None) -> Figure:
    """`surveying` leaves out the conductivities, which are only stand-ins. `solved` is a flow on a final mesh."""
    case = problem.case
    with style.house_style():
        if problem.section.traits.one_dimensional:
            figure = Figure(figsize=(style.WIDTH, 5.5))
            figure.suptitle(style.wrapped(case.title or "Column"), weight="bold", fontsize=11)
            ax = plot_mesh(problem, mesh, figure.add_axes((0.25, 0.05, 0.2, 0.85)))
            if legend := ax.get_legend():
                legend.set_bbox_to_anchor((2.2, 1))
            return figure
        scenery = Scenery.of(solved) if solved else Scenery(problem, mesh, problem.level)
        count = len(case.soil) + len(mesh.boundaries) + len(case.probes)
        sheet = Sheet(case.title or "Section", scenery, problem.section.traits.close_up, count)
        entries: list[Artist] = []
        for index, panel in enumerate(sheet.panels):
            soils = scenery.draw(panel.ax, panel.window, panel.exaggeration, annotate=index == 0)
            entries = _draw_mesh(panel.ax, problem, mesh) + soils
        for entry, index in zip(soils if surveying else [], scenery.soils, strict=False):
            entry.set_label(style.legend_text(case.soil[index].name))
        size = f"The {'final' if solved else 'first'} mesh, of {len(mesh.points):,} nodes."
        sheet.explain(entries, [size, "Edges with no name are closed."])
    return sheet.figure


@style.with_fonts
def plot_mesh(problem: Problem, mesh: Mesh, ax: Axes | None) -> Axes:
    with style.house_style():
        ax = style.own_axes(ax)
        scenery = Scenery(problem, mesh, problem.level)
        entries = scenery.draw(ax, scenery.window()) + _draw_mesh(ax, problem, mesh)
        across = 1 if problem.section.traits.one_dimensional else 3
        ax.legend(handles=entries, loc="upper center", bbox_to_anchor=(0.5, -0.3), ncols=across)
    return ax


def _draw_mesh(ax: Axes, problem: Problem, mesh: Mesh) -> list[Artist]:
    ax.triplot(*mesh.points.T, mesh.triangles, color="#6f6a60", linewidth=0.25, zorder=2)
    entries: list[Artist] = []
    for index, (name, boundary) in enumerate(problem.boundaries.items()):
        colour = colormaps["tab10"](index % 10)
        pieces = joined(mesh.points[mesh.facets.nodes[mesh.on(name)]])
        ax.add_collection(LineCollection(pieces, colors=[colour], linewidths=2.5, zorder=6))
        entries.append(Line2D([], [], color=colour, linewidth=2.5, label=style.legend_text(f"{name}: {boundary.type}")))
    for name, point in {**problem.case.probes, **problem.case.paths}.items():
        ax.plot(*point, "o", color=style.INK, markersize=3, zorder=8)
        ax.annotate(
            style.wrapped(name, 30),
            point,
            (-4, 4),
            textcoords="offset points",
            fontsize=7,
            ha="right",
            zorder=8,
        )
    for line in problem.case.transects.values():
        ax.plot(*np.array(line).T, color=style.INK, linewidth=0.8, linestyle="-.", zorder=8)
    return entries
