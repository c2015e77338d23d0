"""The equations of flow below a sharp water table, on a fixed mesh.

Each node has one unknown: its pressure head where that is positive. What a negative one means depends on
the triangle.

- In a *cut* triangle it extends the pressure past the water table, and the triangle conducts by the share of it
  that is wet, as in cut finite elements. This is of second order, and it follows a layer of water that is far
  thinner than the triangle.
- In an *upwind* triangle the pressure stays at zero, and the unknown measures the saturation, as in Alt's form
  of the problem. Sides conduct by the saturation of their upstream node. This is of first order, but
  monotone, and it carries water that trickles off a core or out of a perched layer.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from fem_seepage.arrays import Floats, Mask, flags, scatter_add
from fem_seepage.flow.boundary_conditions import BoundaryConditions
from fem_seepage.flow.boundary_exchange import boundary_arrays, boundary_exchange, empty_exchange, refund_evaporation
from fem_seepage.flow.free_surface import kernels, relaxation
from fem_seepage.flow.free_surface.ghost_penalty import ghost_penalty
from fem_seepage.flow.free_surface.setting import Setting
from fem_seepage.flow.free_surface.zones import NARROW_BAND, Zones
from fem_seepage.flow.solvers.newton import Balance

SUCTION = 1e-3
"""In an upwind triangle a negative unknown gives this share of itself as pressure, so no equation is empty."""
_MARGIN = 3e-3
"""Soil counts as wet above this share of the fall in head across its triangle. At zero, the wet share of a
triangle with a side on a seepage face would jump from 0 to 1."""
_FALLING_SATURATION = 0.03
"""Falling water above this saturation would disturb the extended pressure where it lands."""
_LAYER_SATURATION, _LAYER_DEPTH = 1e-2, 0.3
"""From this saturation, an upwinded node on a gentle bed stands for a layer of water. At full saturation the layer
is half of a triangle's height deep, which is about this share of its longest side."""
_SWEEPS = 2
"""Of relaxation after each step. On drawn sections the second saves more in steps than it costs."""


