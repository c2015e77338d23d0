"""SEEP2D's .s2d models: a mesh with its soils and conditions, in columns of fixed width."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, Ints
from fem_seepage.case.foreign.project import Project
from fem_seepage.case.schema.case import MAX_NODES
from fem_seepage.case.text import read_text
from fem_seepage.errors import CaseError

_HEAD, _EXIT = 1, 2
"""The codes of a node with a fixed head, and of one on an exit face."""
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
BoundaryConditions = dict[str, tuple[Ints, dict[str, Any]]]


@dataclass(frozen=True)
class Seep2d:
    title: str
    axisymmetric: bool
    unsaturated: int
    """0 for none, 1 for a linear front, 2 for van Genuchten's."""
    materials: dict[int, list[float]]
    points: Floats
    cells: Ints
    material: Ints
    boundaries: BoundaryConditions
    """The edges of each, and its table in a case."""
    kind: str
    """Of the model, as a case names it."""
    warnings: list[str]


class _Cards:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines = [
            (n, line.rstrip())
            for n, line in enumerate(read_text(path, 200).split("\n"), start=1)
            if line.strip() or n == 1
        ]
        self._next, self.number, self.line = 0, 0, ""

    def fail(self, reason: str) -> CaseError:
        return CaseError(f"{self.path}, line {self.number}: {reason}.")

    def take(self, what: str) -> str:
        if self._next >= len(self._lines):
            raise CaseError(f"{self.path} ends before {what}. It is cut short, or its counts are wrong.")
        (self.number, self.line), self._next = self._lines[self._next], self._next + 1
        return self.line

    def numbers(self, what: str, widths: list[int]) -> list[float]:
        """Columns may touch, so they are cut by width. Failing that, they may be parted by spaces."""
        line, edges = self.take(what), np.cumsum([0, *widths]).tolist()
        cut = [line[a:b].strip() for a, b in itertools.pairwise(edges)]
        spaced = re.split(r"[\s,]+", line.strip())
        for fields in (cut, spaced) if not line[edges[-1] :].strip() else (spaced, cut):
            try:
                values = [float(field.lower().replace("d", "e") or 0) for field in fields]
            except ValueError:
                continue
            if all(abs(value) < 1e30 for value in values) and len(values) <= len(widths) and fields[0]:
                return values + [0.0] * (len(widths) - len(values))
        raise self.fail(f"cannot read {what} from {line[:60]!r}")


class _Header(NamedTuple):
    nodes: int
    elements: int
    materials: int
    fluxes: int
    axisymmetric: bool
    datum: float
    """The elevation from which the file's heads are measured."""
    unsaturated: int


def _header(cards: _Cards) -> _Header:
    parts = re.fullmatch(r"([ \d]{5,40}?)\s*(PLNE|AXSY)(.*)", cards.take("its counts"))
    if parts:
        counts = parts[1].split()
        counts = counts if len(counts) == 4 else [parts[1][start : start + 5].strip() for start in (0, 5, 10, 15)]
        # The datum, whether to find a flow net, the unit weight of water, and the unsaturated function.
        rest = re.fullmatch(rf"\s*([-+]?{_NUMBER})?\s*[TF]?\s*(?:{_NUMBER})?\s*?(?:\s([012]))?\s*", parts[3][:60])
        counts[3] = counts[3] or "0"
        if rest and all(count.isdigit() for count in counts):
            nodes, elements, materials, fluxes = map(int, counts)
            return _Header(
                nodes, elements, materials, fluxes, parts[2] == "AXSY", float(rest[1] or 0), int(rest[2] or 0)
            )
    raise cards.fail("expected the counts of nodes, elements, materials and flux cards, then PLNE or AXSY")


