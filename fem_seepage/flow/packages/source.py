"""Distributed sources: what they hand to the solvers, and their lines of the budget."""

from collections.abc import Mapping
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from fem_seepage.arrays import Floats, scatter_add
from fem_seepage.case.schema.script import HEADS
from fem_seepage.case.timeseries import Series
from fem_seepage.errors import Diagnostic
from fem_seepage.flow.curves import NO_CURVES, PLACE, Curves, inflows, joined
from fem_seepage.flow.fem.network import Network
from fem_seepage.flow.packages.tabulation import LocalRate
from fem_seepage.flow.sources import as_met
from fem_seepage.meshing.mesh import triangle_samples

_SAMPLES = triangle_samples(4)
"""Barycentric coordinates at which a script's rate is sampled, to check its sum over the nodes."""
_TIMES, _PRESSURES = 9, (-1.0, -0.1, 0.1)
"""Of that check: so many times through the run, and these pressure heads, in heights of the section."""


class SourceTerms(NamedTuple):
    """At one time."""

    rates: dict[str, float]
    """Of each uniform source."""
    given: Floats
    """What is added at each node, whatever its head. Empty if there are no sources."""
    curves: Curves
    """Of a script's sources. The `PLACE` of a term is the position of its source in `SourcePackage.tabulated`.

    Above a sharp water table, what they add at zero pressure is in `given` too, so that it can percolate.
    """


class SourcePackage:
    """All the sources of a case, on linear elements."""

    def __init__(self, network: Network) -> None:
        self._network, problem = network, network.problem
        self._scripts = {name: each.script for name, each in problem.case.source.items() if each.script}
        self.tabulated: dict[str, LocalRate] = {}
        """A script's sources, whose rates and volumes the solver has to keep, each in a column of its own."""
        for name, script in self._scripts.items():
            volumes = network.source_volumes[name]
            nodes = np.flatnonzero(volumes)
            self.tabulated[name] = LocalRate(
                problem, script, f"source.{name}", network.mesh.points, nodes, volumes[nodes], boundary=False
            )
        self._curves: Curves | None = None if self._scripts else NO_CURVES

    @property
    def curve_series(self) -> list[Series]:
        """While one of these changes, the curves do."""
        return [series for script in self._scripts.values() for series in script.series.values()]

    def terms(self, time: float = 0.0, rates_at: float | None = None) -> SourceTerms:
        network, problem = self._network, self._network.problem
        if not problem.case.source:
            return SourceTerms({}, np.zeros(0), NO_CURVES)
        if self._curves is None or self.curve_series:
            parts = [rate.at(self._scripts[name].moment(time)) for name, rate in self.tabulated.items()]
            self._curves = joined(parts, range(len(parts)))
        rates, curves = problem.sources.rates(time, rates_at), self._curves
        given = network.source_inflow(rates)
        if self.tabulated and problem.case.model.kind == "free-surface":
            given += scatter_add(curves.nodes, inflows(curves, np.zeros(network.size))[0], network.size)
        return SourceTerms(rates, given, curves)

    @cached_property
    def warnings(self) -> list[str]:
        """A script's rate is read at the nodes, which may miss a sharp edge or a narrow peak."""
        errors = {name: self._sampling_error(name) for name, each in self._scripts.items() if each.takes("x", "z")}
        return [
            Diagnostic(
                f"source.{name}: its rate varies too sharply from place to place for the mesh, so its total may be "
                f"out by {100 * error:.2g} %. Give it a region that ends where the rate does, or set a smaller "
                "mesh.size.",
                "source",
                name,
            )
            for name, error in errors.items()
            if error > self._network.problem.case.tolerance
        ]

    def _sampling_error(self, name: str) -> float:
        """The most by which the sum over the nodes differs from a finer one, as a share of the largest total."""
        network, script = self._network, self._scripts[name]
        problem, mesh, volumes = network.problem, network.mesh, network.source_volumes[name]
        inside, nodes = problem.sources.triangles(mesh)[name], np.flatnonzero(volumes)
        points = _SAMPLES @ mesh.vertices[inside]
        finer = (mesh.areas[inside, None] * problem.breadth(points[..., 0])).ravel() / len(_SAMPLES)
        x, z = np.concatenate([mesh.points[nodes], points.reshape(-1, 2)]).T
        pressures = np.ptp(network.z) * np.array(_PRESSURES if script.takes(*HEADS) else [0.0])
        pressures = np.maximum(pressures, 0) if problem.case.model.kind == "free-surface" else pressures
        times = np.linspace(0, problem.case.time.end, _TIMES) if problem.case.time and script.series else [0.0]
        error, largest = 0.0, 1e-300
        for time, pressure in product(times, np.unique(pressures)):
            at = {"x": x, "z": z, "pressure_head": np.full(len(z), pressure), "head": z + pressure}
            at_nodes, between = np.split(script.call(f"source.{name}", "rate", float(time), at), [len(nodes)])
            error = max(error, abs(volumes[nodes] @ at_nodes - finer @ between))
            largest = max(largest, finer @ np.abs(between), volumes[nodes] @ np.abs(at_nodes))
        return float(error / largest)

    def by_source(self, curves: Curves, inflow: Floats) -> Floats:
        """Sum what each term adds, for each of the `tabulated` sources."""
        return scatter_add(curves.terms[:, PLACE].astype(np.intp), inflow, len(self.tabulated))

    def asked(self, rates: Mapping[str, float], tabulated: Floats) -> dict[str, float]:
        """What each source adds if it finds the water, from the uniform `rates` and the totals of the others."""
        return self._network.source_flows(rates) | dict(zip(self.tabulated, tabulated.tolist(), strict=False))

    def volumes(self, time: float, total: float, tabulated: Floats) -> dict[str, float]:
        """What each has added so far, of that `total`."""
        per_volume = {
            name: each.rate.integral(0, time) if isinstance(each.rate, Series) else each.rate * time
            for name, each in self._network.problem.case.source.items()
        }
        return as_met(self.asked(per_volume, tabulated), total)
