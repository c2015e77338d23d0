"""Where on a mesh the distributed sources act."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from fem_seepage.arrays import Floats, Mask
from fem_seepage.case.schema.case import Case
from fem_seepage.errors import CaseError, suggest
from fem_seepage.geometry.section import Section
from fem_seepage.meshing.mesh import Mesh


class Sources:
    """A source's `region` names a region of the section, or else a soil."""

    def __init__(self, case: Case, section: Section) -> None:
        self._tables, self._section, self._regions = case.source, section, section.regions
        used = {face.soil for face in section.faces}
        self._soils = {soil.name: index for index, soil in enumerate(case.soil) if index in used}
        known = dict.fromkeys([*self._regions, *self._soils])
        for name, source in case.source.items():
            if source.region not in known:
                raise CaseError(
                    f"source.{name}.region = '{source.region}': the section has no such region or soil. "
                    f"{suggest(source.region, known)}"
                )

    def rates(self, time: float = 0.0, rates_at: float | None = None) -> dict[str, float]:
        """Of each source, per unit volume. That of a script's source is not uniform, and is 0 here."""
        return {name: source.at(time, rates_at).rate for name, source in self._tables.items()}

    def shape(self, name: str) -> Any:
        """In which a source acts."""
        region, section = self._tables[name].region, self._section
        if region in self._regions:
            return self._regions[region]
        faces = zip(section.faces, section.polygons, strict=True)
        return shapely.union_all([shape for face, shape in faces if face.soil == self._soils[region]])

    def triangles(self, mesh: Mesh) -> dict[str, Mask]:
        """Those in which each source acts."""
        return {
            name: shapely.contains_xy(self._regions[source.region], mesh.centres)
            if source.region in self._regions
            else mesh.soil == self._soils[source.region]
            for name, source in self._tables.items()
        }

    def density(self, mesh: Mesh) -> Floats:
        """The sum of the rates in each triangle, at time 0."""
        return superpose(self.rates(), self.triangles(mesh), len(mesh.triangles))


def superpose(rates: Mapping[str, float], shapes: Mapping[str, Floats], size: int) -> Floats:
    """The sum over the sources of each one's rate times its array, such as its nodal volumes."""
    return sum((rate * shapes[name] for name, rate in rates.items()), np.zeros(size))


def as_met(asked: Mapping[str, float], total: float) -> dict[str, float]:
    """Flows or volumes of sources that add up to `total`. Sinks that find dry soil go short in proportion."""
    sinks = -sum(min(each, 0) for each in asked.values())
    met = 1 - (total - sum(asked.values())) / sinks if sinks else 1
    return {name: each * (met if each < 0 else 1) for name, each in asked.items()}