def _numbered(
    cards: _Cards, what: str, count: int, widths: list[int], between: Callable[[Floats, Floats, Floats], Floats]
) -> Floats:
    """A row for each number up to `count`. Those that the file skips are made by `between(last, next, steps)`."""
    if count > MAX_NODES:
        raise cards.fail(f"it has {count:,} {what}s, and the limit is {MAX_NODES:,}")
    rows: list[Floats] = []
    while len(rows) < count:
        row = np.array(cards.numbers(f"{what} {len(rows) + 1}", widths))
        if not len(rows) < row[0] <= (count if rows else 1) or row[0] % 1:
            raise cards.fail(f"expected {what} {len(rows) + 1}, or a later one up to {count}")
        if rows:
            rows += list(between(rows[-1], row, np.arange(1, row[0] - len(rows))[:, None]))
        rows.append(row)
    return np.array(rows).reshape(count, len(widths))


def _nodes_between(last: Floats, following: Floats, steps: Floats) -> Floats:
    """Evenly spaced. They share the earlier node's condition, with its value interpolated, if its flag is set."""
    rows = last + (following - last) * steps / (following[0] - last[0])
    rows[:, 2] = last[2]
    rows[:, [2, 5]] *= bool(last[1])
    return np.asarray(rows)


def _elements_between(last: Floats, following: Floats, steps: Floats) -> Floats:
    """Each has the material of the one before, and its node numbers plus one."""
    return np.asarray(last + steps * (last > 0) * np.array([1, 1, 1, 1, 1, 0]))


def read_seep2d(path: Path) -> Seep2d:
    cards = _Cards(path)
    title, header = cards.take("its title").strip(), _header(cards)
    nodes, elements, fluxes = header.nodes, header.elements, header.fluxes
    rows = (cards.numbers(f"material {number + 1}", [5, *[15] * 5]) for number in range(header.materials))
    materials = {int(row[0]): row[1:] for row in rows}
    table = _numbered(cards, "node", nodes, [5, 2, 3, 15, 15, 15], _nodes_between)
    listed = _numbered(cards, "element", elements, [5] * 6, _elements_between).clip(-1, 1e9).astype(np.intp)
    cells, points, code, value = listed[:, 1:5] - 1, table[:, 3:5], table[:, 2], table[:, 5]
    cells[:, 3] = np.where(cells[:, 3] < 0, cells[:, 2], cells[:, 3])
    if not elements or cells.min() < 0 or cells.max() >= nodes or not set(listed[:, 5].tolist()) <= set(materials):
        raise CaseError(f"{path}: it has no elements, or one uses a node or a material that is not listed.")
    if (odd := np.flatnonzero(~np.isin(code, [0, _HEAD, _EXIT]) | ((code == 0) & (value != 0)))).size:
        raise CaseError(
            f"{path}: node {odd[0] + 1} has a flow at a point, whose effect depends on the mesh. "
            "Spread it along an edge."
        )
    value = value + header.datum * (code == _HEAD)
    boundaries = _conditions(path, points, cells, code, value)
    for a, b, rate in (cards.numbers(f"flux card {i + 1}", [5, 5, 15]) for i in range(fluxes)):
        name = next(
            (key for key, (_, each) in boundaries.items() if each.get("rate") == rate),
            f"flux{sum(key.startswith('flux') for key in boundaries) + 1}",
        )
        edges = boundaries.get(name, (np.zeros((0, 2), dtype=np.intp),))[0]
        boundaries[name] = (
            np.vstack([edges, np.clip([a - 1, b - 1], -1, nodes).astype(np.intp)]),
            {"type": "flux", "rate": rate},
        )
    kind, warnings = _model(header, points[:, 1], code, value)
    return Seep2d(
        title,
        header.axisymmetric,
        header.unsaturated,
        materials,
        points,
        cells,
        listed[:, 5],
        boundaries,
        kind,
        warnings,
    )


def _model(header: _Header, z: Floats, code: Floats, value: Floats) -> tuple[str, list[str]]:
    """The kind of model, and any warnings. SEEP2D lets soil drain wherever the pressure is negative."""
    warnings = []
    if header.datum:
        warnings.append(f"Heads are elevations here: SEEP2D's datum, {header.datum:g}, has been added to them.")
    held = code == _HEAD
    if not (code == _EXIT).any():
        if not held.any() or value[held].min() >= z.max():
            return "saturated", warnings
        if not header.unsaturated and (value < z)[held].any():
            sucks = "A fixed head is below its own node, which a sharp water table cannot allow."
            return "saturated", [*warnings, f"{sucks} The soil is taken as saturated, where SEEP2D would drain it."]
    return "richards" if header.unsaturated else "free-surface", warnings


