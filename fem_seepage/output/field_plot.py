"""Shade one field over the section."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation

from fem_seepage.arrays import norm
from fem_seepage.errors import CaseError, suggest
from fem_seepage.output import style
from fem_seepage.output.section_plot import Scenery
from fem_seepage.output.vtu import point_fields
from fem_seepage.output.wording import flow_unit
from fem_seepage.post.results import Results


def plot_field(results: Results, name: str, ax: Axes | None) -> Axes:
    flow, fields, mesh = results.flow, results.fields, results.fields.mesh
    case = flow.problem.case
    length = case.units.length
    units = {"head": length, "pressure_head": length, "flux": f"{length}/{case.units.time}", "stream_function": flow_unit(case)}
    if name not in units:
        raise CaseError(f"There is no field '{name}' to draw. {suggest(name, units)}")
    nodal = point_fields(fields)
    nodal["flux"] = norm(nodal["flux"])
    values = fields.stream if name == "stream_function" else nodal[name][mesh.triangles]
    shown = nodal["saturated"][mesh.triangles].any(axis=1) | (not flow.sharp)
    # Each triangle has its own vertices, since the stream function may jump between two.
    grid = Triangulation(*mesh.vertices[shown].reshape(-1, 2).T, np.arange(3 * shown.sum()).reshape(-1, 3))
    # Flux is infinite at a sharp corner, which would leave the rest of the picture one colour.
    top = np.quantile(values[shown].mean(axis=1), 0.98, weights=mesh.areas[shown], method="inverted_cdf") if name == "flux" else None
    with style.house_style():
        ax = style.own_axes(ax)
        scenery = Scenery(flow.problem, flow.mesh, flow.level)
        scenery.draw(ax, scenery.window())
        shading = ax.tripcolor(grid, values[shown].ravel(), shading="gouraud", vmax=top, zorder=2, rasterized=True)
        label = f"{name.replace('_', ' ')} ({units[name]})"
        ax.figure.colorbar(shading, ax=ax, label=label, location="bottom", shrink=0.6, extend="max" if top else "neither")
    return ax
