"""Draw the safety checks: on the section, close up with the stresses at the worst place, and against time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import MaxNLocator

from fem_seepage.arrays import Floats, norm
from fem_seepage.case.schema.safety import Uplift
from fem_seepage.flow.profile import cut
from fem_seepage.flow.state import Flow
from fem_seepage.output.plots import style
from fem_seepage.output.plots.history import History
from fem_seepage.output.plots.hydrograph import on_axis, time_axis
from fem_seepage.output.plots.labels import Labeller
from fem_seepage.output.plots.section import Scenery, Window
from fem_seepage.output.wording import number
from fem_seepage.post.contours import equipotential
from fem_seepage.post.pressure_units import pressure_units
from fem_seepage.post.results import Results
from fem_seepage.post.safety.checks import checks_on, cover_of
from fem_seepage.post.safety.cover import WaterState
from fem_seepage.post.safety.effective_stress import scan_on
from fem_seepage.post.safety.overburden import Overburden
from fem_seepage.post.safety.verdicts import is_lifted, lowest
from fem_seepage.post.sampling import Points

_MARK: dict[str, Any] = {"facecolor": (style.SAFETY, 0.25), "edgecolor": style.SAFETY, "linewidth": 1.8}
_CROSS: dict[str, Any] = {"marker": "X", "color": style.FAILURE, "markeredgecolor": "white", "markersize": 9}
_LETTER_WIDTH = 0.02
"""As a share of a figure's width. Letters that are closer are stacked."""
_FACTORS_SHOWN = 4
"""The axis reaches this multiple of the lowest factor. Where the water hardly pushes, a factor is huge."""


def draw_safety(ax: Axes, flow: Flow, summary: Mapping[str, Any]) -> list[Artist]:
    """Mark the worst place of each check with a letter, and return the legend's entries.

    In a transient run, the place is the worst of the whole run.
    """
    entries: list[Artist] = []
    marked: list[float] = []

    def at(time: float | None) -> str:
        return "" if time is None else f" at {number(time, 4)} {flow.problem.case.units.time}"

    for index, (name, found) in enumerate(summary.get("safety", {}).items()):
        check, (factor, place, time) = checks_on(flow)[name], lowest(found)
        outline, letter = check.outline(int(norm(check.columns.places - place).argmin())), chr(ord("A") + index % 26)
        text = "no outward gradient" if factor is None else f"factor {number(factor, 3)}{at(time)}"
        text += ", does not pass" * (found.get("passes") is False)
        entries.append(Patch(label=style.legend_text(f"{letter}: {name}, {text}"), **_MARK))
        if factor is not None:
            ax.add_patch(Polygon(outline, zorder=8, **_MARK))
            crowded = sum(abs(x - place[0]) < _LETTER_WIDTH * np.ptp(ax.get_xlim()) for x in marked)
            marked.append(place[0])
            ax.annotate(
                letter,
                (outline[:, 0].mean(), outline[:, 1].max()),
                (0, 4 + 10 * crowded),
                textcoords="offset points",
                ha="center",
                color=style.SAFETY,
                weight="bold",
                zorder=9,
            )
    if is_lifted(summary):
        stress = summary["effective_stress"]
        label = f"negative effective stress{at(stress.get('time'))}"
        entries += ax.plot(*stress["place"], linestyle="none", zorder=9, label=label, **_CROSS)
    return entries


def check_figure(results: Results, name: str, title: str) -> Figure:
    check = checks_on(results.flow)[name]
    worst = check.worst(WaterState.of(results.flow))
    floors = [check.table] if isinstance(check.table, Uplift) and check.table.floor else None
    return _close_view(results, check.outline(worst.index), worst.place, title, floors)


def stress_figure(results: Results, title: str) -> Figure:
    scan = scan_on(results.flow)
    least = scan.least(WaterState.of(results.flow))[0]
    return _close_view(results, np.array([least.place, scan.overburden.top.points[least.index]]), least.place, title)


def _close_view(
    results: Results, outline: Floats, place: Floats, title: str, floors: list[Uplift] | None = None
) -> Figure:
    """The column or prism at true scale, and beside it the stresses on the vertical through its place."""
    flow, scenery = results.flow, Scenery.of(results.flow)
    low, high = outline.min(axis=0), outline.max(axis=0)
    size = max(float((high - low).max()), 0.06 * (scenery.core.top - scenery.core.bottom))
    x, z = (low + high) / 2
    window = Window(x - 1.7 * size, x + 1.7 * size, z - 1.15 * size, z + size)
    with style.house_style():
        figure = Figure(figsize=(style.WIDTH, 4.4))
        figure.text(0.08, 0.97, style.wrapped(title), weight="bold", fontsize=11, va="top")
        height = 0.56 * style.WIDTH / window.ratio / 4.4
        ax = figure.add_axes((0.08, 0.22, 0.56, height * 0.92))
        entries = scenery.draw(ax, window) + _equipotentials(ax, results, window)
        ax.add_patch(Polygon(outline, zorder=8, **_MARK))
        entries.append(Patch(label="what is weighed", **_MARK))
        entries += _draw_stresses(figure.add_axes((0.72, 0.22, 0.25, height * 0.92)), flow, place, window, floors)
        figure.legend(handles=entries, loc="upper left", bbox_to_anchor=(0.07, 0.125), ncols=4, fontsize=8)
    return figure