def _conditions(path: Path, points: Floats, cells: Ints, code: Floats, value: Floats) -> BoundaryConditions:
    """SEEP2D marks nodes. An edge of the mesh takes the condition that both its nodes have."""
    sides = Counter(
        (min(a, b), max(a, b))
        for cell in cells.tolist()
        for a, b in zip(cell, [*cell[1:], cell[0]], strict=True)
        if a != b
    )
    groups: dict[tuple[str, float], list[tuple[int, int]]] = {}
    for (a, b), count in sides.items():
        kinds, level = {code[a], code[b]}, float(value[a if code[a] == _HEAD else b])
        if count > 1 or 0 in kinds:
            continue
        if kinds == {_HEAD}:
            groups.setdefault(("head", level) if value[a] == value[b] else ("sloping_head", 0), []).append((a, b))
        elif kinds == {_EXIT} or level <= points[[a, b], 1].min():
            groups.setdefault(("exit_face", 0), []).append((a, b))
        elif level <= points[a if code[a] == _EXIT else b, 1]:
            groups.setdefault(("waterline", level), []).append((a, b))
    covered = {node for edges in groups.values() for edge in edges for node in edge}
    if lone := sorted(set(np.flatnonzero(code).tolist()) - covered):
        raise CaseError(
            f"{path}: node {lone[0] + 1} has a condition that no edge of the boundary shares, "
            "so its effect depends on the mesh."
        )
    found: BoundaryConditions = {}
    for (kind, level), edges in sorted(groups.items(), key=lambda item: (item[0][0], -item[0][1])):
        ends = np.unique(edges)
        tables: dict[str, dict[str, Any]] = {
            "head": {"type": "head", "head": level},
            "sloping_head": {"type": "head", "head_at": np.column_stack([points[ends], value[ends]]).tolist()},
            "exit_face": {"type": "seepage"},
            "waterline": {"type": "water", "level": level},
        }
        number = 1 + sum(name.startswith(kind) for name in found) if kind in ("head", "waterline") else ""
        found[f"{kind}{number}"] = np.array(edges), tables[kind]
    return found


def as_tables(path: Path) -> dict[str, Any]:
    """The case that a model stands for. It states no units, so its numbers are labelled with the default ones."""
    model = read_seep2d(path)
    kind, soils = model.kind, []
    for number in sorted(set(model.material.tolist())):
        major, minor, angle, first, second = model.materials[number]
        soil: dict[str, Any] = {"name": f"material{number}", "k": major, "k_vertical": minor, "angle": angle}
        # Steady flow needs conductivity alone, so water content is left as effective saturation.
        contents = {"theta_r": 0, "theta_s": 1}
        if kind == "richards" and model.unsaturated == 1:
            soil["retention"] = {"kind": "gardner", "alpha": 1 / abs(second or 1), **contents}
            soil["relative_conductivity"] = {"kind": "linear-front", "least": first, "suction": abs(second)}
        elif kind == "richards":
            soil["retention"] = {"kind": "van-genuchten", "alpha": first, "n": second, **contents}
        soils.append(soil)
    return {
        "title": model.title,
        "geometry": {"kind": "file", "path": path.name, "axisymmetric": model.axisymmetric},
        "soil": soils,
        "boundary": {name: table for name, (_, table) in model.boundaries.items()},
        "model": {"kind": kind},
    }


def is_project(path: Path) -> bool:
    return path.suffix.lower() == ".s2d"


def read(path: Path) -> Project:
    comments = {
        "geometry": "The mesh, with the edges that each boundary covers. Soils and conditions are those given below.",
        "soil": "SEEP2D states no units. If they are not m and d, add a [units] table with its length and time.",
    }
    return Project("SEEP2D", as_tables(path), comments, copied=[path])
