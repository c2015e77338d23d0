"""A drained field through years of weather, in one dimension.

Boussinesq's equation, integrated over a spacing, is a water balance. With the water table taken to keep its steady
shape, the outflow in it is Hooghoudt's:

    dV/dt = 8 (K d h + K h² / 2) / L² + evapotranspiration - rain

V is the water that the soil has given up, at equilibrium with a water table that stands h above the drains midway.
"""

from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from fem_seepage.arrays import Floats
from fem_seepage.case.schema.boundaries import Drain, Rain, Seepage
from fem_seepage.case.schema.keys import flatten
from fem_seepage.post.years import Days, daily_amounts, midnights, periods, yearly_summary
from fem_seepage.soils.drained import Layer, drained_volume
from fem_seepage.studies.classical import drains
from fem_seepage.studies.classical.site import DrainedField, Estimate, Site, need

NAME = "boussinesq-hooghoudt"
_STEPS_A_DAY = 12
"""Of backward Euler. A water table takes days to fall, so this errs by about 1 %."""
_TABULATED = 600
"""Depths of the water table, closest near the ground."""
_EXCESS_CM = 30


def _drained(field: DrainedField, depths: Floats) -> Floats:
    layers = sorted(field.layers, key=lambda layer: -layer.top)
    if field.site.problem.case.model.kind == "richards":
        pores = [(soil, top - bottom, soil.retention) for soil, bottom, top in layers]
        stack = [Layer(size, curve.theta_s - curve.theta_r, soil.curve) for soil, size, curve in pores if curve]
        return drained_volume(stack, depths)[0]
    emptied = [np.clip(top - (field.ground - depths), 0, top - bottom) for _, bottom, top in layers]
    return np.asarray(np.array([layer.soil.drainable_porosity for layer in layers]) @ emptied)


def boussinesq_hooghoudt(site: Site) -> Estimate:
    """The yearly figures but dry days, which need the soil above the water table."""
    site.require(drains.DRAINS, transient=True)
    problem, case = site.problem, site.problem.case
    need(any(periods(case).values()), "it is for a season or more of dated weather")
    need(case.model.kind != "saturated", "it is for a water table that drains the soil")
    rain, start = problem.boundaries.get("surface"), case.time.initial.level if case.time else None
    need(isinstance(rain, Rain), "it needs rain on the surface")
    need(type(start) is float, "it needs a level water table to start from")
    assert isinstance(rain, Rain) and start is not None
    # The roots' demand is taken from the balance below.
    field = Site(replace(problem, case=case.model_copy(update={"roots": None}))).field

    depths = field.ground * np.linspace(0, 1, _TABULATED) ** 1.5
    heights, volumes = field.ground - depths, _drained(field, depths)
    lost = field.transmissivity(field.level) - field.k_below * drains.flow_depth(field)
    transmissivity = np.maximum([field.transmissivity(height) - lost for height in heights.tolist()], 0)
    potential = 8 / field.spacing**2 * cumulative_trapezoid(transmissivity, heights, initial=0)

    edges, drain = midnights(case)[1], str(problem.section.traits.drain)
    step, lead = case.units.day / _STEPS_A_DAY, int(np.ceil(edges[0] / case.units.day * _STEPS_A_DAY))
    times = np.append(
        np.linspace(0, edges[0], lead + 1), edges[0] + step * np.arange(1, (len(edges) - 1) * _STEPS_A_DAY + 1)
    )
    fallen = daily_amounts(rain.rate, times)
    losses = daily_amounts(rain.evaporation, times) + daily_amounts(
        case.roots.transpiration if case.roots else 0, times
    )
    volume, level, empty = float(np.interp(field.ground - start, depths, volumes)), np.nan, problem.empty_level(drain)
    rows = [(max(field.ground - start, 0), 0.0)]
    for time, size, loss in zip(times[1:].tolist(), np.diff(times).tolist(), (losses - fallen).tolist(), strict=True):
        given = problem.level(drain, field.outlet.at(time - size / 2)) if field.outlet.series else field.level
        if (now := empty if given is None else max(given, empty)) != level:
            level, outflow = now, potential - np.interp(field.ground - now, depths, potential)
            outflow = np.maximum(outflow, 0) if isinstance(field.outlet, Drain | Seepage) else outflow
        depth = float(np.interp(volume + loss, volumes - size * outflow, depths))
        rows.append((depth, size * float(np.interp(depth, depths, outflow))))
        volume = min(max(volume + loss + rows[-1][1], -(rain.max_ponding or 0)), volumes[-1])

    depth_now, drained = np.array(rows)[lead:].T
    excess = np.maximum(_EXCESS_CM - 100 * depth_now / case.units.metre, 0)

    def by_day(values: Floats) -> Floats:
        return values.reshape(-1, _STEPS_A_DAY)

    days = Days(
        by_day(excess[:-1] + excess[1:]).mean(axis=1) / 2,
        by_day(fallen[lead:]).sum(axis=1),
        by_day(drained[1:]).sum(axis=1),
        by_day(np.minimum(depth_now[:-1], depth_now[1:])).min(axis=1),
        None,
    )
    caution = "It passes rain to the water table at once, and meets all the demand for evaporation from it."
    return Estimate(flatten(yearly_summary(case, days)), [*field.ignored, caution])


METHODS = {NAME: boussinesq_hooghoudt}
