"""Every type of boundary, reduced to a few numbers at each unknown on each facet."""

import copy
from collections.abc import Mapping
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from fem_seepage.arrays import Floats, Ints, Mask, flags, least, norm, scatter_add
from fem_seepage.case.schema import boundaries as types
from fem_seepage.case.timeseries import Series, sampled
from fem_seepage.errors import CaseError, place
from fem_seepage.flow.fem.space import Space
from fem_seepage.flow.problem import Problem

DRIEST_GROUND = -150.0
"""In metres, the pressure head at which evaporation fails unless the case gives another: about the wilting point."""
_RATE_KEYS = ("rate", "evaporation", "discharge")
"""Keys that set what is supplied, and leave the heads as they are."""


class BoundaryValues:
    """Arrays with a row for each facet and a column for each unknown on it.

    Water is supplied at a given rate, or leaves when the head would pass a target, or both. Where the
    contact is two-way it also enters when the head would fall below the target.
    """

    def __init__(self, problem: Problem, space: Space, boundaries: Mapping[str, types.Boundary] | None = None) -> None:
        self.problem, self.space = problem, space
        facets = space.mesh.facets
        self.dofs = np.ascontiguousarray(space.facet_dofs, dtype=np.intp)
        self.z = space.points[self.dofs, 1]
        self._slack = 1e-9 * float(np.ptp(self.z))
        """Heights closer than this are equal."""
        _, gauss, shapes, _ = space.line_rule
        breadth = problem.breadth(space.points[self.dofs, 0] @ shapes.T)
        self.weight: Floats = np.maximum((breadth * gauss) @ shapes, 0) * facets.arc_length[:, None]
        """The area of boundary that each entry stands for."""
        self.plan_area: Floats = self.weight * np.maximum(facets.normal[:, 1:], 0)

        self.target = np.full(self.z.shape, np.inf)
        self.two_way = np.zeros(self.z.shape, dtype=bool)
        self.resistance = np.zeros(len(facets))
        self.drainage = np.zeros(self.z.shape)
        """What free drainage takes when the soil is saturated."""
        self.rain = np.zeros(len(facets), dtype=bool)
        """Facets that are open to the weather."""
        self.pond_area = np.zeros(self.z.shape)
        self.driest = np.full(len(facets), -1.0)
        """The pressure head at which evaporation fails."""
        self.pump = np.full(len(facets), -1)
        self.owner = np.full(len(facets), "", dtype=object)
        """The name of the boundary whose condition holds on each facet."""
        self._facets: dict[str, Mask] = {}
        self._supplied_area: dict[str, Floats] = {}
        """For each boundary that has a rate, the area at each entry to which it applies."""

        self.boundaries = boundaries or {name: each.at(0) for name, each in problem.boundaries.items()}
        for name, boundary in self.boundaries.items():
            if not isinstance(boundary, types.Closed):
                on = self._facets[name] = space.mesh.on(name)
                if others := set(self.owner[on]) - {""}:
                    raise CaseError(
                        f"boundary.{name}: it overlaps '{min(others)}', and both have a condition. "
                        "Shorten one of them, or leave one closed."
                    )
                self.owner[on] = name
                self._set_heads(name, boundary, on)
        self.open_facets = np.flatnonzero(self.owner != "")
        self._set_rates()
        self._reduce()

    def updated(self, boundaries: Mapping[str, types.Boundary]) -> Self:
        """The same boundaries with the values of another time. Arrays that do not change are shared."""
        changed = {
            name: [key for key, value in vars(each).items() if value != getattr(self.boundaries[name], key)]
            for name, each in boundaries.items()
            if each is not self.boundaries[name]
        }
        if not any(changed.values()):
            return self
        later = copy.copy(self)
        later.boundaries = boundaries
        if moved := [name for name, keys in changed.items() if any(key not in _RATE_KEYS for key in keys)]:
            for array in ("target", "two_way", "resistance", "rain", "_supplied_area"):
                setattr(later, array, getattr(self, array).copy())
            for name in moved:
                later._set_heads(name, boundaries[name], self._facets[name])
            later._reduce()
        later._set_rates()
        return later

    def _set_heads(self, name: str, boundary: types.Boundary, on: Mask) -> None:
        """All of a condition but its rates."""
        z, mesh = self.z[on], self.space.mesh
        level = self.problem.level(name, boundary)
        match boundary:
            case types.Head():
                self.target[on] = z + (boundary.pressure_head or 0) if level is None else level
                self.two_way[on] = True
                if boundary.head_at:
                    self.target[on] = self._varying_head(name, np.array(boundary.head_at), on)
                if self.problem.case.model.kind == "free-surface":
                    # This model knows no suction: where the head is below the boundary, it is open to the air.
                    self.two_way[on] = self.target[on] >= z - self._slack
                    self.target[on] = np.maximum(self.target[on], z)
            case types.Water() | types.Drain():
                assert level is not None
                self._submerge(on, level)
                self.two_way[on] &= isinstance(boundary, types.Water)
                self.resistance[on] = boundary.resistance
                if isinstance(boundary, types.Water) and boundary.has_weather:
                    self._expose(name, boundary, on, self._share_above(level))
            case types.Seepage():
                self.target[on] = z
            case types.Flux():
                self._supplied_area[name] = self.weight * on[:, None]
            case types.Rain():
                self.target[on] = z + boundary.max_ponding
                self.pond_area[on] = self.plan_area[on]
                self._expose(name, boundary, on, np.ones(self.z.shape))
            case types.Pump():
                self.pump[on] = list(self.problem.pumps).index(name)
            case types.Leaky():
                self.target[on], self.two_way[on] = boundary.head, True
                self.resistance[on] = boundary.resistance
            case types.FreeDrainage():
                falling = -self.problem.tensors(mesh, mesh.facets.triangle[on])[:, :, 1]
                falling *= self.problem.free_fall[mesh.soil[mesh.facets.triangle[on]], None]
                outward = (falling * mesh.facets.normal[on]).sum(axis=1)
                self.drainage[on] = np.maximum(outward, 0)[:, None] * self.weight[on]

    def _expose(self, name: str, boundary: types.Rain | types.Water, on: Mask, share: Floats) -> None:
        """Open a share of each facet to the weather."""
        self._supplied_area[name] = self.plan_area * share * on[:, None]
        self.rain[on] = share[on].any(axis=1)
        self.driest[on] = boundary.min_pressure_head or DRIEST_GROUND * self.problem.case.units.metre

    def _share_above(self, level: float) -> Floats:
        """Of each facet, at each of its entries."""
        top, height = self.z.max(axis=1, keepdims=True), np.ptp(self.z, axis=1, keepdims=True)
        share = np.clip((top - level - self._slack) / np.maximum(height - self._slack, self._slack), 0, 1)
        return np.broadcast_to(share, self.z.shape)

    def _set_rates(self) -> None:
        self.supply, self.rainfall, self.drying = np.zeros((3, *self.z.shape))
        """All that is given, whatever the head; the rain in that; and the evaporation that fails at `driest`."""
        for name, area in self._supplied_area.items():
            boundary = self.boundaries[name]
            if isinstance(boundary, types.Flux):
                self.supply += boundary.rate * area
            elif isinstance(boundary, types.Rain | types.Water):
                rate, evaporation = boundary.rate or 0.0, boundary.evaporation or 0.0
                self.supply += (rate - evaporation) * area
                self.rainfall += max(rate, 0) * area
                if self.problem.case.model.kind == "richards":
                    self.drying += (evaporation - min(rate, 0)) * area
        self.pumped: list[float] = [each.discharge for each in self.boundaries.values() if isinstance(each, types.Pump)]

    @property
    def head_series(self) -> list[Series]:
        """Those that change more than a rate, so that `rate_table` cannot stand for them."""
        tables = self.problem.boundaries.values()
        return [series for each in tables for key, series in each.series.items() if key not in _RATE_KEYS]

    @property
    def supplied_area(self) -> Floats:
        """To which the rates of each facet's boundary apply, at each entry."""
        return sum(self._supplied_area.values(), np.zeros(self.z.shape))

    def rate_table(self, times: Floats) -> Floats:
        """For each time and each named boundary: `supply`, `rainfall` and `drying` per unit area, and `pumped`."""
        table = np.zeros((len(times), len(self.problem.boundaries), 4))
        for column, boundary in enumerate(self.problem.boundaries.values()):
            given = (getattr(boundary, key, None) for key in _RATE_KEYS)
            rate, evaporation, discharge = (sampled(0.0 if each is None else each, times) for each in given)
            table[:, column, 0], table[:, column, 3] = rate - evaporation, discharge
            if isinstance(boundary, types.Rain | types.Water):
                table[:, column, 1] = np.maximum(rate, 0)
                if self.problem.case.model.kind == "richards":
                    table[:, column, 2] = evaporation - np.minimum(rate, 0)
        return table

    def _varying_head(self, name: str, given: Floats, on: Mask) -> Floats:
        """Linear along each straight piece of the boundary, between the heads given at its ends."""
        section = self.problem.section
        ends = section.vertices[section.segments[self.space.mesh.facets.segment[on]]]
        distance, nearest = KDTree(given[:, :2]).query(ends)
        if distance.max() > 1e-6 * self.space.mesh.span:
            raise CaseError(
                f"boundary.{name}.head_at: it has no row for the corner "
                f"at {place(ends[distance == distance.max()][0])}."
            )
        along = norm(self.space.points[self.dofs[on]] - ends[:, :1]) / norm(ends[:, 1:] - ends[:, :1])
        return np.asarray(given[nearest[:, :1], 2] + along * np.diff(given[nearest, 2], axis=1))

    def _submerge(self, on: Mask, level: float) -> None:
        below = self.z[on] <= level + self._slack
        self.target[on] = np.where(below, level, self.z[on])
        # A level at the very foot of a boundary wets a single point, through which nothing can enter.
        wetted = (self.z[on] < level - self._slack).any() or below.all(axis=1).any()
        self.two_way[on] = below & wetted

    def _reduce(self) -> None:
        size = self.space.size
        self.direct: Mask = np.isfinite(self.target) & (self.resistance == 0)[:, None]
        self.conductance: Floats = self.weight / np.where(self.resistance > 0, self.resistance, np.inf)[:, None]
        self.limit = least(self.dofs[self.direct], self.target[self.direct], size)
        """The highest head at each unknown."""
        fixing = self.direct & self.two_way
        self.fixed = flags(self.dofs[fixing], size)
        """Unknowns whose head is the limit, whichever way the water goes."""
        self.limit[self.dofs[fixing]] = self.target[fixing]

    def with_levels(self, levels: Floats) -> Self:
        """These conditions, with the water in each pumped boundary standing at a level."""
        if not len(levels):
            return self
        filled = copy.copy(self)
        filled.target, filled.two_way = self.target.copy(), self.two_way.copy()
        for pump, level in enumerate(levels):
            on = self.pump == pump
            if self.problem.case.model.kind == "saturated":
                filled.target[on], filled.two_way[on] = level, True
            else:
                filled._submerge(on, level)
                filled.two_way[on] |= self.z[on] <= self.z[on].min()
        filled._reduce()
        return filled

    def without_holding(self, unknowns: Mask) -> Self:
        """These conditions, with the heads of some unknowns no longer fixed. They keep their limits."""
        released = copy.copy(self)
        released.two_way, released.fixed = self.two_way & ~unknowns[self.dofs], self.fixed & ~unknowns
        return released

    def pump_dofs(self) -> list[Ints]:
        return [np.unique(self.dofs[self.pump == pump]) for pump in range(len(self.pumped))]

    def pump_floors(self) -> Floats:
        """The lowest level to which each pump can draw."""
        if self.problem.case.model.kind == "saturated":
            return np.full(len(self.pumped), -np.inf)
        return np.array([self.z[self.pump == pump].min() for pump in range(len(self.pumped))])

    def total(self, entries: Floats) -> Floats:
        """Sum the entries at each unknown."""
        return scatter_add(self.dofs, entries, self.space.size)

    def leakage(self, head: Floats, leaking: Mask) -> Floats:
        """The flow into the soil through resistances, at the entries that are in contact."""
        return np.asarray(self.conductance * (np.where(leaking, self.target, head) - head))