def _equipotentials(ax: Axes, results: Results, window: Window) -> list[Artist]:
    """At round heads within the view, which may be far closer together than those of the flow net."""
    fields, flow = results.fields, results.flow
    points = fields.mesh.points
    seen = ((points >= window[::2]) & (points <= window[1::2])).all(axis=1) & (
        (fields.pressure >= 0) | (not flow.sharp)
    )
    if not seen.any() or np.ptp(fields.head[seen]) < flow.problem.case.tolerance * flow.head_range:
        return []
    labeller, least, most = Labeller(ax), fields.head[seen].min(), fields.head[seen].max()
    for head in (each for each in MaxNLocator(7).tick_values(least, most) if least < each < most):
        pieces = equipotential(fields, head)
        ax.add_collection(LineCollection(pieces, colors=style.POTENTIAL, linewidths=0.7, linestyles="--", zorder=2))
        for piece in pieces:
            labeller.write(piece, number(head, 8), style.POTENTIAL, prefer=0.2)
    return [Line2D([], [], color=style.POTENTIAL, ls="--", lw=0.7, label=f"head ({flow.problem.case.units.length})")]


def _draw_stresses(ax: Axes, flow: Flow, place: Floats, window: Window, floors: list[Uplift] | None) -> list[Artist]:
    mesh, (_, unit, factor) = flow.mesh, pressure_units(flow.problem.case).pressures[-1]
    x = np.clip(place[0], mesh.points[:, 0].min(), mesh.points[:, 0].max())
    pieces = cut(mesh, np.array([x, window.bottom]), np.array([x, window.top]))
    shares = np.linspace(0, 1, 2 * flow.space.order)[:, None]
    along = (pieces.ends[:, :1] + shares * np.diff(pieces.ends, axis=1)).reshape(-1, 2)
    ax.set(xlabel=f"stress ({unit})", ylim=window[2:], title=f"on the vertical at x = {number(round(x, 4), 7)}")
    ax.title.set_fontsize(8)
    ax.grid(linewidth=0.3)
    if not len(along):
        return []
    points, state = Points(mesh, pieces.triangles.repeat(len(shares)), along), WaterState.of(flow)
    above = Overburden(cover_of(flow), points, floors)
    total, pore = factor * above.total_stress(state), factor * np.maximum(state.heads(points) - points.z, 0)
    entries: list[Artist] = [*ax.plot(pore, points.z, color=style.WATER_LINE, label="pore pressure")]
    if any(soil.unit_weight for soil in flow.problem.case.soil):
        entries += ax.plot(total, points.z, color=style.INK, label="total stress")
        if (lifted := pore > total + 1e-4 * pore.max()).any():
            look: dict[str, Any] = {"color": style.FAILURE, "alpha": 0.45, "label": "negative effective stress"}
            entries.append(ax.fill_betweenx(points.z, total, pore, where=lifted.tolist(), interpolate=True, **look))
    ax.set_xlim(left=0)
    return entries


def factors_figure(history: History, summary: Mapping[str, Any]) -> Figure:
    """A panel for each check, and one for the effective stress if it was ever negative."""
    checks, times = summary.get("safety", {}), history.column("time")
    count = len(checks) + is_lifted(summary)

    def curve(ax: Axes, field: str, time: float | None, least: float | None, label: str) -> None:
        """Through the outputs and the worst step, which may lie between them."""
        at, values = times, history.column(field)
        if time is not None and least is not None:
            index = np.searchsorted(times, time)
            at, values = np.insert(times, index, time), np.insert(values, index, least)
            worst = f"lowest: {number(least, 3)} at {number(time, 4)} {history.case.units.time}"
            ax.plot(on_axis(history, np.array(time)), least, "o", fillstyle="none", color=style.INK, label=worst)
        ax.plot(on_axis(history, at), values, color=style.SAFETY, marker="." * (len(at) < 40), linewidth=1.2)
        history.curve(field).shade(ax, on_axis(history, times), style.SAFETY)
        time_axis(ax, history, style.wrapped(label, 24))

    with style.house_style():
        figure = Figure(figsize=(style.WIDTH, 1.9 * count + 0.7), layout="constrained")
        figure.suptitle(style.wrapped(history.case.title or "Safety through time"), weight="bold", fontsize=11)
        axes = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
        for ax, (name, check) in zip(axes, checks.items(), strict=False):
            factor, _, time = lowest(check)
            curve(ax, f"safety.{name}.factor", time, factor, f"factor: {name}")
            ax.axhline(1, color=style.INK, linewidth=0.8)
            if required := check.get("required"):
                ax.axhline(required, color=style.FAILURE, linestyle="--", linewidth=1, label=f"required: {required:g}")
            ax.set_ylim(0, max(_FACTORS_SHOWN * (factor or 1), 2 * (required or 1)))
        if is_lifted(summary):
            stress = summary["effective_stress"]
            label = "least effective stress (kPa)"
            curve(axes[-1], "effective_stress.present_kpa", stress["time"], stress["least_kpa"], label)
        for ax in axes:
            if ax.get_legend_handles_labels()[0]:
                ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
            ax.label_outer()
    return figure
