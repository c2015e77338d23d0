"""Draw the results that another program stored, over this run's."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fem_seepage.case.foreign.stored import evenly
from fem_seepage.case.schema.case import Case
from fem_seepage.flow.state import Flow
from fem_seepage.output.plots import style
from fem_seepage.output.wording import at_time, number, when
from fem_seepage.post.quantities import unit_of
from fem_seepage.post.stored import HeadsPair, SeriesPair, StoredPairs

_MOST_SERIES, _MOST_PROFILES, _MOST_MARKS = 12, 6, 50


def stored_figure(flow: Flow, pairs: StoredPairs) -> Figure | None:
    """Two panels for the heads, and one for each series. None if nothing could be compared."""
    case = flow.problem.case
    assert case.imported
    program = case.imported.program
    heads = [each for each in pairs.heads if np.isfinite(each.ours).any()]
    series = [each for each in pairs.series if np.isfinite(each.ours).sum() > 1][:_MOST_SERIES]
    if not (rows := bool(heads) + (len(series) + 1) // 2):
        return None
    with style.house_style():
        heights = [3.6] * bool(heads) + [2.4] * (rows - bool(heads))
        figure = Figure(figsize=(style.WIDTH, sum(heights) + 0.5), layout="constrained")
        figure.suptitle(style.wrapped(f"{case.title or 'This run'}, beside {program}"), weight="bold", fontsize=11)
        grid = figure.add_gridspec(rows, 2, height_ratios=heights)
        if heads and flow.problem.section.traits.one_dimensional:
            _profiles(figure.add_subplot(grid[0, 0]), figure.add_subplot(grid[0, 1]), case, program, heads)
        elif heads:
            parts = grid[0, :].subgridspec(1, 2, width_ratios=[1, 2])
            _against_each_other(figure.add_subplot(parts[0]), case, program, heads)
            _map(figure.add_subplot(parts[1]), flow, max(heads, key=lambda each: each.differences()["rms"]))
        for index, each in enumerate(series, start=2 * bool(heads)):
            _through_time(figure.add_subplot(grid[divmod(index, 2)]), case, program, each)
    return figure


def _through_time(ax: Axes, case: Case, program: str, pair: SeriesPair) -> None:
    stored, marks = pair.stored, evenly(len(pair.ours), _MOST_MARKS).tolist()
    ax.plot(stored.times, pair.ours, color=style.WATER_LINE, linewidth=1.2, label="here")
    ax.plot(stored.times, stored.values, "o", color=style.POTENTIAL, markersize=2.5, markevery=marks, label=program)
    ax.set_title(style.wrapped(stored.field, 55), loc="left", fontsize=9)
    ax.set(xlabel=f"time ({case.units.time})", ylabel=unit_of(stored.field, case))
    ax.grid(linewidth=0.3)
    ax.legend()


def _profiles(left: Axes, right: Axes, case: Case, program: str, heads: Sequence[HeadsPair]) -> None:
    for index, pair in enumerate(heads[each] for each in evenly(len(heads), _MOST_PROFILES)):
        order, stored, colour = np.argsort(pair.stored.points[:, 1]), pair.stored, f"C{index}"
        z, theirs, ours = stored.points[order, 1], stored.pressure_head[order], pair.ours[order]
        label = "steady" if stored.time is None else when(case, stored.time)
        left.plot(ours, z, color=colour, linewidth=1.1)
        left.plot(theirs, z, "o", color=colour, markersize=2.5, markevery=evenly(len(z), _MOST_MARKS).tolist())
        right.plot(ours - theirs, z, color=colour, linewidth=1.1, label=label)
    length = case.units.length
    left.set_title(f"Lines: here. Dots: {program}", loc="left", fontsize=9)
    left.set(xlabel=f"pressure head ({length})", ylabel=f"z ({length})")
    right.set(xlabel=f"here minus {program} ({length})")
    right.legend()
    for ax in (left, right):
        ax.grid(linewidth=0.3)


def _against_each_other(ax: Axes, case: Case, program: str, heads: Sequence[HeadsPair]) -> None:
    stored = np.concatenate([each.stored.pressure_head for each in heads])
    ours, length = np.concatenate([each.ours for each in heads]), case.units.length
    ax.plot(stored, ours, ".", color=style.POTENTIAL, markersize=2, rasterized=True)
    ax.axline((stored[0], stored[0]), slope=1, color=style.INK, linewidth=0.7)
    ax.set_title("Pressure head at each node" + " and time" * bool(case.time), loc="left", fontsize=9)
    ax.set(xlabel=f"{program} ({length})", ylabel=f"here ({length})")
    ax.set_aspect("equal", adjustable="datalim")
    ax.grid(linewidth=0.3)


def _map(ax: Axes, flow: Flow, pair: HeadsPair) -> None:
    case, found = flow.problem.case, pair.differences()
    length, limit = case.units.length, abs(found["largest"]) or 1.0
    section = flow.problem.section
    ax.add_collection(LineCollection(list(section.vertices[section.segments]), color=style.INK, linewidth=0.6))
    size = float(np.clip(8000 / found["count"], 1, 20))
    difference = pair.ours - pair.stored.pressure_head
    x, z = pair.stored.points.T
    dots = ax.scatter(x, z, size, difference, cmap="coolwarm", vmin=-limit, vmax=limit, linewidths=0, zorder=3)
    ax.figure.colorbar(dots, ax=ax, orientation="horizontal", shrink=0.6, label=f"difference in head ({length})")
    title = f"{'At its largest' if case.time else 'The difference'}{at_time(case, pair.stored.time)}"
    ax.set_title(f"{title}: {number(found['rms'], 2)} {length} rms", loc="left", fontsize=9)
    ax.set(xlabel=f"x ({length})", ylabel=f"z ({length})")
    ax.set_aspect("equal", adjustable="datalim")
