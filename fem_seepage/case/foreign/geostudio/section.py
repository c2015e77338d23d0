"""One analysis as the tables of a case: its soil, and its conditions placed on the edges of that."""

import re
from collections.abc import Container
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from fem_seepage.case.foreign.geostudio import materials
from fem_seepage.case.foreign.geostudio.analysis import Analysis
from fem_seepage.case.foreign.geostudio.conditions import condition, scaled
from fem_seepage.case.foreign.geostudio.drawing import Drawing, outlines
from fem_seepage.case.foreign.geostudio.elements import Element, Unreadable

_NEAR = 1e-7
"""As a share of the section's size, shapes this close touch."""


@dataclass
class _Placed:
    """A condition, and the straight pieces that it acts on."""

    element: Element
    table: dict[str, Any]
    lines: list[Any] = field(default_factory=list)
    walls: list[Any] = field(default_factory=list)
    """Those inside the soil."""


def _key(name: str, taken: Container[str]) -> str:
    """One that needs no quotes in TOML or in `--set`."""
    plain = found = re.sub(r"\W+", "_", name.lower()).strip("_") or "unnamed"
    count = 1
    while found in taken:
        found = f"{plain}_{(count := count + 1)}"
    return found


class Section:
    """`tables` and `comments` are a `Project`'s. `shape` is that of all the soil."""

    def __init__(self, analysis: Analysis) -> None:
        analysis.check()
        self.analysis, units = analysis, analysis.units
        self._drawing, self._placed = Drawing(analysis), dict[str, _Placed]()
        self._uses = self._drawing.assigned("HydraulicBC")
        self.comments: dict[str, str] = {}
        filled = self._filled()
        held = {number for kind, number in self._uses if kind == "Region" and number in filled}
        if not (soil := {number: material for number, material in filled.items() if number not in held}):
            raise Unreadable(f"{analysis.subject} has no region with a hydraulic material. Assign one in GeoStudio")
        self.shape = shapely.union_all([self._drawing.regions[number] for number in soil])
        self.near = _NEAR * float(np.ptp(np.reshape(self.shape.bounds, (2, 2)), axis=0).max())
        self._held = shapely.union_all([self._drawing.regions[number] for number in held]).buffer(self.near)
        richards = any(map(materials.drains, soil.values()))
        self.tables: dict[str, Any] = {
            "units": {"length": units.length, "time": units.time},
            "model": {"kind": "richards" if richards else "saturated"},
            "geometry": {"kind": "polygons", "axisymmetric": self._drawing.axisymmetric or None, "regions": {}},
            "soil": [],
            "boundary": {},
        }
        self._add_soils(soil, richards)
        self._place_regions(sorted(held))
        self._place_lines()
        self._check_points()
        for each in self._placed.values():
            self._add_boundaries(each)
        if analysis.transient:
            self.tables["time"] = analysis.period()

    def _filled(self) -> dict[str, Element]:
        """The material of each region that takes part."""
        found, name = {}, self.analysis.name
        for (kind, number), entry in self._drawing.assigned("Material").items():
            material = self.analysis.model.by_id("Materials/Material", entry, "the material")
            if kind != "Region" and material.text("SeepModel") not in ("", "None"):
                raise Unreadable(f"{material.subject} is on {kind.lower()} {number}. Draw it as a thin region")
            if materials.is_active(material) and number in self._drawing.regions:
                found[number] = material
        if found and (empty := [number for number in self._drawing.regions if number not in found]):
            which = f"Region{'s' * (len(empty) > 1)} {', '.join(empty)}"
            self.analysis.left_out.append(f"{which}, with no hydraulic material in '{name}'")
        return found

    def _add_soils(self, filled: dict[str, Element], richards: bool) -> None:
        regions, soils = self.tables["geometry"]["regions"], dict[str, dict[str, Any]]()
        for number, material in filled.items():
            if (entry := material.text("ID")) not in soils:
                table, comment = materials.soil(self.analysis, material, richards)
                name = _key(material.text("Name"), [each["name"] for each in soils.values()])
                soils[entry] = {"name": name, "regions": [], **table}
                self.comments[f"soil.{name}"] = f"From {material.subject}."
                self.comments |= {f"soil.{name}.retention": comment} if richards else {}
            for outline in outlines(self._drawing.regions[number]):
                regions[name := _key(f"region{number}", regions)] = outline
                soils[entry]["regions"].append(name)
        self.tables["soil"] = list(soils.values())

    def _condition(self, entry: str) -> _Placed:
        if entry not in self._placed:
            element = self.analysis.model.by_id("BCs/BC", entry, "the boundary condition")
            self._placed[entry] = _Placed(element, condition(self.analysis, element))
        return self._placed[entry]

    def _pieces(self, line: Any) -> tuple[list[Any], list[Any]]:
        """The straight pieces of a line that lie along the edge of the soil, and those inside it."""
        corners = shapely.points(shapely.get_coordinates(self.shape))
        along, inside = [], []
        for ends in pairwise(shapely.get_coordinates(line)):
            stroke = shapely.LineString(ends)
            stops = [*ends, *shapely.get_coordinates(corners[shapely.dwithin(stroke, corners, self.near)])]
            stops.sort(key=lambda point: stroke.project(shapely.Point(point)))
            for piece in (shapely.LineString(pair) for pair in pairwise(stops)):
                if piece.length > self.near and shapely.dwithin(self.shape.boundary, piece.centroid, self.near):
                    along.append(piece)
                elif piece.length > self.near and self.shape.contains(piece.centroid):
                    inside.append(piece)
        return along, inside

    def _place_regions(self, numbers: list[str]) -> None:
        """A head that is fixed throughout a region leaves nothing to solve there. It acts on the region's edge."""
        for number in numbers:
            placed = self._condition(self._uses["Region", number])
            if placed.table["type"] != "head":
                raise Unreadable(f"{placed.element.subject} is on region {number}, where only a head can be read")
            for ring in shapely.get_rings(shapely.get_parts(self._drawing.regions[number])):
                placed.lines += self._pieces(ring)[0]
            self.analysis.notes.append(
                f"Region {number} has its head fixed throughout, by {placed.element.subject}. "
                "So it is not solved, and its edge has that head."
            )

    def _place_lines(self) -> None:
        for number, entry in ((number, entry) for (kind, number), entry in self._uses.items() if kind == "Line"):
            along, inside = self._pieces(line := self._drawing.line(number))
            # The head of a region prevails on its edge.
            along = [each for each in along if not self._held.contains(each)]
            if not (along or inside):
                if not self._held.contains(line):
                    self.analysis.left_out.append(
                        f"The condition on line {number} in '{self.analysis.name}', which touches no soil"
                    )
                continue
            placed = self._condition(entry)
            if inside and placed.table["type"] not in ("head", "closed"):
                raise Unreadable(
                    f"{placed.element.subject} is on line {number}, inside the soil, where only a head can be read"
                )
            placed.lines += along
            placed.walls += inside * (placed.table["type"] == "head")

    def _check_points(self) -> None:
        """No water can pass through a point, so a condition there acts only through the size of GeoStudio's elements.

        It is accepted where the line that it is on does the same.
        """
        for number, entry in ((number, entry) for (kind, number), entry in self._uses.items() if kind == "Point"):
            point = shapely.Point(self._drawing.point(number))
            if not shapely.dwithin(self.shape, point, self.near) or self._condition(entry).table["type"] == "closed":
                continue
            own = self._condition(entry)
            lines = (
                each
                for each in self._placed.values()
                if shapely.dwithin([*each.lines, *each.walls, None], point, self.near).any()
            )
            if not any(self._same_head(own.table, each.table, point.y) for each in lines):
                raise Unreadable(
                    f"{own.element.subject} is on point {number}, so its effect depends on the mesh. "
                    "Put it on a short line, or on the edge of an opening as large as the drain"
                )
            self.analysis.left_out.append(
                f"{own.element.subject[0].upper()}{own.element.subject[1:]} on point {number} in "
                f"'{self.analysis.name}', since the line there has the same head"
            )

    def _same_head(self, first: dict[str, Any], second: dict[str, Any], z: float) -> bool:
        heads = [_head(each, z) for each in (first, second)]
        return first == second or (None not in heads and bool(np.ptp(np.array(heads)) <= self.near))

    def _add_boundaries(self, placed: _Placed) -> None:
        """One for each unbroken stretch, since a line of a case is one path."""
        geometry, boundaries = self.tables["geometry"], self.tables["boundary"]
        for group, pieces in (("lines", placed.lines), ("walls", placed.walls)):
            for table, alike in self._by_slope(placed, pieces):
                for path in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(alike))):
                    name = _key(placed.element.text("Name"), boundaries)
                    geometry.setdefault(group, {})[name] = shapely.get_coordinates(path).tolist()
                    boundaries[name] = table
                    self.comments[f"boundary.{name}"] = f"From {placed.element.subject}." + (
                        " Its rate here is per unit of horizontal area." * (table["type"] == "rain")
                    )

    def _by_slope(self, placed: _Placed, pieces: list[Any]) -> list[tuple[dict[str, Any], list[Any]]]:
        """Rain is per unit of horizontal area, and GeoStudio's flux per unit area of the ground."""
        if placed.table["type"] != "rain":
            return [(placed.table, pieces)]
        groups: dict[float, list[Any]] = {}
        for piece in pieces:
            width, above = piece.bounds[2] - piece.bounds[0], (piece.centroid.x, piece.centroid.y + 100 * self.near)
            if width < 1e-3 * piece.length or shapely.contains_xy(self.shape, *above):
                raise Unreadable(
                    f"{placed.element.subject} is a flux with a seepage-face review, on an edge that does not face up"
                )
            groups.setdefault(round(piece.length / width, 9), []).append(piece)
        rate = placed.table["rate"]
        return [(placed.table | {"rate": scaled(rate, factor)}, alike) for factor, alike in groups.items()]


def _head(table: dict[str, Any], z: float) -> float | None:
    """At an elevation, if a condition holds one that does not change."""
    value = next((table[key] for key in ("head", "level", "pressure_head") if key in table), None)
    if isinstance(value, float):
        return z + value if "pressure_head" in table else max(value, z) if "level" in table else value
    return z if table["type"] in ("seepage", "rain") else None
