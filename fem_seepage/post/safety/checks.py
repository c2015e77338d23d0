"""The factor of each check at its worst place.

A column of length L floats when the head at its foot exceeds that at its top by L times the critical gradient,
(unit weight - that of water) / that of water: the effective stress at its foot is then zero.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem_seepage.arrays import Floats, Mask
from fem_seepage.case.schema.case import Case
from fem_seepage.case.schema.safety import Heave, Uplift
from fem_seepage.errors import CaseError
from fem_seepage.flow.state import Flow
from fem_seepage.post.safety import columns as shapes
from fem_seepage.post.safety.columns import Columns
from fem_seepage.post.safety.cover import Cover, WaterState
from fem_seepage.post.safety.overburden import unit_weights, unweighed
from fem_seepage.post.safety.saturated_part import SaturatedPart
from fem_seepage.post.sampling import once_per_mesh
from fem_seepage.soils import water

_LEAST_GRADIENT = 1e-9
"""Below this, a gradient is the rounding of water at rest."""
_LEAST_FACTOR = 1e-6
"""Given to a column that is lighter than water, so that every factor has a logarithm."""
LARGEST_HELD = 100
"""Factors above this are not held to the tolerance: their gradients are too near zero for a relative error."""


@dataclass(frozen=True)
class Worst:
    index: int
    """Among the check's places."""
    place: Floats
    factor: float | None
    """None where the water does not push outward."""
    gradient: float
    critical_gradient: float
    length: float
    outer_head: float
    total_stress_factor: float | None
    factor_at_holes: float | None
    """The least of the places that are left out of `factor`, since their verticals meet a hole."""
    gradient_into_holes: float | None
    """The largest, from the foot of a column to the drain or open hole above it."""


def _excess_heads(case: Case, columns: Columns, inner: Floats, outer: Floats) -> Floats:
    """The head at each column's inner end over that at its outer end. Suction neither lifts soil nor holds it down."""
    excess = inner - outer
    if case.model.kind == "saturated":
        return np.asarray(excess)
    return np.where(inner > columns.inner.z, excess, np.minimum(excess, 0))


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


