"""The grain Reynolds number, which says where Darcy's law holds."""

from typing import Annotated, Any, TypedDict

import numpy as np

from fem_seepage.arrays import Floats, Ints, norm
from fem_seepage.errors import Diagnostic, place
from fem_seepage.flow.state import Flow
from fem_seepage.post.declarations import Quantity
from fem_seepage.post.results import Results

LIMIT = 1
"""Darcy's law starts to fail between this and ten times it."""


class ReynoldsReadings(TypedDict):
    largest: Annotated[float, Quantity("largest Reynolds number")]
    share_beyond_darcy: Annotated[float, Quantity("share beyond Darcy's law")]


def reynolds(flow: Flow, soils: Ints, flux: Floats) -> Floats:
    """For each entry of `soils`, at its flux or its row of them. NaN where the soil has no grain size."""
    case = flow.problem.case
    in_si = case.units.day / 86400 / case.units.metre**2
    factor = np.array([(soil.grain_size or np.nan) * in_si / soil.viscosity for soil in case.soil])
    return np.asarray((norm(flux).T * factor[soils]).T)


def reynolds_readings(results: Results, warnings: list[str]) -> dict[str, Any]:
    flow = results.flow
    mesh, soils = flow.mesh, flow.problem.case.soil
    if not any(soil.grain_size for soil in soils):
        return {}
    numbers = np.nan_to_num(reynolds(flow, mesh.soil, flow.flux_at(np.arange(len(mesh.soil)), mesh.centres)))
    # Flux is infinite at a sharp corner, so a thousandth of the soil is left out of the largest.
    largest = float(np.quantile(numbers, 0.999, weights=mesh.areas, method="inverted_cdf"))
    darcy = np.array([not soil.flow_law for soil in soils])[mesh.soil]
    share = float(mesh.areas[darcy & (numbers > LIMIT)].sum() / mesh.areas.sum())
    if share > 1e-6:
        text = (
            f"The grain Reynolds number is above {LIMIT} in {100 * share:.2g} % of the section, most of all at "
            f"{place(mesh.centres[(numbers * darcy).argmax()])}. "
            "Darcy's law fails between 1 and 10: give that soil a flow_law."
        )
        warnings.append(Diagnostic(text, "reynolds"))
    return {"reynolds": ReynoldsReadings(largest=largest, share_beyond_darcy=share)}
