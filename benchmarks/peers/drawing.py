"""Error against time, with a panel for each problem."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

TITLES = {"pile": "Pile: discharge", "dam": "Dam: exit height", "strip": "Strip: infiltration"}
STYLES = {"fem-seepage": ("#0072b2", "o"), "xslope": ("#d55e00", "s"), "OpenGeoSys": ("#009e73", "^")}


def draw(runs, wanted, path):
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for ax, (problem, title) in zip(figure.subplots(1, len(TITLES)), TITLES.items(), strict=True):
        for tool, (colour, marker) in STYLES.items():
            points = sorted((run.seconds, 100 * run.error) for run in runs if run[:2] == (problem, tool))
            # The line joins the runs that no quicker one beats.
            front = [point for i, point in enumerate(points) if all(point[1] < other[1] for other in points[:i])]
            if points:
                ax.loglog(*zip(*points, strict=True), marker, color=colour, label=tool, markersize=5)
                ax.loglog(*zip(*front, strict=True), color=colour)
        ax.axhline(100 * wanted[problem], color="0.4", linestyle=":", label="error wanted")
        ax.set(title=title, xlabel="CPU seconds", ylabel="error (%)")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
        ax.locator_params(axis="x", subs=(1, 3))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=130)
