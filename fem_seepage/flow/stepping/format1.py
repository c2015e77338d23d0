"""The states in a checkpoint of format 1, as today's."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from fem_seepage.flow.richards.discretisation import Forcing
from fem_seepage.flow.stepping.integrator import TimeIntegrator
from fem_seepage.flow.stepping.time_state import (
    EVAPORATION,
    INFLOW,
    INTERIOR,
    RAIN,
    ROOTS,
    RUNOFF,
    THROUGHPUT,
    TimeState,
    empty_budget,
)


def migrated(
    integrator: TimeIntegrator, start: Mapping[str, Any], now: Mapping[str, Any]
) -> tuple[TimeState, TimeState]:
    """Format 1 gave each node a third of its triangles, and kept no account of rain or evaporation.

    The water is counted again in today's control volumes, and the start is shifted so that what each node has gained
    stays as it was. The next step is one of backward Euler, which needs no history.
    """
    model, mesh = integrator.model, integrator.model.space.mesh
    forcing, unknown, named = Forcing(model), model.unknown_at(now["pressure"]), len(mesh.boundaries)
    memory = now["memory"] if now["memory"].size else model.first_memory
    water = model.stored_water(unknown, memory)

    volumes, totals = empty_budget(named), now["totals"][0]
    volumes[0, [INFLOW, RUNOFF], :named] = totals[:-2].reshape(2, named)
    volumes[0, INTERIOR, [ROOTS, THROUGHPUT]] = totals[-2:]
    members = np.array([mesh.on(name) for name in mesh.boundaries], dtype=float).reshape(named, -1)
    for early, late in pairwise([0, *(stop for stop in integrator.schedule.stops if stop < now["time"]), now["time"]]):
        forcing = Forcing(model, late, (early + late) / 2, forcing)
        volumes[0, RAIN, :named] += (late - early) * members @ forcing.conditions.rainfall.sum(axis=1)
    ponded = members @ (now["ponds"][0] - start["ponds"][0]).sum(axis=1)
    rain, runoff, inflow = volumes[0, [RAIN, RUNOFF, INFLOW], :named]
    volumes[0, EVAPORATION, :named] = (members @ forcing.conditions.rain > 0) * (rain - runoff - inflow - ponded)

    nothing = np.zeros(len(water))
    state = TimeState(
        time=float(now["time"]),
        pressure=now["pressure"],
        unknown=np.array([unknown, nothing]),
        levels=now["levels"],
        water=np.array([water, nothing]),
        ponds=now["ponds"],
        filling=now["rates"],
        volumes=volumes,
        flows=empty_budget(named),
        memory=memory,
        next_step=now["next_step"],
        since=float(now["since"]),
        steps=now["steps"],
    )
    first_water = np.array([water - (now["water"][0] - start["water"][0]), nothing])
    return state._replace(time=0.0, water=first_water, ponds=start["ponds"], volumes=empty_budget(named)), state
