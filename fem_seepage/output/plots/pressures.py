"""Draw profiles, the uplift under a floor, and the pressures on a wall."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fem_seepage.flow.problem import Problem
from fem_seepage.flow.state import Flow
from fem_seepage.output.plots import style
from fem_seepage.output.wording import number
from fem_seepage.post.pressure_units import pressure_units
from fem_seepage.post.profiles import Profile, profile
from fem_seepage.post.readings.forces import water_force

_MOST_DIAGRAMS = 4


def loaded_structures(problem: Problem) -> list[str]:
    """The floor and the walls whose pressure diagrams every run draws."""
    closed = [name for name, condition in problem.boundaries.items() if condition.closed]
    walls = [name for name in closed if problem.section.cuts[problem.section.boundaries[name]].any()]
    return ["floor"] * ("floor" in closed and "floor" not in walls) + walls[:_MOST_DIAGRAMS]


def loads_figure(flow: Flow, when: str = "") -> Figure:
    names = loaded_structures(flow.problem)
    profiles = {name: profile(flow, name) for name in names}
    with style.house_style():
        figure = Figure(figsize=(style.WIDTH, 3.8), layout="constrained")
        if when:
            figure.suptitle(f"Water pressure{when}", weight="bold", fontsize=11)
        widths = [1 if "face" in each else 1.6 for each in profiles.values()]
        axes = figure.subplots(1, len(names), squeeze=False, width_ratios=widths)[0]
        for ax, (name, along) in zip(axes, profiles.items(), strict=True):
            (_draw_wall if "face" in along else _draw_uplift)(ax, flow, name, along)
            ax.grid(linewidth=0.3)
    return figure


def _draw_uplift(ax: Axes, flow: Flow, name: str, along: Profile) -> None:
    """The diagram hangs from the floor, as it is drawn by hand."""
    case = flow.problem.case
    pressure, load = pressure_units(case).pressures[-1], pressure_units(case).loads[-1]
    x, u, force = along["x"], along[f"pore_pressure_{pressure.suffix}"], water_force(flow, name)
    ax.fill_between(x, u, facecolor=style.WATER, edgecolor=style.WATER_LINE)
    ax.plot([x.min(), x.max()], [0, 0], color=style.CONCRETE, linewidth=6, solid_capstyle="butt", clip_on=False)
    if acts := force["line_of_action"]:
        text = f"{number(load.factor * force['force'], 4)} {load.unit} at x = {number(acts[0], 4)}"
        arrow = {"arrowstyle": "-|>", "color": style.INK}
        ax.annotate(text, (acts[0], 0), (acts[0], 0.45 * np.interp(acts[0], x, u)), ha="center", arrowprops=arrow)
    ax.set(xlabel=f"x ({case.units.length})", ylabel=f"uplift pressure ({pressure.unit})")
    ax.set_ylim(1.08 * max(u.max(), 1e-9), min(u.min(), 0))
    ax.set_title(style.wrapped(f"Uplift on {name}", 40), fontsize=10, pad=10)


def _draw_wall(ax: Axes, flow: Flow, name: str, along: Profile) -> None:
    case = flow.problem.case
    suffix, unit, _ = pressure_units(case).pressures[-1]
    faces = list(dict.fromkeys(along["face"].tolist()))
    key = "z" if faces[0] == "left" else "x"
    for face, dashes in zip(faces, ("-", "--"), strict=True):
        on = along["face"] == face
        ax.plot(along[f"pore_pressure_{suffix}"][on], along[key][on], dashes, color=style.STREAM, label=f"{face} face")
    order = np.argsort(along["distance"])
    net, label = along[f"net_pressure_{suffix}"][order], f"net, {faces[0]} less {faces[1]}"
    ax.fill_betweenx(along[key][order], net, facecolor=style.WATER, edgecolor=style.POTENTIAL, label=label)
    ax.axvline(0, color=style.INK, linewidth=2)
    ax.set(xlabel=f"water pressure ({unit})", ylabel=f"{key} ({case.units.length})")
    ax.set_title(style.wrapped(f"Pressure on {name}", 30), fontsize=10, pad=10)
    ax.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)


def profile_figure(flow: Flow, title: str, along: Profile) -> Figure:
    case = flow.problem.case
    suffix, unit, _ = pressure_units(case).pressures[-1]
    labels = {"head": f"head ({case.units.length})", f"pore_pressure_{suffix}": f"pore pressure ({unit})"}
    faces = along.get("face", np.full(len(along["x"]), ""))
    with style.house_style():
        figure = Figure(figsize=(style.WIDTH, 5.5), layout="constrained")
        figure.suptitle(style.wrapped(title), weight="bold", fontsize=11)
        axes = figure.subplots(3, sharex=True)
        for ax, (key, label) in zip(axes, (labels | {"gradient": "gradient"}).items(), strict=True):
            for face, dashes in zip(dict.fromkeys(faces.tolist()), ("-", "--"), strict=False):
                distance, values = along["distance"][faces == face], along[key][faces == face]
                # Where the line is outside the soil, the curve breaks.
                gaps = np.flatnonzero(np.diff(distance) > 0.01 * np.ptp(distance)) + 1
                ax.plot(
                    np.insert(distance, gaps, np.nan),
                    np.insert(values, gaps, np.nan),
                    dashes,
                    color=style.STREAM,
                    label=f"{face} face",
                )
            ax.set_ylabel(label)
            ax.grid(linewidth=0.3)
        # The gradient is infinite at a sharp corner, which would flatten the rest of its curve.
        even = np.interp(
            np.linspace(0, 1, 200) * along["distance"].max(),
            *np.array([along["distance"], along["gradient"]])[:, np.argsort(along["distance"])],
        )
        axes[2].set_ylim(0, 1.1 * min(along["gradient"].max(), 2 * np.quantile(even, 0.98)) or 1)
        start = f"x = {number(along['x'][0], 4)}, z = {number(along['z'][0], 4)}"
        axes[2].set_xlabel(f"distance ({case.units.length}); the curve starts at {start}")
        if "face" in along:
            axes[0].legend()
    return figure
