"""The numbers of a transient run at each output time, and its water balance."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_seepage.case.schema.boundaries import Rain, Water
from fem_seepage.case.timeseries import Series
from fem_seepage.flow.richards.discretisation import Discretisation
from fem_seepage.flow.sources import as_met
from fem_seepage.flow.state import Flow
from fem_seepage.flow.stepping.time_state import (
    EVAPORATION,
    INFLOW,
    INTERIOR,
    RAIN,
    ROOTS,
    RUNOFF,
    SOURCES,
    THROUGHPUT,
    TimeState,
)
from fem_seepage.post.forced_flux import FluxWatch
from fem_seepage.post.monitor import Monitor, Totals
from fem_seepage.post.results import Results
from fem_seepage.post.summary import readings

_AT_REST = 1e-5
"""At rest nothing moves, and the rounding of the stored water would pass for the whole of it. So the balance error is
a share of at least this much of that water."""


class Recorder:
    """`first` is the run's first state, `flow` is any on its mesh, and `monitor` is that of a checkpoint."""

    def __init__(
        self, model: Discretisation, first: TimeState, flow: Flow, monitor: Mapping[str, Any] | None = None
    ) -> None:
        self._model, self._first, self.monitor = model, first, Monitor(flow, monitor)
        mesh, boundaries = model.space.mesh, model.problem.boundaries
        self._facets = {name: mesh.on(name) for name in mesh.boundaries}
        self._rained_on = np.array([isinstance(boundaries[name], Rain) for name in mesh.boundaries], dtype=float)
        self._forced = FluxWatch(flow)

    def watch(self, now: TimeState, flow: Flow | None = None) -> None:
        """Show the monitor a step's end; or the start, with its `flow`."""
        count, volumes = len(self._facets), now.volumes[0]
        flows = np.array(list(flow.boundary_flows.values())) if flow else now.flows[0, INFLOW, :count]
        # The weather on a bank is part of the flow of its open water.
        by_weather, interior = (volumes[:, :count] @ self._rained_on).tolist(), volumes[INTERIOR].tolist()
        totals = Totals(
            volumes[INFLOW, :count],
            by_weather[RAIN],
            by_weather[RUNOFF],
            by_weather[EVAPORATION],
            0 - interior[ROOTS],
            interior[SOURCES],
            float(now.water[0].sum()),
            float(now.ponds[0].sum()),
        )
        self._forced.step(now.time, now.last_step, now.pressure)
        self.monitor.step(now.time, now.pressure + self._model.grid.z, flows, totals)

    def entry(self, now: TimeState, results: Results, warnings: list[str]) -> dict[str, Any]:
        """One entry of the summary's `history`."""
        model, volumes = self._model, (now.volumes[0] + 0.0).tolist()
        warnings += self._forced.warnings
        state: dict[str, Any] = dict(readings(results, warnings))
        warnings += results.flow.warnings
        warnings += [f"From time {now.time:g}, {message}" for message in results.flow.dry_pumps()]
        for index, (name, entry) in enumerate(state["boundaries"].items()):
            entry["volume"], boundary = volumes[INFLOW][index], model.problem.boundaries[name]
            if isinstance(boundary, Rain):
                entry["runoff_rate"], entry["runoff"] = entry["runoff"], volumes[RUNOFF][index]
                entry["ponded"] = float(now.ponds[0][self._facets[name]].sum())
            if isinstance(boundary, Rain) or (isinstance(boundary, Water) and boundary.has_weather):
                entry["rain"], entry["evaporation"] = volumes[RAIN][index], volumes[EVAPORATION][index]
        if "roots" in state:
            state["roots"]["volume"] = volumes[INTERIOR][ROOTS]
        if "drainage" in state:
            state["drainage"]["sew30"] = now.sew30
        per_volume = {
            name: each.rate.integral(0, now.time) if isinstance(each.rate, Series) else each.rate * now.time
            for name, each in model.problem.case.source.items()
        }
        for name, volume in as_met(model.network.source_flows(per_volume), volumes[INTERIOR][SOURCES]).items():
            state["sources"][name]["volume"] = volume
        # From the unknowns, not from the running account that the steps keep, so that it is a real check.
        water = model.stored_water(now.unknown[0], now.memory)
        gained = water - self._first.water[0]
        moved = max(volumes[INTERIOR][THROUGHPUT], np.abs(gained).sum(), _AT_REST * np.abs(water).sum(), 1e-300)
        entered = now.volumes[0, INFLOW].sum() + volumes[INTERIOR][ROOTS] + volumes[INTERIOR][SOURCES]
        balance = {
            "storage": float(water.sum()),
            "storage_change": float(gained.sum()),
            "balance_error": float(abs(gained.sum() - entered) / moved),
        }
        return self.monitor.annotate({"time": now.time, **balance, **state})
