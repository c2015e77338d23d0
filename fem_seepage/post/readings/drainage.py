"""The water table midway between drains, and the drain flow as a depth."""

from typing import Annotated, Any, TypedDict

from fem_seepage.flow.state import Flow
from fem_seepage.post.declarations import Kind, Quantity
from fem_seepage.post.readings.aeration import aerated_depth
from fem_seepage.post.results import Results
from fem_seepage.post.sampling import once_per_mesh, water_table


class DrainageState(TypedDict):
    midpoint_height: Annotated[float | None, Quantity("midpoint height", Kind.LENGTH, short="midpoint_height")]
    aerated_depth: Annotated[float, Quantity("aerated depth", Kind.LENGTH, short="aerated_depth")]
    water_table_depth: Annotated[float | None, Quantity("water table depth", Kind.LENGTH, short="water_table_depth")]
    rate: Annotated[float, Quantity("drain flow", Kind.VELOCITY)]


def drainage_readings(results: Results, warnings: list[str]) -> dict[str, Any]:
    drain = results.flow.problem.section.traits.drain
    return {"drainage": _drainage(results.flow, drain)} if drain else {}


@once_per_mesh
def _field(flow: Flow, drain: str) -> tuple[float, float, float]:
    """The x midway between drains, the height of the ground there, and the level of the drain when it is empty."""
    midway, ground = flow.mesh.points.max(axis=0).tolist()
    return midway, ground, flow.problem.empty_level(drain)


def _drainage(flow: Flow, drain: str) -> DrainageState:
    midway, ground, empty = _field(flow, drain)
    table, level = water_table(flow, midway), flow.level(drain)
    return {
        "midpoint_height": None if table is None else table - (empty if level is None else level),
        "aerated_depth": aerated_depth(flow, midway) if flow.space.order == 1 else max(ground - (table or 0), 0.0),
        "water_table_depth": None if table is None else ground - table,
        "rate": 0 - flow.boundary_flows[drain] / (2 * midway),
    }
