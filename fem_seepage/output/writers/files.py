"""What the commands' result files share: JSON, the summary with its table and figure, and the mesh."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fem_seepage.case.earlier_run import HISTORY_STARTS, read_summary
from fem_seepage.errors import CaseError
from fem_seepage.flow.problem import Problem
from fem_seepage.meshing.files.export import as_msh
from fem_seepage.meshing.mesh import Mesh
from fem_seepage.output.writers.staging import staging, writing_to
from fem_seepage.output.writers.tables import write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "as_json",
    "holds_results",
    "json_parts",
    "staging",
    "stored_summary",
    "write_mesh",
    "write_summary",
    "writing_to",
]


def as_json(data: Mapping[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def json_parts(summary: Mapping[str, Any]) -> Iterator[str]:
    """A run's summary as JSON. Its history comes last, an entry at a time, and is never held in memory."""
    head = as_json({key: value for key, value in summary.items() if key != "history"})
    if "history" not in summary:
        yield head
        return
    yield head.removesuffix("\n}\n") + ",\n" + HISTORY_STARTS
    for index, entry in enumerate(summary["history"]):
        yield (",\n    " if index else "    ") + json.dumps(entry, allow_nan=False)
    yield "\n  ]\n}\n"


def stored_summary(folder: Path) -> dict[str, Any]:
    """The summary of an earlier run, without its history. Empty if there is none that can be read."""
    return read_summary(folder / "summary.json")


def holds_results(folder: Path) -> bool:
    """Whether a folder has the results of a run that succeeded, or a summary that may be the user's own."""
    return (folder / "summary.json").exists() and bool(stored_summary(folder).get("converged", True))


def write_summary(
    folder: Path,
    name: str,
    summary: Mapping[str, Any],
    rows: Sequence[Mapping[str, Any]],
    figure: "Figure | None" = None,
    texts: Mapping[str, str] | None = None,
    page: Callable[[Path | None], str] | None = None,
) -> None:
    """The result of a command other than `run`: NAME.json, NAME.csv, perhaps NAME.png, and `texts` by file name.

    `page` makes NAME.html, from the file of the figure if there is one.
    """
    stale = [f"{name}.png"] if (folder / f"{name}.json").exists() else []
    with staging(folder, stale) as scratch:
        for file, text in {f"{name}.json": as_json(summary), **(texts or {})}.items():
            (scratch / file).write_text(text, encoding="utf-8")
        write_csv(scratch / f"{name}.csv", rows)
        if figure:
            from fem_seepage.output.plots.style import save_figure

            save_figure(figure, scratch / f"{name}.png")
        if page:
            (scratch / f"{name}.html").write_text(page(scratch / f"{name}.png" if figure else None), encoding="utf-8")


def write_mesh(path: Path, problem: Problem, mesh: Mesh) -> None:
    if path.suffix.lower() != ".msh":
        raise CaseError(f"{path}: a mesh is exported in gmsh's format. End its name in .msh.")
    if path.resolve() == Path(getattr(problem.case.geometry, "path", "")).resolve():
        raise CaseError(f"{path} is the case's own geometry, and was left as it is. Choose another name.")
    with staging(path.parent) as scratch:
        (scratch / path.name).write_text(as_msh(mesh, [soil.name for soil in problem.case.soil]), encoding="utf-8")