class Check:
    """One `[safety.NAME]` table on one mesh."""

    def __init__(self, cover: Cover, name: str) -> None:
        self.case, self.cover = cover.problem.case, cover
        self.key, self.table = f"safety.{name}", self.case.safety[name]
        self.columns = columns = self._columns()
        self._length, above = columns.mean(columns.length), columns.overburden
        self.at_holes = self.under_drains = np.zeros(len(columns.places), dtype=bool)
        if above and isinstance(self.table, Uplift):
            self.at_holes = above.meets_hole & ~above.meets_hole.all()
            self.under_drains = above.buried & cover.wet[above.first_facet]
        drains = not above and self.case.model.kind != "saturated"
        self._saturated = SaturatedPart(cover.mesh, columns) if drains else None
        # Over closed ground and holes, a soil with no unit weight is taken as the lightest, and a note says so.
        self._unweighed = unweighed(self.case, columns.mean(columns.thickness), self._length)
        if above and any(soil.unit_weight for soil in self.case.soil):
            to_open_ground = columns.mean((cover.wet[above.facet] & ~above.buried).astype(float)) > 0.5
            self._unweighed &= (to_open_ground | ~to_open_ground.any())[:, None]
        # In a transient run any place may become the worst, and that must not stop the run halfway.
        if self._unweighed.any(axis=1).all() or (self.case.time and self._unweighed.any()):
            raise self._no_weight(self._unweighed)

    def _columns(self) -> Columns:
        table, mesh = self.table, self.cover.mesh
        if isinstance(table, Heave):
            return shapes.beside_wall(self.cover, self.key, table)
        if isinstance(table, Uplift):
            return (shapes.under_floor if table.floor else shapes.through_layer)(self.cover, self.key, table)
        facets = np.flatnonzero(mesh.on(table.boundary))
        columns = shapes.behind_exit(self.cover.problem, mesh, self.case.order, facets, table.depth)
        if columns.length.max() < 0.999 * table.depth:
            raise CaseError(
                f"{self.key}.depth = {table.depth:g}: the soil behind '{table.boundary}' is not that thick."
            )
        return columns

    def _no_weight(self, missing: Mask) -> CaseError:
        soil = self.case.soil[int(missing.sum(axis=0).argmax())].name
        return CaseError(
            f"{self.key}: the soil '{soil}' has no unit_weight. Give it its saturated unit weight, such as 19 (kN/m3)."
        )

    @cached_property
    def _soil_weight(self) -> Floats:
        return np.asarray(self.columns.thickness @ unit_weights(self.case) / water.UNIT_WEIGHT)

    def worst(self, state: WaterState) -> Worst:
        columns, above, inner = self.columns, self.columns.overburden, state.heads(self.columns.inner)
        outer = above.head_on_top(state) if above else np.maximum(state.heads(columns.outer), columns.outer.z)
        gradient = columns.mean(_excess_heads(self.case, columns, inner, outer)) / self._length
        if self._saturated:
            gradient = np.where(inner > columns.inner.z, gradient, self._saturated.gradients(state.heads))
        critical = columns.mean(above.weight(state) if above else self._soil_weight) / self._length - 1
        pushed = gradient > _LEAST_GRADIENT
        if self._unweighed[pushed].any():
            raise self._no_weight(self._unweighed[pushed])
        factors = np.where(pushed, critical / np.where(pushed, gradient, 1), np.inf)
        factors = np.where(critical < np.minimum(gradient, 0), 0, factors).clip(_LEAST_FACTOR)
        own = np.where(self.at_holes, np.inf, factors)
        index = int(own.argmin() if np.isfinite(own).any() else np.where(self.at_holes, -np.inf, gradient).argmax())
        total = into_holes = None
        if isinstance(self.table, Uplift) and (pressure := inner[index] - columns.inner.z[index]) > 0:
            # Soil and standing water weigh as much as the pore pressure, and the margin that is left.
            total = float(1 + (critical - gradient)[index] * self._length[index] / pressure)
        if above and self.under_drains.any():
            fall = inner - np.maximum(state.heads(above.first), above.first.z)
            into_holes = max(float((fall / (above.first.z - columns.inner.z).clip(1e-300))[self.under_drains].max()), 0)
        return Worst(
            index,
            columns.places[index],
            _finite(own[index]),
            float(gradient[index]),
            float(critical[index]),
            float(self._length[index]),
            float(columns.mean(outer)[index]),
            total,
            _finite(factors[self.at_holes].min(initial=np.inf)),
            into_holes,
        )

    def outline(self, index: int) -> Floats:
        """Rows of (x, z) for drawing a place: round its prism, or along its column."""
        columns = self.columns
        count = len(columns.length) // len(columns.places)
        own = slice(index * count, (index + 1) * count)
        top = columns.outer.points[own].copy()
        if columns.overburden:
            top[:, 1] += columns.overburden.floor_thickness[own]
        return np.vstack([columns.inner.points[own], top[::-1]])


@once_per_mesh
def cover_of(flow: Flow) -> Cover:
    return Cover(flow.problem, flow.mesh)


@once_per_mesh
def checks_on(flow: Flow) -> dict[str, Check]:
    return {name: Check(cover_of(flow), name) for name in flow.problem.case.safety}


def refinement_goals(flow: Flow) -> tuple[Floats, Floats]:
    """The logarithm of each factor, whose change between meshes is held to the tolerance, and where it is read."""
    found = [(check, check.worst(WaterState.of(flow))) for check in checks_on(flow).values()]
    factors = [min(worst.factor or np.inf, LARGEST_HELD) for _, worst in found]
    return np.log(factors), np.array([check.outline(worst.index)[0] for check, worst in found])