class FreeSurfaceEquations:
    """`head` is a guess, near which the cut triangles are set up."""

    step_lengths: tuple[float, ...] = (1, 0.5, 0.25, 0.1, 0.03)

    def __init__(self, setting: Setting, zones: Zones, head: Floats, suction: float = SUCTION) -> None:
        self.setting, self.upwind = setting, zones.upwind
        self.network = network = setting.network
        self.conductance = network.stiffness
        triangles, wet = network.start, head >= network.z
        self.alt_nodes = ~flags(triangles[~self.upwind], network.size)
        """Those that have upwind triangles only."""
        self.band = network.reach * np.where(self.alt_nodes, 1, NARROW_BAND)
        self._capacity = network.stiffness * max(np.ptp(head[wet]) if wet.any() else 0, 1e-6 * np.ptp(network.z))
        fall = np.minimum(np.ptp(head[triangles], axis=1), network.reach[triangles].min(axis=1))
        # A side that conducts negatively would drain a dry node. In saturated soil it must stay, for consistency.
        positive = network.conductance + setting.across(network.conductance * self.upwind[:, None]) >= 0
        pressed = (head > network.z) & ~self.upwind.all()
        self._scheme = kernels.Scheme(
            nodes=triangles,
            conductance=network.conductance,
            drop=network.drop,
            percolating=setting.percolation.drive,
            upwind=self.upwind,
            falling=setting.falling * zones.receiving[:, None],
            monotone=positive | (pressed[triangles] & pressed[network.end]),
            contrast=setting.contrast,
            floor=setting.floor,
            margin=_MARGIN * fall,
            band=self.band,
            suction=suction,
        )
        self._law = setting.law(head[triangles])
        self._jumps = ghost_penalty(network, wet, ~self.upwind, self._law[:, 0])
        self._jumps_transposed = self._jumps.T.tocsr()
        self._penalty, self._slots, self._diagonal = setting.pattern(self._jumps_transposed @ self._jumps)
        mixed = flags(triangles[self.upwind], network.size) & ~self.alt_nodes
        self._nodes = relaxation.nodes_of(setting, self.alt_nodes, mixed, network.widen(~wet, 1), self._penalty)

    def unknown_at(self, head: Floats) -> Floats:
        return np.asarray(head - self.network.z)

    def tied(self, unknown: Floats) -> Mask:
        return flags(self.setting.curves.nodes[self.setting.under_pressure(unknown)[1] < 0], len(unknown))

    def first_unknown(self, head: Floats) -> Floats:
        """From a guess at the heads, which does not say how wet the dry soil is."""
        pressure = head - self.network.z
        dry = self.alt_nodes & (pressure < -SUCTION * self.band)
        unknown = np.where(dry, -self.band * ~self.setting.percolation.floor, pressure)
        unknown = np.where(self.setting.conditions.fixed, self._nodes.highest, np.minimum(unknown, self._nodes.highest))
        self._relax(unknown)
        return unknown

    def head(self, unknown: Floats, as_guess: bool = False) -> Floats:
        """An upwinded node that is dry gets the head of its wet neighbours, which places the water table.

        `as_guess`, one in falling water gets no pressure, and one on a gentle bed the depth of what it carries.
        """
        network, reach = self.network, self.network.reach
        a, b = network.mesh.edges.nodes.T
        node, other = np.concatenate([a, b]), np.concatenate([b, a])
        pressed = unknown[other] > 0
        count = scatter_add(node, pressed, network.size)
        beside = scatter_add(node, pressed * (network.z[other] - network.z[node] + unknown[other]), network.size)
        level = np.where(count > 0, np.minimum(beside / np.maximum(count, 1), -1e-6 * reach), -reach)
        # No water can fall from a level base, so its nodes stay saturated at no pressure, however dry the soil is.
        base = self.setting.percolation.floor
        dry = self.alt_nodes & ((unknown < 0) | (base & (unknown == 0) & (count == 0)))
        if as_guess:
            saturation = self._saturation(unknown)[0] * ~base
            level = np.where((count == 0) & (saturation > _FALLING_SATURATION), -1e-6 * reach, level)
            layer = self.setting.on_gentle_bed & (saturation > _LAYER_SATURATION)
            level = np.where(layer, _LAYER_DEPTH * saturation * reach, level)
        return np.asarray(network.z + np.where(dry, level, unknown))

    def _saturation(self, unknown: Floats) -> tuple[Floats, Floats]:
        inside = (unknown < 0) & (unknown >= -self.band)
        return np.clip(1 + unknown / self.band, 0, 1), inside / self.band

    def _assemble(self, unknown: Floats) -> tuple[kernels.SideFlows, Floats, Floats, Floats]:
        network = self.network
        if self.setting.laws:
            local = unknown[network.start]
            pressure = np.where(self.upwind[:, None] & (local < 0), self._scheme.suction * local, local)
            self._law = self.setting.law(pressure + network.z[network.start])
        sides = kernels.SideFlows(np.empty(network.drop.shape), np.empty(network.drop.shape))
        outflow, conducting, entries = np.zeros(network.size), np.zeros(network.size), self._penalty.data.copy()
        kernels.assemble(self._scheme, unknown, self._law, self._slots, sides, outflow, conducting, entries)
        return sides, outflow, conducting, entries

    def sides(self, unknown: Floats) -> kernels.SideFlows:
        return self._assemble(unknown)[0]

    def first_order(self, unknown: Floats) -> Mask:
        """The upwind triangles, and the cut ones through which water falls."""
        start, end = self.network.start, self.network.end
        upper, lower = (np.where(self._scheme.falling > 0, a, b) for a, b in ((start, end), (end, start)))
        falls = (self._scheme.falling != 0) & (unknown > -self.band)[upper] & (unknown < 0)[lower]
        return np.asarray(self.upwind | falls.any(axis=1))

    def unmet(self, unknown: Floats, step: Floats | float = 0.0) -> Floats:
        """Evaporation that finds no water, where the soil is dry down to the base. It is linearised in a `step`."""
        saturation, derivative = self._saturation(unknown)
        return np.asarray(self.setting.demand * (1 - saturation - derivative * step))

    def balance(self, unknown: Floats, conditions: BoundaryConditions) -> Balance:
        network, setting, dofs = self.network, self.setting, conditions.dofs
        _, residual, conducting, entries = self._assemble(unknown)
        saturation, exchange = np.array(self._saturation(unknown)), empty_exchange(conditions.z.shape)
        pressure = np.array([unknown, np.ones(len(unknown))])
        boundary_exchange(boundary_arrays(conditions), pressure, saturation, dofs, True, exchange)
        unmet = setting.demand * (1 - saturation[0])
        residual += self._jumps_transposed @ (self._jumps @ (unknown + network.z))
        residual -= setting.percolation.source + unmet + conditions.total(exchange.inflow)
        # A dry hollow that nothing reaches would have no equation at all.
        diagonal = setting.demand * saturation[1] + setting.regularisation * (unknown <= 0)
        added, slope = setting.under_pressure(unknown)
        np.subtract.at(residual, setting.curves.nodes, added)
        np.subtract.at(diagonal, setting.curves.nodes, slope)
        entries[self._diagonal] += diagonal - conditions.total(exchange.derivative)

        def jacobian() -> Any:
            return csr_matrix((entries, self._penalty.indices, self._penalty.indptr), shape=self._penalty.shape)

        inflow = conditions.supply - setting.percolation.escape + exchange.inflow
        refund_evaporation(conditions.supply, setting.evaporation * setting.unmet_share(unmet), inflow)
        size = np.abs(unknown) + np.abs(network.z) + network.reach
        noise = 1e-15 * size * (conducting + self._penalty.data[self._diagonal])
        moved = float(np.abs(inflow).sum() + np.abs(added).sum()) + sum(map(abs, setting.source_flows.values()))
        return Balance(residual, jacobian, inflow, exchange.derivative, exchange.leaking, moved, noise, self._capacity)

    def limit_step(self, unknown: Floats, step: Floats, balance: Balance) -> Floats:
        if not self.upwind.all():
            # Dry soil leaves the Jacobian nearly singular, and one wild step would flood a film for good.
            step = np.minimum(step, np.where(unknown >= 0, unknown + self.network.reach, np.inf))
        moved = relaxation.limit_step(self._nodes, self.band, unknown, step)
        for _ in range(_SWEEPS):
            self._relax(moved)
        return moved

    def _relax(self, unknown: Floats) -> None:
        """Nodes at which a source feels the pressure are left to Newton's method."""
        nodes, curved = self._nodes, self.setting.curves.nodes
        if len(curved):
            nodes = nodes._replace(order=nodes.order[~flags(curved[unknown[curved] > 0], len(unknown))[nodes.order]])
        relaxation.relax(self._scheme, nodes, self._law, unknown)
