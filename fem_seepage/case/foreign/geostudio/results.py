"""The pore pressures that SEEP/W stored: `ANALYSIS/STEP/node.csv`, on the nodes of `ANALYSIS/Mesh.ply`."""

import csv
import re

import numpy as np
import shapely

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.geostudio.analysis import Analysis
from fem_seepage.case.foreign.geostudio.archive import Archive
from fem_seepage.case.foreign.geostudio.elements import Unreadable
from fem_seepage.case.foreign.geostudio.section import Section
from fem_seepage.case.foreign.project import StoredHeads
from fem_seepage.case.foreign.stored import MOST_HEAD_TIMES, evenly

_PLY = {"char": "i1", "uchar": "u1", "short": "<i2", "ushort": "<u2", "int": "<i4", "uint": "<u4"}
_PLY |= {"float": "<f4", "double": "<f8"}


def results_folder(archive: Archive, analysis: Analysis) -> str | None:
    """It has the analysis's name, with & and a code for each character that a folder's name cannot hold."""
    pattern = "".join(
        f"(?:{re.escape(each)}|&.)" if each in '\\/:*?"<>|&.' else re.escape(each) for each in analysis.name
    )
    folders = {name.rsplit("/", 2)[0] + "/" for name in archive.matching(rf"{pattern}/\d{{1,9}}/node\.csv")}
    return folders.pop() if len(folders) == 1 else None


def stored_heads(archive: Archive, folder: str, section: Section) -> list[StoredHeads]:
    """At the nodes that lie in the section's soil."""
    analysis, prefix = section.analysis, re.escape(folder)
    files = {int(name.split("/")[-2]): name for name in archive.matching(rf"{prefix}\d{{1,9}}/node\.csv")}
    if not (meshes := archive.matching(rf"{prefix}Mesh\.ply")):
        raise Unreadable("they have no Mesh.ply")
    points = _nodes(archive.read(meshes[0]))
    inside = shapely.dwithin(section.shape, shapely.points(points), 1000 * section.near)
    times: dict[int, float | None] = {}
    if analysis.transient:
        times = {0: 0.0, **analysis.saved_steps}
        if set(files) - set(times):
            raise Unreadable("their steps are not those that the analysis saves")
    elif max(files):
        # Step 0 of a steady analysis is its first guess.
        times = {max(files): None}
    steps = sorted(set(files) & set(times))
    if len(steps) > MOST_HEAD_TIMES:
        analysis.notes.append(f"Of the {len(steps)} times with stored heads, {MOST_HEAD_TIMES} are compared.")
    found = []
    for step in (steps[index] for index in evenly(len(steps), MOST_HEAD_TIMES)):
        pressure = _pressures(archive.read(files[step]), files[step], len(points))
        if (kept := inside & np.isfinite(pressure)).any():
            found.append(StoredHeads(times[step], points[kept], pressure[kept] / analysis.units.water))
    return found


def _nodes(raw: bytes) -> Floats:
    """From a binary PLY file. meshio reads only those whose elements are called vertex and face."""
    header, *rest = re.split(rb"end_header\r?\n", raw, maxsplit=1)
    try:
        if b"format binary_little_endian" not in header:
            raise ValueError
        offset = 0
        for block in header.decode("ascii").split("\nelement ")[1:]:
            (name, count), *lines = (line.split() for line in block.strip().splitlines())
            row = np.dtype([(words[2], _PLY[words[1]]) for words in lines if words[0] == "property"])
            if name == "node":
                nodes = np.frombuffer(rest[0], row, int(count), offset)
                points = np.column_stack([nodes["x"], nodes["y"]]).astype(float)
                if np.isfinite(points).all():
                    return points
            offset += int(count) * row.itemsize
    except (ValueError, LookupError, OverflowError):
        pass
    raise Unreadable("their Mesh.ply is in a form that is not known")


def _pressures(raw: bytes, name: str, count: int) -> Floats:
    """NaN at a node that has none."""
    pressure = np.full(count, np.nan)
    try:
        for row in csv.DictReader(raw.decode("utf-8-sig").splitlines()):
            if not 0 < int(row["Node"]) <= count or None in row:
                raise ValueError
            pressure[int(row["Node"]) - 1] = float(row["PoreWaterPressure"] or "nan")
    except (ValueError, KeyError, TypeError, csv.Error):
        raise Unreadable(f"{name} does not give a PoreWaterPressure for each Node of the mesh") from None
    return pressure
