"""The state in which another run ended, from the files that every release writes."""

import json
import warnings
from base64 import b64decode, b64encode
from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from fem_seepage.arrays import Floats, Ints, greatest, least
from fem_seepage.case import units
from fem_seepage.case.text import resolve
from fem_seepage.errors import CaseError

HISTORY_STARTS = '  "history": [\n'
"""In `summary.json`, where the history comes last."""
_NEAR = 1e-3
"""Of the section's height: how far a dry node may seem to lie under the water table, by interpolation."""


def read_summary(path: Path) -> dict[str, Any]:
    """A `summary.json` without its history. Empty if it cannot be read."""
    try:
        with path.open(encoding="utf-8") as file:
            head = "".join(takewhile(lambda line: line != HISTORY_STARTS, file))
        summary = json.loads(head.removesuffix(",\n") + "}" if head.endswith(",\n") else head)
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


class EarlierRun:
    """Its lengths are in the case's unit. A stored case holds all of it, and so does without the folder.

    Attributes:
        name: of the folder, as the case gives it.
        about: which run it was, for the report.
        nodes: rows of x, z, pressure head and water content. The last is NaN unless the model was `richards`.
        cells: rows of three nodes and a soil.
        folder: None once it has been stored.
    """

    def __init__(self, name: str, about: str, nodes: Floats, cells: Ints, folder: Path | None = None) -> None:
        self.name, self.about, self.nodes, self.cells, self.folder = name, about, nodes, cells, folder

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EarlierRun) and self.as_table() == other.as_table()

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"{self.name}: {self.about}"

    def as_table(self) -> dict[str, str]:
        nodes, cells = self.nodes.astype("<f8").tobytes(), self.cells.astype("<i4").tobytes()
        return {"folder": self.name, "about": self.about, "nodes": _text(nodes), "cells": _text(cells)}

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "EarlierRun":
        try:
            nodes = np.frombuffer(b64decode(table["nodes"]), "<f8").reshape(-1, 4)
            cells = np.frombuffer(b64decode(table["cells"]), "<i4").reshape(-1, 4).astype(np.intp)
            if 0 <= cells.min() <= cells[:, :3].max() < len(nodes):
                return cls(str(table["folder"]), str(table["about"]), nodes, cells)
        except (KeyError, TypeError, ValueError):
            pass
        raise ValueError("expected the name of a folder of results, in quotes")

    @property
    def is_level(self) -> bool:
        """Whether it was solved on a mesh one element wide, with the same state on both sides."""
        x, z, pressure, _ = self.nodes.T
        heights, row = np.unique(z, return_inverse=True)
        spread = greatest(row, pressure, len(heights)) - least(row, pressure, len(heights))
        alike = (spread[row] <= 1e-4 * (np.abs(pressure) + np.ptp(z))).all()
        return bool(len(np.unique(x)) == 2 and len(self.cells) == 2 * len(heights) - 2 and alike)


def _text(raw: bytes) -> str:
    return b64encode(raw).decode()


def read_earlier_run(name: str) -> EarlierRun:
    """Raises a `CaseError` unless the folder holds a run that reached its end."""
    path = resolve(f"{name}/summary.json")
    folder, summary = path.parent, read_summary(path)
    if not folder.is_dir():
        raise CaseError(f"there is no folder {folder}. Give the one to which the other run wrote its results")
    if not summary.get("converged", not (folder / "series").is_dir()):
        raise CaseError(f"the run in {folder} did not reach its end, or missed its tolerance. Finish it first")
    if not {"converged", "model", "units"} <= set(summary):
        raise CaseError(f"{folder} has no summary.json of a run. Give the folder to which the run wrote its results")
    try:
        nodes, cells, dry = _read_fields(resolve(f"{name}/fields.vtu"))
        if summary["model"] == "free-surface" and dry.any():
            nodes[dry, 2] = _above_water_table(resolve(f"{name}/water_table.csv"), nodes, cells)[dry]
        nodes[:, :3] *= units.size(summary["units"]["length"], units.LENGTH)
        ending = f"its end at {summary['time']:g} {summary['units']['time']}" if "time" in summary else "steady"
    except CaseError:
        raise
    except Exception as error:  # a damaged file can fail in many ways
        reason = str(error).rstrip(".") or "fields.vtu is damaged"
        raise CaseError(f"cannot read the results in {folder} ({reason}). Run that case again") from None
    if summary["model"] != "richards":
        nodes[:, 3] = np.nan
    about = f"a {summary['model']} run, {ending}" + (f", on {summary['date']}" if "date" in summary else "")
    return EarlierRun(name, about, nodes, cells, folder.resolve())


def _read_fields(path: Path) -> tuple[Floats, Ints, Any]:
    import meshio

    grid = meshio.vtu.read(str(path))
    data = {name: np.ravel(values) for name, values in grid.point_data.items()}
    nodes = np.column_stack([grid.points[:, :2], data["pressure_head"], data["water_content"]])
    cells = np.column_stack([grid.cells_dict["triangle"], np.ravel(grid.cell_data["soil"][0])]).astype(np.intp)
    if not np.isfinite(nodes[:, :3]).all():
        raise ValueError("fields.vtu has pressures that are not numbers")
    return nodes, cells, data["saturated"] == 0


def _above_water_table(path: Path, nodes: Floats, cells: Ints) -> Floats:
    """Hydrostatic pressure heads. The fields have zero there, which does not say where the water table is."""
    with warnings.catch_warnings(action="ignore"):  # a dry section has no rows
        table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).reshape(-1, 2)
    x, z, height = nodes[:, 0], nodes[:, 1], np.ptp(nodes[:, 1])
    if not len(table):
        return np.full(len(z), -height)
    level = np.interp(x, *table.T)
    # At a wall the table gives the higher side alone, so each face looks across its own triangles.
    _, place, count = np.unique(nodes[:, :2], axis=0, return_inverse=True, return_counts=True)
    doubled = count[place.ravel()] > 1
    beside = least(cells[:, :3], level[cells[:, :3]].min(axis=1, keepdims=True), len(z))
    pressure = np.where(doubled, beside, level) - z
    return np.asarray(np.where(pressure > _NEAR * height, -height, np.minimum(pressure, 0)))
