"""Shade one field over the section."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from fem_seepage.arrays import Floats, Ints, norm
from fem_seepage.errors import CaseError, suggest
from fem_seepage.output.plots import style
from fem_seepage.output.plots.section import Scenery
from fem_seepage.output.wording import flow_unit
from fem_seepage.post.fields import Fields
from fem_seepage.post.readings.reynolds import reynolds


def _wet_parts(pressure: Floats) -> tuple[Ints, Floats]:
    """Clip the triangles to the soil below the water table: each piece's parent, and its barycentric vertices."""
    corners, ranked = np.eye(3)[np.argsort(-pressure, axis=1)], -np.sort(-pressure, axis=1)

    def toward(wet: int, other: int) -> Floats:
        share = np.where(
            ranked[:, other] >= 0, 1, np.maximum(ranked[:, wet], 0) / (ranked[:, wet] - ranked[:, other] + 1e-300)
        )
        return np.asarray(corners[:, wet] + share[:, None] * (corners[:, other] - corners[:, wet]))

    tips, rest = np.flatnonzero(ranked[:, 0] >= 0), np.flatnonzero((ranked[:, 1] >= 0) & (ranked[:, 2] < 0))
    if not len(tips):
        return np.zeros(1, dtype=np.intp), corners[:1, [0, 0, 0]]
    first = np.stack([corners[:, 0], toward(0, 1), toward(0, 2)], axis=1)
    second = np.stack([corners[:, 1], toward(1, 2), toward(0, 2)], axis=1)
    return np.append(tips, rest), np.concatenate([first[tips], second[rest]])


def shade(ax: Axes, fields: Fields, name: str, limits: tuple[float, float] | None = None) -> Collection:
    """`limits` are those of the colour scale."""
    mesh, case = fields.mesh, fields.flow.problem.case
    length = case.units.length
    known: dict[str, tuple[str, Callable[[], Floats]]] = {
        "head": (f"head ({length})", lambda: fields.head[mesh.triangles]),
        "pressure_head": (f"pressure head ({length})", lambda: fields.pressure[mesh.triangles]),
        "flux": (f"Darcy flux ({length}/{case.units.time})", lambda: norm(fields.flux)),
        "stream_function": (f"stream function ({flow_unit(case)})", lambda: fields.stream),
        "reynolds": ("grain Reynolds number", lambda: np.nan_to_num(reynolds(fields.flow, mesh.soil, fields.flux))),
        "water_content": ("water content", lambda: fields.water_content),
    }
    if name not in known:
        raise CaseError(f"There is no field '{name}' to draw. {suggest(name, known)}")
    label, values = known[name][0], known[name][1]()
    pressure = fields.pressure[mesh.triangles] if fields.flow.sharp else np.ones(values.shape)
    shown, weights = _wet_parts(pressure + fields.flow.rounding)
    if name in ("flux", "reynolds"):
        # Flux is infinite at a sharp corner, which would leave the rest of the picture one colour.
        limits = (
            0,
            float(np.quantile(values[shown].mean(axis=1), 0.98, weights=mesh.areas[shown], method="inverted_cdf")),
        )
    # Each triangle has its own vertices, since a field may jump between two.
    x, z = (weights @ mesh.vertices[shown]).reshape(-1, 2).T
    grid = Triangulation(x, z, np.arange(3 * len(shown)).reshape(-1, 3))
    colours = "YlGnBu" if name == "water_content" else "viridis"
    return ax.tripcolor(
        grid,
        (weights @ values[shown, :, None]).ravel(),
        shading="gouraud",
        clim=limits,
        cmap=colours,
        label=label,
        zorder=2,
        rasterized=True,
    )


@style.with_fonts
def plot_field(fields: Fields, name: str, ax: Axes | None) -> Axes:
    flow = fields.flow
    with style.house_style():
        ax = style.own_axes(ax)
        scenery = Scenery.of(flow)
        scenery.draw(ax, scenery.window())
        shading = shade(ax, fields, name)
        extend = "max" if name in ("flux", "reynolds") else "neither"
        ax.figure.colorbar(shading, ax=ax, label=shading.get_label(), location="bottom", shrink=0.6, extend=extend)
    return ax


def field_figure(fields: Fields, name: str) -> Figure:
    with style.house_style():
        figure = Figure(figsize=(style.WIDTH, 4.5), layout="constrained")
        plot_field(fields, name, figure.subplots()).set_title(
            style.wrapped(fields.flow.problem.case.title), weight="bold"
        )
    return figure
