"""An analysis's points, lines and regions, and what it assigns to them."""

import re
from functools import cached_property
from typing import Any

import shapely
from shapely import ops

from fem_seepage.case.foreign.geostudio.analysis import Analysis
from fem_seepage.case.foreign.geostudio.elements import Element, Unreadable

_SHOWN = ("ID", "Name", "Mesh.*", "ResultGraphs", "Sketch.*", ".*Labels?", "Precision", "(Uses)?Locations")
"""What a geometry holds for its mesh and its pictures."""
_SETTINGS = ("CentralAngle", "(Element)?Thickness")
"""They scale the flows that GeoStudio prints, and no head."""
_OTHER_PHYSICS = r"\w+Uses([XYZ]Disp|Rotation|Thermal|Air|Contaminant|Gas)BCs"
_PLANE, _AXISYMMETRIC = ("2d", "twod", "2-dimensional", "twodimensional"), "axisymmetric"


class Drawing:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, number = analysis, analysis.element.number("GeometryId", 1)
        # A geometry goes by its position. Older projects have one, under another name.
        geometries = analysis.model.all("Geometries/Geometry") or analysis.model.all("GeometryItems")
        if number not in range(1, len(geometries) + 1):
            raise Unreadable(f"{analysis.subject} has no geometry")
        self._geometry = geometries[int(number) - 1].named(f"the geometry of {analysis.subject}")
        self.axisymmetric = self._is_axisymmetric()
        self._context = analysis.part("Contexts/Context")
        self._context.only(["AnalysisID", "IsDefined", r"\w+Uses(Materials|HydraulicBCs)", _OTHER_PHYSICS])
        self._points = {each.text("ID"): each for each in self._geometry.all("Points/Point")}
        self._lines = {each.text("ID"): each for each in self._geometry.all("Lines/Line")}

    def _is_axisymmetric(self) -> bool:
        own = [*_SHOWN, "Points", "Lines", "Regions", "Settings"]
        coordinates = self._analysis.model.child("Coordinates/EngCoords")
        views = [coordinates.text("View").lower()] * bool(coordinates.text("View"))
        for element, known in ((self._geometry, own), (self._geometry.child("Settings"), _SETTINGS)):
            for key in (key for key in element.keys if not re.fullmatch("|".join(known), key)):
                views.append(element.text(key).lower())
                if views[-1] not in (*_PLANE, _AXISYMMETRIC):
                    raise element.unknown(key)
        if set(views) - {*_PLANE, _AXISYMMETRIC}:
            raise coordinates.unknown("View")
        return _AXISYMMETRIC in views

    def assigned(self, what: str) -> dict[tuple[str, str], str]:
        """The number of the "Material" or "HydraulicBC" on each Region, Line or Point, by that word and its number."""
        found = {}
        for group in (each for each in self._context.all("*") if each.xml.tag.endswith(f"Uses{what}s")):
            for use in group.all("*"):
                kind, _, number = use.text("ID").rpartition("-")
                kind = kind.removesuffix("s") or group.xml.tag.partition("Uses")[0]
                if kind not in ("Region", "Line", "Point"):
                    raise Unreadable(f"{self._analysis.subject} has a {what} on {use.text('ID')}, which is not known")
                use.only(["ID", "Entry", "UsesID"])
                if (entry := use.text("Entry") or use.text("UsesID")) not in ("", "0"):
                    found[kind, number] = entry
        return found

    def point(self, number: str) -> tuple[float, float]:
        element = _defined(self._points, number, "point")
        if element.number("Z", 0):
            raise element.unknown("Z")
        return element.number("X"), element.number("Y")

    def line(self, number: str) -> Any:
        element = _defined(self._lines, number, "line")
        element.only(["ID", "PointID[12]", "Pinned", "IsMeshed", "Mesh.*", "Label"])
        return shapely.LineString([self.point(element.text(key)) for key in ("PointID1", "PointID2")])

    @cached_property
    def regions(self) -> dict[str, Any]:
        """Each one's shape, less that of any which lies within it."""
        drawn = {}
        for element in self._geometry.all("Regions/Region"):
            number, corners = element.text("ID"), re.findall(r"[^\s,]+", element.text("PointIDs"))
            element.named(f"region {number}").only(["ID", "PointIDs", "Mesh.*", "Label"])
            if len(corners) > 2:
                # An outline may go in to a hole and come back along the same line.
                outline = shapely.Polygon(map(self.point, corners))
                drawn[number] = shapely.make_valid(outline, method="structure", keep_collapsed=False)
                if abs(drawn[number].area - outline.area) > 1e-9 * outline.area:
                    raise Unreadable(f"region {number} crosses itself")
        shapes = dict(drawn)
        for number, shape in drawn.items():
            for other in (each for each in drawn.values() if each.area < shape.area and shape.contains(each)):
                shapes[number] = shapes[number].difference(other)
        return {number: shape for number, shape in shapes.items() if shape.area}


def _defined(elements: dict[str, Element], number: str, what: str) -> Element:
    if number not in elements:
        raise Unreadable(f"{what} {number} is used, but is not defined")
    return elements[number].named(f"{what} {number}")


def outlines(shape: Any) -> list[list[list[float]]]:
    """The corners of polygons without holes that make up a shape."""
    found = []
    for part in shapely.get_parts(shape):
        if part.interiors:
            x, (_, low, _, high) = shapely.Polygon(part.interiors[0]).point_on_surface().x, part.bounds
            found += outlines(ops.split(part, shapely.LineString([(x, low - 1), (x, high + 1)])))
        else:
            found.append(shapely.get_coordinates(part)[:-1].tolist())
    return found
