"""Draw the flow net."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fem_seepage.arrays import Floats, norm
from fem_seepage.flow.state import Flow
from fem_seepage.output import style
from fem_seepage.output.labels import Labeller
from fem_seepage.output.section_plot import Scenery, Window, water_mark
from fem_seepage.output.sheet import Sheet
from fem_seepage.output.wording import flow_unit, number
from fem_seepage.post.contours import joined, zero_pressure
from fem_seepage.post.flow_net import FlowNet, flow_net
from fem_seepage.post.results import Results
from fem_seepage.post.streamlines import Streamline


def flow_net_figure(results: Results) -> Figure:
    flow, net = results.flow, results.net
    case = flow.problem.case
    with style.house_style():
        scenery = Scenery(flow.problem, flow.mesh, flow.level)
        sheet = Sheet(case.title or "Flow net", scenery.window(), flow.problem.section.traits.close_up, len(case.soil) + 5)
        entries: list[Artist] = []
        for index, panel in enumerate(sheet.panels):
            soils = scenery.draw(panel.ax, panel.window, panel.exaggeration, annotate=index == 0)
            entries = _draw_net(panel.ax, results, net, panel.window) + soils
        sheet.explain(entries, _caption(flow, net))
    return sheet.figure


def plot_flow_net(results: Results, ax: Axes | None, drops: int | None) -> Axes:
    flow = results.flow
    net = flow_net(results.fields, results.tracer, drops) if drops else results.net
    with style.house_style():
        ax = style.own_axes(ax)
        scenery = Scenery(flow.problem, flow.mesh, flow.level)
        scenery.draw(ax, scenery.window())
        _draw_net(ax, results, net, scenery.window())
        ax.set_title(_caption(flow, net)[0], fontsize=9)
    return ax


def _caption(flow: Flow, net: FlowNet) -> list[str]:
    problem = flow.problem
    case, traits = problem.case, problem.section.traits
    if not net.drops:
        return ["The water is at rest."]
    per = "for a whole spacing; half is drawn" if traits.mirrored else "all round" if traits.axisymmetric else ""
    channels = f"{net.channels:.2f}" if net.squares else f"{net.channels:g}"
    cells = "Channels carry equal flow; the cells are not squares."
    if net.squares:
        isotropic = all(soil.k_vertical in (None, soil.k) for soil in case.soil)
        cells = "The cells are curvilinear squares" + (" at true scale." if isotropic else " in the transformed section.")
    return [
        f"Nf = {channels}, Nd = {net.drops}; each drop is {number(net.head_step, 3)} {case.units.length}.",
        f"Q = {number(flow.discharge, 4)} {flow_unit(case)} {per}".rstrip() + ".",
        cells,
    ]


def _draw_net(ax: Axes, results: Results, net: FlowNet, window: Window) -> list[Artist]:
    flow = results.flow
    entries: list[Artist] = []

    def lines(label: str, pieces: list[Floats], colour: str, width: float, dashes: str, layer: float) -> None:
        if pieces:
            ax.add_collection(LineCollection(pieces, colors=colour, linewidths=width, linestyles=dashes, zorder=layer))
            entries.append(Line2D([], [], color=colour, linewidth=width, linestyle=dashes, label=label))

    head = f"equipotential, head in {flow.problem.case.units.length}"
    lines(head, [piece for pieces in net.equipotentials.values() for piece in pieces], style.POTENTIAL, 0.7, "--", 2)
    runs = [_runs(line) for line in net.streamlines]
    lines("streamline, share of the flow", [run for wet, _ in runs for run in wet], style.STREAM, 0.9, "-", 3)
    lines("percolation above the water table", [run for _, dry in runs for run in dry], style.STREAM, 0.7, ":", 3)
    table = _water_table(results)
    lines("water table", table, style.WATER_LINE, 1.7, "-", 5)
    lines("seepage face", joined(flow.mesh.points[flow.mesh.facets.nodes[flow.seeping]]), style.SEEPAGE, 3, "-", 6)

    labeller = Labeller(ax)
    if table:
        _mark_table(ax, max(table, key=lambda line: np.ptp(line[:, 0])), window)
    for line, (wet, _) in zip(net.streamlines, runs, strict=True):
        if wet and line.share:
            longest = max(wet, key=_length)
            labeller.write(longest, f"{100 * line.share:.0f}%", style.STREAM, prefer=0.25)
            _arrowhead(ax, longest, window)
    decimals = max(0, 1 - int(np.floor(np.log10(net.head_step)))) if net.drops else 0
    every = 1 + net.drops // 17
    for value, pieces in list(net.equipotentials.items())[every - 1 :: every]:
        if pieces:
            longest = max(pieces, key=_length)
            upward = longest if longest[0, 1] < longest[-1, 1] else longest[::-1]
            labeller.write(upward, f"{value:.{decimals}f}", style.POTENTIAL, prefer=0.06)
    return entries


def _water_table(results: Results) -> list[Floats]:
    flow = results.flow
    if flow.problem.case.model.kind == "saturated" and flow.pressure.min() > -0.01 * flow.head_range:
        return []
    return joined(zero_pressure(results.fields))


def _length(line: Floats) -> float:
    return float(norm(np.diff(line, axis=0)).sum())


def _runs(line: Streamline) -> tuple[list[Floats], list[Floats]]:
    """A streamline's stretches in saturated soil, and those above it."""
    points, wet = line.points, line.wet > 0.5
    runs: tuple[list[Floats], list[Floats]] = [], []
    breaks = [0, *(np.flatnonzero(np.diff(wet)) + 1), len(wet)] if len(wet) else []
    for start, end in zip(breaks, breaks[1:], strict=False):
        runs[0 if wet[start] else 1].append(points[start : end + 1])
    return runs


def _visible(line: Floats, window: Window) -> Floats:
    return np.asarray(line[((line > window[::2]) & (line < window[1::2])).all(axis=1)])


def _mark_table(ax: Axes, line: Floats, window: Window) -> None:
    seen = _visible(line, window)
    if len(seen) > 1 and np.ptp(seen[:, 0]) > 0.1 * (window.right - window.left):
        seen = seen[np.argsort(seen[:, 0])]
        x = seen[0, 0] + 0.62 * np.ptp(seen[:, 0])
        water_mark(ax, x, float(np.interp(x, *seen.T)))


def _arrowhead(ax: Axes, line: Floats, window: Window) -> None:
    seen = _visible(line, window)
    if len(seen) > 2:
        along = np.cumsum(norm(np.diff(seen, axis=0)))
        step = int(np.searchsorted(along, 0.55 * along[-1]))
        head = {"arrowstyle": "-|>", "color": style.STREAM, "lw": 0, "mutation_scale": 9, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tuple(seen[step + 1]), tuple(seen[step]), arrowprops=head, zorder=3)
